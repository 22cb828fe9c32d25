//! The result of a sum.

use crate::Stats;

/// A result for each query, in input order.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sums {
    /// The values, or their logarithms if those were [asked for](crate::Options::log()).
    pub values: Vec<f64>,
    /// Bounds on the true values, if they were [asked for](crate::Options::bounds()).
    pub bounds: Option<Bounds>,
    /// How the work was done.
    pub stats: Stats,
}

/// Certified bounds on each true value, or on its logarithm.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// No true value is below its entry.
    pub lower: Vec<f64>,
    /// No true value is above its entry.
    pub upper: Vec<f64>,
}

/// The result of [`Summation::mean_over_pairs`](crate::Summation::mean_over_pairs).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PairMean {
    /// The estimate.
    pub value: f64,
    /// The true mean is not below this.
    pub lower: f64,
    /// The true mean is not above this.
    pub upper: f64,
    /// How the work was done. The pairs that were skipped count as the centroid's.
    pub stats: Stats,
}

impl Sums {
    /// Takes away the sums of the negative weights' sizes.
    pub(crate) fn subtract(&mut self, other: &Self) {
        self.values.iter_mut().zip(&other.values).for_each(|(a, b)| *a -= b);
        if let (Some(own), Some(other)) = (&mut self.bounds, &other.bounds) {
            own.lower.iter_mut().zip(&other.upper).for_each(|(a, b)| *a = (*a - b).next_down());
            own.upper.iter_mut().zip(&other.lower).for_each(|(a, b)| *a = (*a - b).next_up());
        }
        self.stats.merge(&other.stats);
    }
}
