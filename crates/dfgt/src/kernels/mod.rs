//! The kernels: as users name them, and as `dualtree-core` sees them.

mod bounded;
mod exponential;
mod gaussian;
mod gaussian_block;
mod gaussian_gather;
mod gaussian_product;
mod integral;
mod noise;

pub(crate) use bounded::{Bounded, Cosine, Epanechnikov, Inside, Linear, Tophat};
pub(crate) use exponential::Exponential;
pub use gaussian::Gaussian;
pub(crate) use gaussian_block::{ball_radius, pair_time};
pub(crate) use gaussian_gather::lane_numbers;
pub(crate) use gaussian_product::{TO_BASE_TWO, weight_unit};
pub(crate) use integral::power;

use crate::names::named;

/// A function of the distance d between two points, in bandwidths. Each is 1 at d = 0.
///
/// The bounded kernels are 0 from d = 1 on, so their bandwidth is the radius of their support.
///
/// ```
/// let kernel: dfgt::Kernel = "tophat".parse()?;
/// assert!(kernel.is_bounded());
/// assert_eq!(dfgt::Kernel::default().to_string(), "gaussian");
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kernel {
    /// exp(−d²/2). It alone has series expansions, so it is by far the fastest at large bandwidths.
    #[default]
    Gaussian,
    /// 1 − d², bounded.
    Epanechnikov,
    /// 1, bounded: the paper's spherical kernel.
    Tophat,
    /// exp(−d).
    Exponential,
    /// 1 − d, bounded.
    Linear,
    /// cos(πd/2), bounded.
    Cosine,
}

named!(Kernel, "kernel":
    Gaussian "gaussian",
    Epanechnikov "epanechnikov",
    Tophat "tophat",
    Exponential "exponential",
    Linear "linear",
    Cosine "cosine",
);

impl Kernel {
    /// Whether it is 0 at one bandwidth and beyond.
    pub fn is_bounded(self) -> bool {
        !matches!(self, Self::Gaussian | Self::Exponential)
    }

    /// The standard deviation of one coordinate under the kernel, in bandwidths. The linear and
    /// cosine kernels share a figure, since it only sets the scale of searches.
    pub(crate) fn deviation(self, dim: usize) -> f64 {
        let dim = dim as f64;
        let variance = match self {
            Self::Gaussian => 1.0,
            Self::Epanechnikov => 1.0 / (dim + 4.0),
            Self::Tophat => 1.0 / (dim + 2.0),
            Self::Exponential => dim + 1.0,
            Self::Linear | Self::Cosine => (dim + 1.0) / ((dim + 2.0) * (dim + 3.0)),
        };
        variance.sqrt()
    }
}
