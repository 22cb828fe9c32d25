//! Points laid out for loops that visit all of them.

use dualtree_core::Points;
use rayon::prelude::*;

/// The points in a panel: a whole number of pairs of vectors, on any processor.
pub(super) const WIDTH: usize = 32;

/// One coordinate of each point of a panel. It is aligned so that no vector spans two cache lines.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(super) struct Column(pub [f64; WIDTH]);

/// The panels that share one pass over a large matrix.
const PANELS_TOGETHER: usize = 4;

/// The most points that are averaged to find the middle of the data.
const MIDDLE_SAMPLE: usize = 64;

/// A copy of some points, in panels of 32. A panel is a column for each axis, and the last panel is
/// padded with zeros.
#[derive(Clone, Debug)]
pub struct Panels {
    columns: Vec<Column>,
    len: usize,
    dim: usize,
}

impl Panels {
    /// Copies `len` points, of which `coordinate(row, axis)` gives the coordinates. Returns `None`
    /// if there are no points, or if [`Points`] would refuse them.
    #[inline]
    pub fn gather(
        len: usize,
        dim: usize,
        coordinate: impl Fn(usize, usize) -> f64,
    ) -> Option<Self> {
        if !(1..=Points::MAX_LEN).contains(&len) || !(1..=Points::MAX_DIM).contains(&dim) {
            return None;
        }
        let mut columns = Vec::with_capacity(len.div_ceil(WIDTH) * dim);
        for first in (0..len).step_by(WIDTH) {
            let start = columns.len();
            columns.resize(start + dim, Column::default());
            for (axis, column) in columns[start..].iter_mut().enumerate() {
                for (lane, value) in column.0[..WIDTH.min(len - first)].iter_mut().enumerate() {
                    *value = coordinate(first + lane, axis);
                }
            }
            if !are_within(&columns[start..], Points::MAX_COORDINATE) {
                return None;
            }
        }
        Some(Self { columns, len, dim })
    }

    /// Copies checked points. Returns `None` if there are none.
    pub fn of(points: &Points<'_>) -> Option<Self> {
        let (coordinates, dim) = (points.coordinates(), points.dim());
        Self::gather(points.len(), dim, |row, axis| coordinates[row * dim + axis])
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn dim(&self) -> usize {
        self.dim
    }

    /// Whether every coordinate is a number of at most this size.
    pub(super) fn is_within(&self, limit: f64) -> bool {
        are_within(&self.columns, limit)
    }

    pub(super) fn point(&self, row: usize) -> impl Iterator<Item = f64> {
        self.panel(row / WIDTH).iter().map(move |column| column.0[row % WIDTH])
    }

    #[inline(always)]
    pub(super) fn panel(&self, index: usize) -> &[Column] {
        &self.columns[index * self.dim..][..self.dim]
    }

    /// Changes the panels, a few at a time. Only if `in_parallel` does this use threads.
    pub(super) fn change(&mut self, in_parallel: bool, change: impl Fn(&mut [Column]) + Sync) {
        let columns = PANELS_TOGETHER * self.dim;
        if in_parallel {
            self.columns.par_chunks_mut(columns).for_each(&change);
        } else {
            self.columns.chunks_mut(columns).for_each(change);
        }
    }

    /// The length of the longest point.
    pub(super) fn radius(&self) -> f64 {
        let mut greatest = 0.0;
        for (first, panel) in (0..).step_by(WIDTH).zip(self.columns.chunks_exact(self.dim)) {
            let mut squares = [0.0; WIDTH];
            for column in panel {
                for (square, value) in squares.iter_mut().zip(column.0) {
                    *square += value * value;
                }
            }
            greatest = squares.into_iter().take(self.len - first).fold(greatest, f64::max);
        }
        greatest.sqrt()
    }

    /// The mean of some evenly spaced rows. Unlike a median, it lies in any plane that they lie in.
    pub(super) fn middle(&self) -> Vec<f64> {
        let rows = (0..self.len).step_by(self.len.div_ceil(MIDDLE_SAMPLE));
        let share = 1.0 / rows.len() as f64;
        let mut middle = vec![0.0; self.dim];
        for row in rows {
            for (mean, coordinate) in middle.iter_mut().zip(self.point(row)) {
                *mean += share * coordinate;
            }
        }
        middle
    }
}

fn are_within(columns: &[Column], limit: f64) -> bool {
    // With no early exit, the loop over a column is vectorised.
    let in_range = |all: bool, value: &f64| all & (value.abs() <= limit);
    columns.iter().all(|column| column.0.iter().fold(true, in_range))
}
