//! The Cauchy kernel.

use dualtree_core::Kernel;

use super::Mixture;

/// 1/(1 + d²).
pub(crate) struct Cauchy;

impl Cauchy {
    /// It is ∫ exp(−r)·exp(−r·d²) dr, and r is 1/2v.
    pub fn mixture(&self) -> Mixture {
        Mixture::of_density(|variance| (-0.5 / variance).exp() * 0.5 / (variance * variance))
    }
}

impl Kernel for Cauchy {
    #[inline(always)]
    fn value(&self, squared_distance: f64) -> f64 {
        1.0 / (1.0 + squared_distance)
    }

    fn log_value(&self, squared_distance: f64) -> f64 {
        -squared_distance.ln_1p()
    }

    fn log_value_beyond_squares(&self, distance: f64) -> f64 {
        -2.0 * distance.ln()
    }

    fn log_value_beyond_floats(&self, log_distance: f64) -> f64 {
        -2.0 * log_distance
    }

    fn falls_gently(&self) -> bool {
        true
    }

    fn bound_in_disc(&self, centre: f64, radius: f64) -> Option<f64> {
        let from_pole = 1.0 + centre - radius;
        (from_pole > 0.0).then(|| from_pole.recip())
    }

    /// K is below 1/d².
    fn reach(&self, log_value: f64) -> f64 {
        (-log_value).exp()
    }
}
