//! A kernel's mass over a stretch of the line, with a relative error however small it is.
//!
//! Distances are in bandwidths, and masses are not normalised.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, PI};

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Double, Kernel as _};

use crate::sums::domains::quadrature;
use crate::{AnyKernel, Error, Kernel};

/// The relative error of a mass, in roundings: 24 in each tail, 7 times over where two cancel, and
/// those of its weight.
pub(super) const ROUNDINGS: f64 = 192.0;
/// Two tails are subtracted if the farther is at most this share of the nearer. Otherwise the kernel
/// changes so little between them that quadrature is exact.
const GREATEST_CANCELLING: f64 = 0.75;
/// From here on the Gaussian's tail is taken from its asymptotic series, of this many terms.
const FAR: f64 = 20.0;
const FAR_TERMS: u32 = 12;
/// An exponent down to this is multiplied out.
const LEAST_PLAIN_LOG: f64 = -300.0;
/// Cramér's bound on |Heₙ(x)|·exp(−x²/4)/√n!.
const CRAMER: f64 = 1.0865;
const ROOT_HALF: Double = Double { high: FRAC_1_SQRT_2, low: -4.833646656726457e-17 };

/// `factor`·exp(`log`).
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mass {
    pub factor: f64,
    pub log: Double,
}

impl Mass {
    pub fn plain(factor: f64) -> Self {
        Self { factor, log: Double::ZERO }
    }

    pub fn new(factor: f64, log: Double) -> Self {
        match log.high {
            LEAST_PLAIN_LOG.. => Self::plain(factor * log.exp()),
            f64::MIN.. => Self { factor, log },
            _ => Self::default(),
        }
    }

    #[inline]
    pub fn times(self, other: Self) -> Self {
        let factor = self.factor * other.factor;
        if factor.is_normal() || self.factor == 0.0 || other.factor == 0.0 {
            return Self { factor, log: self.log + other.log };
        }
        Self { factor: 1.0, log: self.ln() + other.ln() }
    }

    pub fn ln(self) -> Double {
        Double::ln(self.factor) + self.log
    }

    /// Its size in the unit exp(`log_unit`).
    #[inline]
    pub fn in_unit(self, log_unit: Double) -> f64 {
        if self.log == log_unit { self.factor } else { (self.ln() - log_unit).exp() }
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        let log =
            if self.log == other.log || self.ln() > other.ln() { self.log } else { other.log };
        Self { factor: self.in_unit(log) + other.in_unit(log), log }
    }
}

#[derive(Clone, Copy, Debug)]
enum Family {
    Gaussian,
    /// A polynomial in y = `rate`·x, times exp(−y). The tail is another, over `rate`.
    Matern {
        rate: Double,
        tail: [f64; 3],
    },
    /// With e = 1 − x, the kernel is (e·(2 − e))^`power`.
    Power(i32),
    Linear,
    Cosine,
}

/// One of the named kernels that are densities. All are log-concave.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tail {
    kernel: AnyKernel,
    family: Family,
}

impl Tail {
    pub fn of(kernel: AnyKernel) -> Result<Self, Error> {
        let matern = |square: f64, tail| Family::Matern { rate: Double::from(square).sqrt(), tail };
        let family = match kernel.kind() {
            Kernel::Gaussian => Family::Gaussian,
            Kernel::Exponential => matern(1.0, [1.0, 0.0, 0.0]),
            Kernel::Matern32 => matern(3.0, [2.0, 1.0, 0.0]),
            Kernel::Matern52 => matern(5.0, [8.0 / 3.0, 5.0 / 3.0, 1.0 / 3.0]),
            Kernel::Tophat => Family::Power(0),
            Kernel::Epanechnikov => Family::Power(1),
            Kernel::Quartic => Family::Power(2),
            Kernel::Triweight => Family::Power(3),
            Kernel::Linear => Family::Linear,
            Kernel::Cosine => Family::Cosine,
            _ => return Err(Error::UnsuitedKernel { kernel, what: "cdf, sf and quantiles" }),
        };
        Ok(Self { kernel, family })
    }

    /// The mass below a signed distance.
    #[inline]
    pub fn below(self, x: Double) -> Mass {
        if x.high <= 0.0 {
            return self.beyond(-x);
        }
        Mass::plain(2.0 * self.half() - self.beyond(x).in_unit(Double::ZERO))
    }

    /// The mass from one signed distance to another, which is `length` greater. Either may be infinite.
    #[inline]
    pub fn between(self, from: Double, to: Double, length: Mass) -> Mass {
        if from.high >= 0.0 {
            self.on_one_side(from, to, length)
        } else if to.high <= 0.0 {
            self.on_one_side(-to, -from, length)
        } else {
            let whole = 2.0 * self.half();
            let outside = self.beyond(-from).plus(self.beyond(to)).in_unit(Double::ZERO);
            if outside <= GREATEST_CANCELLING * whole {
                return Mass::plain(whole - outside);
            }
            if to.high.max(-from.high) < ROUNDOFF {
                return length;
            }
            let from_centre =
                |end: Double| self.on_one_side(Double::ZERO, end, Mass::plain(end.high));
            from_centre(-from).plus(from_centre(to))
        }
    }

    /// The mass on one side of the centre.
    #[inline]
    pub fn half(self) -> f64 {
        match self.family {
            Family::Gaussian => FRAC_PI_2.sqrt(),
            Family::Matern { rate, tail } => tail[0] / rate.high,
            _ => self.beyond(Double::ZERO).factor,
        }
    }

