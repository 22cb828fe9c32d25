//! The sum of all a wide Gaussian's images along one axis, by its Fourier series.

use std::f64::consts::{PI, TAU};

use crate::sums::domains::fold::Fold;

/// The series is used from this width on, in periods. There it is from 0.43 to 1.6 times its mean.
const LEAST_WIDTH: f64 = 0.25;
const GREATEST_SWELL: f64 = 1.6;
/// The first harmonic that is left out is below 1e-19 of the mean.
const HARMONICS: usize = 5;
/// The roundings of a sum, as a share of it. They cover a comb's too.
pub(super) const ROUNDINGS: f64 = 96.0;

/// The cosine and the sine of each harmonic at one coordinate. A support has no sines.
pub(super) type Waves = [[f64; 2]; HARMONICS];

/// One reference's series.
pub(super) struct Ripple {
    mean: f64,
    amplitudes: Waves,
}

impl Ripple {
    pub fn serves(fold: &Fold, width: f64) -> bool {
        width >= LEAST_WIDTH * fold.period()
    }

    /// The most that the sum can be.
    pub fn peak(fold: &Fold, width: f64) -> f64 {
        GREATEST_SWELL * mean(fold, width)
    }

    pub fn new(fold: &Fold, reference: f64, width: f64) -> Self {
        let first = (-2.0 * (PI * width / fold.period()).powi(2)).exp();
        let mut amplitudes = waves(fold, reference);
        for (harmonic, pair) in (1..).zip(&mut amplitudes) {
            let damping = 2.0 * first.powi(harmonic * harmonic);
            *pair = pair.map(|wave| damping * wave);
        }
        Self { mean: mean(fold, width), amplitudes }
    }

    #[inline]
    pub fn at(&self, query: &Waves) -> f64 {
        let terms = self.amplitudes.iter().zip(query).map(|(a, b)| a[0] * b[0] + a[1] * b[1]);
        self.mean * (1.0 + terms.rev().sum::<f64>())
    }
}

fn mean(fold: &Fold, width: f64) -> f64 {
    TAU.sqrt() * (width / fold.length())
}

pub(super) fn waves(fold: &Fold, x: f64) -> Waves {
    let origin = if fold.wraps { 0.0 } else { fold.low };
    let (sine, cosine) = (TAU * ((x - origin) / fold.period())).sin_cos();
    let mut wave = [1.0, 0.0];
    std::array::from_fn(|_| {
        wave = [wave[0] * cosine - wave[1] * sine, wave[1] * cosine + wave[0] * sine];
        [wave[0], if fold.wraps { wave[1] } else { 0.0 }]
    })
}
