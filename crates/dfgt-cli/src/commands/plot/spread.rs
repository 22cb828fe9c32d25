//! What a column's values are like, from their order alone.

use crate::args::Span;

/// The distinct values, ascending, and how much of the column each is.
#[derive(Debug)]
pub struct Spread {
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
    pub total: f64,
    pub rows: usize,
}

impl Spread {
    /// Of the finite values that have weight. `None` if there is none.
    pub fn new(cells: impl Iterator<Item = (f64, f64)>) -> Option<Self> {
        let mut cells = Vec::from_iter(cells.filter(|&(x, weight)| x.is_finite() && weight > 0.0));
        cells.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let heaviest = cells.iter().map(|cell| cell.1).reduce(f64::max)?;
        let runs = cells.chunk_by(|a, b| a.0 == b.0);
        let merged = runs.map(|run| (run[0].0, run.iter().map(|c| c.1 / heaviest).sum::<f64>()));
        let (values, weights): (Vec<f64>, Vec<f64>) = merged.unzip();
        Some(Self { total: weights.iter().sum(), values, weights, rows: cells.len() })
    }

    /// The same rows, with a function of their values.
    pub fn mapped(&self, function: impl Fn(f64) -> f64) -> Option<Self> {
        let mapped = Self::new(self.cells().map(|(value, weight)| (function(value), weight)))?;
        Some(Self { rows: self.rows, ..mapped })
    }

    /// The same rows, without the values that fail a test.
    pub fn filtered(&self, test: impl Fn(f64) -> bool) -> Option<Self> {
        let kept = Self::new(self.cells().filter(|&(value, _)| test(value)))?;
        Some(Self { rows: self.rows, ..kept })
    }

    pub fn deviation(&self) -> f64 {
        let shares = || self.cells().map(|(value, weight)| (value, weight / self.total));
        let mean: f64 = shares().map(|(value, share)| value * share).sum();
        shares().map(|(value, share)| (value - mean).powi(2) * share).sum::<f64>().sqrt()
    }

    pub fn cells(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> + Clone {
        self.values.iter().copied().zip(self.weights.iter().copied())
    }

    pub fn ends(&self) -> Span {
        (self.values[0], self.values[self.values.len() - 1])
    }

    /// The least value with more than this share at or below it.
    pub fn quantile(&self, share: f64) -> f64 {
        let mut below = 0.0;
        let passes = |&(_, weight): &(f64, f64)| {
            below += weight;
            below > share * self.total
        };
        self.cells().find(passes).map_or(self.ends().1, |(value, _)| value)
    }

    pub fn share_within(&self, (low, high): Span) -> f64 {
        let inside = self.cells().filter(|(value, _)| (low..=high).contains(value));
        inside.map(|(_, weight)| weight).sum::<f64>() / self.total
    }

    /// The commonest value, and its share.
    pub fn commonest(&self) -> (f64, f64) {
        let commonest = self.cells().max_by(|a, b| a.1.total_cmp(&b.1));
        commonest.map_or((0.0, 0.0), |(value, weight)| (value, weight / self.total))
    }

    pub fn is_whole(&self) -> bool {
        self.values.iter().all(|value| value.fract() == 0.0)
    }

    pub fn gaps(&self) -> impl Iterator<Item = f64> {
        self.values.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// The step between the values that most rows repeat, as rounded ones do, and else 0. A few
    /// rows that were written down more finely do not change it.
    pub fn step(&self) -> f64 {
        /// The commonest values that make up this share of the rows show the step.
        const USUAL: f64 = 0.9;
        /// Fewer values show none.
        const FEWEST: usize = 4;
        let mut usual = Vec::from_iter(self.cells());
        usual.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut wanted = USUAL * self.total;
        usual.retain(|&(_, weight)| {
            let is_needed = wanted > 0.0;
            wanted -= weight;
            is_needed
        });
        if usual.len() < FEWEST || usual.len() > self.rows / 3 {
            return 0.0;
        }
        usual.sort_by(|a, b| a.0.total_cmp(&b.0));
        // A gap counts by its rarer side, so that the one beside a heap of zeros does not rule.
        let gaps = usual.windows(2).map(|pair| (pair[1].0 - pair[0].0, pair[0].1.min(pair[1].1)));
        Self::new(gaps).map_or(0.0, |gaps| gaps.quantile(0.5))
    }
}
