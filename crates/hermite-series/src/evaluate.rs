//! From coefficients to values: sumⱼ += Σα Cα · Π_d f(α[d], pointⱼ[d]).
//!
//! Every sum runs from the highest degree down, so that a term of degree n meets only n + 1
//! additions. The rounding bound relies on it.

use fearless_simd::{dispatch, f64x4, prelude::*};

use crate::basis::{Basis, CHUNK, Row, load};
use crate::tensor::{Tensor, stride};
use crate::{Orders, Workspace};

/// A value for each of 16 points.
type Group<S> = [f64x4<S>; 4];

pub(crate) fn evaluate(
    basis: Basis<'_>,
    tensor: &Tensor,
    sums: &mut [f64],
    workspace: &mut Workspace,
) {
    dispatch!(workspace.set.level(), simd => run(simd, basis, tensor, sums, &mut workspace.basis));
}

#[inline(always)]
fn run<S: Simd>(
    simd: S,
    basis: Basis<'_>,
    tensor: &Tensor,
    sums: &mut [f64],
    buffer: &mut Vec<Row>,
) {
    for (sums, start) in sums.chunks_mut(CHUNK).zip((0..).step_by(CHUNK)) {
        let quads = 4 * sums.len().div_ceil(16);
        let rows = basis.tabulate(simd, start..start + sums.len(), quads, buffer);
        for (group, sums) in sums.chunks_mut(16).enumerate() {
            let contraction =
                Contraction { simd, orders: basis.orders, held: tensor.orders, group };
            let values = contraction.axis(0, rows, &tensor.values).map(f64x4::to_array);
            sums.iter_mut().zip(values.as_flattened()).for_each(|(sum, value)| *sum += value);
        }
    }
}

struct Contraction<S> {
    simd: S,
    orders: Orders,
    held: Orders,
    group: usize,
}

impl<S: Simd> Contraction<S> {
    /// Sums over this axis and the later ones.
    fn axis(&self, axis: usize, rows: &[Row], values: &[f64]) -> Group<S> {
        self.simd.vectorize(
            #[inline(always)]
            || {
                let (own, later) = rows.split_at(self.orders.get(axis));
                let (step, remaining) = (stride(self.held, axis), self.orders.dim() - axis);
                if remaining == 1 {
                    return self.lines(own, [values])[0];
                }
                let (mut sum, mut n) = ([f64x4::splat(self.simd, 0.0); 4], own.len());
                while remaining == 2 && n >= 2 {
                    n -= 2;
                    let [low, high] =
                        self.lines(later, [&values[n * step..], &values[(n + 1) * step..]]);
                    self.add_product(&own[n + 1], high, &mut sum);
                    self.add_product(&own[n], low, &mut sum);
                }
                for n in (0..n).rev() {
                    let inner = match remaining {
                        2 => self.lines(later, [&values[n * step..]])[0],
                        _ => self.axis(axis + 1, later, &values[n * step..]),
                    };
                    self.add_product(&own[n], inner, &mut sum);
                }
                sum
            },
        )
    }

    /// Sums `N` lines over the last axis. Two at once keep the multipliers busy.
    #[inline(always)]
    fn lines<const N: usize>(&self, last: &[Row], lines: [&[f64]; N]) -> [Group<S>; N] {
        let lines: [&[f64]; N] = std::array::from_fn(|line| &lines[line][..last.len()]);
        let mut sums = [[f64x4::splat(self.simd, 0.0); 4]; N];
        for m in (0..last.len()).rev() {
            for line in 0..N {
                let coefficient = f64x4::splat(self.simd, lines[line][m]);
                self.add_product(&last[m], [coefficient; 4], &mut sums[line]);
            }
        }
        sums
    }

    #[inline(always)]
    fn add_product(&self, row: &Row, factor: Group<S>, sum: &mut Group<S>) {
        let functions = &row.0.as_chunks::<4>().0[self.group];
        for k in 0..4 {
            sum[k] = load(self.simd, &functions[k]).mul_add(factor[k], sum[k]);
        }
    }
}
