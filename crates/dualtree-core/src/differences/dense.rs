//! Summing every pair of a batch, a tile of queries at a time.

use dfgt_simd::dimension;
use fearless_simd::prelude::*;

use super::gather::{BATCH, Batch};
use super::values::Evaluator;
use super::{load, store};
use crate::Block;

/// How many queries share each load of the references.
pub(super) const TILE: usize = 4;

#[repr(align(64))]
pub(super) struct Buffers {
    /// For each vector of references, a vector for each query of the tile.
    values: [f64; TILE * BATCH],
    /// The tile's coordinates on each axis.
    tile: Vec<[f64; TILE]>,
}

impl Default for Buffers {
    fn default() -> Self {
        Self { values: [0.0; _], tile: Vec::new() }
    }
}

/// One over the metric's divisor, in twice the precision. Multiplying by it is faster than dividing,
/// and as accurate: the divisor itself gives 1, and anything less gives less.
#[derive(Clone, Copy)]
pub(super) struct Reciprocal {
    high: f64,
    low: f64,
}

impl Reciprocal {
    /// `None` if that would not hold, because these vectors round a product before they add to it.
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, divisor: f64) -> Option<Self> {
        let high = divisor.recip();
        let excess = divisor.mul_add(high, -1.0);
        let is_fused = S::f64s::splat(simd, divisor).mul_add(high, -1.0)[0] == excess;
        is_fused.then_some(Self { high, low: -excess * high })
    }
}

/// Sets each query's sum over the batch. `sums` is a whole number of tiles.
#[inline(always)]
pub(super) fn sum<S: Simd, const D: usize>(
    simd: S,
    block: &Block<'_>,
    kernel: &mut Evaluator<'_>,
    batch: &Batch,
    reciprocal: Reciprocal,
    Buffers { values, tile }: &mut Buffers,
    sums: &mut [f64],
) {
    let lanes = S::f64s::LEN;
    let dim = dimension::<D>(block.tree.dim());
    let len = batch.len.min(BATCH);
    let last_query = block.queries.count() - 1;
    let steps = &block.metric.steps[..dim];
    let coordinates = &batch.coordinates[..dim];
    let values = &mut values[..TILE * len];
    let zero = S::f64s::splat(simd, 0.0);
    tile.resize(dim, [0.0; TILE]);
    let tile = &mut tile[..dim];

    for (sums, first) in sums.as_chunks_mut::<TILE>().0.iter_mut().zip((0..).step_by(TILE)) {
        for (axis, queries) in tile.iter_mut().enumerate() {
            let column = block.queries.column(axis);
            *queries = std::array::from_fn(|query| column[last_query.min(first + query)]);
        }
        for (to, at) in values.chunks_exact_mut(TILE * lanes).zip((0..len).step_by(lanes)) {
            let mut squares = [zero; TILE];
            for axis in 0..dim {
                let references = load(simd, &coordinates[axis].0, at);
                for (square, query) in squares.iter_mut().zip(tile[axis]) {
                    let difference = (references - query) * steps[axis];
                    *square = difference.mul_add(difference, *square);
                }
            }
            for (query, square) in squares.into_iter().enumerate() {
                let quotient = square.mul_add(reciprocal.high, square * reciprocal.low);
                store::<S>(quotient, to, query * lanes);
            }
        }
        kernel.evaluate(values);
        let mut totals = [zero; TILE];
        for (from, weights) in
            values.chunks_exact(TILE * lanes).zip(batch.weights.0.chunks_exact(lanes))
        {
            let weights = load(simd, weights, 0);
            for (query, total) in totals.iter_mut().enumerate() {
                *total = load(simd, from, query * lanes).mul_add(weights, *total);
            }
        }
        for (sum, total) in sums.iter_mut().zip(totals) {
            *sum = total.reduce_sum();
        }
    }
}
