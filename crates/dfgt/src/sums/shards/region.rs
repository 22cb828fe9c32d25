//! Boxes that own their corners, and may be empty or unbounded.

use dualtree_core::Points;

/// An axis-aligned box. It is empty if its corners are out of order.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// The least coordinate on each axis.
    pub lower: Vec<f64>,
    /// The greatest coordinate on each axis.
    pub upper: Vec<f64>,
}

impl Region {
    /// The least box that holds the points.
    pub fn of(points: &Points<'_>) -> Self {
        Self::around(points.rows(), points.dim())
    }

    pub(super) fn around<'a>(points: impl Iterator<Item = &'a [f64]>, dim: usize) -> Self {
        let mut lower = vec![f64::INFINITY; dim];
        let mut upper = vec![f64::NEG_INFINITY; dim];
        for point in points {
            for ((low, high), &x) in lower.iter_mut().zip(&mut upper).zip(point) {
                *low = if x < *low { x } else { *low };
                *high = if x > *high { x } else { *high };
            }
        }
        Self { lower, upper }
    }

    pub(super) fn everywhere(dim: usize) -> Self {
        Self { lower: vec![f64::NEG_INFINITY; dim], upper: vec![f64::INFINITY; dim] }
    }

    /// The lower and upper limit on each axis.
    pub(super) fn sides(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.lower.iter().copied().zip(self.upper.iter().copied())
    }

    pub(super) fn contains(&self, point: &[f64]) -> bool {
        self.sides().zip(point).all(|((low, high), &x)| low <= x && x <= high)
    }

    /// The box grown by at least a margin on each axis.
    pub(super) fn widened(&self, margins: &[f64]) -> Self {
        let lower = self.lower.iter().zip(margins).map(|(low, by)| (low - by).next_down());
        let upper = self.upper.iter().zip(margins).map(|(high, by)| (high + by).next_up());
        Self { lower: lower.collect(), upper: upper.collect() }
    }

    /// How far a point is from the outside along each axis.
    pub(super) fn depths(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        self.sides().zip(point).map(|((low, high), x)| (x - low).min(high - x).max(0.0))
    }

    /// How far the box is from the one with these corners along each axis.
    pub(super) fn gaps(&self, lower: &[f64], upper: &[f64]) -> impl Iterator<Item = f64> {
        let others = lower.iter().zip(upper);
        self.sides()
            .zip(others)
            .map(|((low, high), (start, end))| (low - end).max(start - high).max(0.0))
    }
}
