//! Distances in bandwidths.

use std::sync::Arc;

use dfgt_simd::ROUNDOFF;

use crate::Error;
use crate::compensated::two_sum;
use crate::scale::{binary_exponent, times_power_of_two};

/// Checked bandwidths, and the factors that turn differences of coordinates into distances.
#[derive(Clone, Debug)]
pub(crate) struct Metric {
    pub bandwidths: Arc<[f64]>,
    pub reciprocals: Vec<f64>,
    /// A squared distance is Σ(difference·step)² / `divisor`. With one bandwidth the steps are a
    /// power of two, so a point exactly one bandwidth away on a lattice is at exactly 1.
    pub steps: Vec<f64>,
    pub divisor: f64,
    /// The relative error of a squared distance: 6 roundings in a term, 1 for each axis in their
    /// sum, 2 in the division, and the 8 that a kernel may add.
    pub rounding: f64,
}

impl Metric {
    pub fn new(bandwidths: &[f64], dim: usize) -> Result<Self, Error> {
        let shared = bandwidths.len() == 1;
        if !shared && bandwidths.len() != dim {
            return Err(Error::BandwidthCount { bandwidths: bandwidths.len(), dim });
        }
        if let Some(axis) = bandwidths.iter().position(|h| !(1e-300..=1e300).contains(h)) {
            let value = bandwidths[axis];
            return Err(Error::Bandwidth { axis: (!shared).then_some(axis), value });
        }
        let bandwidths: Arc<[f64]> = bandwidths.iter().copied().cycle().take(dim).collect();
        // In [½, 1), so that the sum overflows only if the squared distance does.
        let unit = times_power_of_two(bandwidths[0], -1 - binary_exponent(bandwidths[0]));
        Ok(Self {
            reciprocals: bandwidths.iter().map(|h| h.recip()).collect(),
            steps: bandwidths.iter().map(|h| unit / h).collect(),
            divisor: unit * unit,
            rounding: (dim + 16) as f64 * ROUNDOFF,
            bandwidths,
        })
    }

    /// The squared distance for a difference on each axis; infinite if it overflows.
    #[inline]
    pub fn squared(&self, differences: impl Iterator<Item = f64>) -> f64 {
        differences.zip(&self.steps).map(|(x, step)| (x * step).powi(2)).sum::<f64>() / self.divisor
    }

    /// The distance itself within one rounding, for when its square overflows.
    pub fn unsquared(&self, coordinates: impl Iterator<Item = (f64, f64)>) -> f64 {
        let shrink = times_power_of_two(1.0, -600);
        let [high, low] = self.sum_of_squares(coordinates, shrink);
        if !high.is_finite() {
            return f64::INFINITY;
        }
        let root = high.sqrt();
        (root + (root.mul_add(-root, high) + low) / (2.0 * root)) / shrink
    }

    /// A finite squared distance as a sum of two floats.
    pub fn squared_precisely(&self, coordinates: impl Iterator<Item = (f64, f64)>) -> [f64; 2] {
        self.sum_of_squares(coordinates, 1.0)
    }

    /// Lengths are multiplied by the power of two `shrink`. Every step keeps its rounding error.
    #[inline]
    fn sum_of_squares(
        &self,
        coordinates: impl Iterator<Item = (f64, f64)>,
        shrink: f64,
    ) -> [f64; 2] {
        let (mut sum, mut rest) = (0.0, 0.0);
        for ((a, b), &h) in coordinates.zip(self.bandwidths.iter()) {
            let (difference, lost) = two_sum(a, -b);
            let x = difference / h;
            let x_rest = (x.mul_add(-h, difference) + lost) / h;
            let (x, x_rest) = (x * shrink, x_rest * shrink);
            let (square, lost);
            square = x * x;
            (sum, lost) = two_sum(sum, square);
            rest += lost + x.mul_add(x, -square) + 2.0 * x * x_rest;
        }
        two_sum(sum, rest).into()
    }
}
