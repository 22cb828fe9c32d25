//! Whether plain sums across the walls are faster than summing pair by pair. Only speed depends on it.

use super::Run;
use super::ripple::Ripple;
use crate::Kernel;

/// Fewer queries than this are not worth a pass over all the references.
const LEAST_QUERIES: usize = 16;
/// What one cell's sum costs for each of its points, and by itself, in pairs.
const PAIRS_FOR_A_POINT: f64 = 40.0;
const PAIRS_FOR_A_CELL: f64 = 10_000.0;
/// What one fold's comb costs for a pair of points.
const PAIRS_FOR_A_COMB: f64 = 8.0;
/// The images that matter are within this many widths either side, for a Gaussian.
const GAUSSIAN_REACH: f64 = 6.0;

impl Run<'_> {
    /// For this many of the queries.
    pub fn prefers_walls(&self, open: usize) -> bool {
        let (mixture, space) = (self.mixture, &self.mixture.space);
        if mixture.scales.is_some() || space.is_embedded() || open < LEAST_QUERIES {
            return false;
        }
        if mixture.has_combs() && !self.has_few_cells(open) {
            return false;
        }
        // Both methods visit every cell that matters, except that a ripple stands for all of an axis's.
        let mut cells = 1.0;
        for fold in space.folds.iter().filter(|_| mixture.kernel == Kernel::Gaussian) {
            let width = space.width(fold.axis, 1.0);
            if Ripple::serves(fold, width) {
                cells *= 1.0 + 2.0 * GAUSSIAN_REACH * width / fold.length();
            }
        }
        let references = mixture.references.len() as f64;
        // A plain sum can leave one out only at every reference.
        let queries = if self.leaves_out { references } else { open as f64 };
        let of_cell = PAIRS_FOR_A_CELL + PAIRS_FOR_A_POINT * queries;
        let of_images = (cells - 1.0) * PAIRS_FOR_A_POINT * references;
        cells * of_cell + of_images < references * open as f64
    }

    /// Whether every combination of images costs less than a comb for each fold.
    fn has_few_cells(&self, open: usize) -> bool {
        let (mixture, space) = (self.mixture, &self.mixture.space);
        let references = mixture.references.len() as f64;
        let mut cells = 1.0;
        let mut images = 1.0;
        for fold in &space.folds {
            let (least, greatest) = mixture.extent()[fold.axis];
            let length = if fold.is_closed() { fold.length() } else { greatest - least };
            let near_a_wall = GAUSSIAN_REACH * space.width(fold.axis, 1.0) / length;
            cells *= if fold.is_closed() { 3.0 } else { 2.0 };
            images *= 1.0 + if fold.is_closed() { 2.0 * near_a_wall } else { near_a_wall.min(1.0) };
        }
        let of_cells = cells * (PAIRS_FOR_A_CELL + PAIRS_FOR_A_POINT * references);
        images < PAIRS_FOR_A_COMB * space.folds.len() as f64 && of_cells < references * open as f64
    }
}
