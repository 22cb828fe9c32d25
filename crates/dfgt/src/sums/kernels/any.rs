//! A kernel that is built in or a user's own, as every method takes it.

use std::fmt;

use super::Kernel;
use super::custom::CustomHandle;
use super::shells::Shells;
use crate::Error;

/// A built-in [`Kernel`], or [your own](Self::custom).
///
/// Two of your own are equal if they come from one call of [`custom`](Self::custom).
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct AnyKernel {
    pub(super) kind: Kernel,
    /// Only with [`Kernel::Custom`].
    pub(super) custom: Option<CustomHandle>,
}

impl From<Kernel> for AnyKernel {
    fn from(kind: Kernel) -> Self {
        Self { kind, custom: None }
    }
}

impl PartialEq<Kernel> for AnyKernel {
    fn eq(&self, kind: &Kernel) -> bool {
        self.kind == *kind
    }
}

impl fmt::Display for AnyKernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for AnyKernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.custom {
            Some(custom) => f.debug_tuple("Custom").field(&custom.name).finish(),
            None => self.kind.fmt(f),
        }
    }
}

impl AnyKernel {
    pub(crate) const GAUSSIAN: Self = Self { kind: Kernel::Gaussian, custom: None };

    /// Which built-in kernel it is, or [`Kernel::Custom`].
    pub fn kind(self) -> Kernel {
        self.kind
    }

    /// What messages call it.
    pub fn name(self) -> &'static str {
        self.custom.map_or(self.kind.name(), |custom| custom.name)
    }

    /// Whether it is 0 at one bandwidth and beyond.
    pub fn is_bounded(self) -> bool {
        self.custom.map_or(self.kind.is_bounded(), CustomHandle::is_bounded)
    }

    /// Refuses a bare [`Kernel::Custom`].
    pub(crate) fn expect_function(self) -> Result<(), Error> {
        let is_bare = self.kind == Kernel::Custom && self.custom.is_none();
        if is_bare { Err(Error::BareCustomKernel) } else { Ok(()) }
    }

    /// The standard deviation of one coordinate under a kernel that is a density, in bandwidths. It
    /// only sets the scale of searches, so the cosine has the linear kernel's figure.
    pub(crate) fn deviation(self, dim: usize) -> f64 {
        let axes = dim as f64;
        let variance = match self.kind {
            Kernel::Gaussian | Kernel::Cauchy => 1.0,
            Kernel::Tophat => 1.0 / (axes + 2.0),
            Kernel::Epanechnikov => 1.0 / (axes + 4.0),
            Kernel::Quartic => 1.0 / (axes + 6.0),
            Kernel::Triweight => 1.0 / (axes + 8.0),
            Kernel::Exponential => axes + 1.0,
            Kernel::Matern32 => (axes + 3.0) / 3.0,
            Kernel::Matern52 => (axes + 5.0) / 5.0,
            Kernel::Linear | Kernel::Cosine => (axes + 1.0) / ((axes + 2.0) * (axes + 3.0)),
            Kernel::Custom => self.custom.map_or(1.0, |custom| custom.shells(dim).variance()),
        };
        variance.sqrt()
    }

    /// ln(∫K²/∫K) and the variance of one coordinate, by quadrature, to about four digits.
    pub(crate) fn log_mean_value_and_variance(self, dim: usize) -> (f64, f64) {
        let shells = Shells::new(self.function(), dim);
        (shells.mean_value().max(f64::MIN_POSITIVE).ln(), shells.variance())
    }
}
