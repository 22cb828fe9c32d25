//! Random offsets that have a kernel as their density.

use std::f64::consts::FRAC_PI_2;

use rand::Rng;
use rand_distr::{Exp1, Open01, StandardNormal};

use super::Kernel;

impl Kernel {
    /// Fills `offset` with one draw at bandwidth 1: a uniform direction, and a length r of density
    /// proportional to r^(D−1)·K(r).
    pub(crate) fn draw(self, offset: &mut [f64], rng: &mut impl Rng) {
        let mut squared = 0.0;
        while squared == 0.0 {
            offset.fill_with(|| rng.sample(StandardNormal));
            squared = offset.iter().map(|x| x * x).sum();
        }
        let dim = offset.len() as f64;
        let length = match self {
            Self::Gaussian => return,
            Self::Epanechnikov => beta_two(dim / 2.0, rng).sqrt(),
            Self::Tophat => beta_one(dim, rng),
            Self::Exponential => offset.iter().map(|_| rng.sample::<f64, _>(Exp1)).sum(),
            Self::Linear => beta_two(dim, rng),
            // The linear kernel times π/2 lies above the cosine, and at most π/2 times as high.
            Self::Cosine => loop {
                let length = beta_two(dim, rng);
                let angle = FRAC_PI_2 * (1.0 - length);
                if rng.random::<f64>() * angle <= angle.sin() {
                    break length;
                }
            },
        };
        let stretch = length / squared.sqrt();
        offset.iter_mut().for_each(|x| *x *= stretch);
    }
}

/// A draw of density proportional to x^(a−1) on (0, 1).
fn beta_one(a: f64, rng: &mut impl Rng) -> f64 {
    rng.sample::<f64, _>(Open01).powf(a.recip())
}

/// A draw of density proportional to x^(a−1)·(1 − x) on (0, 1).
fn beta_two(a: f64, rng: &mut impl Rng) -> f64 {
    beta_one(a, rng) * beta_one(a + 1.0, rng)
}
