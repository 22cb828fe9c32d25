//! The real binary, run on files in a folder of its own.

mod files;
mod manners;
mod messages;

mod sandbox;
mod sums;
