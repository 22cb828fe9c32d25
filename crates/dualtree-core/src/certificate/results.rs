//! One column of results, in input order.

use rayon::prelude::*;
use spatial_tree::KdTree;

use super::unit::Outcome;
use crate::ledger::GRAIN;
use crate::{Bounds, Error, Stats, Sums};

pub(crate) struct Results {
    values: Vec<f64>,
    bounds: Option<Bounds>,
}

/// Stands for a result that is still to come. No certified value is NaN.
const MISSING: Outcome = Outcome { value: f64::NAN, lower: f64::NAN, upper: f64::NAN };

impl Results {
    pub(super) fn of_values(values: Vec<f64>) -> Self {
        Self { values, bounds: None }
    }

    /// Takes the outcome of each row at its site, and lists the rows that have none.
    pub(super) fn collect(
        queries: &KdTree,
        with_bounds: bool,
        outcome: impl Fn(u32, usize) -> Option<Outcome> + Sync,
    ) -> (Self, Vec<u32>) {
        let sites = queries.sites_by_row().par_iter().with_min_len(GRAIN).enumerate();
        let outcomes =
            sites.map(|(row, &site)| outcome(row as u32, site as usize).unwrap_or(MISSING));
        let results = if with_bounds {
            let triples = outcomes.map(|Outcome { value, lower, upper }| (value, (lower, upper)));
            let (values, (lower, upper)) = triples.unzip();
            Self { values, bounds: Some(Bounds { lower, upper }) }
        } else {
            Self::of_values(outcomes.map(|outcome| outcome.value).collect())
        };
        let missing = (0..).zip(&results.values).filter(|(_, value)| value.is_nan());
        let missing = missing.map(|(row, _)| row).collect();
        (results, missing)
    }

    pub fn set(&mut self, row: u32, outcome: Outcome) {
        self.values[row as usize] = outcome.value;
        if let Some(bounds) = &mut self.bounds {
            bounds.lower[row as usize] = outcome.lower;
            bounds.upper[row as usize] = outcome.upper;
        }
    }

    /// A plain result is infinite or NaN only where a sum has overflowed.
    pub fn expect_no_overflow(&self) -> Result<(), Error> {
        match self.values.iter().position(|value| !value.is_finite()) {
            Some(row) => Err(Error::Overflow { row }),
            None => Ok(()),
        }
    }

    pub fn into_sums(self, stats: Stats) -> Sums {
        Sums { values: self.values, columns: 1, bounds: self.bounds, stats }
    }
}
