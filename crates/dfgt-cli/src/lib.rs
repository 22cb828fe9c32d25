//! The readers, writers and pictures of the `dfgt` command.

#![doc(hidden)]

pub mod console;
pub mod failure;
pub mod input;
pub mod output;
pub mod plot;
