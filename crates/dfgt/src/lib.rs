#![doc = include_str!("../README.md")]

mod bandwidth;
mod counts;
mod density;
#[doc(hidden)]
pub mod direct;
mod error;
mod factorised;
mod gaussian_sum;
mod haversine;
mod hermite;
mod kernel_sum;
mod kernels;
mod lattice;
mod matrix;
mod names;
mod select;
mod tilted;
mod transform;

pub use bandwidth::Bandwidth;
pub use counts::CountedRows;
pub use density::*;
pub use dualtree_core::{
    self, Bounds, InstructionSet, KdTree, MethodCount, Options, PairMean, Points, Progress,
    Queries, References, Stats, Sums,
};
pub use error::Error;
pub use factorised::Factorised;
pub use haversine::HaversineDensity;
pub use hermite::Hermite;
pub use kernel_sum::KernelSum;
pub use kernels::*;
pub use nalgebra;
pub use select::{Method, Score, Selection, Selector, Shape, Trial, Warning, select_bandwidth};
pub use transform::{GaussTransform, gauss_transform};
