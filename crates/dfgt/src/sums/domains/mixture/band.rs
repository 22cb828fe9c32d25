//! References whose scales are alike, in a tree.

use std::ops::Range;
use std::sync::OnceLock;

use dualtree_core::{KdTree, NodeId};
use rayon::prelude::*;

use super::Mixture;
use super::cells::{Cells, Span};
use super::comb::Comb;
use super::ripple::Ripple;
use crate::{Error, Kernel};

const LEAF_SIZE: usize = 32;
/// A total of plain heights below this may have lost digits to underflow.
const LEAST_PLAIN_MASS: f64 = 1e-280;
/// More than the rounding of a total of heights, as a logarithm.
const MASS_ROUNDING: f64 = 1e-6;

#[derive(Debug)]
pub(super) struct Band {
    /// Its place among the bands, from the narrowest on.
    pub index: usize,
    pub tree: KdTree,
    /// The references' rows, in the tree's order. A place in this list is an *entry*.
    pub rows: Vec<u32>,
    /// For each entry and axis, the coordinate and 1 over the width; 0 for that along a ripple or a comb.
    pub sides: Vec<[f64; 2]>,
    pub heights: Vec<f64>,
    pub summaries: Vec<Summary>,
    /// The folds whose images are summed as a [`Ripple`], by their place among all.
    pub ripples: Vec<usize>,
    pub combs: Vec<Comb>,
    /// The most that the ripples multiply a kernel by, times the number of images in each comb.
    pub peak: f64,
    /// The images that are left to be summed one by one.
    pub cells: Cells,
}

/// What bounds a node's sum.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Summary {
    /// At least the logarithm of its total height, times the band's `peak`.
    pub log_mass: f64,
    pub greatest_scale: f64,
}

impl Mixture {
    /// The rows that have height, in lists whose scales are within a factor of 2.
    pub(super) fn rows_by_band(&self) -> &[Vec<u32>] {
        self.band_rows.get_or_init(|| self.sort_into_bands())
    }

    fn sort_into_bands(&self) -> Vec<Vec<u32>> {
        let rows = (0..self.references.len() as u32).filter(|&row| self.heights.is_positive(row));
        let Some(scales) = &self.scales else { return vec![rows.collect()] };
        let mut bands: Vec<Vec<u32>> = Vec::new();
        for row in rows {
            // Positive floats a factor of 2 apart differ by 1 in their exponent.
            let apart = scales[row as usize].to_bits() - self.least_scale.to_bits();
            let band = (apart >> (f64::MANTISSA_DIGITS - 1)) as usize;
            bands.resize_with(bands.len().max(band + 1), Vec::new);
            bands[band].push(row);
        }
        bands.retain(|rows| !rows.is_empty());
        bands
    }

    /// The least and the greatest scale of some rows.
    pub(super) fn scale_range(&self, rows: &[u32]) -> (f64, f64) {
        let Some(scales) = &self.scales else { return (1.0, 1.0) };
        let scales = rows.iter().map(|&row| scales[row as usize]);
        scales.fold((f64::MAX, 0.0), |(least, greatest), it| (least.min(it), greatest.max(it)))
    }

    /// The bands without a bit in [`Taken`](super::nodes::Taken). Each is built on its first use.
    pub(super) fn bands_not_in(&self, taken: u64) -> Result<Vec<&Band>, Error> {
        let rows = self.rows_by_band();
        let bands = self.bands.get_or_init(|| rows.iter().map(|_| OnceLock::new()).collect());
        let built = |index: usize| match bands[index].get() {
            Some(band) => Ok(band),
            None => Band::new(self, index, &rows[index]).map(|it| bands[index].get_or_init(|| it)),
        };
        (0..rows.len()).into_par_iter().filter(|&index| !has_bit(taken, index)).map(built).collect()
    }
}

pub(super) fn has_bit(bits: u64, band: usize) -> bool {
    bits.checked_shr(band as u32).is_some_and(|bits| bits & 1 == 1)
}

