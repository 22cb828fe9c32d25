//! One interface over single and double precision.

use fearless_simd::{SimdFloatElement, prelude::*};

/// `f32` or `f64`, so that one loop body serves both.
pub trait Real: SimdFloatElement + Into<f64> {
    /// The greatest relative error of one rounded operation.
    const ROUNDOFF: f64;
    /// The number of stored significand bits.
    const SIGNIFICAND_BITS: u32;
    /// The least argument of [`exp2`](crate::exp2); lower ones are raised to it.
    const LEAST_EXPONENT: f64;
    /// 2 to that power.
    const LEAST_POWER: f64 = f64::from_bits(((1023.0 + Self::LEAST_EXPONENT) as u64) << 52);

    /// The nearest value of this type.
    fn nearest(value: f64) -> Self;

    /// One vector of `(value − centre) · scale`, computed in `f64` and then rounded.
    ///
    /// # Panics
    /// If `values` is shorter than a vector.
    fn load_centred<S: Simd>(simd: S, values: &[f64], centre: f64, scale: f64) -> Self::Native<S>;

    /// Adds `factor` times each lane to its sum, in `f64`.
    ///
    /// # Panics
    /// If `sums` is shorter than a vector.
    fn add_scaled<S: Simd>(simd: S, values: Self::Native<S>, factor: f64, sums: &mut [f64]);
}

impl Real for f64 {
    const ROUNDOFF: f64 = crate::ROUNDOFF;
    const SIGNIFICAND_BITS: u32 = 52;
    const LEAST_EXPONENT: f64 = -1020.0;

    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn load_centred<S: Simd>(simd: S, values: &[f64], centre: f64, scale: f64) -> S::f64s {
        (S::f64s::from_slice(simd, &values[..S::f64s::LEN]) - centre) * scale
    }

    #[inline(always)]
    fn add_scaled<S: Simd>(simd: S, values: S::f64s, factor: f64, sums: &mut [f64]) {
        let sums = &mut sums[..S::f64s::LEN];
        values.mul_add(factor, S::f64s::from_slice(simd, sums)).store_slice(sums);
    }
}

impl Real for f32 {
    const ROUNDOFF: f64 = f32::EPSILON as f64 / 2.0;
    const SIGNIFICAND_BITS: u32 = 23;
    const LEAST_EXPONENT: f64 = -100.0;

    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn load_centred<S: Simd>(simd: S, values: &[f64], centre: f64, scale: f64) -> S::f32s {
        let (low, high) = values[..S::f32s::LEN].split_at(S::f64s::LEN);
        f64::load_centred(simd, low, centre, scale)
            .narrow(f64::load_centred(simd, high, centre, scale))
    }

    #[inline(always)]
    fn add_scaled<S: Simd>(simd: S, values: S::f32s, factor: f64, sums: &mut [f64]) {
        let (low, high) = values.widen();
        f64::add_scaled(simd, low, factor, sums);
        f64::add_scaled(simd, high, factor, &mut sums[S::f64s::LEN..]);
    }
}
