//! The sum of a narrow Gaussian's images along one axis, image by image.
//!
//! A search over cells meets every combination of images, and those multiply with each fold. But a
//! Gaussian is a product over its axes, so each fold can be summed alone.

use dualtree_core::Double;

use super::Mixture;
use super::cells::Span;
use crate::Kernel;
use crate::sums::domains::fold::{Fold, GAUSSIAN_REACH};

/// With more folds than this, a Gaussian's images are summed as combs.
const MOST_SEARCHED_FOLDS: usize = 3;

/// The cells along one fold that hold every image that matters.
#[derive(Clone, Debug)]
pub(super) struct Comb {
    /// The fold's place among all.
    pub at: usize,
    pub cells: Vec<i32>,
}

impl Mixture {
    pub(super) fn has_combs(&self) -> bool {
        self.kernel == Kernel::Gaussian && self.space.folds.len() > MOST_SEARCHED_FOLDS
    }
}

impl Comb {
    /// For kernels up to this wide, which is under half of the fold's period.
    pub fn new(at: usize, fold: &Fold, width: f64) -> Self {
        let farthest = match fold.is_closed() {
            true => 2 + (GAUSSIAN_REACH * (width / fold.length())) as i32,
            false => 1,
        };
        let cells = (-farthest..=farthest).filter(|&cell| cell == 0 || fold.has_side(cell));
        Self { at, cells: cells.collect() }
    }

    /// The least distance from the queries in one range to any image of the references in another.
    pub fn gap(fold: &Fold, queries: (f64, f64), references: (f64, f64)) -> f64 {
        let nearest_cells: &[i32] = if fold.wraps { &[-1, 0, 1] } else { &[0] };
        let gaps = nearest_cells.iter().map(|&cell| Span::At(cell).gap(fold, queries, references));
        gaps.fold(f64::MAX, f64::min)
    }

    /// The distance to a reference's nearest image, and the sum of all its images over that one.
    pub fn nearest_and_gain(
        &self,
        fold: &Fold,
        query: f64,
        reference: f64,
        width: f64,
    ) -> (Double, f64) {
        let distances = self.cells.iter().map(|&cell| {
            let signed = fold.distance(cell, query, reference);
            signed.max(-signed)
        });
        let nearer = |a: Double, b: Double| if (b - a).high < 0.0 { b } else { a };
        let nearest = distances.clone().reduce(nearer).unwrap_or_default();
        let over_nearest = |distance: Double| {
            let beyond = (distance - nearest).high / width;
            let together = (distance + nearest).high / width;
            if beyond > 0.0 { (-0.5 * beyond * together).exp() } else { 1.0 }
        };
        (nearest, distances.map(over_nearest).sum())
    }
}
