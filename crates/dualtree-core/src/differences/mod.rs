//! The base case that serves every kernel and every scale.
//!
//! References within reach of the queries' box are [gathered](gather) into columns, and lanes run
//! over them. Their squared distances go to the kernel a few hundred at a time: [all](dense) of
//! them, or only the [vectors that are within reach](sparse).

mod dense;
mod gather;
mod sparse;
mod values;

use dfgt_simd::{ROUNDOFF, for_dimension};
use fearless_simd::{dispatch, prelude::*};
use spatial_tree::NodeId;

use crate::margins::SMALL_ROUNDING;
use crate::omission::Omission;
use crate::tuning::SPARSE_SIZE;
use crate::{Block, BlockError};
use dense::{Reciprocal, TILE};
use gather::{BATCH, Batch};
use values::Evaluator;

/// A term meets its product, the additions within a lane of at least two, and those across lanes.
const ROUNDINGS: usize = BATCH / 2 + 2;
/// Below this, a squared distance cannot overflow as it is divided.
const ORDINARY_SQUARE: f64 = 1e300;

#[derive(Default)]
pub(crate) struct Buffers {
    batch: Batch,
    dense: dense::Buffers,
    sparse: sparse::Buffers,
    partial_sums: Vec<f64>,
}

pub(crate) fn sum(block: &mut Block<'_>, buffers: &mut Buffers) -> BlockError {
    let mut kernel = Evaluator::new(block);
    let level = kernel.allowed.absolute.ln() - SMALL_ROUNDING;
    let reach = block.kernel.reach(level) * block.metric.divisor * (1.0 + SMALL_ROUNDING);
    dispatch!(block.set.level(), simd => {
        for_dimension!(block.tree.dim(), D => run::<_, D>(simd, block, &mut kernel, reach, buffers));
    });
    BlockError::new(kernel.relative_error() + ROUNDINGS as f64 * ROUNDOFF, block.tolerance.absolute)
}

/// `reach` is a sum of squares that is not yet divided, as in [`Metric`](crate::metric::Metric).
#[inline(always)]
fn run<S: Simd, const D: usize>(
    simd: S,
    block: &mut Block<'_>,
    kernel: &mut Evaluator<'_>,
    reach: f64,
    buffers: &mut Buffers,
) {
    let Buffers { batch, dense, sparse, partial_sums } = buffers;
    let reciprocal = Reciprocal::new(simd, block.metric.divisor).filter(|_| is_dense(block, reach));
    partial_sums.resize(block.queries.count().next_multiple_of(TILE), 0.0);
    let mut ranges = block.references.iter().cloned();
    let mut rest = 0..0;
    while batch.gather::<S, D>(simd, block, reach, &mut rest, &mut ranges) {
        match reciprocal {
            Some(reciprocal) => {
                dense::sum::<S, D>(simd, block, kernel, batch, reciprocal, dense, partial_sums);
            }
            None => sparse::sum::<S, D>(simd, block, kernel, batch, reach, sparse, partial_sums),
        }
        block.add(partial_sums);
    }
}

/// Whether the block is an ordinary one, in which most pairs that are gathered matter.
fn is_dense(block: &Block<'_>, reach: f64) -> bool {
    let own = block.queries.bounds();
    let everything = block.tree.bounds(NodeId::ROOT);
    let mut size = 0.0;
    let mut farthest = 0.0;
    for (axis, step) in block.metric.steps.iter().enumerate() {
        size += (own.width(axis) * step).powi(2);
        farthest += (own.span(everything, axis) * step).powi(2);
    }
    block.omission == Omission::Nothing
        && block.queries.count() >= TILE
        && size <= SPARSE_SIZE * SPARSE_SIZE * reach
        && farthest <= ORDINARY_SQUARE
}

#[inline(always)]
fn load<S: Simd>(simd: S, values: &[f64], at: usize) -> S::f64s {
    S::f64s::from_slice(simd, &values[at..at + S::f64s::LEN])
}

#[inline(always)]
fn store<S: Simd>(vector: S::f64s, values: &mut [f64], at: usize) {
    vector.store_slice(&mut values[at..at + S::f64s::LEN]);
}
