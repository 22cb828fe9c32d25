//! Brute force, written from the definitions.

use std::f64::consts::{FRAC_PI_2, PI};

use dfgt::nalgebra::{DMatrix, DVector};
use dfgt::{Bandwidth, Kernel, Points};

pub fn log_kernel(kernel: Kernel, squared: f64) -> f64 {
    match kernel {
        Kernel::Gaussian => -0.5 * squared,
        Kernel::Exponential => -squared.sqrt(),
        _ if squared >= 1.0 => f64::NEG_INFINITY,
        Kernel::Epanechnikov => (1.0 - squared).ln(),
        Kernel::Tophat => 0.0,
        Kernel::Linear => (1.0 - squared.sqrt()).ln(),
        Kernel::Cosine => (FRAC_PI_2 * squared.sqrt()).cos().ln(),
        other => panic!("no oracle for {other}"),
    }
}

/// In closed form, up to three dimensions.
pub fn integral(kernel: Kernel, dim: usize) -> f64 {
    let by_dimension = match kernel {
        Kernel::Gaussian => return (2.0 * PI).powf(dim as f64 / 2.0),
        Kernel::Epanechnikov => [4.0 / 3.0, PI / 2.0, 8.0 * PI / 15.0],
        Kernel::Tophat => [2.0, PI, 4.0 * PI / 3.0],
        Kernel::Exponential => [2.0, 2.0 * PI, 8.0 * PI],
        Kernel::Linear => [1.0, PI / 3.0, PI / 3.0],
        Kernel::Cosine => [4.0 / PI, 4.0 - 8.0 / PI, 8.0 - 64.0 / (PI * PI)],
        other => panic!("no oracle for {other}"),
    };
    by_dimension[dim - 1]
}

pub fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    match logs.clone().fold(f64::NEG_INFINITY, f64::max) {
        f64::NEG_INFINITY => f64::NEG_INFINITY,
        peak => peak + logs.map(|log| (log - peak).exp()).sum::<f64>().ln(),
    }
}

/// The log density at each query, or with no queries at each point with itself left out.
pub fn log_densities(
    (points, weights): (&Points<'_>, &[f64]),
    kernel: Kernel,
    bandwidth: &Bandwidth,
    queries: Option<&Points<'_>>,
) -> Vec<f64> {
    let dim = points.dim();
    let covariance = DMatrix::from_row_slice(dim, dim, &bandwidth.covariance(dim));
    let volume = integral(kernel, dim) * covariance.determinant().sqrt();
    let inverse = covariance.try_inverse().unwrap();
    let at = |(own, query): (usize, &[f64])| {
        let rows = points.rows().zip(weights).enumerate();
        let others = rows.filter(|&(row, _)| queries.is_some() || row != own).map(|(_, it)| it);
        let term = |(point, weight): (&[f64], &f64)| {
            let offset = DVector::from_fn(dim, |axis, _| query[axis] - point[axis]);
            weight.ln() + log_kernel(kernel, offset.dot(&(&inverse * &offset)))
        };
        let total: f64 = others.clone().map(|(_, weight)| weight).sum();
        log_sum(others.map(term).collect::<Vec<_>>().into_iter()) - (total * volume).ln()
    };
    queries.unwrap_or(points).rows().enumerate().map(at).collect()
}
