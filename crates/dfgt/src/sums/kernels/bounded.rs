//! The kernels whose support is the open unit ball.
//!
//! Each is a power of 1 − d² times a smooth factor, so it keeps its relative accuracy up to the
//! edge and is positive exactly where d² < 1. None branches, so the compiler vectorises them.

use std::f64::consts::FRAC_PI_2;

use dualtree_core::Kernel;

/// A kernel inside its support.
pub(crate) trait Inside: Send + Sync {
    /// K at a squared distance from 0 to 1.
    fn value(squared_distance: f64) -> f64;

    /// As [`Kernel::polynomial`].
    const POLYNOMIAL: Option<&[f64]> = None;

    /// As [`Kernel::bound_in_disc`]. The default holds for a power of 1 − x up to the third.
    fn bound_in_disc(centre: f64, radius: f64) -> Option<f64> {
        Some((1.0 + centre + radius).powi(3))
    }
}

/// The kernel that is `K` inside the unit ball and 0 outside.
pub(crate) struct Bounded<K>(pub K);

impl<K: Inside> Kernel for Bounded<K> {
    #[inline(always)]
    fn value(&self, squared_distance: f64) -> f64 {
        K::value(if squared_distance < 1.0 { squared_distance } else { 1.0 })
    }

    fn reach(&self, _log_value: f64) -> f64 {
        1.0
    }

    fn polynomial(&self) -> Option<&[f64]> {
        K::POLYNOMIAL
    }

    fn bound_in_disc(&self, centre: f64, radius: f64) -> Option<f64> {
        K::bound_in_disc(centre, radius)
    }
}

pub(crate) struct Tophat;

impl Inside for Tophat {
    const POLYNOMIAL: Option<&[f64]> = Some(&[1.0]);

    #[inline(always)]
    fn value(squared_distance: f64) -> f64 {
        if squared_distance < 1.0 { 1.0 } else { 0.0 }
    }
}

pub(crate) struct Epanechnikov;

impl Inside for Epanechnikov {
    const POLYNOMIAL: Option<&[f64]> = Some(&[0.0, 1.0]);

    #[inline(always)]
    fn value(squared_distance: f64) -> f64 {
        1.0 - squared_distance
    }
}

pub(crate) struct Quartic;

impl Inside for Quartic {
    const POLYNOMIAL: Option<&[f64]> = Some(&[0.0, 0.0, 1.0]);

    #[inline(always)]
    fn value(squared_distance: f64) -> f64 {
        (1.0 - squared_distance).powi(2)
    }
}

pub(crate) struct Triweight;

impl Inside for Triweight {
    const POLYNOMIAL: Option<&[f64]> = Some(&[0.0, 0.0, 0.0, 1.0]);

    #[inline(always)]
    fn value(squared_distance: f64) -> f64 {
        (1.0 - squared_distance).powi(3)
    }
}

pub(crate) struct Linear;

impl Inside for Linear {
    /// The root r is too great by (r² − x)/2r, or nearly. Taking r as 1 in that divisor costs a
    /// rounding of 1 − r at most.
    #[inline(always)]
    fn value(squared_distance: f64) -> f64 {
        let root = squared_distance.sqrt();
        (1.0 - root) + 0.5 * root.mul_add(root, -squared_distance)
    }

    fn bound_in_disc(centre: f64, radius: f64) -> Option<f64> {
        (radius < centre).then(|| 1.0 + (centre + radius).sqrt())
    }
}

pub(crate) struct Cosine;

/// The series of cos(π√x/2)/(1 − x). Dividing by 1 − x turns the cosine's coefficients into their
/// partial sums, which are minus their tails, since the cosine is 0 at x = 1. The first term left
/// out is below 2e-17.
const COSINE: [f64; 10] = {
    let mut cosine = [1.0; 16];
    let mut k = 1;
    while k < cosine.len() {
        cosine[k] = -cosine[k - 1] * FRAC_PI_2 * FRAC_PI_2 / (2 * k * (2 * k - 1)) as f64;
        k += 1;
    }
    let (mut quotient, mut tail) = ([1.0; 10], 0.0);
    while k > 2 {
        k -= 1;
        tail += cosine[k];
        if k <= quotient.len() {
            quotient[k - 1] = -tail;
        }
    }
    quotient
};

impl Inside for Cosine {
    #[inline(always)]
    fn value(squared_distance: f64) -> f64 {
        let [lower @ .., highest] = COSINE;
        let horner = |sum: f64, &term: &f64| sum.mul_add(squared_distance, term);
        let factor = lower.iter().rev().fold(highest, horner);
        (1.0 - squared_distance) * factor
    }

    fn bound_in_disc(centre: f64, radius: f64) -> Option<f64> {
        Some((FRAC_PI_2 * (centre + radius).sqrt()).cosh())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cosine_and_the_linear_kernel_keep_their_relative_accuracy_up_to_the_edge() {
        let near_edge = (1..53).map(|bits| 1.0 - 0.5_f64.powi(bits));
        for x in (0..1000).map(|step| f64::from(step) / 1000.0).chain(near_edge) {
            let linear = (1.0 - x) / (1.0 + x.sqrt());
            assert!((Linear::value(x) / linear - 1.0).abs() < 4.0 * f64::EPSILON, "{x}");
            let exact = (FRAC_PI_2 * linear).sin();
            assert!((Cosine::value(x) / exact - 1.0).abs() < 4.0 * f64::EPSILON, "{x}");
        }
    }
}
