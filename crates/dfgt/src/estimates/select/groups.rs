//! The rows in groups of equal points, in an order that does not depend on that of the input.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::column::Column;
use super::data::Data;

pub(super) struct Groups {
    /// The axis with the fewest ties. It is sorted on last, so neighbours along it are adjacent.
    pub finest_axis: usize,
    rows: Vec<usize>,
    /// Where each group starts in `rows`, and then where the last ends.
    starts: Vec<usize>,
}

impl Groups {
    pub fn of(data: &Data<'_>, columns: &[Column]) -> Self {
        let finer =
            |a: &usize, b: &usize| columns[*a].tie_chance.total_cmp(&columns[*b].tie_chance);
        let finest_axis = (0..data.dim()).min_by(finer).unwrap_or(0);
        let others = (0..data.dim()).filter(|&axis| axis != finest_axis);
        let axes = Vec::from_iter(others.chain([finest_axis]));

        // The first coordinate travels with the row, so that few comparisons leave the cache.
        let mut order: Vec<(f64, usize)> = data.column(axes[0]).zip(0..).collect();
        let key = |row: usize| axes.iter().map(move |&axis| data.point(row)[axis]);
        let compare = |a: &(f64, usize), b: &(f64, usize)| match a.0.partial_cmp(&b.0) {
            Some(Ordering::Equal) | None => {
                key(a.1).partial_cmp(key(b.1)).unwrap_or(Ordering::Equal)
            }
            Some(unequal) => unequal,
        };
        let lighter = |a: usize, b: usize| data.shares[a].total_cmp(&data.shares[b]);
        order.par_sort_unstable_by(|a, b| compare(a, b).then_with(|| lighter(a.1, b.1)));

        let mut starts = vec![0];
        for group in order.chunk_by(|a, b| compare(a, b).is_eq()) {
            starts.push(starts[starts.len() - 1] + group.len());
        }
        Self { finest_axis, rows: order.into_iter().map(|(_, row)| row).collect(), starts }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The rows of each group, from the lightest up.
    pub fn iter(&self) -> impl Iterator<Item = &[usize]> {
        self.starts.array_windows().map(|&[start, end]| &self.rows[start..end])
    }
}
