//! From points to coefficients: Cα += Σⱼ wⱼ · Π_d f(α[d], pointⱼ[d]).

use std::ops::Range;

use fearless_simd::{dispatch, f64x4, prelude::*};

use crate::Workspace;
use crate::basis::{Basis, CHUNK, Row, load};
use crate::tensor::{Tensor, stride};
use crate::workspace::borrow;

/// Longer runs of points are summed in halves, which keeps rounding from growing with their number.
const RUN: usize = 32 * CHUNK;

/// The most additions that one point's term meets: within its lane, across the lanes, over a run's
/// chunks, in the halvings of up to 2³⁴ points, and into the expansion.
pub(crate) const ADDITIONS: usize = CHUNK / 4 + 2 + RUN / CHUNK + 22 + 1;

pub(crate) fn accumulate(
    basis: Basis<'_>,
    weights: &[f64],
    tensor: &mut Tensor,
    workspace: &mut Workspace,
) {
    if weights.len() <= CHUNK {
        add_run(basis, weights, 0..weights.len(), tensor, workspace);
    } else {
        tensor.add(&sum_in_halves(basis, weights, 0..weights.len(), tensor, workspace));
    }
}

fn sum_in_halves(
    basis: Basis<'_>,
    weights: &[f64],
    points: Range<usize>,
    like: &Tensor,
    workspace: &mut Workspace,
) -> Tensor {
    if points.len() <= RUN {
        let mut sum = Tensor::zeros(like.orders);
        add_run(basis, weights, points, &mut sum, workspace);
        return sum;
    }
    let middle = points.start + (points.len() / 2).next_multiple_of(CHUNK);
    let mut sum = sum_in_halves(basis, weights, points.start..middle, like, workspace);
    sum.add(&sum_in_halves(basis, weights, middle..points.end, like, workspace));
    sum
}

fn add_run(
    basis: Basis<'_>,
    weights: &[f64],
    points: Range<usize>,
    tensor: &mut Tensor,
    workspace: &mut Workspace,
) {
    for start in points.clone().step_by(CHUNK) {
        let chunk = start..points.end.min(start + CHUNK);
        dispatch!(workspace.set.level(), simd => {
            add_chunk(simd, basis, weights, chunk, tensor, workspace);
        });
    }
}

#[inline(always)]
fn add_chunk<S: Simd>(
    simd: S,
    basis: Basis<'_>,
    weights: &[f64],
    chunk: Range<usize>,
    tensor: &mut Tensor,
    workspace: &mut Workspace,
) {
    let (orders, quads) = (basis.orders, chunk.len().div_ceil(4));
    let rows = basis.tabulate(simd, chunk.clone(), quads.next_multiple_of(4), &mut workspace.basis);
    let products = borrow(&mut workspace.products, orders.dim() + 3, &Row::ZERO);
    products[0].fill(&weights[chunk], quads);
    Spread { simd, orders, held: tensor.orders, quads }.axis(0, rows, products, &mut tensor.values);
}

struct Spread<S> {
    simd: S,
    orders: crate::Orders,
    held: crate::Orders,
    quads: usize,
}

impl<S: Simd> Spread<S> {
    /// Adds the terms of this axis and the later ones. `products[0]` holds each point's weight times
    /// its functions of the earlier axes, and the other rows are scratch.
    fn axis(&self, axis: usize, rows: &[Row], products: &mut [Row], values: &mut [f64]) {
        self.simd.vectorize(
            #[inline(always)]
            || {
                let (own, later) = rows.split_at(self.orders.get(axis));
                let (prefix, scratch) = products.split_at_mut(1);
                let step = stride(self.held, axis);
                match self.orders.dim() - axis {
                    1 => self.add_lines::<1>(prefix, own, values, 0),
                    2 => {
                        for (three, first) in own.chunks(3).zip((0..).step_by(3)) {
                            for (row, product) in three.iter().zip(&mut *scratch) {
                                self.multiply(&prefix[0], row, product);
                            }
                            let values = &mut values[first * step..];
                            match three.len() {
                                1 => self.add_lines::<1>(scratch, later, values, step),
                                2 => self.add_lines::<2>(scratch, later, values, step),
                                _ => self.add_lines::<3>(scratch, later, values, step),
                            }
                        }
                    }
                    _ => {
                        for (n, row) in own.iter().enumerate() {
                            self.multiply(&prefix[0], row, &mut scratch[0]);
                            self.axis(axis + 1, later, scratch, &mut values[n * step..]);
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn multiply(&self, a: &Row, b: &Row, product: &mut Row) {
        for ((product, a), b) in product.0[..self.quads].iter_mut().zip(&a.0).zip(&b.0) {
            (load(self.simd, a) * load(self.simd, b)).store_array(product);
        }
    }

    /// Adds to `N` lines, `step` apart, the dot products of their rows with the last axis's.
    #[inline(always)]
    fn add_lines<const N: usize>(
        &self,
        lines: &[Row],
        last: &[Row],
        values: &mut [f64],
        step: usize,
    ) {
        let (simd, lines) = (self.simd, &lines[..N]);
        for (four, first) in last.chunks(4).zip((0..).step_by(4)) {
            let four: [&Row; 4] = std::array::from_fn(|m| four.get(m).unwrap_or(&Row::ZERO));
            let mut sums = [[f64x4::splat(simd, 0.0); 4]; N];
            for at in 0..self.quads.min(CHUNK / 4) {
                for m in 0..4 {
                    let function = load(simd, &four[m].0[at]);
                    for line in 0..N {
                        sums[line][m] =
                            load(simd, &lines[line].0[at]).mul_add(function, sums[line][m]);
                    }
                }
            }
            for (line, [a, b, c, d]) in sums.into_iter().enumerate() {
                let target = &mut values[line * step + first..][..4];
                let totals = add_neighbours(add_neighbours(a, b), add_neighbours(c, d));
                (f64x4::from_slice(simd, target) + totals).store_slice(target);
            }
        }
    }
}

/// [a₀ + a₁, a₂ + a₃, b₀ + b₁, b₂ + b₃].
#[inline(always)]
fn add_neighbours<S: Simd>(a: f64x4<S>, b: f64x4<S>) -> f64x4<S> {
    let (even, odd) = a.deinterleave(b);
    even + odd
}
