//! Adding up one query's terms.

use std::ops::Range;

use dualtree_core::{InstructionSet, Kernel as _};
use fearless_simd::{dispatch, prelude::*};

use super::DirectSum;
use super::panels::WIDTH;
use crate::{AnyKernel, Kernel};

/// The panels whose terms are worked out together.
const BLOCK_PANELS: usize = 16;
const BLOCK: usize = BLOCK_PANELS * WIDTH;
/// A block is padded to a multiple of this, which is a whole number of pairs of vectors.
const PADDING: usize = 16;
/// The most weights in one running sum.
const WEIGHT_RUN: usize = 32;

/// The roundings in a total: 16 in a kernel's value, 1 in its product with a weight, 130 in adding
/// up a block in the narrowest vectors, and 4 at each of up to 22 levels of halving.
pub(super) const TOTAL_ROUNDINGS: f64 = 235.0;

/// A sum of terms w·K, in units of exp(`log_unit`), so that it does not underflow.
#[derive(Clone, Copy, Debug)]
pub(super) struct Total {
    pub log_unit: f64,
    pub signed: f64,
    /// The sum with every weight made positive.
    pub size: f64,
}

impl Total {
    fn plus(self, other: Self) -> Self {
        let (near, far) =
            if self.log_unit >= other.log_unit { (self, other) } else { (other, self) };
        let shrink = (far.log_unit - near.log_unit).exp();
        Self {
            log_unit: near.log_unit,
            signed: near.signed + shrink * far.signed,
            size: near.size + shrink * far.size,
        }
    }
}

/// Aligned, as a vector that was stored across two cache lines is slow to read back.
#[repr(align(64))]
struct Block([[f64; WIDTH]; BLOCK_PANELS]);

/// The terms of one query after another.
pub(super) struct Terms<'a> {
    sum: &'a DirectSum,
    /// A block's squared distances, and then its kernel values.
    values: Block,
}

impl<'a> Terms<'a> {
    pub fn new(sum: &'a DirectSum) -> Self {
        Self { sum, values: Block([[0.0; WIDTH]; BLOCK_PANELS]) }
    }

    /// The total at a placed query, without the reference in row `omitted`.
    pub fn total(&mut self, query: &[f64], omitted: Option<usize>) -> Total {
        self.total_of(0..self.sum.references.len(), query, omitted)
    }

    fn total_of(&mut self, rows: Range<usize>, query: &[f64], omitted: Option<usize>) -> Total {
        if rows.len() > BLOCK {
            let middle = rows.start + (rows.len() / 2).next_multiple_of(BLOCK);
            let first = self.total_of(rows.start..middle, query, omitted);
            return first.plus(self.total_of(middle..rows.end, query, omitted));
        }
        let DirectSum { references, weights, kernel, geometry, set, .. } = self.sum;
        let panels = rows.start / WIDTH..rows.end.div_ceil(WIDTH);
        dispatch!(set.level(), simd => {
            for (squares, panel) in self.values.0.iter_mut().zip(panels) {
                geometry.squared_distances(simd, query, references.panel(panel), squares);
            }
            let padded = rows.len().next_multiple_of(PADDING);
            let values = &mut self.values.0.as_flattened_mut()[..padded];
            // Every kernel is 0 at an infinite distance.
            values[rows.len()..].fill(f64::INFINITY);
            if let Some(row) = omitted.filter(|row| rows.contains(row)) {
                values[row - rows.start] = f64::INFINITY;
            }
            let log_unit = kernel_values(simd, *kernel, *set, values);
            if let Some(weights) = weights {
                for (value, weight) in values.iter_mut().zip(&weights[rows]) {
                    *value *= weight;
                }
            }
            add_up(simd, values, log_unit)
        })
    }
}

/// Replaces squared distances with the kernel's values, and returns the logarithm of their unit.
#[inline(always)]
fn kernel_values<S: Simd>(
    simd: S,
    kernel: AnyKernel,
    set: InstructionSet,
    values: &mut [f64],
) -> f64 {
    match kernel.kind() {
        Kernel::Gaussian => return exponentials(simd, set, -0.5, values),
        Kernel::Exponential => {
            for value in &mut *values {
                *value = value.sqrt();
            }
            return exponentials(simd, set, -1.0, values);
        }
        _ => kernel.values(set, values),
    }
    0.0
}

/// Replaces each x with exp(`rate`·x) over the greatest of them, and returns the logarithm of that.
#[inline(always)]
fn exponentials<S: Simd>(simd: S, set: InstructionSet, rate: f64, values: &mut [f64]) -> f64 {
    let lanes = S::f64s::LEN;
    let mut least = S::f64s::splat(simd, f64::MAX);
    for vector in values.chunks_exact(lanes) {
        least = least.min(S::f64s::from_slice(simd, vector));
    }
    let least = (0..lanes).map(|lane| least[lane]).fold(f64::MAX, f64::min);
    for vector in values.chunks_exact_mut(lanes) {
        (S::f64s::from_slice(simd, vector) - least).store_slice(vector);
    }
    dfgt_simd::exp_in_place(set, rate, values);
    rate * least
}

#[inline(always)]
fn add_up<S: Simd>(simd: S, terms: &[f64], log_unit: f64) -> Total {
    let lanes = S::f64s::LEN;
    let mut signed = S::f64s::splat(simd, 0.0);
    let mut size = signed;
    for pair in terms.chunks_exact(2 * lanes) {
        let first = S::f64s::from_slice(simd, &pair[..lanes]);
        let second = S::f64s::from_slice(simd, &pair[lanes..]);
        signed += first + second;
        size += first.abs() + second.abs();
    }
    Total {
        log_unit,
        signed: (0..lanes).map(|lane| signed[lane]).sum(),
        size: (0..lanes).map(|lane| size[lane]).sum(),
    }
}

/// The sum of the weights' sizes, with fewer roundings than a total has.
pub(super) fn total_weight(weights: &[f64]) -> f64 {
    if weights.len() > WEIGHT_RUN {
        let (first, second) = weights.split_at(weights.len() / 2);
        return total_weight(first) + total_weight(second);
    }
    weights.iter().map(|weight| weight.abs()).sum()
}
