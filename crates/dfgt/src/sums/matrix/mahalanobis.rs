//! The change of coordinates that makes a bandwidth matrix the identity.

use dualtree_core::{Accuracy, Double, Embedding, InstructionSet, Points};
use fearless_simd::dispatch;
use rayon::prelude::*;

use super::factor::{Doubles, Factor};

/// About the fewest coordinates worth handing to another thread.
const GRAIN: usize = 1 << 12;
/// More than underflow can move an image, for each unit of the factor's condition.
const UNDERFLOW: f64 = 1e-290;

/// The map x ↦ L⁻¹·S⁻¹·(x − centre), for a matrix S·L·Lᵀ·S.
#[derive(Debug)]
pub(crate) struct Mahalanobis {
    pub factor: Factor,
    centre: Vec<f64>,
}

impl Mahalanobis {
    /// Centres on the median of the rows that count, so that neither an offset nor an outlier costs
    /// the others their digits. Only speed depends on that.
    pub fn new(factor: Factor, points: &Points<'_>, counts: impl Fn(usize) -> bool + Sync) -> Self {
        let median = |axis: usize| {
            let rows = points.rows().enumerate().filter(|&(row, _)| counts(row));
            let mut column: Vec<f64> = rows.map(|(_, point)| point[axis]).collect();
            match column.len() {
                0 => 0.0,
                len => *column.select_nth_unstable_by(len / 2, f64::total_cmp).1,
            }
        };
        Self { factor, centre: (0..points.dim()).into_par_iter().map(median).collect() }
    }
}

impl Embedding for Mahalanobis {
    fn image_dim(&self) -> usize {
        self.factor.dim()
    }

    fn images(&self, points: &Points<'_>) -> Vec<Double> {
        let dim = self.image_dim();
        let chunk = GRAIN.next_multiple_of(dim);
        let mut images = vec![Double::ZERO; points.coordinates().len()];
        let chunks = images.par_chunks_mut(chunk).zip(points.coordinates().par_chunks(chunk));
        chunks.for_each(|(images, points)| {
            let mut image = Doubles::zeros(dim);
            dispatch!(InstructionSet::best().level(), _simd => {
                for (out, point) in images.chunks_exact_mut(dim).zip(points.chunks_exact(dim)) {
                    self.factor.whiten(&self.centre, point, &mut image);
                    out.iter_mut().enumerate().for_each(|(axis, x)| *x = image.get(axis));
                }
            });
        });
        // A diagonal matrix takes any points, as its widths would. A coordinate that is cut down
        // spoils no other, and leaves its point to be summed from offsets.
        if self.factor.is_diagonal() {
            let limit = Points::MAX_COORDINATE;
            images.iter_mut().for_each(|x| x.high = x.high.clamp(-limit, limit));
        }
        images
    }

    fn offset(&self, from: &[f64], to: &[f64], offset: &mut [Double]) {
        let mut image = Doubles::zeros(self.image_dim());
        dispatch!(InstructionSet::best().level(), _simd => self.factor.whiten(from, to, &mut image));
        offset.iter_mut().enumerate().for_each(|(axis, x)| *x = image.get(axis));
    }

    fn accuracy(&self) -> Accuracy {
        let solving = self.factor.solving_error();
        let underflow = UNDERFLOW * self.factor.condition();
        Accuracy::new(solving, underflow, solving + self.factor.factoring_error())
    }
}
