//! NumPy's floating-point types that Rust lacks.

/// IEEE 754 binary16.
pub fn half(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 0x1f), f64::from(bits & 0x3ff));
    let size = match exponent {
        0 => scale(fraction, -24),
        0x1f if fraction == 0.0 => f64::INFINITY,
        0x1f => f64::NAN,
        _ => scale(1024.0 + fraction, exponent - 25),
    };
    if bits >> 15 == 1 { -size } else { size }
}

/// `numpy.longdouble`. The file does not say which format that was, so this does as NumPy does, and
/// takes it for that of the machine reading it.
pub fn long_double(bits: u128) -> f64 {
    if cfg!(any(target_arch = "x86", target_arch = "x86_64")) {
        wide((bits >> 64) as u16, (bits as u64).into(), 63)
    } else {
        wide((bits >> 112) as u16, bits & ((1 << 112) - 1) | 1 << 112, 112)
    }
}

/// The x87 format and binary128 share their sign and exponent fields. Whatever has the greatest
/// exponent (infinity, NaN) overflows, and whatever has the least underflows.
fn wide(sign_and_exponent: u16, significand: u128, fraction_bits: i32) -> f64 {
    let exponent = i32::from(sign_and_exponent & 0x7fff) - 16383;
    let size = scale(scale(significand as f64, -fraction_bits), exponent);
    if sign_and_exponent >> 15 == 1 { -size } else { size }
}

/// `value` times 2^`exponent`, in two steps so that neither factor leaves the range of an `f64`.
fn scale(value: f64, exponent: i32) -> f64 {
    let exponent = exponent.clamp(-2000, 2000);
    let power = |exponent: i32| f64::from_bits(((exponent + 1023) as u64) << 52);
    value * power(exponent / 2) * power(exponent - exponent / 2)
}