    #[inline]
    fn on_one_side(self, near: Double, far: Double, length: Mass) -> Mass {
        let (whole, rest) = (self.beyond(near), self.beyond(far));
        if whole.factor == 0.0 || rest.factor == 0.0 {
            return whole;
        }
        let rest = rest.in_unit(whole.log);
        if rest <= GREATEST_CANCELLING * whole.factor {
            return Mass { factor: whole.factor - rest, ..whole };
        }
        let stretch = length.in_unit(Double::ZERO);
        let value =
            |share: f64| self.value(near + Double::from(share * stretch)).in_unit(whole.log);
        length.times(Mass { factor: quadrature::mean(value), ..whole })
    }

    /// The kernel at a distance, which for a bounded one is within its support.
    fn value(self, x: Double) -> Mass {
        let edge = (Double::from(1.0) - x).high;
        match self.family {
            Family::Gaussian => Mass::new(1.0, x * x * Double::from(-0.5)),
            Family::Matern { rate, tail: [a, b, c] } => {
                let y = rate * x;
                decaying([a - b, b - 2.0 * c, c], y)
            }
            Family::Power(power) => Mass::plain((edge * (2.0 - edge)).powi(power)),
            Family::Linear => Mass::plain(edge),
            Family::Cosine => Mass::plain((FRAC_PI_2 * edge).sin()),
        }
    }

    /// The mass beyond a distance ≥ 0.
    #[inline]
    fn beyond(self, x: Double) -> Mass {
        if x.high == f64::INFINITY {
            return Mass::default();
        }
        let edge = || (Double::from(1.0) - x).high.max(0.0);
        Mass::plain(match self.family {
            Family::Gaussian => return gaussian_tail(x),
            Family::Matern { rate, tail } => {
                return decaying(tail.map(|c| c / rate.high), rate * x);
            }
            Family::Power(power) => power_tail(power, edge()),
            Family::Linear => 0.5 * edge().powi(2),
            Family::Cosine => 4.0 / PI * (0.5 * FRAC_PI_2 * edge()).sin().powi(2),
        })
    }

    /// At least |K⁽ⁿ⁾| over a range of signed distances, in the unit exp(`log_unit`). `None` if
    /// the kernel has a kink there. `order` is above 6, and `factorial` is its factorial.
    #[inline]
    pub fn greatest_derivative(
        self,
        (from, to): (Double, Double),
        (order, factorial): (i32, f64),
        log_unit: f64,
    ) -> Option<f64> {
        let holds = |x: f64| from < x.into() && Double::from(x) < to;
        let near = from.high.max(-to.high).max(0.0);
        let n = f64::from(order);
        let of_bounded = |derivative: f64| match derivative {
            _ if holds(-1.0) || holds(1.0) => None,
            0.0 => Some(0.0),
            _ => Some(derivative * (-log_unit).exp()),
        };
        match self.family {
            Family::Gaussian if near < 4.0 => {
                Some(CRAMER * factorial.sqrt() * (-0.25 * near * near - log_unit).exp())
            }
            Family::Gaussian => {
                Some((near * near + n).sqrt().powi(order) * (-0.5 * near * near - log_unit).exp())
            }
            Family::Matern { .. } | Family::Linear if holds(0.0) => None,
            Family::Matern { rate, .. } => {
                let y = rate.high * near;
                Some(rate.high.powi(order) * (1.0 + n + y).powi(2) * (-y - log_unit).exp())
            }
            Family::Cosine if near < 1.0 => of_bounded(FRAC_PI_2.powi(order)),
            _ => of_bounded(0.0),
        }
    }

    /// A distance beyond which ln K is at most this.
    pub fn reach(self, log_value: f64) -> f64 {
        if self.kernel.is_bounded() { 1.0 } else { self.kernel.reach(log_value).sqrt() }
    }
}

/// A quadratic in y with no negative coefficient, times exp(−y).
#[inline]
fn decaying([a, b, c]: [f64; 3], y: Double) -> Mass {
    // Where the square would overflow, the polynomial is far below one rounding of the exponent.
    let x = y.high.min(1e100);
    Mass::new(a + x * (b + x * c), -y)
}

/// ∫(t·(2 − t))^`power` dt from 0 to e ≤ 1.
#[inline]
fn power_tail(power: i32, e: f64) -> f64 {
    // In terms of the distance itself, no coefficient is negative.
    let x = 1.0 - e;
    match power {
        0 => e,
        1 => e.powi(2) * (2.0 + x) / 3.0,
        2 => e.powi(3) * (8.0 + x * (9.0 + 3.0 * x)) / 15.0,
        _ => e.powi(4) * (16.0 + x * (29.0 + x * (20.0 + 5.0 * x))) / 35.0,
    }
}

#[inline]
fn gaussian_tail(x: Double) -> Mass {
    if x.high < 2.0 {
        return Mass::plain(FRAC_PI_2.sqrt() * libm::erfc(x.high * FRAC_1_SQRT_2));
    }
    if x.high < FAR {
        // The logarithm's slope is within 1/z of −2z.
        let z = x * ROOT_HALF;
        return Mass::plain(FRAC_PI_2.sqrt() * libm::erfc(z.high) * (1.0 - 2.0 * z.high * z.low));
    }
    let per_square = (x.high * x.high).recip();
    let series =
        (1..=FAR_TERMS).rev().fold(1.0, |rest, k| 1.0 - f64::from(2 * k - 1) * per_square * rest);
    Mass::new(series / x.high, x * Double::from(-0.5) * x)
}
