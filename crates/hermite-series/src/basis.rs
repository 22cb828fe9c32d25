//! The two families of one-axis functions that the series are made of.

use std::ops::Range;

use fearless_simd::{f64x4, prelude::*};

use crate::tensor::Quad;
use crate::workspace::borrow;
use crate::{Frame, Orders};

/// How many points are worked on at once: a multiple of 16, and not a power of two, which would
/// make the rows of a basis compete for cache sets.
pub(crate) const CHUNK: usize = 144;

/// One function's values at a chunk of points.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub(crate) struct Row(pub [Quad; CHUNK / 4]);

impl Row {
    pub const ZERO: Self = Self([[0.0; 4]; CHUNK / 4]);

    /// Copies `values` to the front, and zeros after them up to `quads`.
    #[inline(always)]
    pub fn fill(&mut self, values: &[f64], quads: usize) {
        let (front, back) = self.0[..quads].as_flattened_mut().split_at_mut(values.len());
        front.copy_from_slice(values);
        back.fill(0.0);
    }
}

/// Beyond this the Gaussian is 0 in `f64`. Arguments are clamped to it, so that no 0·∞ arises.
pub(crate) const REACH: f64 = 40.0;

/// 1/n, from n = 1.
pub(crate) const RECIPROCALS: [f64; Orders::MAX_ORDER + 2] = {
    let (mut table, mut n) = ([0.0; Orders::MAX_ORDER + 2], 1);
    while n < table.len() {
        table[n] = 1.0 / n as f64;
        n += 1;
    }
    table
};

/// Fills `values` with the Hermite functions h₀(x), h₁(x), …, where
/// hₙ(x) = (−d/dx)ⁿ exp(−x²/2) = Heₙ(x)·exp(−x²/2).
///
/// These are the probabilists' functions, with x in bandwidths. The paper's take x/√2 and are
/// 2^(n/2) times as large; the truncated series are the same.
#[inline(always)]
pub fn hermite_functions(x: f64, values: &mut [f64]) {
    let x = x.clamp(-REACH, REACH);
    let (mut previous, mut current, mut n) = (0.0, (-0.5 * x * x).exp(), 0.0);
    for value in values {
        *value = current;
        (previous, current, n) = (current, x * current - n * previous, n + 1.0);
    }
}

/// Fills `values` with xⁿ/n!.
#[inline(always)]
pub(crate) fn monomials(x: f64, values: &mut [f64]) {
    let mut current = 1.0;
    for (value, reciprocal) in values.iter_mut().zip(&RECIPROCALS[1..]) {
        *value = current;
        current *= x * reciprocal;
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Family {
    Monomials,
    Hermite,
}

/// A family of functions of `sign`·(point − centre)/bandwidth, and the points to take them at.
#[derive(Clone, Copy)]
pub(crate) struct Basis<'a> {
    pub family: Family,
    pub sign: f64,
    pub frame: &'a Frame,
    pub orders: Orders,
    pub columns: &'a [&'a [f64]],
}

impl Basis<'_> {
    /// A row for each function of each axis, in order, at one chunk of points. The first `quads`
    /// of each row are set; past the chunk's end they repeat its last point.
    #[inline(always)]
    pub fn tabulate<'b, S: Simd>(
        &self,
        simd: S,
        chunk: Range<usize>,
        quads: usize,
        buffer: &'b mut Vec<Row>,
    ) -> &'b [Row] {
        let all = borrow(buffer, self.orders.iter().sum::<usize>() + 1, &Row::ZERO);
        let (arguments, rows) = all.split_at_mut(1);
        let (arguments, mut first) = (&mut arguments[0].0[..quads], 0);
        for (axis, order) in self.orders.iter().enumerate() {
            let (centre, scale) = (self.frame.centre[axis], self.sign * self.frame.scales[axis]);
            let (front, back) = arguments.as_flattened_mut().split_at_mut(chunk.len());
            for (t, x) in front.iter_mut().zip(&self.columns[axis][chunk.clone()]) {
                *t = (x - centre) * scale;
            }
            back.fill(front[front.len() - 1]);
            match self.family {
                Family::Monomials => {
                    monomial_rows(simd, arguments, &mut rows[first..first + order])
                }
                Family::Hermite => hermite_rows(simd, arguments, &mut rows[first..first + order]),
            }
            first += order;
        }
        rows
    }
}

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, quad: &Quad) -> f64x4<S> {
    f64x4::load_array_ref(simd, quad)
}

#[inline(always)]
fn monomial_rows<S: Simd>(simd: S, arguments: &[Quad], rows: &mut [Row]) {
    for (at, t) in arguments.as_chunks::<4>().0.iter().enumerate() {
        let mut current = [f64x4::splat(simd, 1.0); 4];
        for (row, &reciprocal) in rows.iter_mut().zip(&RECIPROCALS[1..]) {
            for k in 0..4 {
                current[k].store_array(&mut row.0[4 * at + k]);
                current[k] *= load(simd, &t[k]) * reciprocal;
            }
        }
    }
}

#[inline(always)]
fn hermite_rows<S: Simd>(simd: S, arguments: &mut [Quad], rows: &mut [Row]) {
    let lanes = S::f64s::LEN;
    let gaussians = rows[0].0.as_flattened_mut().chunks_exact_mut(lanes);
    for (t, gaussian) in arguments.as_flattened_mut().chunks_exact_mut(lanes).zip(gaussians) {
        let x = S::f64s::from_slice(simd, t).max(-REACH).min(REACH);
        x.store_slice(t);
        dfgt_simd::exp(simd, x * x * -0.5).store_slice(gaussian);
    }
    for (at, t) in arguments.as_chunks::<4>().0.iter().enumerate() {
        let mut previous = [f64x4::splat(simd, 0.0); 4];
        let mut current: [_; 4] = std::array::from_fn(|k| load(simd, &rows[0].0[4 * at + k]));
        for (row, n) in rows[1..].iter_mut().zip(0..) {
            for k in 0..4 {
                let next = load(simd, &t[k]).mul_sub(current[k], previous[k] * f64::from(n));
                (previous[k], current[k]) = (current[k], next);
                next.store_array(&mut row.0[4 * at + k]);
            }
        }
    }
}
