//! What the traversal needs to know of a kernel.

use dfgt_simd::{EXP_FLOOR, InstructionSet, ROUNDOFF};
use fearless_simd::dispatch;

use crate::{Block, BlockError, Error};

/// A function K of the squared distance between a query and a reference, in bandwidths.
///
/// Only [`value`](Self::value) is required. For the error bound to hold:
/// - K(0) = 1, K never rises, and K ≥ 0. A [`Summation`](crate::Summation) checks this at a sample
///   of distances. The argument is always finite and at least 0.
/// - `value` is accurate: within 16 roundings of K at an argument within 8 roundings of the one
///   given. A value below 9e-308 may be returned as 0.
///
/// The bound then covers the rounding of distances too, wherever |d ln K / d ln x| ≤ 1 + |ln K|.
/// Where K is steeper, as at the edge of a bounded support, it is for the distance as rounded.
pub trait Kernel: Send + Sync {
    /// K at a squared distance.
    fn value(&self, squared_distance: f64) -> f64;

    /// ln K, with the error of `value` and 2 roundings of its own. Override it if K underflows
    /// where it is not 0: otherwise logarithms of sums are −∞ from there on.
    fn log_value(&self, squared_distance: f64) -> f64 {
        self.value(squared_distance).ln()
    }

    /// ln K as a sum of two floats, at a squared distance given as one. A density in many dimensions
    /// is a tiny K over a tiny integral, and with the default keeps the rounding of ln K. A result
    /// whose second float is not 0 must be within one rounding of the first.
    fn log_value_precisely(&self, [squared_distance, _]: [f64; 2]) -> [f64; 2] {
        [self.log_value(squared_distance), 0.0]
    }

    /// ln K at a distance whose square overflows. The default, −∞, is right if K is 0 there, or
    /// ln K is beyond the range of `f64`.
    fn log_value_beyond_squares(&self, _distance: f64) -> f64 {
        f64::NEG_INFINITY
    }

    /// ln K at a distance that overflows itself, given its logarithm. The default, −∞, is right
    /// unless K falls about as slowly as a power of the distance.
    fn log_value_beyond_floats(&self, _log_distance: f64) -> f64 {
        f64::NEG_INFINITY
    }

    /// Replaces each squared distance with K. The default leaves vectorising to the compiler.
    fn values(&self, set: InstructionSet, squared_distances: &mut [f64]) {
        dispatch!(set.level(), _simd => {
            for x in squared_distances {
                *x = self.value(*x);
            }
        });
    }

    /// As [`values`](Self::values), for the base case. To save time, each may be off by a further
    /// `allowed.relative`·K + `allowed.absolute`. Returns the further relative error that is made.
    fn rough_values(
        &self,
        set: InstructionSet,
        _allowed: BlockError,
        squared_distances: &mut [f64],
    ) -> f64 {
        self.values(set, squared_distances);
        0.0
    }

    /// A squared distance beyond which ln K ≤ `log_value`; infinite if there is none. The default
    /// bisects.
    fn reach(&self, log_value: f64) -> f64 {
        if self.log_value(f64::MAX) > log_value {
            return f64::INFINITY;
        }
        // Positive floats are in the order of their bits. This finds 9 bits of the significand.
        let (mut within, mut beyond) = (0, f64::MAX.to_bits());
        for _ in 0..20 {
            let middle = within + (beyond - within) / 2;
            if self.log_value(f64::from_bits(middle)) > log_value {
                within = middle;
            } else {
                beyond = middle;
            }
        }
        f64::from_bits(beyond)
    }

    /// Whether ln K nowhere changes faster than 1 + |ln K|, either with the distance or with the
    /// logarithm of its square. So it is for the Gaussian. The rounding of an
    /// [`Embedding`](crate::Embedding)'s images is then charged by a formula. With the default, it
    /// is bracketed by two sums, whose approximator must
    /// [allow for it](crate::Approximator::covers_displacement).
    fn falls_gently(&self) -> bool {
        false
    }

    /// If K is c₀ + c₁·(1 − x) + c₂·(1 − x)² + … at every squared distance x where it is positive,
    /// those coefficients. [`Polynomials`](crate::Polynomials) then sums whole nodes exactly.
    fn polynomial(&self) -> Option<&[f64]> {
        None
    }

    /// If K's formula, as it is where K is positive, is analytic in this disc of complex squared
    /// distances: a bound on its size there. It may be loose by a factor of a thousand at no cost.
    /// [`Polynomials`](crate::Polynomials) then fits K, and bounds the fit's error.
    ///
    /// Any mixture of Gaussians may return `(radius < centre).then(|| self.value(centre - radius))`.
    fn bound_in_disc(&self, centre: f64, radius: f64) -> Option<f64> {
        let farthest = (1.0 - centre).abs() + radius;
        let coefficients = self.polynomial()?.iter().rev();
        Some(coefficients.fold(0.0, |sum, coefficient| sum * farthest + coefficient.abs()))
    }