/// 1 over a width, within 1.5 roundings. Its product with the width is at least 1, so that a point
/// one bandwidth away is not inside a bounded kernel.
fn per_width(width: f64) -> f64 {
    let nearest = width.recip();
    if width * nearest < 1.0 { nearest.next_up() } else { nearest }
}

impl Band {
    fn new(mixture: &Mixture, index: usize, rows: &[u32]) -> Result<Self, Error> {
        let space = &mixture.space;
        let (least_scale, greatest_scale) = mixture.scale_range(rows);
        let builder = KdTree::builder().leaf_size(LEAF_SIZE).units(&space.widths);
        let tree = builder.build(&mixture.references.select(rows)?)?;
        let in_order = tree.rows(0..tree.site_count()).iter().map(|&at| rows[at as usize]);
        let rows: Vec<u32> = in_order.collect();
        let scales = Vec::from_iter(rows.iter().map(|&row| mixture.scale(row)));

        let mut cells = Cells::from_elem(Span::All, space.folds.len());
        let mut ripples = Vec::new();
        let mut combs = Vec::new();
        let mut log_peak = 0.0;
        let mut counts = vec![1.0; space.dim()];
        for (at, fold) in space.folds.iter().enumerate() {
            let is_wide = Ripple::serves(fold, space.width(fold.axis, least_scale));
            let widest = space.width(fold.axis, greatest_scale);
            if mixture.kernel == Kernel::Gaussian && is_wide {
                ripples.push(at);
                log_peak += Ripple::peak(fold, widest).ln();
            } else if mixture.has_combs() {
                let comb = Comb::new(at, fold, widest);
                log_peak += (comb.cells.len() as f64).ln();
                combs.push(comb);
            } else {
                continue;
            }
            cells[at] = Span::At(0);
            counts[fold.axis] = 0.0;
        }

        let mut sides = Vec::with_capacity(rows.len() * space.dim());
        for (&row, &scale) in rows.iter().zip(&scales) {
            let point = mixture.references.point(row as usize).iter().enumerate();
            sides.extend(
                point.map(|(axis, &x)| [x, counts[axis] * per_width(space.width(axis, scale))]),
            );
        }
        let mut band = Self {
            heights: rows.iter().map(|&row| mixture.heights.plain[row as usize]).collect(),
            summaries: Vec::new(),
            peak: log_peak.exp(),
            index,
            tree,
            rows,
            sides,
            ripples,
            combs,
            cells,
        };
        band.summarise(mixture, log_peak);
        Ok(band)
    }

    pub fn entries(&self, node: NodeId) -> Range<usize> {
        let sites = self.tree.sites(node);
        self.tree.rows(0..sites.start).len()..self.tree.rows(0..sites.end).len()
    }

    fn summarise(&mut self, mixture: &Mixture, log_peak: f64) {
        let mut summaries = vec![Summary::default(); self.tree.node_count()];
        // Children come after their parent.
        for node in self.tree.nodes().rev() {
            summaries[node.index()] = match self.tree.children(node) {
                Some(children) => {
                    let [first, second] = children.map(|child| summaries[child.index()]);
                    let lead = (first.log_mass - second.log_mass).abs();
                    let greater = first.log_mass.max(second.log_mass);
                    Summary {
                        log_mass: (greater + (-lead).exp().ln_1p()).next_up(),
                        greatest_scale: first.greatest_scale.max(second.greatest_scale),
                    }
                }
                None => self.summary_of_leaf(mixture, node, log_peak),
            };
        }
        self.summaries = summaries;
    }

    fn summary_of_leaf(&self, mixture: &Mixture, leaf: NodeId, log_peak: f64) -> Summary {
        let rows = &self.rows[self.entries(leaf)];
        let mass: f64 = self.heights[self.entries(leaf)].iter().sum();
        let log_mass = if mass >= LEAST_PLAIN_MASS {
            mass.ln()
        } else {
            let logs = rows.iter().map(|&row| mixture.heights.log(row).high.next_up());
            logs.fold(f64::MIN, f64::max) + (rows.len() as f64).ln()
        };
        Summary {
            log_mass: (log_mass + log_peak + MASS_ROUNDING).next_up(),
            greatest_scale: mixture.scale_range(rows).1,
        }
    }
}
