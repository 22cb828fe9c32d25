//! Kernels that are mixtures of Gaussians, summed as some dozens of Gaussian sums.
//!
//! [`quadrature`] picks the Gaussians, and [`gap`] bounds how far their total is from the kernel.
//! [`census`] says whether they are faster than the traversal, and [`part`] adds them up.
//! `docs/mathematics/kernels.md` derives the bound.

mod census;
mod gap;
mod part;
mod quadrature;

use std::sync::Arc;

use dualtree_core::{Error, Kernel};

pub(super) use part::ByGaussians;

/// A density is read only at variances whose logarithms are within this of 0.
const GREATEST_LOG_VARIANCE: f64 = 120.0;

/// A kernel as a mean of Gaussians exp(−d²/2v), over a distribution of their variance v.
///
/// A [`CustomKernel`](super::CustomKernel) that gives one is summed as Gaussians wherever that is
/// faster. Their difference from the kernel's own values is bounded for each sum, so the guarantee
/// needs only that the kernel is some such mixture.
#[derive(Clone)]
pub struct Mixture {
    variances: Variances,
    /// Whether it is used even where the traversal would be faster.
    is_forced: bool,
}

#[derive(Clone)]
enum Variances {
    Density(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
    /// From the narrowest up.
    Finite(Vec<Component>),
}

/// One of the Gaussians.
#[derive(Clone, Copy, Debug)]
struct Component {
    weight: f64,
    /// Its standard deviation, in the kernel's bandwidths.
    width: f64,
}

impl Component {
    /// The factor on the squared distance in its exponent, within 2 roundings.
    fn rate(self) -> f64 {
        0.5 / (self.width * self.width)
    }

    fn value(self, squared_distance: f64) -> f64 {
        self.weight * (-self.rate() * squared_distance).exp()
    }

    fn is_valid(self) -> bool {
        self.weight >= 0.0 && self.rate().is_normal()
    }
}

impl Mixture {
    /// The name under which [`Stats`](crate::Stats) counts the queries that are summed this way.
    pub const METHOD: &'static str = "mixture";

    /// The kernel ∫ density(v)·exp(−d²/2v) dv, over v > 0. The density should be smooth.
    pub fn of_density(density: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { variances: Variances::Density(Arc::new(density)), is_forced: false }
    }

    /// The kernel Σ w·exp(−d²/2v), over pairs (w, v) whose weights w are positive and add up to 1.
    pub fn of_terms(terms: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let component =
            |(weight, variance): (f64, f64)| Component { weight, width: variance.sqrt() };
        let mut components: Vec<_> = terms.into_iter().map(component).collect();
        components.sort_by(|one, other| one.width.total_cmp(&other.width));
        Self { variances: Variances::Finite(components), is_forced: false }
    }

    pub(super) fn forced(self) -> Self {
        Self { is_forced: true, ..self }
    }

    /// Checks at a few distances that it is roughly this kernel. A wrong one would never be used, and
    /// nothing would say so.
    pub(super) fn check(&self, kernel: &dyn Kernel) -> Result<(), Error> {
        const SQUARED_DISTANCES: [f64; 5] = [0.0, 0.1, 1.0, 4.0, 16.0];
        const ALLOWED: f64 = 1e-3;
        const STEP: f64 = 1.0 / 64.0;
        let components = match &self.variances {
            Variances::Finite(components) => components.clone(),
            Variances::Density(density) => quadrature::evenly_spaced(&**density, STEP),
        };
        let is_valid = components.iter().all(|component| component.is_valid());
        for squared_distance in SQUARED_DISTANCES {
            let value = kernel.value(squared_distance);
            let claimed = total_value(&components, squared_distance);
            if !(is_valid && (value - claimed).abs() <= ALLOWED) {
                let form = "mixture of Gaussians, which must have positive weights and variances,";
                return Err(Error::KernelForm { form, squared_distance, value, claimed });
            }
        }
        Ok(())
    }
}

impl std::fmt::Debug for Mixture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Mixture").finish_non_exhaustive()
    }
}

fn total_value(components: &[Component], squared_distance: f64) -> f64 {
    components.iter().map(|component| component.value(squared_distance)).sum()
}

/// [`Kernel::bound_in_disc`] for any mixture of Gaussians, since |K(z)| ≤ K(Re z) where Re z > 0.
pub(super) fn bound_in_disc(kernel: &dyn Kernel, centre: f64, radius: f64) -> Option<f64> {
    (radius < centre).then(|| kernel.value(centre - radius))
}
