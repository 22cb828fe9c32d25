//! Points as offsets from the centre of their box, eight at a time.

use fearless_simd::{f64x8, prelude::*};
use spatial_tree::BoundingBox;

use crate::powers_of_two::{binary_exponent, times_power_of_two};

/// Points, or pairs of nodes, are taken this many at a time whatever the processor.
pub(super) const LANES: usize = 8;
/// The unit of a box that is smaller than this, or a point.
const LEAST_UNIT: f64 = 1e-100;

/// One number for each lane.
#[repr(align(64))]
#[derive(Clone, Copy, Default)]
pub(super) struct Lanes(pub [f64; LANES]);

impl Lanes {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::from_slice(simd, &self.0)
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, vector: f64x8<S>) {
        vector.store_slice(&mut self.0);
    }
}

/// A box, and a unit of length that keeps the powers of offsets within it in range.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub bounds: BoundingBox<'a>,
    /// One over each bandwidth.
    pub reciprocals: &'a [f64],
    /// In bandwidths. It is a power of two, so that changing units is exact.
    pub unit: f64,
}

impl<'a> Frame<'a> {
    pub fn new(bounds: BoundingBox<'a>, reciprocals: &'a [f64]) -> Self {
        let radii = reciprocals.iter().enumerate().map(|(axis, scale)| bounds.radius(axis) * scale);
        Self { bounds, reciprocals, unit: power_of_two_below(radii.fold(LEAST_UNIT, f64::max)) }
    }

    /// Sets the variables of the `count` points from `first` on: an offset for each axis, and then
    /// the squared length. The columns are padded, and lanes beyond `count` get 0.
    #[inline(always)]
    pub fn variables<S: Simd>(
        &self,
        simd: S,
        columns: &[&[f64]],
        first: usize,
        count: usize,
        variables: &mut [Lanes],
    ) {
        let zero = f64x8::splat(simd, 0.0);
        let per_unit = self.unit.recip();
        let is_point = f64x8::from_fn(simd, |lane| lane as f64).simd_lt(count.min(LANES) as f64);
        let mut squared_length = zero;
        for (axis, column) in columns.iter().enumerate() {
            let x = f64x8::from_slice(simd, &column[first..first + LANES]);
            let offset = (x - self.bounds.centre(axis)) * self.reciprocals[axis] * per_unit;
            let offset = is_point.select(offset, zero);
            squared_length = offset.mul_add(offset, squared_length);
            variables[axis].set(offset);
        }
        variables[columns.len()].set(squared_length);
    }
}

/// The greatest power of two that does not exceed a positive normal number.
#[inline]
pub(super) fn power_of_two_below(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits())
}

/// A power of two whose square is within a factor of four of a positive number.
pub(super) fn power_of_two_near_root(value: f64) -> f64 {
    times_power_of_two(1.0, binary_exponent(value).div_euclid(2))
}
