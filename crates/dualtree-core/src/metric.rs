//! Distances in bandwidths.

use std::sync::Arc;

use dfgt_simd::ROUNDOFF;
use spatial_tree::BoundingBox;

use crate::powers_of_two::{binary_exponent, times_power_of_two};
use crate::{Double, Error};

/// A distance whose square overflows is measured in a unit this many doublings longer.
const FAR_UNIT: i64 = 600;
/// One that overflows itself is from 2¹⁰²⁴ to 2²⁰⁰³. In a unit this many doublings longer, its square
/// is in range.
const REMOTE_UNIT: i64 = 1500;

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

    pub fn narrowest(&self) -> f64 {
        self.bandwidths.iter().copied().fold(f64::MAX, f64::min)
    }

    pub fn widest(&self) -> f64 {
        self.bandwidths.iter().copied().fold(0.0, f64::max)
    }

    /// The longest side of a box.
    #[inline]
    pub fn size(&self, bounds: BoundingBox<'_>) -> f64 {
        let sides = self.reciprocals.iter().enumerate();
        sides.map(|(axis, scale)| bounds.width(axis) * scale).fold(0.0, f64::max)
    }

    /// The squared distance for a difference on each axis; infinite if it overflows.
    #[inline]
    pub fn squared(&self, differences: impl Iterator<Item = f64>) -> f64 {
        differences.zip(&self.steps).map(|(x, step)| (x * step).powi(2)).sum::<f64>() / self.divisor
    }

    /// The squared distance to twice the precision; infinite if it overflows.
    #[inline]
    pub fn squared_precisely(&self, differences: &[Double]) -> Double {
        self.sum_of_squares(differences, 1.0)
    }

    /// The distance itself within one rounding, for when its square overflows.
    pub fn unsquared(&self, differences: &[Double]) -> f64 {
        let shrink = times_power_of_two(1.0, -FAR_UNIT);
        self.sum_of_squares(differences, shrink).sqrt().high / shrink
    }

    /// The logarithm of the distance within two roundings, for when the distance itself overflows.
    pub fn log_distance(&self, differences: &[Double]) -> f64 {
        let square = |(difference, &bandwidth): (&Double, &f64)| {
            // Where either leaves the range of floats, the axis adds far less than one rounding.
            let shortened = times_power_of_two(difference.high, -REMOTE_UNIT / 2);
            let widened = times_power_of_two(bandwidth, REMOTE_UNIT / 2);
            Double::from((shortened / widened).powi(2))
        };
        let squared: Double = differences.iter().zip(self.bandwidths.iter()).map(square).sum();
        let log_unit = Double::LN_2 * Double::from(REMOTE_UNIT as f64);
        (Double::ln(squared.high.sqrt()) + log_unit).high
    }

    /// Lengths are multiplied by the power of two `shrink`.
    #[inline]
    fn sum_of_squares(&self, differences: &[Double], shrink: f64) -> Double {
        let square = |(&difference, &bandwidth): (&Double, &f64)| {
            let Double { high, low } = difference / Double::from(bandwidth);
            let length = Double { high: high * shrink, low: low * shrink };
            length * length
        };
        differences.iter().zip(self.bandwidths.iter()).map(square).sum()
    }
}
