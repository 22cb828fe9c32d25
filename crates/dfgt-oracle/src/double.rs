//! Numbers held as the sum of two floats.

use std::f64::consts::{LN_2, SQRT_2};
use std::ops::{Add, Mul, Neg, Sub};

/// `high + low`, where `low` is below the last bit of `high`. An infinite `high` has `low` 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct Double {
    pub high: f64,
    pub low: f64,
}

impl Double {
    pub const LN_PI: Self = Self { high: 1.1447298858494002, low: 1.0265951162707826e-17 };
    pub const LN_2: Self = Self { high: LN_2, low: 2.3190468138462996e-17 };

    /// a + b, exactly.
    #[inline]
    pub fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let b_part = high - a;
        let low = (a - (high - b_part)) + (b - b_part);
        Self { high, low: if high.is_finite() { low } else { 0.0 } }
    }

    /// ln x for x ≥ 0, with an absolute error below one rounding of 1.
    pub fn ln(x: f64) -> Self {
        if x == 0.0 || !x.is_finite() {
            return x.ln().into();
        }
        let (x, raised) = if x < 1e-290 { (x * 2_f64.powi(100), 100) } else { (x, 0) };
        let exponent = (x.to_bits() >> 52) as i32 - 1023 - raised;
        let significand = f64::from_bits(x.to_bits() & ((1 << 52) - 1) | 1_f64.to_bits());
        let halve = i32::from(significand > SQRT_2);
        Self::LN_2 * Self::from(f64::from(exponent + halve))
            + Self::from((significand / f64::from(1 + halve)).ln())
    }

    /// eˣ, within two roundings.
    #[inline]
    pub fn exp(self) -> f64 {
        self.high.exp() * (1.0 + self.low.clamp(-0.5, 0.5))
    }

    #[inline]
    pub fn over(self, divisor: f64) -> Self {
        let high = self.high / divisor;
        Self::with_rest(high, (high.mul_add(-divisor, self.high) + self.low) / divisor)
    }

    pub fn reciprocal(self) -> Self {
        Self::from(1.0).over(self.high) * Self::sum(1.0, -self.low / self.high)
    }

    pub fn sqrt(self) -> Self {
        let root = self.high.sqrt();
        Self::with_rest(root, (root.mul_add(-root, self.high) + self.low) / (2.0 * root))
    }

    /// `rest` is dropped where it came from ∞ − ∞ or 0/0.
    #[inline]
    fn with_rest(high: f64, rest: f64) -> Self {
        Self::sum(high, if rest.is_finite() { rest } else { 0.0 })
    }
}

impl From<f64> for Double {
    #[inline]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for Double {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let sum = Self::sum(self.high, other.high);
        Self::sum(sum.high, sum.low + self.low + other.low)
    }
}

impl Neg for Double {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for Double {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Double {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let cross = self.high * other.low + self.low * other.high;
        Self::with_rest(high, self.high.mul_add(other.high, -high) + cross)
    }
}

impl std::iter::Sum for Double {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}
