#![doc = include_str!("../README.md")]

mod bandwidth;
mod columns;
mod counts;
mod density;
#[doc(hidden)]
pub mod direct;
mod error;
mod factorised;
mod gaussian_sum;
mod gradient;
mod haversine;
mod hermite;
mod kernel_matrix;
mod kernel_sum;
mod kernels;
mod lattice;
mod matrix;
mod mean_shift;
mod moments;
mod names;
mod regression;
mod select;
#[doc(hidden)]
pub mod shards;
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
pub use gradient::Gradients;
pub use haversine::HaversineDensity;
pub use hermite::Hermite;
pub use kernel_matrix::KernelMatrix;
pub use kernel_sum::KernelSum;
pub use kernels::*;
pub use mean_shift::MeanShift;
pub use nalgebra;
pub use regression::{KernelRegression, KernelRegressionBuilder};
pub use select::{Method, Score, Selection, Selector, Shape, Trial, Warning, select_bandwidth};
pub use transform::{GaussTransform, gauss_transform};
