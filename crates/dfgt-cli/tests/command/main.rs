//! The real binary, run on files in a folder of its own.

mod bandwidths;
mod densities;
mod domains;
mod files;
mod manners;
mod messages;
mod pictures;
mod plots;
mod sandbox;
mod sums;
