//! From one expansion to another, an axis at a time: D·p^(D+1) operations in place of p^(2D).
//!
//! Each pass multiplies the slowest axis by a small matrix and stores the result as the fastest
//! axis, so after D passes the axes are back in order. As in [`crate::evaluate`], sums run from the
//! highest degree down.

use fearless_simd::{dispatch, f64x4, prelude::*};

use crate::basis::{hermite_functions, load, monomials};
use crate::tensor::{Quad, Tensor, list_starts, stride};
use crate::workspace::borrow;
use crate::{Frame, Orders, Workspace};

/// Which matrix takes coefficient n to coefficient m, with δ the old centre less the new.
#[derive(Clone, Copy)]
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

pub(crate) fn translate(
    operator: Operator,
    from: Side<'_, &Tensor>,
    to: Side<'_, &mut Tensor>,
    workspace: &mut Workspace,
) {
    dispatch!(workspace.set.level(), simd => run(simd, operator, from, to, workspace));
}

#[inline(always)]
fn run<S: Simd>(
    simd: S,
    operator: Operator,
    from: Side<'_, &Tensor>,
    to: Side<'_, &mut Tensor>,
    workspace: &mut Workspace,
) {
    let dim = from.orders.dim();
    let Workspace { stages: [stage, next], matrix, starts: [read, written], .. } = workspace;
    let read = list_starts(from.tensor.orders, from.orders, 1..dim, read);
    let written = list_starts(to.tensor.orders, to.orders, 0..dim - 1, written);
    let (mut stage, mut next) = (stage, next);
    for axis in 0..dim {
        let (terms, outputs) = (from.orders.get(axis), to.orders.get(axis));
        let earlier: usize = to.orders.iter().take(axis).product();
        let lines = earlier * from.orders.iter().skip(axis + 1).product::<usize>();
        let shift = from.frame.offset_from(to.frame, axis);
        let matrix = fill_matrix(simd, operator, shift, terms, outputs, matrix);
        let (source, step) = match axis {
            0 => (&from.tensor.values[..], stride(from.tensor.orders, 0)),
            _ => (&stage[..], lines),
        };
        let starts = (axis == 0).then_some(read);
        let pass = Pass { simd, source, starts, step, lines, matrix, quads: outputs.div_ceil(4) };
        if axis + 1 == dim {
            pass.run(Target { values: &mut to.tensor.values, add_at: Some(written), outputs });
        } else {
            pass.run(Target {
                values: borrow(next, lines * outputs + 3, 0.0),
                add_at: None,
                outputs,
            });
            std::mem::swap(&mut stage, &mut next);
        }
    }
}

/// A row for each input degree, padded with zeros to whole quads.
#[inline(always)]
fn fill_matrix<S: Simd>(
    simd: S,
    operator: Operator,
    shift: f64,
    terms: usize,
    outputs: usize,
    buffer: &mut Vec<Quad>,
) -> &[Quad] {
    const MIDDLE: usize = Orders::MAX_ORDER;
    // Each matrix is constant along its diagonals, so its rows are windows on one sequence.
    let mut sequence = [0.0; 2 * MIDDLE];
    match operator {
        Operator::FarToLocal => hermite_functions(-shift, &mut sequence[..terms + outputs - 1]),
        Operator::FarToFar => monomials(shift, &mut sequence[MIDDLE..][..outputs]),
        Operator::LocalToLocal => {
            monomials(shift, &mut sequence[MIDDLE + 1 - terms..=MIDDLE]);
            sequence[MIDDLE + 1 - terms..=MIDDLE].reverse();
        }
    }
    let quads = outputs.div_ceil(4);
    let matrix = borrow(buffer, terms * quads, [0.0; 4]);
    for quad in 0..quads {
        let live = load(simd, &[0.0, 1.0, 2.0, 3.0]).simd_lt((outputs - 4 * quad) as f64);
        for n in 0..terms {
            let start = if matches!(operator, Operator::FarToLocal) { n } else { MIDDLE - n };
            let window = f64x4::from_slice(simd, &sequence[start + 4 * quad..][..4]);
            live.select(window, f64x4::splat(simd, 0.0)).store_array(&mut matrix[n * quads + quad]);
        }
    }
    matrix
}

/// One axis's product: output[line][m] = Σₙ source[start(line) + n·step] · matrix[n][m].
struct Pass<'a, S> {
    simd: S,
    source: &'a [f64],
    /// Without them, line i starts at i.
    starts: Option<&'a [usize]>,
    step: usize,
    lines: usize,
    matrix: &'a [Quad],
    quads: usize,
}

struct Target<'a> {
    values: &'a mut [f64],
    /// Where each line is added. Without it, lines are stored end to end with no padding.
    add_at: Option<&'a [usize]>,
    outputs: usize,
}

impl<S: Simd> Pass<'_, S> {
    /// Works from the last quads to the first: a packed line's padding lands on the start of the
    /// next line, which must be written later.
    #[inline(always)]
    fn run(&self, mut target: Target<'_>) {
        let mut end = self.quads;
        while end > 0 {
            end = match end {
                1 => self.columns::<1>(0, &mut target),
                2 | 4 => self.columns::<2>(end - 2, &mut target),
                _ => self.columns::<3>(end - 3, &mut target),
            };
        }
    }

    /// Computes `N` quads of every line, four lines at a time, and returns `first`.
    #[inline(always)]
    fn columns<const N: usize>(&self, first: usize, target: &mut Target<'_>) -> usize {
        let (simd, terms) = (self.simd, self.matrix.len() / self.quads);
        let reach = (terms - 1) * self.step + 1;
        for top in (0..self.lines).step_by(4) {
            let sources: [&[f64]; 4] = std::array::from_fn(|k| {
                let line = (top + k).min(self.lines - 1);
                &self.source[self.starts.map_or(line, |starts| starts[line])..][..reach]
            });
            let mut sums = [[f64x4::splat(simd, 0.0); N]; 4];
            for n in (0..terms).rev() {
                let row = &self.matrix[n * self.quads + first..][..N];
                for k in 0..4 {
                    let coefficient = f64x4::splat(simd, sources[k][n * self.step]);
                    for quad in 0..N {
                        sums[k][quad] = load(simd, &row[quad]).mul_add(coefficient, sums[k][quad]);
                    }
                }
            }
            for (k, sums) in sums.into_iter().enumerate() {
                if top + k < self.lines {
                    target.write(simd, top + k, first, sums);
                }
            }
        }
        first
    }
}

impl Target<'_> {
    #[inline(always)]
    fn write<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        line: usize,
        first: usize,
        sums: [f64x4<S>; N],
    ) {
        let start = self.add_at.map_or(line * self.outputs, |starts| starts[line]);
        let quads = self.values[start + 4 * first..][..4 * N].as_chunks_mut::<4>().0;
        for quad in 0..N {
            let kept = self.add_at.is_some();
            let sum = if kept { sums[quad] + load(simd, &quads[quad]) } else { sums[quad] };
            sum.store_array(&mut quads[quad]);
        }
    }
}
