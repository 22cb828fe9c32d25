//! Sums that keep their rounding errors.

/// a + b as rounded, and exactly what the rounding lost.
#[inline(always)]
pub(crate) fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

/// The sum of values of one sign, within two roundings.
pub(crate) fn accurate_sum(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, rest) = values.enumerate().fold((0.0, 0.0), |(sum, rest), (at, value)| {
        let (sum, lost) = two_sum(sum, value);
        // Kept small, the second float's own roundings never add up to one of the first.
        if at % 1024 == 1023 { two_sum(sum, rest + lost) } else { (sum, rest + lost) }
    });
    sum + rest
}
