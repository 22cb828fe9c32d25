//! Brute force, written from the definitions.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use dfgt::nalgebra::{DMatrix, DVector};
use dfgt::{Bandwidth, Kernel, Method, Points, Shape};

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

fn log_sum(logs: &[f64]) -> f64 {
    match logs.iter().copied().fold(f64::NEG_INFINITY, f64::max) {
        f64::NEG_INFINITY => f64::NEG_INFINITY,
        peak => peak + logs.iter().map(|log| (log - peak).exp()).sum::<f64>().ln(),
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
        log_sum(&Vec::from_iter(others.map(term))) - (total * volume).ln()
    };
    queries.unwrap_or(points).rows().enumerate().map(at).collect()
}

/// Cross-validation scores from the squared distances of all pairs.
pub struct Scores {
    dim: usize,
    shares: Vec<f64>,
    /// In units of the bandwidth at factor 1, a row for each point.
    squared: Vec<Vec<f64>>,
    /// The square root of that bandwidth's determinant.
    volume: f64,
}

impl Scores {
    pub fn new(points: &Points<'_>, weights: &[f64], shape: Shape) -> Self {
        let covariance = spread(points, weights, shape);
        let lower = covariance.clone().cholesky().unwrap().unpack();
        let whiten = |row| lower.solve_lower_triangular(&DVector::from_row_slice(row)).unwrap();
        let rows: Vec<DVector<f64>> = points.rows().map(whiten).collect();
        let total: f64 = weights.iter().sum();
        Self {
            dim: points.dim(),
            shares: weights.iter().map(|weight| weight / total).collect(),
            squared: (rows.iter())
                .map(|a| rows.iter().map(|b| (a - b).norm_squared()).collect())
                .collect(),
            volume: covariance.determinant().sqrt(),
        }
    }

    pub fn at(&self, method: Method, kernel: Kernel, factor: f64) -> f64 {
        let normaliser =
            |factor: f64| integral(kernel, self.dim) * self.volume * factor.powi(self.dim as i32);
        let log_shares = Vec::from_iter(self.shares.iter().map(|share| share.ln()));
        let log_left_out = |row: usize| {
            let others = (0..self.shares.len()).filter(|&other| other != row);
            let term = |other: usize| {
                log_shares[other] + log_kernel(kernel, self.squared[row][other] / (factor * factor))
            };
            let weight: f64 = others.clone().map(|other| self.shares[other]).sum();
            log_sum(&Vec::from_iter(others.map(term))) - (weight * normaliser(factor)).ln()
        };
        if method == Method::Likelihood {
            return self.mean(log_left_out);
        }
        let convolved = |squared: f64| (-squared / (4.0 * factor * factor)).exp();
        let square = self.mean(|i| self.mean(|j| convolved(self.squared[i][j])));
        square / normaliser(SQRT_2 * factor) - 2.0 * self.mean(|row| log_left_out(row).exp())
    }

    /// For each pair, the factor just past which it is within a bounded kernel's support.
    pub fn entries(&self) -> impl Iterator<Item = f64> {
        let pairs = self.squared.iter().enumerate().flat_map(|(row, squared)| &squared[..row]);
        pairs.map(|squared| squared.sqrt() * (1.0 + 1e-12))
    }

    fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        let weighted = self.shares.iter().enumerate().filter(|&(_, &share)| share > 0.0);
        weighted.map(|(row, share)| share * value(row)).sum()
    }
}

/// The bandwidth matrix at factor 1.
pub fn spread(points: &Points<'_>, weights: &[f64], shape: Shape) -> DMatrix<f64> {
    let (dim, total) = (points.dim(), weights.iter().sum::<f64>());
    let rows = || points.rows().map(DVector::from_row_slice).zip(weights.iter().map(|w| w / total));
    let mean: DVector<f64> = rows().map(|(row, share)| row * share).sum();
    let scatter: DMatrix<f64> =
        rows().map(|(row, share)| (&row - &mean) * (&row - &mean).transpose() * share).sum();
    let covariance = scatter / (1.0 - rows().map(|(_, share)| share * share).sum::<f64>());
    match shape {
        Shape::Isotropic => DMatrix::identity(dim, dim) * covariance.diagonal().mean(),
        Shape::Diagonal => DMatrix::from_diagonal(&covariance.diagonal()),
        _ => covariance,
    }
}
