//! The base case that serves every kernel and every scale.
//!
//! Lanes run over queries. A vector of squared distances is queued only if one of its lanes is
//! within the kernel's reach, so a leaf much wider than the bandwidth costs few kernel values.

use dfgt_simd::{ROUNDOFF, dimension, for_dimension};
use fearless_simd::{dispatch, prelude::*};

use crate::kernel::VALUE_ERROR;
use crate::margins::SMALL_ROUNDING;
use crate::omission::Omission;
use crate::{Block, BlockError};

/// The queue is emptied once it holds this many vectors, so no query has more terms in it.
const QUEUE: usize = 128;

#[derive(Default)]
pub(crate) struct Buffers {
    values: Vec<f64>,
    /// For each queued vector, its first query and its reference's weight.
    owners: Vec<(usize, f64)>,
    partial_sums: Vec<f64>,
}

pub(crate) fn sum(block: &mut Block<'_>, buffers: &mut Buffers) -> BlockError {
    let level = (block.tolerance.absolute / block.weight).ln() - SMALL_ROUNDING;
    let reach = block.kernel.reach(level) * block.metric.divisor * (1.0 + SMALL_ROUNDING);
    dispatch!(block.set.level(), simd => {
        for_dimension!(block.tree.dim(), D => run::<_, D>(simd, block, reach, buffers));
    });
    BlockError::new(VALUE_ERROR + (QUEUE + 2) as f64 * ROUNDOFF, block.tolerance.absolute)
}

#[inline(always)]
fn run<S: Simd, const D: usize>(simd: S, block: &mut Block<'_>, reach: f64, buffers: &mut Buffers) {
    let Block { queries, tree, .. } = *block;
    let lanes = S::f64s::LEN;
    let dim = dimension::<D>(tree.dim());
    let steps = &block.metric.steps[..dim];
    let (count, bounds) = (queries.count(), queries.bounds());
    let capacity = QUEUE + count.div_ceil(lanes);
    buffers.values.resize(buffers.values.len().max(capacity * lanes), 0.0);
    buffers.owners.resize(buffers.owners.len().max(capacity), (0, 0.0));
    let zero = S::f64s::splat(simd, 0.0);
    let lane = S::f64s::from_fn(simd, |lane| lane as f64);
    let columns: smallvec::SmallVec<[_; 8]> =
        (0..dim).map(|axis| (queries.padded_column(axis), tree.padded_column(axis))).collect();
    let columns = &columns[..dim];
    let mut queued = 0;
    for range in block.references {
        for start in range.clone().step_by(lanes) {
            let mut gap = zero;
            for (axis, (_, column)) in columns.iter().enumerate() {
                let x = S::f64s::from_slice(simd, &column[start..start + lanes]);
                let outside = (x - bounds.upper()[axis]).max(-(x - bounds.lower()[axis]));
                let outside = outside.max(zero) * steps[axis];
                gap = outside.mul_add(outside, gap);
            }
            let listed = lane.simd_lt((range.end - start) as f64);
            let mut near = (gap.simd_le(reach) & listed).to_bitmask();
            while near != 0 {
                let site = start + near.trailing_zeros() as usize;
                near &= near - 1;
                // The query that this reference is, if it is one.
                let own = site as f64 - queries.sites.start as f64;
                for first in (0..count).step_by(lanes) {
                    let mut squared = zero;
                    for (&(own, other), &step) in columns.iter().zip(steps) {
                        let x = S::f64s::from_slice(simd, &own[first..first + lanes]);
                        let difference = (x - other[site]) * step;
                        squared = difference.mul_add(difference, squared);
                    }
                    if block.omission != Omission::Nothing {
                        let query = lane + first as u32 as f64;
                        let skips = match block.omission {
                            Omission::OwnAndLaterSites => query.simd_le(own),
                            _ => query.simd_eq(own),
                        };
                        squared = skips.select(S::f64s::splat(simd, f64::INFINITY), squared);
                    }
                    squared.store_slice(&mut buffers.values[queued * lanes..][..lanes]);
                    buffers.owners[queued] = (first, block.weights[site]);
                    queued += usize::from(squared.simd_le(reach).any_true());
                }
                if queued >= QUEUE {
                    flush(simd, block, buffers, std::mem::take(&mut queued));
                }
            }
        }
    }
    flush(simd, block, buffers, queued);
}

#[inline(always)]
fn flush<S: Simd>(simd: S, block: &mut Block<'_>, buffers: &mut Buffers, queued: usize) {
    let lanes = S::f64s::LEN;
    let values = &mut buffers.values[..queued * lanes];
    for vector in values.chunks_exact_mut(lanes) {
        (S::f64s::from_slice(simd, vector) / block.metric.divisor)
            .min(f64::MAX)
            .store_slice(vector);
    }
    block.kernel.values(block.set, values);
    buffers.partial_sums.clear();
    buffers.partial_sums.resize(block.queries.count().next_multiple_of(lanes), 0.0);
    for (vector, &(first, weight)) in values.chunks_exact(lanes).zip(&buffers.owners) {
        let sums = &mut buffers.partial_sums[first..first + lanes];
        let value = S::f64s::from_slice(simd, vector);
        value.mul_add(weight, S::f64s::from_slice(simd, sums)).store_slice(sums);
    }
    block.add(&buffers.partial_sums);
}
