//! A few vectors of points, and their monomials. Lanes run over points, on both sides of a series.
//!
//! Lengths are scaled so that K = 2^−|d + s − t|². The variables of the monomials are scaled again,
//! to at most 1, and so that their dot product is the polynomial's argument.

use dfgt_simd::Real;
use fearless_simd::prelude::*;

use crate::sums::kernels::lane_numbers;

/// How many vectors of points are worked on at once.
pub(super) const VECTORS: usize = 4;
/// The most points in a chunk, which the widest vectors of single precision have.
pub(super) const WIDEST_CHUNK: usize = 64;

/// A value for each point of a chunk.
pub(super) type Row<S, T> = [<T as fearless_simd::SimdFloatElement>::Native<S>; VECTORS];

/// The number of points in a chunk.
#[inline(always)]
pub(super) const fn chunk_len<S: Simd, T: Real>() -> usize {
    VECTORS * T::Native::<S>::LEN
}

#[inline(always)]
pub(super) fn splat<S: Simd, T: Real>(simd: S, value: f64) -> Row<S, T> {
    [T::Native::<S>::splat(simd, T::nearest(value)); VECTORS]
}

/// (value − centre)·scale for the first `count` values, and zeros after them.
#[inline(always)]
pub(super) fn load<S: Simd, T: Real>(
    simd: S,
    values: &[f64],
    count: usize,
    centre: f64,
    scale: f64,
) -> Row<S, T> {
    let lanes = T::Native::<S>::LEN;
    let mut row = splat::<S, T>(simd, 0.0);
    if count >= chunk_len::<S, T>() {
        let values = &values[..chunk_len::<S, T>()];
        for k in 0..VECTORS {
            row[k] = T::load_centred(simd, &values[k * lanes..], centre, scale);
        }
        return row;
    }
    let lane = lane_numbers::<S, T>(simd);
    for (k, vector) in row.iter_mut().enumerate() {
        let first = count.min(k * lanes);
        let x = T::load_centred(simd, &values[first..], centre, scale);
        *vector = lane.simd_lt(T::nearest((count - first) as u32 as f64)).select(x, *vector);
    }
    row
}

#[inline(always)]
pub(super) fn times<S: Simd, T: Real>(a: &Row<S, T>, b: &Row<S, T>) -> Row<S, T> {
    [a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]]
}
