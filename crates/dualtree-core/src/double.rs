//! Numbers of twice the precision of `f64`.

use std::f64::consts::{LN_2, SQRT_2};
use std::ops::{Add, Div, Mul, Neg, Sub};

use dfgt_simd::ROUNDOFF;

use crate::compensated::two_sum;
use crate::powers_of_two::{binary_exponent, times_power_of_two};

/// A number held as the sum of two floats, for logarithms and distances whose leading digits may
/// cancel. A result that overflows is infinite, as a float's would be.
///
/// ```
/// use dualtree_core::Double;
/// let nearly_one = Double::sum(1.0, 1e-20);
/// assert_eq!((nearly_one - Double::from(1.0)).high, 1e-20);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Double {
    /// The nearest float.
    pub high: f64,
    /// What that leaves out.
    pub low: f64,
}

impl Double {
    /// The greatest error of one operation, as a share of its result; for a sum, of its terms'
    /// total size. Division is the worst, at 15 squared roundoffs.
    pub const ROUNDOFF: f64 = 16.0 * ROUNDOFF * ROUNDOFF;
    /// 0.
    pub const ZERO: Self = Self { high: 0.0, low: 0.0 };
    /// The logarithm of 0.
    pub const NEG_INFINITY: Self = Self { high: f64::NEG_INFINITY, low: 0.0 };
    pub(crate) const LN_2: Self = Self { high: LN_2, low: 2.3190468138462996e-17 };

    /// a + b, exactly.
    #[inline(always)]
    pub fn sum(a: f64, b: f64) -> Self {
        let (high, low) = two_sum(a, b);
        Self { high, low: if high.is_finite() { low } else { 0.0 } }
    }

    /// ln x for x ≥ 0, within one rounding of 1 however large it is.
    #[inline]
    pub fn ln(x: f64) -> Self {
        if x == 1.0 {
            return Self::ZERO;
        }
        if !(x > 0.0 && x.is_finite()) {
            return x.ln().into();
        }
        let mut doublings = binary_exponent(x);
        let mut significand = times_power_of_two(x, -doublings);
        if significand > SQRT_2 {
            significand /= 2.0;
            doublings += 1;
        }
        Self::LN_2 * Self::from(doublings as f64) + Self::from(significand.ln())
    }

    /// eˣ, within 4 roundings unless it underflows.
    #[inline]
    pub fn exp(self) -> f64 {
        // The low part is large only where the result is 0 or infinite.
        self.high.exp() * (1.0 + self.low.clamp(-0.5, 0.5))
    }

    /// The square root.
    #[must_use]
    pub fn sqrt(self) -> Self {
        let root = self.high.sqrt();
        let remainder = root.mul_add(-root, self.high) + self.low;
        Self::corrected(root, remainder / (2.0 * root))
    }

    /// The greater of the two.
    #[inline]
    #[must_use]
    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    /// A result and a far smaller correction, which is dropped if it came from ∞ − ∞ or 0/0.
    #[inline(always)]
    fn corrected(result: f64, correction: f64) -> Self {
        Self::sum(result, if correction.is_finite() { correction } else { 0.0 })
    }
}

impl From<f64> for Double {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for Double {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let (high, lost) = two_sum(self.high, other.high);
        Self::corrected(high, lost + (self.low + other.low))
    }
}

impl Neg for Double {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for Double {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Double {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let lost = self.high.mul_add(other.high, -high);
        let cross = self.high.mul_add(other.low, self.low * other.high);
        Self::corrected(high, lost + cross)
    }
}

impl Div for Double {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let high = self.high / other.high;
        let remainder = high.mul_add(-other.high, self.high) + high.mul_add(-other.low, self.low);
        Self::corrected(high, remainder / other.high)
    }
}

impl std::iter::Sum for Double {
    #[inline(always)]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operations_undo_each_other_to_twice_the_precision() {
        for x in (1..200).map(|n| Double::from(f64::from(n)) / Double::from(7.0)) {
            let root = x.sqrt();
            assert!(((root * root - x) / x).high.abs() <= 3.0 * Double::ROUNDOFF, "{x:?}");
            assert!(((x / root - root) / root).high.abs() <= 3.0 * Double::ROUNDOFF, "{x:?}");
        }
    }

    #[test]
    fn a_logarithm_keeps_every_bit_of_its_argument() {
        for x in [5e-324, 3e-310, 1e-200, 0.999, 1.0, 1.5, 7e250] {
            assert!((Double::ln(x).exp() / x - 1.0).abs() <= 5.0 * ROUNDOFF, "{x}");
        }
        assert_eq!(Double::ln(0.0), Double::NEG_INFINITY);
    }

    #[test]
    fn infinities_pass_through() {
        let huge = Double::from(f64::MAX);
        assert_eq!(huge + huge, Double::from(f64::INFINITY));
        assert_eq!(Double::NEG_INFINITY + huge, Double::NEG_INFINITY);
        assert_eq!((-huge * huge).exp(), 0.0);
    }
}
