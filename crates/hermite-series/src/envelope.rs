//! Upper bounds on Eₙ(g) = max over x ≥ g of |hₙ(x)|.
//!
//! hₙ solves y″ + x·y′ + (n + 1)·y = 0, so y² + y′²/(n + 1) has the derivative −2x·y′²/(n + 1) and
//! falls for x ≥ 0. With hₙ′ = −hₙ₊₁ that gives Eₙ(g)² ≤ hₙ(g)² + hₙ₊₁(g)²/(n + 1). Past the last
//! zero of hₙ₊₁, |hₙ| itself falls and Eₙ(g) = hₙ(g); by Sturm's theorem g is past it exactly when
//! h₀(g), …, hₙ₊₁(g) are all positive.

use std::sync::LazyLock;

use crate::{Orders, hermite_functions};

const STEPS_PER_BANDWIDTH: usize = 16;
/// Greater gaps are treated as this one, where the Gaussian is 1e-196.
const GREATEST_GAP: usize = 30;
const DEGREES: usize = 2 * Orders::MAX_ORDER + 1;
/// Covers the rounding of the table, of the gap, and of the arithmetic in the bounds.
const MARGIN: f64 = 1.0 + 1e-6;

/// The bounds for every gap from one step of the table onward.
pub(crate) struct Envelope {
    /// At least exp(−g²/2).
    pub gaussian: f64,
    /// Times `gaussian`, at least Eₙ(g).
    pub relative: [f64; DEGREES],
}

static TABLE: LazyLock<Vec<Envelope>> = LazyLock::new(|| {
    let steps = 0..=GREATEST_GAP * STEPS_PER_BANDWIDTH;
    steps.map(|step| Envelope::compute(step as f64 / STEPS_PER_BANDWIDTH as f64)).collect()
});

impl Envelope {
    #[inline]
    pub fn at(gap: f64) -> &'static Self {
        let step = (gap * STEPS_PER_BANDWIDTH as f64) as u32;
        &TABLE[(step as usize).min(GREATEST_GAP * STEPS_PER_BANDWIDTH)]
    }

    fn compute(gap: f64) -> Self {
        let mut h = [0.0; DEGREES + 1];
        hermite_functions(gap, &mut h);
        let positive = h.iter().take_while(|&&value| value > 0.0).count();
        let relative = std::array::from_fn(|n| {
            let (value, slope) = (h[n] / h[0], h[n + 1] / h[0]);
            let from_slope = if n + 1 < positive { 0.0 } else { slope * slope / (n + 1) as f64 };
            MARGIN * (value * value + from_slope).sqrt()
        });
        Self { gaussian: h[0] * MARGIN, relative }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_envelope_covers_every_later_value_and_is_close() {
        let (mut greatest, mut h) = ([0.0_f64; DEGREES], [0.0; DEGREES]);
        for step in (0..=32 * 512).rev() {
            let x = f64::from(step) / 512.0;
            hermite_functions(x, &mut h);
            let envelope = Envelope::at(x);
            for n in 0..DEGREES {
                greatest[n] = greatest[n].max(h[n].abs());
                let bound = envelope.gaussian * envelope.relative[n];
                assert!(bound >= greatest[n], "degree {n} at {x}");
                assert!(x > 6.0 || bound <= 8.0 * greatest[n], "degree {n} at {x}");
            }
        }
    }
}
