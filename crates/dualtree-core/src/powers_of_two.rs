//! Taking a float apart, and scaling it exactly.

/// ⌊log₂ value⌋ for a positive finite value.
#[inline]
pub(crate) fn binary_exponent(value: f64) -> i64 {
    match (value.to_bits() >> 52) as i64 {
        0 => 63 - i64::from(value.to_bits().leading_zeros()) - 1074,
        biased => biased - 1023,
    }
}

/// ⌊log₂ x⌋ + 1023 for a normal x ≥ 0, and 0 below those.
#[inline(always)]
pub(crate) fn biased_exponent(x: f64) -> i32 {
    (x.to_bits() >> 52) as i32 & 0x7ff
}

/// value·2^exponent, exact unless it overflows or is subnormal.
#[inline]
pub(crate) fn times_power_of_two(mut value: f64, exponent: i64) -> f64 {
    let mut left = exponent.clamp(-3000, 3000);
    while left != 0 {
        let step = left.clamp(-1000, 1000);
        value *= f64::from_bits(((1023 + step) as u64) << 52);
        left -= step;
    }
    value
}
