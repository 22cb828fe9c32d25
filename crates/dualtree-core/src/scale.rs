//! Positive numbers beyond the range and precision of `f64`.

use std::f64::consts::{LN_2, PI};
use std::ops::{Div, Mul};

use crate::Double;
use crate::powers_of_two::{binary_exponent, times_power_of_two};

/// A positive number of about 100 bits and any size, for a kernel's integral: in a thousand
/// dimensions that is far outside `f64`, and a product of a thousand rounded factors.
///
/// ```
/// use dualtree_core::Scale;
/// let tiny = Scale::new(1e-200).unwrap();
/// assert!(((tiny * tiny).ln() / 1e-200_f64.ln() - 2.0).abs() < 1e-15);
/// assert_eq!((tiny * tiny / tiny).to_f64(), 1e-200);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    /// In [1, 2). The number is (high + low)·2^exponent.
    high: f64,
    low: f64,
    exponent: i64,
}

impl Scale {
    /// 1.
    pub const ONE: Self = Self { high: 1.0, low: 0.0, exponent: 0 };
    /// π.
    pub const PI: Self = Self { high: PI / 2.0, low: 6.123233995736766e-17, exponent: 1 };

    /// The given number, or `None` unless it is positive and finite.
    pub fn new(value: f64) -> Option<Self> {
        (value > 0.0 && value.is_finite()).then(|| Self::normalised(value, 0.0, 0))
    }

    /// As [`new`](Self::new), for a number of twice the precision.
    pub fn from_double(value: Double) -> Option<Self> {
        Self::new(value.high).map(|_| Self::normalised(value.high, value.low, 0))
    }

    /// The square root.
    #[must_use]
    pub fn sqrt(self) -> Self {
        let odd = (1 + self.exponent.rem_euclid(2)) as f64;
        let (high, low) = (self.high * odd, self.low * odd);
        let root = high.sqrt();
        let rest = (root.mul_add(-root, high) + low) / (2.0 * root);
        Self::normalised(root, rest, self.exponent.div_euclid(2))
    }

    /// The natural logarithm.
    pub fn ln(self) -> f64 {
        match self.to_f64() {
            near if near.is_normal() => near.ln() + self.low / self.high,
            _ => self.high.ln() + self.exponent as f64 * LN_2,
        }
    }

    /// The nearest `f64`, which may be 0 or infinite.
    pub fn to_f64(self) -> f64 {
        self.times(1.0)
    }

    /// The product with `value`, with no overflow or underflow on the way.
    pub fn times(self, value: f64) -> f64 {
        // Growing first keeps a subnormal's bits; shrinking first keeps the product finite.
        match self.exponent {
            1.. => times_power_of_two(value, self.exponent) * self.high,
            _ if value.abs() > 1.0 => {
                times_power_of_two(value / 2.0 * self.high, self.exponent + 1)
            }
            _ => times_power_of_two(value * self.high, self.exponent),
        }
    }

    /// The logarithm, within one rounding of 1 however large it is.
    pub fn ln_precisely(self) -> Double {
        let of_significand = Double::ln(self.high) + Double::from(self.low / self.high);
        Double::LN_2 * Double::from(self.exponent as f64) + of_significand
    }

    pub(crate) fn power_of_two(exponent: i64) -> Self {
        Self { exponent, ..Self::ONE }
    }

    fn normalised(high: f64, low: f64, exponent: i64) -> Self {
        let sum = high + low;
        let (rest, shift) = (low - (sum - high), binary_exponent(sum));
        Self {
            high: times_power_of_two(sum, -shift),
            low: times_power_of_two(rest, -shift),
            exponent: exponent.saturating_add(shift),
        }
    }
}

impl Mul for Scale {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let cross = self.high * other.low + self.low * other.high;
        let low = self.high.mul_add(other.high, -high) + cross;
        Self::normalised(high, low, self.exponent.saturating_add(other.exponent))
    }
}

impl Div for Scale {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let high = self.high / other.high;
        let rest = high.mul_add(-other.high, self.high) + (self.low - high * other.low);
        Self::normalised(high, rest / other.high, self.exponent.saturating_sub(other.exponent))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_products_keep_every_bit() {
        let root = (Scale::PI * Scale::new(2.0).unwrap()).sqrt();
        let product = (0..4000).fold(Scale::ONE, |product, _| product * root);
        let back = (0..2000).fold(product, |rest, _| rest / Scale::PI / Scale::new(2.0).unwrap());
        assert_eq!(back.to_f64(), 1.0);
        assert!((product.ln() - 3675.754132818691).abs() < 1e-12);
    }

    #[test]
    fn the_ends_of_the_range_survive() {
        for value in [5e-324, 3e-310, f64::MIN_POSITIVE, 1.5, f64::MAX] {
            let scale = Scale::new(value).unwrap();
            assert_eq!(scale.to_f64(), value);
            assert!(((Scale::ONE / scale).times(value) - 1.0).abs() <= f64::EPSILON, "{value}");
        }
        assert_eq!([0.0, -1.0, f64::NAN, f64::INFINITY].map(Scale::new), [None; 4]);
    }
}
