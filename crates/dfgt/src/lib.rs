#![doc = include_str!("../README.md")]

mod error;
mod hermite;
mod kernels;
mod transform;

pub use dualtree_core::{
    self, Bounds, InstructionSet, MethodCount, Options, Points, Progress, Queries, References,
    Stats, Sums,
};
pub use error::Error;
pub use hermite::Hermite;
pub use kernels::Gaussian;
pub use transform::{GaussTransform, gauss_transform};
