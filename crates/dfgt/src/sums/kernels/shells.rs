//! Any kernel as a distribution, from its values on spherical shells.
//!
//! A kernel never rises, so its value at a shell's inner radius bounds it over the shell. That gives
//! an exact sampler, and figures that are good enough to steer the choice of a bandwidth.

use dualtree_core::Kernel;
use rand::Rng;
use rand_distr::Open01;

/// The first shells double in radius between these powers of two, the last of whose squares is finite.
const FIRST_RADII: std::ops::RangeInclusive<i32> = -40..=500;
/// A shell is split while its mass is in doubt by more than this share of the whole.
const DOUBT: f64 = 1e-5;
/// Each round halves the shells in doubt.
const MOST_ROUNDS: usize = 40;

pub(crate) struct Shells {
    kernel: &'static dyn Kernel,
    dim: f64,
    /// From the centre outwards.
    shells: Vec<Shell>,
    /// The running total of their greatest masses, in the unit of the heaviest.
    totals: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Shell {
    inner: f64,
    outer: f64,
    /// ln K at each of those radii.
    log_greatest: f64,
    log_least: f64,
}

impl Shell {
    fn new(kernel: &dyn Kernel, inner: f64, outer: f64) -> Self {
        let log = |radius: f64| kernel.log_value(radius * radius);
        Self { inner, outer, log_greatest: log(inner), log_least: log(outer) }
    }

    /// The share of the ball of its outer radius that it fills.
    fn filled(self, dim: f64) -> f64 {
        -(dim * (self.inner / self.outer).ln()).exp_m1()
    }

    /// In unit balls.
    fn log_volume(self, dim: f64) -> f64 {
        dim * self.outer.ln() + self.filled(dim).ln()
    }

    /// The mean of K at its two radii, over the greater.
    fn mean_share(self) -> f64 {
        0.5 * (1.0 + (self.log_least - self.log_greatest).exp())
    }
}

impl Shells {
    pub fn new(kernel: &'static dyn Kernel, dim: usize) -> Self {
        let dim = dim as f64;
        let radii = FIRST_RADII.map(|power| 2_f64.powi(power));
        let pairs = std::iter::once(0.0).chain(radii.clone()).zip(radii);
        let mut shells: Vec<_> =
            pairs.map(|(inner, outer)| Shell::new(kernel, inner, outer)).collect();
        for _ in 0..MOST_ROUNDS {
            shells.retain(|shell| shell.log_greatest > f64::NEG_INFINITY);
            let masses = greatest_masses(&shells, dim);
            let allowed = DOUBT * masses.iter().sum::<f64>();
            let count = shells.len();
            for (shell, mass) in std::mem::take(&mut shells).into_iter().zip(masses) {
                if 2.0 * mass * (1.0 - shell.mean_share()) > allowed {
                    let middle = shell.inner.midpoint(shell.outer);
                    shells.push(Shell::new(kernel, shell.inner, middle));
                    shells.push(Shell::new(kernel, middle, shell.outer));
                } else {
                    shells.push(shell);
                }
            }
            if shells.len() == count {
                break;
            }
        }
        shells.retain(|shell| shell.log_greatest > f64::NEG_INFINITY);
        let mut totals = greatest_masses(&shells, dim);
        for at in 1..totals.len() {
            totals[at] += totals[at - 1];
        }
        Self { kernel, dim, shells, totals }
    }

    /// The length of one draw.
    pub fn draw_length(&self, rng: &mut impl Rng) -> f64 {
        let Some(&total) = self.totals.last() else { return 0.0 };
        loop {
            let place = total * rng.random::<f64>();
            let at = self.totals.partition_point(|&so_far| so_far <= place);
            let shell = self.shells[at.min(self.shells.len() - 1)];
            let volume_within = 1.0 - shell.filled(self.dim) * rng.random::<f64>();
            let length = shell.outer * volume_within.powf(self.dim.recip());
            let log_share = self.kernel.log_value(length * length) - shell.log_greatest;
            if log_share.is_nan() || rng.sample::<f64, _>(Open01).ln() <= log_share {
                return length;
            }
        }
    }

    /// The variance of one coordinate.
    pub fn variance(&self) -> f64 {
        let dim = self.dim;
        self.mean(|shell| {
            shell.outer * shell.outer * shell.filled(dim + 2.0) / shell.filled(dim) / (dim + 2.0)
        })
    }

    /// The mean of K itself, which is ∫K²/∫K.
    pub fn mean_value(&self) -> f64 {
        self.mean(|shell| shell.log_greatest.exp() * shell.mean_share())
    }

    fn mean(&self, of_shell: impl Fn(Shell) -> f64) -> f64 {
        let (mut total_mass, mut total) = (0.0, 0.0);
        for (&shell, greatest) in self.shells.iter().zip(greatest_masses(&self.shells, self.dim)) {
            let mass = greatest * shell.mean_share();
            total_mass += mass;
            total += mass * of_shell(shell);
        }
        total / total_mass
    }
}

/// In the unit of the heaviest.
fn greatest_masses(shells: &[Shell], dim: f64) -> Vec<f64> {
    let logs = shells.iter().map(|shell| shell.log_greatest + shell.log_volume(dim));
    let heaviest = logs.clone().fold(f64::MIN, f64::max);
    logs.map(|log| (log - heaviest).exp()).collect()
}
