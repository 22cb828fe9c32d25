//! Sets of images, and the most that one can add to a sum.

use dualtree_core::Kernel as _;
use smallvec::{SmallVec, smallvec};

use super::Mixture;
use super::tally::log_above;
use crate::Kernel;
use crate::sums::domains::fold::{Fold, GAUSSIAN_REACH};

/// Some of the cells along one fold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Span {
    All,
    /// This cell and all farther from 0.
    From(i32),
    At(i32),
}

/// A span for each fold.
pub(super) type Cells = SmallVec<[Span; 3]>;

impl Span {
    /// The cell that is nearest to 0.
    #[inline]
    pub fn first(self) -> i32 {
        match self {
            Self::All => 0,
            Self::From(cell) | Self::At(cell) => cell,
        }
    }

    /// The least distance from the queries in one range to the images of the references in another.
    /// In an open span, each further cell is at least one length farther.
    #[inline(always)]
    pub fn gap(self, fold: &Fold, queries: (f64, f64), references: (f64, f64)) -> f64 {
        match self {
            Self::All => 0.0,
            Self::At(0) => gap(queries, references),
            Self::From(cell) | Self::At(cell) => {
                let crossing = fold.crossing(cell);
                let to_wall = gap(queries, (crossing.query_wall, crossing.query_wall));
                let onward = match self {
                    Self::At(_) => {
                        gap(references, (crossing.reference_wall, crossing.reference_wall))
                    }
                    _ => 0.0,
                };
                to_wall + crossing.between.high + onward
            }
        }
    }

    /// Its parts, each with a share of its budget.
    fn parts(self, fold: &Fold) -> SmallVec<[(Self, f64); 3]> {
        match self {
            Self::All => {
                let side = |cell| if fold.is_closed() { Self::From(cell) } else { Self::At(cell) };
                let sides = [-1, 1].into_iter().filter(|&cell| fold.has_side(cell)).map(side);
                sides.chain([Self::At(0)]).map(|span| (span, 1.0 / 3.0)).collect()
            }
            Self::From(cell) => {
                let share = f64::from(cell.abs() + 1).recip();
                smallvec![(Self::At(cell), share), (Self::From(cell + cell.signum()), 1.0 - share)]
            }
            Self::At(_) => smallvec![(self, 1.0)],
        }
    }
}

/// The distance between two ranges.
#[inline(always)]
pub(super) fn gap(first: (f64, f64), second: (f64, f64)) -> f64 {
    let (ahead, behind) = (second.0 - first.1, first.0 - second.1);
    let gap = if ahead > behind { ahead } else { behind };
    if gap > 0.0 { gap } else { 0.0 }
}

pub(super) fn is_single(cells: &Cells) -> bool {
    cells.iter().all(|span| matches!(span, Span::At(_)))
}

impl Mixture {
    /// Splits the first open span, for kernels of at most this scale.
    pub(super) fn split(&self, cells: &Cells, scale: f64) -> SmallVec<[(Cells, f64); 3]> {
        let Some(at) = cells.iter().position(|span| !matches!(span, Span::At(_))) else {
            return SmallVec::new();
        };
        let fold = &self.space.folds[at];
        let matters = |(span, _): &(Span, f64)| {
            let beyond_nearest = f64::from(span.first().abs() - 2) * fold.length();
            self.kernel != Kernel::Gaussian
                || beyond_nearest <= GAUSSIAN_REACH * self.space.width(fold.axis, scale)
        };
        let replace = |(span, share): (Span, f64)| {
            let mut part = cells.clone();
            part[at] = span;
            (part, share)
        };
        cells[at].parts(fold).into_iter().filter(matters).map(replace).collect()
    }

    /// At least the logarithm of one kernel's sum over some cells, from its least squared distance
    /// in bandwidths. `docs/mathematics/domains.md` derives the count of an open span.
    #[inline]
    pub(super) fn log_most(&self, cells: &Cells, squared: f64, scale: f64) -> f64 {
        let squared = (squared * self.shrinkage).min(f64::MAX);
        let mut log = self.kernel.log_value(squared);
        let open_spans = cells.iter().filter(|span| !matches!(span, Span::At(_))).count();
        if open_spans == 0 {
            return log;
        }
        let range = squared.sqrt() + open_spans as f64 * self.decay_length;
        for (span, fold) in cells.iter().zip(&self.space.folds) {
            let count = 2.0 + range * (self.space.width(fold.axis, scale) / fold.length());
            log += match span {
                Span::All => log_above(3.0 * count),
                Span::From(_) => log_above(count),
                Span::At(_) => 0.0,
            };
        }
        log + 1.0
    }
}
