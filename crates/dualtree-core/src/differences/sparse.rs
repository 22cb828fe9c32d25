//! Summing a batch a query at a time, at any scale and with any sites left out.
//!
//! A vector of squared distances is queued only if one of its lanes is within the kernel's reach, so
//! a leaf much wider than the bandwidth costs few kernel values.

use dfgt_simd::dimension;
use fearless_simd::prelude::*;

use super::gather::{BATCH, Batch};
use super::values::Evaluator;
use super::{load, store};
use crate::Block;
use crate::omission::Omission;

/// The queue is emptied once it holds a batch, and one query adds no more than that.
const QUEUE: usize = 2 * BATCH;

#[repr(align(64))]
pub(super) struct Buffers {
    values: [f64; QUEUE],
    weights: [f64; QUEUE],
    /// Where the terms of each queued query end.
    ends: Vec<usize>,
    query: Vec<f64>,
}

impl Default for Buffers {
    fn default() -> Self {
        Self { values: [0.0; _], weights: [0.0; _], ends: Vec::new(), query: Vec::new() }
    }
}

/// Sets each query's sum over the batch.
#[inline(always)]
pub(super) fn sum<S: Simd, const D: usize>(
    simd: S,
    block: &Block<'_>,
    kernel: &mut Evaluator<'_>,
    batch: &Batch,
    reach: f64,
    buffers: &mut Buffers,
    sums: &mut [f64],
) {
    let lanes = S::f64s::LEN;
    let dim = dimension::<D>(block.tree.dim());
    let count = block.queries.count();
    let steps = &block.metric.steps[..dim];
    let coordinates = &batch.coordinates[..dim];
    let zero = S::f64s::splat(simd, 0.0);
    buffers.query.resize(dim, 0.0);

    let mut queued = 0;
    for query in 0..count {
        let point = &mut buffers.query[..dim];
        for (axis, x) in point.iter_mut().enumerate() {
            *x = block.queries.column(axis)[query];
        }
        for at in (0..batch.len.min(BATCH)).step_by(lanes) {
            let mut square = zero;
            for axis in 0..dim {
                let difference = (load(simd, &coordinates[axis].0, at) - point[axis]) * steps[axis];
                square = difference.mul_add(difference, square);
            }
            let mut weights = load(simd, &batch.weights.0, at);
            if block.omission != Omission::Nothing {
                let owners = load(simd, &batch.owners.0, at);
                let skips = match block.omission {
                    Omission::OwnAndLaterSites => owners.simd_ge(query as u32 as f64),
                    _ => owners.simd_eq(query as u32 as f64),
                };
                weights = skips.select(zero, weights);
            }
            store::<S>(square, &mut buffers.values, queued);
            store::<S>(weights, &mut buffers.weights, queued);
            queued += lanes * usize::from(square.simd_le(reach).any_true());
        }
        buffers.ends.push(queued);
        if queued >= BATCH || query + 1 == count {
            let first = query + 1 - buffers.ends.len();
            flush(simd, block, kernel, buffers, std::mem::take(&mut queued), &mut sums[first..]);
        }
    }
}

#[inline(always)]
fn flush<S: Simd>(
    simd: S,
    block: &Block<'_>,
    kernel: &mut Evaluator<'_>,
    Buffers { values, weights, ends, .. }: &mut Buffers,
    queued: usize,
    sums: &mut [f64],
) {
    let lanes = S::f64s::LEN;
    let values = &mut values[..queued];
    for vector in values.chunks_exact_mut(lanes) {
        (load(simd, vector, 0) / block.metric.divisor).min(f64::MAX).store_slice(vector);
    }
    kernel.evaluate(values);
    let mut start = 0;
    for (sum, end) in sums.iter_mut().zip(ends.drain(..)) {
        let mut total = S::f64s::splat(simd, 0.0);
        for at in (start..end).step_by(lanes) {
            total = load(simd, values, at).mul_add(load(simd, weights, at), total);
        }
        *sum = total.reduce_sum();
        start = end;
    }
}
