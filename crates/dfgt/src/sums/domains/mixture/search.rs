//! The leaves and images that a box of queries needs, from the one that may add most.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use dfgt_simd::ROUNDOFF;
use dualtree_core::NodeId;

use super::Mixture;
use super::band::Band;
use super::cells::{self, Cells};
use super::comb::Comb;
use super::tally::log_above;
use crate::Error;
use crate::sums::domains::meter::Stage;

/// The monitor is called after this many steps of one search.
const STEPS_IN_A_REPORT: u64 = 1 << 12;

/// A node's references, in some cells.
pub(super) struct Lot<'a> {
    pub band: &'a Band,
    pub node: NodeId,
    pub cells: Cells,
    /// At least the logarithm of what it adds to any of the queries.
    log_most: f64,
}

pub(super) struct Search<'a> {
    mixture: &'a Mixture,
    /// The queries' least and greatest coordinate on each axis, with room for low parts.
    pub extent: Vec<(f64, f64)>,
    open: BinaryHeap<Lot<'a>>,
    steps: u64,
    splits: f64,
}

impl<'a> Search<'a> {
    pub fn new(
        mixture: &'a Mixture,
        bands: impl IntoIterator<Item = &'a Band>,
        mut extent: Vec<(f64, f64)>,
    ) -> Self {
        if mixture.space.is_embedded() {
            // A reference's own low part is covered by this and the shrinkage together.
            let room = 4.0 * ROUNDOFF + mixture.space.stretching();
            // One large coordinate may spoil the others.
            let corner = Vec::from_iter(extent.iter().map(|ends| ends.0.abs().max(ends.1.abs())));
            let shift = mixture.space.shift(&corner, 1.0);
            for (axis, (least, greatest)) in extent.iter_mut().enumerate() {
                let margin = room * corner[axis] + shift * mixture.space.widths[axis];
                *least -= margin;
                *greatest += margin;
            }
        }
        let mut search = Self { mixture, extent, open: BinaryHeap::new(), steps: 0, splits: 0.0 };
        bands.into_iter().for_each(|band| search.push(band, NodeId::ROOT, band.cells.clone()));
        search
    }

    /// At least the logarithm of all that is still open.
    pub fn log_rest(&self) -> f64 {
        let count = log_above(self.open.len() as f64);
        self.open.peek().map_or(f64::NEG_INFINITY, |lot| lot.log_most + count)
    }

    /// The next leaf in a single cell, unless all that is left is at most exp(`log_allowed`).
    /// `progress` is what the stage is told meanwhile.
    pub fn next_leaf(
        &mut self,
        log_allowed: f64,
        stage: &Stage,
        progress: (usize, usize),
    ) -> Result<Option<Lot<'a>>, Error> {
        while self.log_rest() > log_allowed
            && let Some(lot) = self.open.pop()
        {
            self.steps += 1;
            if self.steps.is_multiple_of(STEPS_IN_A_REPORT) {
                stage.report(progress.0, progress.1)?;
            }
            if !cells::is_single(&lot.cells) {
                self.splits += 1.0;
                self.mixture.expect_few_images(self.splits / super::SPARE_IMAGES)?;
                let scale = lot.band.summaries[lot.node.index()].greatest_scale;
                for (cells, _) in self.mixture.split(&lot.cells, scale) {
                    self.push(lot.band, lot.node, cells);
                }
            } else if let Some([first, second]) = lot.band.tree.children(lot.node) {
                self.push(lot.band, first, lot.cells.clone());
                self.push(lot.band, second, lot.cells);
            } else {
                return Ok(Some(lot));
            }
        }
        Ok(None)
    }

    fn push(&mut self, band: &'a Band, node: NodeId, cells: Cells) {
        let space = &self.mixture.space;
        let (bounds, summary) = (band.tree.bounds(node), band.summaries[node.index()]);
        let mut folds = space.folds.iter().enumerate().peekable();
        let mut squared = 0.0;
        for (axis, &queries) in self.extent.iter().enumerate() {
            let references = (bounds.lower()[axis], bounds.upper()[axis]);
            let gap = match folds.next_if(|(_, fold)| fold.axis == axis) {
                Some((at, _)) if band.ripples.contains(&at) => 0.0,
                Some((_, fold)) if !band.combs.is_empty() => Comb::gap(fold, queries, references),
                Some((at, fold)) => cells[at].gap(fold, queries, references),
                None => cells::gap(queries, references),
            };
            squared += (gap / space.width(axis, summary.greatest_scale)).powi(2);
        }
        let log_kernel = self.mixture.log_most(&cells, squared, summary.greatest_scale);
        if log_kernel > f64::NEG_INFINITY {
            let rounding = 4.0 * ROUNDOFF * log_kernel.abs().max(summary.log_mass.abs());
            let log_most = log_kernel + summary.log_mass + rounding;
            self.open.push(Lot { band, node, cells, log_most });
        }
    }
}

impl Ord for Lot<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.log_most.total_cmp(&other.log_most)
    }
}

impl PartialOrd for Lot<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Lot<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Lot<'_> {}
