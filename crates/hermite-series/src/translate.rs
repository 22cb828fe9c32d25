//! From one expansion to another, an axis at a time: D·p^(D+1) operations in place of p^(2D).
//!
//! Each axis multiplies the coefficients by a small matrix. All three matrices are constant along
//! their diagonals, so their rows and columns are windows on one sequence.

use dfgt_simd::{dimension, for_dimension};
use fearless_simd::{dispatch, f64x4, prelude::*};

use crate::basis::{REACH, load, monomials};
use crate::product::{Rows, multiply};
use crate::tensor::{Quad, Tensor};
use crate::workspace::borrow;
use crate::{Frame, Orders, Workspace};

/// Which matrix takes coefficient n to coefficient m, with δ the old centre less the new.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Operator {
    /// δ^(m−n)/(m−n)!
    FarToFar,
    /// h_(n+m)(−δ)
    FarToLocal,
    /// δ^(n−m)/(n−m)!
    LocalToLocal,
}

/// An expansion, and the terms of it that take part.
pub(crate) struct Side<'a, T> {
    pub frame: &'a Frame,
    pub tensor: T,
    pub orders: Orders,
}

/// Where degree 0 stands in a shift's sequence.
const MIDDLE: usize = Orders::MAX_ORDER;

/// One axis of a translation.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    sequence: [f64; 2 * MIDDLE + 4],
    inputs: usize,
    outputs: usize,
    /// The distance between neighbours on this axis: in the source, in the target, and in quads
    /// in a tensor that holds only the outputs.
    source_stride: usize,
    target_stride: usize,
    packed_stride: usize,
}

impl Axis {
    const EMPTY: Self = Self {
        sequence: [0.0; _],
        inputs: 0,
        outputs: 0,
        source_stride: 0,
        target_stride: 0,
        packed_stride: 0,
    };

    #[inline(always)]
    fn windows(&self, operator: Operator) -> Rows<'_> {
        let (first, step) = if operator == Operator::FarToLocal { (0, 1) } else { (MIDDLE, -1) };
        Rows { values: &self.sequence, first, step }
    }
}

pub(crate) fn translate(
    operator: Operator,
    from: Side<'_, &Tensor>,
    to: Side<'_, &mut Tensor>,
    workspace: &mut Workspace,
) {
    dispatch!(workspace.set.level(), simd => {
        for_dimension!(from.frame.dim, D => run::<_, D>(simd, operator, from, to, workspace));
    });
}

#[inline(always)]
fn run<S: Simd, const D: usize>(
    simd: S,
    operator: Operator,
    from: Side<'_, &Tensor>,
    to: Side<'_, &mut Tensor>,
    workspace: &mut Workspace,
) {
    let dim = dimension::<D>(from.frame.dim);
    let axes = borrow(&mut workspace.axes, dim, &Axis::EMPTY);
    let (mut source, mut target, mut packed, mut scratch) = (1, 1, 1, 0);
    for (at, axis) in axes.iter_mut().enumerate().rev() {
        (axis.inputs, axis.outputs) = (from.orders.get(at), to.orders.get(at));
        (axis.source_stride, axis.target_stride, axis.packed_stride) = (source, target, packed);
        let padding = if at + 1 == dim { 4 } else { 1 };
        source *= from.tensor.orders.get(at).next_multiple_of(padding);
        target *= to.tensor.orders.get(at).next_multiple_of(padding);
        scratch += axis.inputs * packed;
        packed *= axis.outputs.div_ceil(padding);
    }
    let shift = |axis: usize| from.frame.offset_from(to.frame, axis);
    if operator == Operator::FarToLocal {
        for (four, first) in axes.chunks_mut(4).zip((0..).step_by(4)) {
            let last = four.len() - 1;
            fill_hermite(simd, f64x4::from_fn(simd, |lane| -shift(first + lane.min(last))), four);
        }
    } else {
        for (at, axis) in axes.iter_mut().enumerate() {
            // The last axis is read along the outputs, and the others along the inputs.
            fill_shift(axis, shift(at), (operator == Operator::FarToFar) == (at + 1 == dim));
        }
    }

    let stages = borrow(&mut workspace.stages, packed + scratch, &[0.0; 4]);
    let (result, scratch) = stages.split_at_mut(packed);
    transform(simd, operator, axes, &from.tensor.values, result, scratch);
    match axes {
        [only] => add_line(simd, only.outputs, result, &mut to.tensor.values),
        _ => add_packed(simd, axes, result, &mut to.tensor.values),
    }
}

