//! Bringing a block's points into the form that the Gaussian [`Product`] works on.
//!
//! They are centred on the queries' box and scaled, and references out of its reach are dropped.

use std::ops::Range;

use dfgt_simd::{Real, dimension};
use dualtree_core::Block;
use fearless_simd::prelude::*;

use super::gaussian_product::{
    BATCH, COLUMN, Column, FURTHER_COLUMNS, GAPS, NORMS, OWNERS, Product, TILE, TO_BASE_TWO,
    WEIGHTS,
};

/// One axis of a block.
#[derive(Clone, Copy)]
struct Axis<'a, T> {
    references: &'a [f64],
    /// That of the queries' box.
    centre: f64,
    scale: f64,
    /// That of the queries' box, scaled.
    radius: T,
}

impl<S: Simd, T: Real + Default, const D: usize, const DEGREE: usize, const EXPANDED: bool>
    Product<'_, S, T, D, DEGREE, EXPANDED>
{
    #[inline(always)]
    pub fn run(mut self, block: &mut Block<'_>) {
        let tree = block.tree();
        let dim = dimension::<D>(tree.dim());
        let bounds = block.queries().bounds();
        let axes: smallvec::SmallVec<[_; 8]> = (0..dim)
            .map(|axis| {
                let scale = TO_BASE_TWO * block.reciprocal_bandwidths()[axis];
                let radius = T::nearest(bounds.radius(axis) * scale);
                Axis {
                    references: tree.padded_column(axis),
                    centre: bounds.centre(axis),
                    scale,
                    radius,
                }
            })
            .collect();
        let axes = &axes[..dim];
        self.load_queries(block, axes);
        if self.buffers.references.len() < dim + FURTHER_COLUMNS {
            self.buffers.references.resize(dim + FURTHER_COLUMNS, Column([T::default(); COLUMN]));
        }
        let mut len = 0;
        for sites in block.references() {
            let mut start = sites.start;
            while start < sites.end {
                let end = sites.end.min(start + (BATCH - len) / Self::LANES * Self::LANES);
                self.load_references(axes, start..end, len);
                len = self.cull(block, start..end, len);
                start = end;
                if len > BATCH - 4 * Self::LANES {
                    self.multiply(block, std::mem::take(&mut len));
                }
            }
        }
        if len > 0 {
            self.multiply(block, len);
        }
    }

    /// Puts the coordinates of a run of sites from `at` on, with their norms and their gaps to the
    /// queries' box. Taking one axis at a time keeps many dimensions within the prefetcher's reach.
    #[inline(always)]
    fn load_references(&mut self, axes: &[Axis<'_, T>], sites: Range<usize>, at: usize) {
        let simd = self.simd;
        let lanes = Self::LANES;
        let zero = self.splat(0.0);
        let len = sites.len().next_multiple_of(lanes);
        let (columns, further) = self.buffers.references.split_at_mut(axes.len());
        let Ok([norms, gaps]) = further.get_disjoint_mut([NORMS, GAPS]) else { return };
        let norms = &mut norms.0[at..][..len];
        let gaps = &mut gaps.0[..len];
        for (axis, (&Axis { references, centre, scale, radius }, to)) in
            axes.iter().zip(columns).enumerate()
        {
            let from = references[sites.start..][..len].chunks_exact(lanes);
            let sums = norms.chunks_exact_mut(lanes).zip(gaps.chunks_exact_mut(lanes));
            for ((from, to), (norm, gap)) in from.zip(to.0[at..].chunks_exact_mut(lanes)).zip(sums)
            {
                let so_far = |sum: &[T]| {
                    if axis == 0 { zero } else { T::Native::<S>::from_slice(simd, sum) }
                };
                let x = T::load_centred(simd, from, centre, scale);
                let outside = (x.abs() - radius).max(zero);
                outside.mul_add(outside, so_far(gap)).store_slice(gap);
                if EXPANDED {
                    (-x).mul_add(x, so_far(norm)).store_slice(norm);
                }
                x.store_slice(to);
            }
        }
    }

    /// Closes up the loaded references that are within reach, adds their weights, and returns where
    /// they end.
    #[inline(always)]
    fn cull(&mut self, block: &Block<'_>, sites: Range<usize>, at: usize) -> usize {
        let simd = self.simd;
        let lanes = Self::LANES;
        let dim = dimension::<D>(block.tree().dim());
        let lane = lane_numbers::<S, T>(simd);
        let per_unit = Self::unit(block).recip();
        let own = block.skipped(0);
        let columns = &mut self.buffers.references[..dim + FURTHER_COLUMNS];
        let mut len = at;
        let load = |column: &Column<T>, at: usize| {
            T::Native::<S>::from_slice(simd, &column.0[at..][..lanes])
        };
        for (start, offset) in sites.clone().step_by(lanes).zip((0..).step_by(lanes)) {
            let listed = lane.simd_lt(T::nearest((sites.end - start) as u32 as f64));
            let near = load(&columns[dim + GAPS], offset).simd_le(T::nearest(self.cutoff)) & listed;
            let loaded = if EXPANDED { dim + NORMS + 1 } else { dim };
            for column in &mut columns[..loaded] {
                load(column, at + offset).compress(near).store_slice(&mut column.0[len..][..lanes]);
            }
            let weights = T::load_centred(simd, &block.padded_weights()[start..], 0.0, per_unit);
            weights.compress(near).store_slice(&mut columns[dim + WEIGHTS].0[len..][..lanes]);
            if !own.is_empty() {
                let queries = lane + T::nearest(start as f64 - own.start as f64);
                queries.compress(near).store_slice(&mut columns[dim + OWNERS].0[len..][..lanes]);
            }
            len += near.to_bitmask().count_ones() as usize;
        }
        len
    }

    #[inline(always)]
    fn load_queries(&mut self, block: &Block<'_>, axes: &[Axis<'_, T>]) {
        let queries = block.queries();
        let dim = axes.len();
        let lane = lane_numbers::<S, T>(self.simd);
        let tiles = queries.count().div_ceil(TILE);
        self.buffers.queries.resize((tiles + 4) * (dim + 1), [T::default(); TILE]);
        self.buffers.sums.resize(tiles, [0.0; TILE]);
        for first in (0..tiles * TILE).step_by(Self::LANES) {
            // The sites after the last query may be anywhere, and a NaN would hide its tile's pairs.
            let real =
                lane.simd_lt(T::nearest((queries.count() - first.min(queries.count())) as f64));
            let mut norm = self.splat(0.0);
            for (axis, &Axis { centre, scale, .. }) in axes.iter().enumerate() {
                let column = &queries.padded_column(axis)[first..];
                let last = (queries.column(axis)[queries.count() - 1] - centre) * scale;
                let last = T::Native::<S>::splat(self.simd, T::nearest(last));
                let x = real.select(T::load_centred(self.simd, column, centre, scale), last);
                norm = (-x).mul_add(x, norm);
                self.store_queries(first, axis, dim, if EXPANDED { x + x } else { x });
            }
            self.store_queries(first, dim, dim, norm);
        }
    }

    /// Deals one vector of the queries from `first` on to entry `at` of their tiles.
    #[inline(always)]
    fn store_queries(&mut self, first: usize, at: usize, dim: usize, values: T::Native<S>) {
        let run = Self::LANES.min(TILE);
        for (part, values) in values.as_slice().chunks_exact(run).enumerate() {
            let query = first + part * run;
            let tile = &mut self.buffers.queries[query / TILE * (dim + 1) + at];
            tile[if run == TILE { 0 } else { query % TILE }..][..run].copy_from_slice(values);
        }
    }
}

/// 0, 1, 2, …, for masking the lanes past the end of a run.
#[inline(always)]
pub(crate) fn lane_numbers<S: Simd, T: Real>(simd: S) -> T::Native<S> {
    T::Native::<S>::from_fn(simd, |lane| T::nearest(lane as f64))
}
