//! Equal points and rounded columns, which mislead both scores at small bandwidths.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::data::{Data, total};

/// What is left of the sums at a bandwidth of 0, where a point meets only those equal to it.
pub(super) struct Ties {
    /// How many points equal another.
    pub points: usize,
    /// The share of all pairs that are equal, counting a point with itself.
    pub pairs: f64,
    /// The mean over points of the share of the others that equal it.
    pub left_out: f64,
    /// The mean of that share's logarithm: −∞ unless every point has an equal.
    pub log_left_out: f64,
}

impl Ties {
    pub fn of(data: &Data<'_>) -> Self {
        let (dim, shares) = (data.dim(), &data.shares);
        let point = |row: usize| &data.points.coordinates()[row * dim..][..dim];
        // The first coordinate travels with the row, so that few comparisons leave the cache.
        let mut order: Vec<(f64, usize)> = data.column(0).zip(0..).collect();
        let compare = |a: &(f64, usize), b: &(f64, usize)| match a.0.partial_cmp(&b.0) {
            Some(Ordering::Equal) | None => {
                point(a.1).partial_cmp(point(b.1)).unwrap_or(Ordering::Equal)
            }
            Some(unequal) => unequal,
        };
        order.par_sort_unstable_by(|a, b| compare(a, b).then(a.1.cmp(&b.1)));

        let mut twins = vec![0.0; data.len()];
        for group in order.chunk_by(|a, b| compare(a, b).is_eq()).filter(|group| group.len() > 1) {
            let rows = group.iter().map(|&(_, row)| row);
            let all = total(rows.clone().map(|row| shares[row]));
            for row in rows.clone() {
                let others = rows.clone().filter(|&other| other != row).map(|other| shares[other]);
                twins[row] =
                    if shares[row] > 0.5 * all { total(others) } else { all - shares[row] };
            }
        }
        let points = twins.iter().filter(|&&share| share > 0.0).count();
        let left_out = |row: usize| twins[row] / data.others(row);
        Self {
            points,
            pairs: data.mean(|row| shares[row] + twins[row]),
            left_out: data.mean(left_out),
            log_left_out: if points < data.len() {
                f64::NEG_INFINITY
            } else {
                data.mean(|row| left_out(row).ln())
            },
        }
    }
}

/// The step to which a column is rounded, if most of its values are repeated.
pub(super) fn rounding_step(column: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = column.collect();
    values.par_sort_unstable_by(f64::total_cmp);
    // Arithmetic on rounded values leaves them a rounding or two apart.
    let runs = values.chunk_by(|a, b| b - a <= 2.0 * f64::EPSILON * a.abs());
    let heaps: Vec<&[f64]> = runs.clone().filter(|run| run.len() > 1).collect();
    if 2 * heaps.iter().map(|heap| heap.len()).sum::<usize>() < values.len() {
        return None;
    }
    // Sparse tails skip steps, so the median gap can be too wide.
    let gaps = runs.clone().zip(runs.skip(1)).map(|(a, b)| (b[0] - a[0], 1));
    let plain = quantile(gaps.collect(), 0.25)?;

    // A few finer values among heaps of rounded ones do not make the data finer.
    let gaps = heaps.windows(2).map(|two| (two[1][0] - two[0][0], two[0].len().min(two[1].len())));
    let heaped = heaps.len() > 2 && 4 * gaps.clone().map(|gap| gap.1).sum::<usize>() > values.len();
    Some(heaped.then(|| quantile(gaps.collect(), 0.5)).flatten().unwrap_or(plain))
}

/// A quantile of values that each come with a count.
fn quantile(mut counted: Vec<(f64, usize)>, level: f64) -> Option<f64> {
    counted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = level * counted.iter().map(|&(_, count)| count as f64).sum::<f64>();
    counted.into_iter().find_map(|(value, count)| {
        left -= count as f64;
        (left <= 0.0).then_some(value)
    })
}
