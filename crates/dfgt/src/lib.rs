#![doc = include_str!("../README.md")]

mod error;
mod estimates;
mod names;
mod sums;

pub use dualtree_core::{
    self, Bounds, InstructionSet, KdTree, MethodCount, Options, PairMean, Points, Progress,
    Queries, References, Stats, Sums,
};
pub use error::Error;
pub use estimates::counts::CountedRows;
pub use estimates::density::{Grid, KernelDensity, KernelDensityBuilder};
pub use estimates::mean_shift::MeanShift;
pub use estimates::regression::{KernelRegression, KernelRegressionBuilder};
pub use estimates::select::{
    Method, Score, Selection, Selector, Shape, Trial, Warning, select_bandwidth,
};
pub use nalgebra;
pub use sums::bandwidth::Bandwidth;
pub use sums::domains::{ArcUnit, Axis, Domain, ScaledSum};
pub use sums::factorised::Factorised;
pub use sums::gradient::Gradients;
pub use sums::hermite::Hermite;
pub use sums::kernel_matrix::KernelMatrix;
pub use sums::kernel_sum::KernelSum;
pub use sums::kernels::{AnyKernel, CustomKernel, Gaussian, Kernel, Mixture};
pub use sums::transform::{GaussTransform, gauss_transform};

// For the Python package.
#[doc(hidden)]
pub use sums::{direct, haversine::HaversineDensity, shards};
