//! The result of a sum.

use rayon::prelude::*;

use crate::Stats;

/// A row of results for each query, in input order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sums {
    /// The values, or their logarithms if those were [asked for](crate::Options::log()).
    pub values: Vec<f64>,
    /// The number of values in a row: 1, unless the weights have
    /// [columns](crate::References::with_weight_columns).
    pub columns: usize,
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

impl Default for Sums {
    fn default() -> Self {
        Self { values: Vec::new(), columns: 1, bounds: None, stats: Stats::default() }
    }
}

impl Sums {
    /// Puts sums of one column each side by side.
    pub(crate) fn from_columns(mut columns: Vec<Self>) -> Self {
        if columns.len() == 1 {
            return columns.swap_remove(0);
        }
        let mut stats = Stats::default();
        columns.iter().for_each(|column| stats.merge(&column.stats));
        let bounds: Option<Vec<&Bounds>> =
            columns.iter().map(|column| column.bounds.as_ref()).collect();
        let bounds = bounds.map(|bounds| Bounds {
            lower: interleave(bounds.iter().map(|bounds| &bounds.lower)),
            upper: interleave(bounds.iter().map(|bounds| &bounds.upper)),
        });
        let values = interleave(columns.iter().map(|column| &column.values));
        Self { values, columns: columns.len(), bounds, stats }
    }
}

/// Equally long columns, row by row.
fn interleave<'a>(columns: impl Iterator<Item = &'a Vec<f64>>) -> Vec<f64> {
    /// The rows that one task fills, which stay in cache meanwhile.
    const ROWS: usize = 1024;
    let columns: Vec<&Vec<f64>> = columns.collect();
    let mut table = vec![0.0; columns.len() * columns[0].len()];
    table.par_chunks_mut(ROWS * columns.len()).enumerate().for_each(|(task, rows)| {
        for (at, column) in columns.iter().enumerate() {
            let rows = rows.chunks_exact_mut(columns.len());
            rows.zip(&column[task * ROWS..]).for_each(|(row, &value)| row[at] = value);
        }
    });
    table
}