    /// The base case: adds every reference of the block to every query. Override it to use the
    /// kernel's own form, or less precision; [`Block::sum_by_differences`] is the default.
    fn sum_block(&self, block: &mut Block<'_>) -> BlockError {
        block.sum_by_differences()
    }

    /// As [`sum_block`](Self::sum_block), for a block that holds the queries' own sites. Each query
    /// must leave out the references that [`Block::skipped`] names.
    fn sum_own_block(&self, block: &mut Block<'_>) -> BlockError {
        block.sum_by_differences()
    }
}

/// The relative error that the contract allows a kernel's value.
pub(crate) const VALUE_ERROR: f64 = 16.0 * ROUNDOFF;

/// Rising squared distances at which kernels are sampled, from 1e-4 to about 2e4.
fn ladder() -> impl Iterator<Item = f64> {
    std::iter::successors(Some(1e-4), |x| Some(x * 1.5)).take(48)
}

/// Whether two kernels are the same function as far as sampling shows: at each of 48 distances
/// they differ by no more than their contract allows. It is for
/// [`Approximator::serves`](crate::Approximator::serves).
pub fn kernels_agree(first: &dyn Kernel, second: &dyn Kernel) -> bool {
    // Each may move the argument by 8 roundings, and the product by one more.
    const MOVED: f64 = 18.0 * ROUNDOFF;
    let is_below = |low: f64, high: f64| low <= high * (1.0 + 3.0 * VALUE_ERROR) + EXP_FLOOR;
    ladder().all(|x| {
        let value = first.value(x);
        is_below(second.value(x * (1.0 + MOVED)), value)
            && is_below(value, second.value(x * (1.0 - MOVED)))
    })
}

/// A squared distance up to which a kernel is positive, just short of where it stops being so.
pub(crate) fn support(kernel: &dyn Kernel) -> f64 {
    // Positive floats are in the order of their bits.
    let (mut within, mut beyond) = (0, f64::MAX.to_bits());
    while beyond - within > 1 {
        let middle = within + (beyond - within) / 2;
        if kernel.value(f64::from_bits(middle)) > 0.0 {
            within = middle;
        } else {
            beyond = middle;
        }
    }
    f64::from_bits(within) * (1.0 - 10.0 * ROUNDOFF)
}

/// Checks at a sample of distances that a kernel is the polynomial that it claims to be, if any.
pub(crate) fn check_polynomial(kernel: &dyn Kernel) -> Result<(), Error> {
    const SAMPLES: u32 = 32;
    let Some(coefficients) = kernel.polynomial() else { return Ok(()) };
    let spacing = support(kernel) / f64::from(SAMPLES);
    let rounding = VALUE_ERROR + 12.0 * coefficients.len() as f64 * ROUNDOFF;
    for squared_distance in (0..SAMPLES).map(|step| f64::from(step) * spacing) {
        let (mut claimed, mut size) = (0.0, 0.0);
        for coefficient in coefficients.iter().rev() {
            claimed = claimed * (1.0 - squared_distance) + coefficient;
            size = size * squared_distance.max(1.0) + coefficient.abs();
        }
        let value = kernel.value(squared_distance);
        let agrees = claimed.is_finite() && (value - claimed).abs() <= rounding * size;
        if !agrees {
            let form = "polynomial in 1 - x";
            return Err(Error::KernelForm { form, squared_distance, value, claimed });
        }
    }
    Ok(())
}

/// What sampling a kernel shows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Profile {
    /// Whether it looks convex in the squared distance. Only speed depends on it.
    pub convex: bool,
    /// The absolute error of a value: from underflow, or from a squared distance that overflowed.
    pub underflow: f64,
}

impl Profile {
    pub fn of(kernel: &dyn Kernel) -> Result<Self, Error> {
        /// How far above a chord a convex kernel may seem to be.
        const CHORD_SLACK: f64 = 1e-9;
        let fault = |squared_distance, value| Err(Error::Kernel { squared_distance, value });
        let peak = kernel.value(0.0);
        if peak != 1.0 {
            return fault(0.0, peak);
        }
        let mut convex = true;
        let (mut last_x, mut last_value) = (0.0, peak);
        for x in ladder().chain([f64::MAX]) {
            let value = kernel.value(x);
            if !(0.0..=last_value * (1.0 + 2.0 * VALUE_ERROR) + EXP_FLOOR).contains(&value) {
                return fault(x, value);
            }
            let short_chord = 0.5 * (last_value + value) * (1.0 + CHORD_SLACK);
            let chord_from_peak = 1.0 + (value - 1.0) * (last_x / x) + CHORD_SLACK;
            convex &= kernel.value(0.5 * last_x + 0.5 * x) <= short_chord;
            convex &= last_value <= chord_from_peak;
            (last_x, last_value) = (x, value);
        }
        Ok(Self { convex, underflow: EXP_FLOOR.max(2.0 * last_value) })
    }
}
