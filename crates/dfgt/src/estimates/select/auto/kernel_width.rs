//! Converting the Gaussian's width to another kernel's.
//!
//! Asymptotically the best width is proportional to (R/μ²)^(1/(D+4)), where R is the integral of
//! the normalised kernel's square and μ the variance of one coordinate under it.

use std::f64::consts::LN_2;

use crate::sums::kernels::{Cosine, Epanechnikov, Inside, Linear, Tophat};
use crate::{AnyKernel, Kernel};

/// The shells of equal volume over which a bounded kernel is averaged.
const SHELLS: u32 = 2000;

/// The bandwidth that smooths as much as a Gaussian of width 1.
pub(super) fn over_gaussian(kernel: AnyKernel, dim: usize) -> f64 {
    let log_ratio = log_figure(kernel, dim) - log_figure(AnyKernel::GAUSSIAN, dim);
    (log_ratio / (dim as f64 + 4.0)).exp()
}

/// ln(R/μ²).
fn log_figure(kernel: AnyKernel, dim: usize) -> f64 {
    let axes = dim as f64;
    // ln(∫K²/∫K), and μ.
    let (log_mean_value, variance) = match kernel.kind() {
        Kernel::Gaussian => (-0.5 * axes * LN_2, 1.0),
        Kernel::Exponential => (-axes * LN_2, axes + 1.0),
        Kernel::Epanechnikov => over_ball::<Epanechnikov>(axes),
        Kernel::Tophat => over_ball::<Tophat>(axes),
        Kernel::Linear => over_ball::<Linear>(axes),
        Kernel::Cosine => over_ball::<Cosine>(axes),
        _ => kernel.log_mean_value_and_variance(dim),
    };
    log_mean_value - kernel.integral(dim).ln() - 2.0 * variance.ln()
}

fn over_ball<K: Inside>(axes: f64) -> (f64, f64) {
    let (mut mass, mut square, mut moment) = (0.0, 0.0, 0.0);
    for shell in 0..SHELLS {
        let volume_within = (f64::from(shell) + 0.5) / f64::from(SHELLS);
        let squared_radius = volume_within.powf(2.0 / axes);
        let value = K::value(squared_radius);
        mass += value;
        square += value * value;
        moment += value * squared_radius;
    }
    ((square / mass).ln(), moment / mass / axes)
}
