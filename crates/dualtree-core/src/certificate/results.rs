//! One column of results: by site while they are certified, and then in input order.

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

    /// Takes `len` outcomes, by their places.
    pub(super) fn collect(
        len: usize,
        with_bounds: bool,
        outcome: impl Fn(usize) -> Option<Outcome> + Sync,
    ) -> Self {
        let places = (0..len).into_par_iter().with_min_len(GRAIN);
        let outcomes = places.map(|place| outcome(place).unwrap_or(MISSING));
        if !with_bounds {
            return Self::of_values(outcomes.map(|outcome| outcome.value).collect());
        }
        let triples = outcomes.map(|Outcome { value, lower, upper }| (value, (lower, upper)));
        let (values, (lower, upper)) = triples.unzip();
        Self { values, bounds: Some(Bounds { lower, upper }) }
    }

    /// From results by site, those by row.
    pub fn into_input_order(self, queries: &KdTree) -> Self {
        let gather = |by_site: Vec<f64>| {
            let sites = queries.sites_by_row().par_iter().with_min_len(GRAIN);
            sites.map(|&site| by_site[site as usize]).collect()
        };
        let bounds =
            |Bounds { lower, upper }| Bounds { lower: gather(lower), upper: gather(upper) };
        Self { values: gather(self.values), bounds: self.bounds.map(bounds) }
    }

    /// The places that have no result, in order.
    pub fn missing(&self) -> Vec<u32> {
        if !self.values.iter().fold(false, |any, value| any | value.is_nan()) {
            return Vec::new();
        }
        let missing = (0..).zip(&self.values).filter(|(_, value)| value.is_nan());
        missing.map(|(place, _)| place).collect()
    }

    /// Replaces the results at some places.
    pub(super) fn revise(
        &mut self,
        places: &[u32],
        outcome: impl Fn(usize) -> Option<Outcome> + Sync,
    ) {
        let revised =
            Self::collect(places.len(), self.bounds.is_some(), |at| outcome(places[at] as usize));
        let scatter = |from: &[f64], to: &mut [f64]| {
            places.iter().zip(from).for_each(|(&place, &value)| to[place as usize] = value);
        };
        scatter(&revised.values, &mut self.values);
        if let Some((from, to)) = revised.bounds.zip(self.bounds.as_mut()) {
            scatter(&from.lower, &mut to.lower);
            scatter(&from.upper, &mut to.upper);
        }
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
