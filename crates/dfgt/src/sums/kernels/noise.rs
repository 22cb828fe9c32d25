//! Random offsets that have a kernel as their density.

use std::f64::consts::FRAC_PI_2;

use rand::Rng;
use rand_distr::{Exp1, Open01, StandardNormal};

use super::{AnyKernel, Kernel};

impl AnyKernel {
    /// Fills `offset` with one draw at bandwidth 1: a uniform direction, and a length r of density
    /// proportional to r^(D−1)·K(r). The kernel [is a density](Self::is_density).
    pub(crate) fn draw(self, offset: &mut [f64], rng: &mut impl Rng) {
        let mut squared = 0.0;
        while squared == 0.0 {
            offset.fill_with(|| rng.sample(StandardNormal));
            squared = offset.iter().map(|x| x * x).sum();
        }
        let dim = offset.len() as f64;
        let length = match self.kind {
            Kernel::Gaussian | Kernel::Cauchy => return,
            Kernel::Epanechnikov => beta(dim / 2.0, 2, rng).sqrt(),
            Kernel::Tophat => beta(dim, 1, rng),
            Kernel::Exponential => offset.iter().map(|_| rng.sample::<f64, _>(Exp1)).sum(),
            Kernel::Linear => beta(dim, 2, rng),
            // The linear kernel times π/2 lies above the cosine, and at most π/2 times as high.
            Kernel::Cosine => loop {
                let length = beta(dim, 2, rng);
                let angle = FRAC_PI_2 * (1.0 - length);
                if rng.random::<f64>() * angle <= angle.sin() {
                    break length;
                }
            },
            Kernel::Quartic => beta(dim / 2.0, 3, rng).sqrt(),
            Kernel::Triweight => beta(dim / 2.0, 4, rng).sqrt(),
            Kernel::Matern32 => (squared * chi_squared(offset.len() + 3, rng) / 3.0).sqrt(),
            Kernel::Matern52 => (squared * chi_squared(offset.len() + 5, rng) / 5.0).sqrt(),
            Kernel::Custom => {
                let Some(custom) = self.custom else { return };
                custom.shells(offset.len()).draw_length(rng)
            }
        };
        let stretch = length / squared.sqrt();
        offset.iter_mut().for_each(|x| *x *= stretch);
    }
}

/// A draw of density proportional to x^(a−1)·(1 − x)^(b−1) on (0, 1).
fn beta(a: f64, b: u8, rng: &mut impl Rng) -> f64 {
    (0..b).map(|k| rng.sample::<f64, _>(Open01).powf((a + f64::from(k)).recip())).product()
}

/// Over 2ν, and with D + 2ν degrees, this is the variance of the Gaussians that make up a Matérn kernel.
fn chi_squared(degrees: usize, rng: &mut impl Rng) -> f64 {
    (0..degrees).map(|_| rng.sample::<f64, _>(StandardNormal).powi(2)).sum()
}
