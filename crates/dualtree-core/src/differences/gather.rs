//! Copying the references that are within reach of the queries' box into columns.

use std::ops::Range;

use dfgt_simd::dimension;
use fearless_simd::prelude::*;

use super::{load, store};
use crate::Block;
use crate::omission::Omission;

/// The most references in a batch. It is a whole number of vectors.
pub(super) const BATCH: usize = 256;
/// The length of a column: a batch, and room for the widest vector to run over.
const COLUMN: usize = BATCH + 8;

#[repr(align(64))]
#[derive(Clone)]
pub(super) struct Column(pub [f64; COLUMN]);

impl Default for Column {
    fn default() -> Self {
        Self([0.0; COLUMN])
    }
}

#[derive(Default)]
pub(super) struct Batch {
    /// A whole number of vectors. The padding has weight 0, and lies in the queries' box.
    pub len: usize,
    pub coordinates: Vec<Column>,
    pub weights: Column,
    /// The query that each reference is, or would be, if the block holds the queries' own sites.
    pub owners: Column,
}

impl Batch {
    /// Takes the next batch from `rest` and then from `ranges`. Returns whether it has any.
    #[inline(always)]
    pub fn gather<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        block: &Block<'_>,
        reach: f64,
        rest: &mut Range<usize>,
        ranges: &mut impl Iterator<Item = Range<usize>>,
    ) -> bool {
        let lanes = S::f64s::LEN;
        let dim = dimension::<D>(block.tree.dim());
        let bounds = block.queries.bounds();
        let (lower, upper) = (&bounds.lower()[..dim], &bounds.upper()[..dim]);
        let steps = &block.metric.steps[..dim];
        let columns: smallvec::SmallVec<[_; 8]> =
            (0..dim).map(|axis| block.tree.padded_column(axis)).collect();
        let columns = &columns[..dim];
        if self.coordinates.len() < dim {
            self.coordinates.resize(dim, Column::default());
        }
        let coordinates = &mut self.coordinates[..dim];
        let zero = S::f64s::splat(simd, 0.0);
        let lane = S::f64s::from_fn(simd, |lane| lane as f64);

        let mut len = 0;
        while len + lanes <= BATCH {
            if rest.start >= rest.end {
                let Some(next) = ranges.next() else { break };
                *rest = next;
            }
            let start = rest.start;
            rest.start += lanes;
            let mut gap = zero;
            for axis in 0..dim {
                let x = load(simd, columns[axis], start);
                let outside = (x - upper[axis]).max(-(x - lower[axis])).max(zero) * steps[axis];
                gap = outside.mul_add(outside, gap);
            }
            let near = gap.simd_le(reach) & lane.simd_lt((rest.end - start) as u32 as f64);
            let count = near.to_bitmask().count_ones() as usize;
            if count == 0 {
                continue;
            }
            for (from, to) in columns.iter().zip(&mut *coordinates) {
                store::<S>(load(simd, from, start).compress(near), &mut to.0, len);
            }
            store::<S>(load(simd, block.weights, start).compress(near), &mut self.weights.0, len);
            if block.omission != Omission::Nothing {
                let owners = lane + (start as f64 - block.queries.sites.start as f64);
                store::<S>(owners.compress(near), &mut self.owners.0, len);
            }
            len += count;
        }

        for (column, &inside) in coordinates.iter_mut().zip(lower) {
            store::<S>(S::f64s::splat(simd, inside), &mut column.0, len);
        }
        store::<S>(zero, &mut self.weights.0, len);
        self.len = len.next_multiple_of(lanes);
        len > 0
    }
}
