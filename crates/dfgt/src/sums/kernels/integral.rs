//! Each kernel's integral, right to a few roundings in any dimension.

use std::f64::consts::FRAC_PI_2;

use dualtree_core::Scale;

use super::{AnyKernel, Kernel};
use crate::Error;

impl AnyKernel {
    /// Whether densities can be estimated with it in this dimension: not with Cauchy's, nor with a
    /// custom one that does not give its [integral](super::CustomKernel::integral).
    pub fn is_density(self, dim: usize) -> bool {
        match self.kind {
            Kernel::Cauchy => false,
            Kernel::Custom => self.custom_integral(dim).is_some(),
            _ => true,
        }
    }

    pub(crate) fn expect_density(self, dim: usize) -> Result<(), Error> {
        self.expect_function()?;
        if self.is_density(dim) { Ok(()) } else { Err(Error::NotADensity { kernel: self }) }
    }

    /// The integral over `dim` dimensions at bandwidth 1, or 1 unless it [is a density](Self::is_density).
    pub(crate) fn integral(self, dim: usize) -> Scale {
        let two_pi = Scale::PI * whole(2);
        // The unit ball's volume: V₀ = 1, V₁ = 2, and V_D = V_(D−2)·2π/D.
        let ball = || {
            let steps = (2..=dim).rev().step_by(2);
            steps.fold(whole(1 + dim % 2), |volume, dim| volume * two_pi / whole(dim))
        };
        let of_exponential = || (1..=dim).fold(ball(), |product, k| product * whole(k));
        match self.kind {
            Kernel::Gaussian => power(two_pi, dim).sqrt(),
            Kernel::Epanechnikov => ball() * whole(2) / whole(dim + 2),
            Kernel::Tophat => ball(),
            Kernel::Exponential => of_exponential(),
            Kernel::Linear => ball() / whole(dim + 1),
            Kernel::Cosine => ball() * Scale::PI / whole(2 * (dim + 1)) * cosine_series(dim),
            Kernel::Quartic => ball() * whole(8) / whole(dim + 2) / whole(dim + 4),
            Kernel::Triweight => {
                ball() * whole(48) / whole(dim + 2) / whole(dim + 4) / whole(dim + 6)
            }
            Kernel::Matern32 => of_exponential() * whole(dim + 1) / power(whole(3), dim).sqrt(),
            Kernel::Matern52 => {
                let of_polynomial = whole(dim + 1) * whole(dim + 3) / whole(3);
                of_exponential() * of_polynomial / power(whole(5), dim).sqrt()
            }
            Kernel::Cauchy => Scale::ONE,
            Kernel::Custom => self.custom_integral(dim).unwrap_or(Scale::ONE),
        }
    }

    fn custom_integral(self, dim: usize) -> Option<Scale> {
        self.custom?.kernel().integral(dim)
    }
}

/// With t = 1 − d, the cosine's mean over the ball is D∫(1 − t)^(D−1)·sin(πt/2) dt. Term by term
/// that is Σ (−1)ᵏ·(π/2)^(2k+1)·D!/(D + 2k + 1)!, and this is that sum over its first term. Its
/// terms fall at least fourfold, whereas the recurrence in D loses every digit.
fn cosine_series(dim: usize) -> Scale {
    let ratio =
        |k: usize| FRAC_PI_2 * FRAC_PI_2 / ((dim + 2 * k) as f64 * (dim + 2 * k + 1) as f64);
    Scale::new((1..=12).rev().fold(1.0, |rest, k| 1.0 - ratio(k) * rest)).unwrap_or(Scale::ONE)
}

/// `base` to a whole power, by squaring.
pub(crate) fn power(base: Scale, exponent: usize) -> Scale {
    if exponent == 0 {
        return Scale::ONE;
    }
    let root = power(base, exponent / 2);
    if exponent.is_multiple_of(2) { root * root } else { root * root * base }
}

fn whole(number: usize) -> Scale {
    Scale::new(number as f64).unwrap_or(Scale::ONE)
}
