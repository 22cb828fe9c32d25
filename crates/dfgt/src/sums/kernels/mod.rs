//! The kernels: as users name them, and as `dualtree-core` sees them.

mod any;
mod bounded;
mod cauchy;
mod custom;
mod function;
mod gaussian;
mod gaussian_block;
mod gaussian_gather;
mod gaussian_product;
mod integral;
mod matern;
mod mixture;
mod noise;
mod shells;
mod summation;

pub use any::AnyKernel;
pub(crate) use bounded::{Bounded, Cosine, Epanechnikov, Inside, Linear, Tophat};
pub use custom::CustomKernel;
pub use gaussian::Gaussian;
pub(crate) use gaussian_block::{ball_radius, pair_time};
pub(crate) use gaussian_gather::lane_numbers;
pub(crate) use gaussian_product::{TO_BASE_TWO, weight_unit};
pub(crate) use integral::power;
pub use mixture::Mixture;
pub(crate) use summation::general_summation;

use crate::names::by_name;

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
// No variant may have a field, since callers cast these to integers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kernel {
    /// exp(−d²/2). It has the most methods of its own, and is the fastest.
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
    /// (1 − d²)², bounded. It is also called the biweight.
    Quartic,
    /// (1 − d²)³, bounded.
    Triweight,
    /// (1 + √3·d)·exp(−√3·d).
    Matern32,
    /// (1 + √5·d + 5d²/3)·exp(−√5·d).
    Matern52,
    /// 1/(1 + d²). It is for sums only, since above one dimension its integral is infinite.
    Cauchy,
    /// What a sum or an estimate reports if its kernel is [your own](AnyKernel::custom). It holds no
    /// function, so it is refused as an argument.
    Custom,
}

by_name!(Kernel, "kernel", NAMED);

impl Kernel {
    /// Every built-in kernel. `FromStr` reads their names.
    pub const NAMED: &'static [Self] = &[
        Self::Gaussian,
        Self::Epanechnikov,
        Self::Tophat,
        Self::Exponential,
        Self::Linear,
        Self::Cosine,
        Self::Quartic,
        Self::Triweight,
        Self::Matern32,
        Self::Matern52,
        Self::Cauchy,
    ];

    /// The built-in kernels that densities can be estimated with: all but Cauchy's.
    pub const DENSITIES: &'static [Self] = Self::NAMED.split_at(10).0;

    /// All the kernels that scikit-learn has too. This list does not grow; [`NAMED`](Self::NAMED) does.
    pub const ALL: &'static [Self] = Self::NAMED.split_at(6).0;

    /// The name in lower case, which `Display` writes.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Gaussian => "gaussian",
            Self::Epanechnikov => "epanechnikov",
            Self::Tophat => "tophat",
            Self::Exponential => "exponential",
            Self::Linear => "linear",
            Self::Cosine => "cosine",
            Self::Quartic => "quartic",
            Self::Triweight => "triweight",
            Self::Matern32 => "matern32",
            Self::Matern52 => "matern52",
            Self::Cauchy => "cauchy",
            Self::Custom => "custom",
        }
    }

    /// Whether it is known to be 0 at one bandwidth and beyond.
    pub fn is_bounded(self) -> bool {
        matches!(
            self,
            Self::Epanechnikov
                | Self::Tophat
                | Self::Linear
                | Self::Cosine
                | Self::Quartic
                | Self::Triweight
        )
    }
}
