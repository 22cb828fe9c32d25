//! The constants of the score, which depend only on the dimension and the number of draws.

use std::f64::consts::LN_2;

/// The pilot's width over the bandwidth is this times n^(1/(D+4) − 1/(D+6)). Less follows fine
/// structure better, and more is less noisy. It was tuned on normal mixtures.
const PILOT_FACTOR: f64 = 0.7;
/// The logarithms of widths, in standard deviations, between which the normal optimum is sought.
const LOG_NORMAL_WIDTHS: (f64, f64) = (-20.0, 1.0);
const BISECTIONS: usize = 60;

#[derive(Clone, Copy)]
pub(super) struct Pilot {
    /// The number of independent draws, n.
    pub draws: f64,
    /// The variances, in squared bandwidths, of the two Gaussians whose means over pairs make up the
    /// score: b and a = b + 1.
    pub narrow: f64,
    pub wide: f64,
    /// ln t, the weight of the score's variance term. It puts the expected score's optimum for
    /// normal data at `normal_width`.
    pub log_variance_weight: f64,
    /// The width of least mean integrated squared error for normal data, in standard deviations.
    pub normal_width: f64,
    /// The number of axes that are searched.
    pub dim: f64,
}

impl Pilot {
    pub fn new(draws: f64, dim: usize) -> Self {
        let draws = draws.max(2.0);
        let dim = dim as f64;
        let ratio = PILOT_FACTOR * draws.powf(1.0 / (dim + 4.0) - 1.0 / (dim + 6.0));
        Self::of_width(ratio, draws, dim)
    }

    /// With no pilot, the score is that of least-squares cross-validation.
    pub fn removed(self) -> Self {
        Self::of_width(0.0, self.draws, self.dim)
    }

    fn of_width(ratio: f64, draws: f64, dim: f64) -> Self {
        let narrow = 1.0 + 2.0 * ratio * ratio;
        let wide = narrow + 1.0;
        let normal_width = normal_width(draws, dim);

        // Two normal draws differ by a normal of variance 2.
        let difference = 2.0 / (normal_width * normal_width);
        let log_slope = log_slope(narrow + difference, dim);
        let log_variance_weight = (draws - 1.0).ln() + log_slope;
        Self { draws, narrow, wide, log_variance_weight, normal_width, dim }
    }

    /// The logarithm of a pair of equal points' part in one Gaussian's term, over that of a draw
    /// with itself in the variance term.
    pub fn log_pair_weight(&self, variance: f64) -> f64 {
        (0.5 * self.dim + 1.0) * (2.0 / variance).ln() - self.log_variance_weight
    }
}

/// ln((2/v)^(D/2+1) − (2/(v+1))^(D/2+1)), without overflow.
fn log_slope(variance: f64, dim: f64) -> f64 {
    let power = 0.5 * dim + 1.0;
    let kept = -(-power * variance.recip().ln_1p()).exp_m1();
    power * (LN_2 - variance.ln()) + kept.ln()
}

/// With x = h², the error is a multiple of x^(−D/2)/n + (1 − 1/n)·(1 + x)^(−D/2) − 2·(1 + x/2)^(−D/2)
/// plus a constant. This finds where its slope is 0.
fn normal_width(draws: f64, dim: f64) -> f64 {
    let power = 0.5 * dim + 1.0;
    let is_rising = |log_width: f64| {
        let x = (2.0 * log_width).exp();
        let relative = |base: f64| ((1.0 + 0.5 * x) / base).powf(power);
        relative(x) / draws + (1.0 - draws.recip()) * relative(1.0 + x) < 1.0
    };
    let (mut low, mut high) = LOG_NORMAL_WIDTHS;
    for _ in 0..BISECTIONS {
        let middle = low.midpoint(high);
        if is_rising(middle) {
            high = middle;
        } else {
            low = middle;
        }
    }
    high.exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_normal_width_tends_to_silvermans_rule() {
        for dim in [1.0, 2.0, 5.0] {
            let rule = (1e12 * (dim + 2.0) / 4.0_f64).powf(-1.0 / (dim + 4.0));
            assert!((normal_width(1e12, dim) / rule - 1.0).abs() < 2e-3);
        }
    }

    #[test]
    fn the_expected_score_of_normal_data_is_least_at_the_normal_width() {
        for (draws, dim) in [(10.0, 1), (1e3, 2), (1e5, 5), (1e3, 40)] {
            let pilot = Pilot::new(draws, dim);
            let score = |ratio: f64| {
                let width = ratio * pilot.normal_width;
                let term = |variance: f64| {
                    let blurred = variance * width * width;
                    let kernel = (blurred / (blurred + 2.0)).powf(0.5 * dim as f64);
                    pilot.log_pair_weight(variance).exp() * (draws - 1.0) * kernel
                };
                (1.0 + term(pilot.wide) - term(pilot.narrow)) / width.powi(dim as i32)
            };
            assert!(score(1.0) < score(0.999) && score(1.0) < score(1.001), "{draws} {dim}");
        }
    }
}