/// The recurrence of [`crate::hermite_functions`], for up to four axes at once.
#[inline(always)]
fn fill_hermite<S: Simd>(simd: S, x: f64x4<S>, axes: &mut [Axis]) {
    let x = x.max(-REACH).min(REACH);
    let mut exponents = (x * x * -0.5).to_array();
    let lanes = S::f64s::LEN.min(4);
    for part in exponents.chunks_exact_mut(lanes) {
        let values = dfgt_simd::exp(simd, S::f64s::from_fn(simd, |lane| part[lane % lanes]));
        part.copy_from_slice(&values.as_slice()[..lanes]);
    }
    let (mut previous, mut current, mut n) = (f64x4::splat(simd, 0.0), load(simd, &exponents), 0.0);
    let degrees = axes.iter().map(|axis| axis.inputs + axis.outputs - 1).fold(0, usize::max);
    for degree in 0..degrees.min(2 * MIDDLE) {
        axes.iter_mut().zip(current.to_array()).for_each(|(axis, h)| axis.sequence[degree] = h);
        (previous, current, n) = (current, x.mul_sub(current, previous * n), n + 1.0);
    }
}

#[inline(always)]
fn fill_shift(axis: &mut Axis, shift: f64, rising: bool) {
    let terms = axis.inputs.max(axis.outputs);
    axis.sequence.fill(0.0);
    let first = if rising { MIDDLE } else { MIDDLE + 1 - terms };
    monomials(shift, &mut axis.sequence[first..][..terms]);
    if !rising {
        axis.sequence[first..][..terms].reverse();
    }
}

/// Applies the matrices of `axes` to `source`. Lanes past the last axis's outputs hold nothing of
/// use.
fn transform<S: Simd>(
    simd: S,
    operator: Operator,
    axes: &[Axis],
    source: &[f64],
    result: &mut [Quad],
    scratch: &mut [Quad],
) {
    let lines = |step: usize| Rows { values: source, first: 0, step: step as isize };
    let [axis, later @ ..] = axes else { return };
    if later.is_empty() {
        return multiply(
            simd,
            lines(0),
            axis.windows(operator),
            [1, axis.inputs, result.len()],
            result,
        );
    }
    let width = axis.packed_stride;
    let (stage, scratch) = scratch.split_at_mut(axis.inputs * width);
    if let [last] = later {
        let shape = [axis.inputs, last.inputs, width];
        multiply(simd, lines(axis.source_stride), last.windows(operator), shape, stage);
    } else {
        for n in 0..axis.inputs {
            let part = &mut stage[n * width..][..width];
            transform(simd, operator, later, &source[n * axis.source_stride..], part, scratch);
        }
    }
    let stage = Rows { values: stage.as_flattened(), first: 0, step: 4 * width as isize };
    multiply(simd, axis.windows(operator), stage, [axis.outputs, axis.inputs, width], result);
}

/// Adds a packed tensor of two or more axes to the target.
fn add_packed<S: Simd>(simd: S, axes: &[Axis], packed: &[Quad], target: &mut [f64]) {
    simd.vectorize(
        #[inline(always)]
        || {
            let [axis, later @ ..] = axes else { return };
            for m in 0..axis.outputs {
                let part = &packed[m * axis.packed_stride..][..axis.packed_stride];
                let target = &mut target[m * axis.target_stride..];
                match later {
                    [last] => add_line(simd, last.outputs, part, target),
                    _ => add_packed(simd, later, part, target),
                }
            }
        },
    );
}

#[inline(always)]
fn add_line<S: Simd>(simd: S, outputs: usize, line: &[Quad], target: &mut [f64]) {
    let mut left = f64x4::splat(simd, outputs as u32 as f64) - load(simd, &[0.0, 1.0, 2.0, 3.0]);
    for (quad, to) in line.iter().zip(target.as_chunks_mut::<4>().0) {
        let sum = load(simd, to);
        left.simd_gt(0.0).select(sum + load(simd, quad), sum).store_array(to);
        left -= 4.0;
    }
}
