//! The scores found so far, each as precise as its comparisons have needed.

use dualtree_core::Options;

use super::Score;
use crate::Error;

/// A cross-validation score, as the search sees it.
pub(super) trait Criterion {
    /// The score at a [position](super::sums::Summer), from sums of a relative tolerance.
    fn sample(&mut self, position: f64, tolerance: f64) -> Result<Sample, Error>;

    /// Whether ties make the cost fall without limit as the bandwidth goes to 0.
    fn diverges(&self) -> bool;

    /// How far the cost must rise towards small bandwidths for a scan to give up.
    fn hopeless_rise(&self) -> f64;
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub position: f64,
    pub tolerance: f64,
    /// What is minimised: a logarithm, so its error is of the order of the tolerance. May be +∞.
    pub cost: Score,
    pub score: Score,
    /// Whether there is no optimum at any smaller bandwidth.
    pub is_last_below: bool,
    /// No larger bandwidth costs less than this.
    pub least_cost_above: f64,
}

impl Sample {
    pub fn width(&self) -> f64 {
        self.cost.upper - self.cost.lower
    }

    fn can_tighten(&self) -> bool {
        self.tolerance > Options::LEAST_RTOL && self.cost.lower.is_finite()
    }
}

pub(super) struct Curve<'a> {
    pub criterion: &'a mut dyn Criterion,
    /// In order of position.
    pub samples: Vec<Sample>,
}

impl Curve<'_> {
    /// Adds a sample, or replaces the one at its position.
    pub fn probe(&mut self, position: f64, tolerance: f64) -> Result<Sample, Error> {
        let sample = self.criterion.sample(position, tolerance.max(Options::LEAST_RTOL))?;
        let at = self.index(position);
        match self.samples.get_mut(at) {
            Some(old) if old.position == position => *old = sample,
            _ => self.samples.insert(at, sample),
        }
        Ok(sample)
    }

    /// Where the sample at a position is, or would be.
    pub fn index(&self, position: f64) -> usize {
        self.samples.partition_point(|sample| sample.position < position)
    }

    /// Each sample that costs less than both of its neighbours, between them.
    pub fn minima(&self) -> impl Iterator<Item = &[Sample; 3]> {
        self.samples.array_windows().filter(|[before, middle, after]| {
            middle.cost.value < before.cost.value && middle.cost.value <= after.cost.value
        })
    }

    /// If the intervals of a sample and the next overlap, tightens the wider and returns true.
    pub fn separate(&mut self, at: usize) -> Result<bool, Error> {
        let (a, b) = (self.samples[at], self.samples[at + 1]);
        let overlap = a.cost.lower < b.cost.upper && b.cost.lower < a.cost.upper;
        let loose = [a, b].into_iter().filter(|sample| overlap && sample.can_tighten());
        let Some(wider) = loose.max_by(|a, b| a.width().total_cmp(&b.width())) else {
            return Ok(false);
        };
        // The values are far better than their intervals, so they tell what will be enough. Powers
        // of ten let neighbours share their sums.
        let needed = (a.cost.value - b.cost.value).abs() / wider.width();
        let ratio = if needed.is_nan() { 0.1 } else { needed.clamp(1e-3, 0.5) };
        let digits = (wider.tolerance * ratio).log10().floor();
        self.probe(wider.position, 10_f64.powf(digits)).map(|_| true)
    }
}
