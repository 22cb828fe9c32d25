//! The kernels, from their definitions.

use std::f64::consts::FRAC_PI_2;

use crate::double::Double;

/// A kernel, as a function of the distance d in bandwidths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    /// exp(−d²/2).
    Gaussian,
    /// exp(−d).
    Exponential,
    /// 1 − d², up to d = 1.
    Epanechnikov,
    /// 1, up to d = 1.
    Tophat,
    /// 1 − d, up to d = 1.
    Linear,
    /// cos(πd/2), up to d = 1.
    Cosine,
    /// 1/(1 + d²). It has no integral, so its densities are divided by the weight alone.
    Cauchy,
    /// (1 − d²)², up to d = 1.
    Quartic,
    /// (1 − d²)³, up to d = 1.
    Triweight,
    /// (1 + √3·d)·exp(−√3·d).
    Matern32,
    /// (1 + √5·d + 5d²/3)·exp(−√5·d).
    Matern52,
}

impl Profile {
    pub(crate) fn is_bounded(self) -> bool {
        !matches!(
            self,
            Self::Gaussian | Self::Exponential | Self::Cauchy | Self::Matern32 | Self::Matern52
        )
    }

    /// Near its edge, a bounded kernel falls no faster than this power of 1 − d².
    pub(crate) fn power_at_edge(self) -> f64 {
        if self == Self::Triweight { 3.0 } else { 2.0 }
    }

    /// For a Matérn kernel, the square of its rate of decay.
    fn squared_rate(self) -> f64 {
        if self == Self::Matern32 { 3.0 } else { 5.0 }
    }

    /// The logarithm of a Matérn kernel's polynomial, where its exponent is −s.
    fn log_polynomial(self, s: f64) -> f64 {
        match self {
            _ if s == f64::INFINITY => 0.0,
            Self::Matern32 => s.ln_1p(),
            _ => s.ln_1p() + (s / 3.0 * (s / (1.0 + s))).ln_1p(),
        }
    }

    /// ln K at a squared distance, in plain arithmetic.
    #[inline]
    pub(crate) fn log(self, squared: f64) -> f64 {
        match self {
            Self::Gaussian => -0.5 * squared,
            Self::Exponential => -squared.sqrt(),
            Self::Cauchy => -squared.ln_1p(),
            Self::Matern32 | Self::Matern52 => {
                let s = self.squared_rate().sqrt() * squared.sqrt();
                self.log_polynomial(s) - s
            }
            _ if squared >= 1.0 => f64::NEG_INFINITY,
            Self::Tophat => 0.0,
            Self::Epanechnikov => (1.0 - squared).ln(),
            Self::Quartic => 2.0 * (1.0 - squared).ln(),
            Self::Triweight => 3.0 * (1.0 - squared).ln(),
            Self::Linear => ((1.0 - squared) / (1.0 + squared.sqrt())).ln(),
            Self::Cosine => (FRAC_PI_2 * (1.0 - squared) / (1.0 + squared.sqrt())).sin().ln(),
        }
    }

    /// ln K at the distance `unit`·√`squared`, for a kernel that is not bounded.
    pub(crate) fn log_precisely(self, squared: Double, unit: f64) -> Double {
        match self {
            Self::Gaussian => squared * (-0.5 * unit).into() * unit.into(),
            Self::Exponential => -squared.sqrt() * unit.into(),
            Self::Matern32 | Self::Matern52 => {
                let s = squared.sqrt() * Double::from(self.squared_rate()).sqrt() * unit.into();
                -s + self.log_polynomial(s.high).into()
            }
            _ if unit == 1.0 => -Double::ln((squared + 1.0.into()).high),
            _ => -(Double::ln(squared.high) + Double::ln(unit) * 2.0.into()),
        }
    }

    /// The logarithm of K's integral, within a rounding of 1 for each dimension.
    pub(crate) fn log_integral(self, bandwidths: &[f64]) -> Double {
        let (dim, d) = (bandwidths.len(), bandwidths.len() as f64);
        let two_pi = Double::LN_2 + Double::LN_PI;
        // The unit ball's volume: V₀ = 1, V₁ = 2 and Vₙ = Vₙ₋₂·2π/n.
        let steps = (2 + dim % 2..=dim).step_by(2).map(|n| two_pi - Double::ln(n as f64));
        let ball = Double::ln((1 + dim % 2) as f64) + steps.sum();
        let factorial: Double = (1..=dim).map(|n| Double::ln(n as f64)).sum();
        let per_rate = Double::ln(self.squared_rate()) * (-0.5 * d).into();
        // Each is the ball's volume times D·∫K(r)·r^(D−1) dr.
        let at_unit_bandwidth = match self {
            Self::Cauchy => return Double::default(),
            Self::Gaussian => two_pi * (0.5 * d).into(),
            Self::Exponential => ball + factorial,
            Self::Matern32 => ball + factorial + per_rate + Double::ln(1.0 + d),
            Self::Matern52 => {
                ball + factorial + per_rate + Double::ln((3.0 + 3.0 * d + d * (d + 1.0)) / 3.0)
            }
            Self::Quartic => ball + Double::ln(8.0 / ((d + 2.0) * (d + 4.0))),
            Self::Triweight => ball + Double::ln(48.0 / ((d + 2.0) * (d + 4.0) * (d + 6.0))),
            Self::Epanechnikov => ball + Double::ln(2.0 / (d + 2.0)),
            Self::Tophat => ball,
            Self::Linear => ball - Double::ln(d + 1.0),
            Self::Cosine => {
                // The series of sin(π(1 − r)/2), integrated term by term.
                let nest = |inner: f64, k: u8| {
                    let n = d + f64::from(2 * k);
                    1.0 - inner * FRAC_PI_2.powi(2) / (n * (n + 1.0))
                };
                ball + Double::ln(FRAC_PI_2 / (d + 1.0) * (1..15).rev().fold(1.0, nest))
            }
        };
        at_unit_bandwidth + bandwidths.iter().map(|&h| Double::ln(h)).sum()
    }
}
