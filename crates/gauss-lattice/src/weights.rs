//! The references' weights, scaled so that single precision can hold them.

use rayon::prelude::*;

use crate::Error;

/// Checked weights.
#[derive(Clone, Copy)]
pub(crate) struct Weights<'a> {
    pub values: &'a [f64],
    /// A power of two that takes the heaviest weight to about 1.
    pub scale: f64,
    /// Whether they may be negative. No error is then charged for.
    pub are_signed: bool,
}

impl<'a> Weights<'a> {
    pub fn new(values: &'a [f64], are_signed: bool) -> Result<Self, Error> {
        /// The weights that one task reads.
        const CHUNK: usize = 1 << 16;
        /// The scale and its reciprocal are both normal numbers within this power of two.
        const GREATEST_EXPONENT: i32 = 1022;
        // The high words of valid weights are in the order of the weights, and all others are
        // greater. Adding 0 turns −0 into 0.
        let read_bits = if are_signed { u32::MAX >> 1 } else { u32::MAX };
        let high_word = |weight: &f64| ((weight + 0.0).to_bits() >> 32) as u32 & read_bits;
        let greatest_of = |chunk: &[f64]| chunk.iter().map(high_word).fold(0, u32::max);
        let greatest = values.par_chunks(CHUNK).map(greatest_of).max().unwrap_or(0);
        let heaviest = f64::from_bits(u64::from(greatest) << 32);
        let is_valid = |weight: &f64| weight.is_finite() && (are_signed || *weight >= 0.0);
        if !(heaviest.is_finite() && heaviest.is_sign_positive()) {
            let point = values.iter().position(|weight| !is_valid(weight)).unwrap_or(0);
            return Err(Error::Weight { point, value: values[point] });
        }
        let exponent =
            (heaviest.log2().floor() as i32).clamp(-GREATEST_EXPONENT, GREATEST_EXPONENT);
        Ok(Self { values, scale: f64::from_bits(((1023 - exponent) as u64) << 52), are_signed })
    }

    /// No scaled weight exceeds this.
    pub const CEILING: f64 = 4.0;

    #[inline(always)]
    pub fn scaled(&self, point: u32) -> f64 {
        self.values[point as usize] * self.scale
    }
}
