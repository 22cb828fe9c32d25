#![doc = include_str!("../README.md")]

mod batch;
mod bins;
mod blocks;
mod bound;
mod charge;
mod choice;
mod column;
mod convolve;
mod costs;
mod error;
mod estimate;
mod field;
mod grid;
mod lattice;
mod layout;
mod patch;
mod plan;
mod read;
mod region;
mod rows;
mod shape;
mod spread;
mod stencil;
mod sum;
mod weights;
mod window;

pub use column::Column;
pub use costs::{Costs, Density};
pub use dfgt_simd::InstructionSet;
pub use error::Error;
pub use estimate::{Estimate, Receiver};
pub use lattice::Lattice;
pub use plan::Plan;

/// The greatest number of axes.
pub const MAX_DIM: usize = 5;
