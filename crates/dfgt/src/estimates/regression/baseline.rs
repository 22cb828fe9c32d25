//! What is taken off the targets before the local fits: a constant, or the whole sample's plane.
//!
//! A local fit of the same degree gives it back exactly, so it changes no regular fit. It brings the
//! targets into [−1, 1], and is the slope that a singular fit keeps.

use nalgebra::{DMatrix, DVector};

use super::sample::Sample;

/// A direction has no spread if its variance is under this, with each axis's variance as 1.
const FLAT: f64 = 1e-12;

#[derive(Clone, Debug)]
pub(super) struct Baseline {
    axes: Vec<Spread>,
    targets: Vec<Target>,
    /// The number of directions in which the sample has no spread.
    pub flat_directions: usize,
}

/// The weighted mean and standard deviation of a column.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spread {
    mean: f64,
    pub deviation: f64,
}

#[derive(Clone, Debug)]
struct Target {
    mean: f64,
    /// For one standard deviation along each axis. It is empty at degree 0.
    slopes: Vec<f64>,
    /// The middle of the residuals, and half their range.
    middle: f64,
    radius: f64,
}

impl Baseline {
    pub fn new(sample: &Sample, degree: usize) -> Self {
        let shares = sample.shares();
        let spread =
            |axis: usize| Spread::new(sample.points.rows().map(|point| point[axis]), &shares);
        let axes = (0..sample.points.dim()).map(spread).collect();
        let target = |column: usize| {
            let mean =
                Spread::new((0..sample.len()).map(|row| sample.target(row)[column]), &shares).mean;
            Target { mean, slopes: Vec::new(), middle: 0.0, radius: 0.0 }
        };
        let mut baseline =
            Self { axes, targets: (0..sample.columns).map(target).collect(), flat_directions: 0 };
        if degree == 1 {
            baseline.fit_slopes(sample, &shares);
        }
        for column in 0..sample.columns {
            let residuals = baseline.raw_residuals(sample, column);
            let least = residuals.clone().fold(f64::MAX, f64::min);
            let greatest = residuals.fold(f64::MIN, f64::max);
            baseline.targets[column].middle = least.midpoint(greatest);
            baseline.targets[column].radius = 0.5 * greatest - 0.5 * least;
        }
        baseline
    }

    /// Least squares, with no slope in a flat direction.
    fn fit_slopes(&mut self, sample: &Sample, shares: &[f64]) {
        let dim = self.axes.len();
        let mut correlations = DMatrix::zeros(dim, dim);
        let mut covariances = DMatrix::zeros(dim, sample.columns);
        let mut scores = DVector::zeros(dim);
        for (row, &share) in shares.iter().enumerate() {
            for (score, (&x, axis)) in
                scores.iter_mut().zip(sample.point(row).iter().zip(&self.axes))
            {
                *score = axis.score(x);
            }
            correlations.syger(share, &scores, &scores, 1.0);
            for (column, (y, target)) in sample.target(row).iter().zip(&self.targets).enumerate() {
                covariances.column_mut(column).axpy(share * (y - target.mean), &scores, 1.0);
            }
        }
        let eigen = correlations.symmetric_eigen();
        self.flat_directions =
            eigen.eigenvalues.iter().filter(|&&variance| variance <= FLAT).count();
        let inverse =
            eigen.eigenvalues.map(|variance| if variance > FLAT { variance.recip() } else { 0.0 });
        for (target, covariances) in self.targets.iter_mut().zip(covariances.column_iter()) {
            let slopes = &eigen.eigenvectors
                * eigen.eigenvectors.tr_mul(&covariances).component_mul(&inverse);
            let is_usable =
                slopes.iter().all(|slope| slope.abs() <= dualtree_core::Points::MAX_COORDINATE);
            target.slopes = if is_usable { slopes.data.into() } else { Vec::new() };
        }
    }

    pub fn axes(&self) -> &[Spread] {
        &self.axes
    }

    pub fn columns(&self) -> usize {
        self.targets.len()
    }

    /// For each target, its residual at each row, scaled into [−1, 1].
    pub fn residuals(&self, sample: &Sample) -> Vec<Vec<f64>> {
        let column = |(column, target): (usize, &Target)| {
            let scaled = |residual: f64| match target.radius > 0.0 {
                true => ((residual - target.middle) / target.radius).clamp(-1.0, 1.0),
                false => 0.0,
            };
            self.raw_residuals(sample, column).map(scaled).collect()
        };
        self.targets.iter().enumerate().map(column).collect()
    }

    /// A prediction from that of a scaled residual.
    pub fn restore(&self, column: usize, point: &[f64], residual: f64) -> f64 {
        let target = &self.targets[column];
        finite(finite(self.value(column, point) + target.middle) + finite(target.radius * residual))
    }

    fn raw_residuals(&self, sample: &Sample, column: usize) -> impl Iterator<Item = f64> + Clone {
        let residual =
            move |row| sample.target(row)[column] - self.value(column, sample.point(row));
        (0..sample.len()).map(residual).map(finite)
    }

    fn value(&self, column: usize, point: &[f64]) -> f64 {
        let target = &self.targets[column];
        let scores = self.axes.iter().zip(point).map(|(axis, &x)| finite(axis.score(x)));
        let rises = target.slopes.iter().zip(scores).map(|(slope, score)| finite(slope * score));
        rises.fold(target.mean, |total, rise| finite(total + rise))
    }
}

impl Spread {
    fn new(values: impl Iterator<Item = f64> + Clone, shares: &[f64]) -> Self {
        let least = values.clone().fold(f64::MAX, f64::min);
        let range = values.clone().fold(f64::MIN, f64::max) - least;
        if range == 0.0 {
            return Self { mean: least, deviation: 0.0 };
        }
        let scaled = values.map(|x| (x - least) / range).zip(shares);
        let mean: f64 = scaled.clone().map(|(x, share)| share * x).sum();
        let variance: f64 = scaled.map(|(x, share)| share * (x - mean).powi(2)).sum();
        Self { mean: least + mean * range, deviation: variance.sqrt() * range }
    }

    fn score(self, x: f64) -> f64 {
        if self.deviation > 0.0 { (x - self.mean) / self.deviation } else { 0.0 }
    }
}

/// A plane passes the range of `f64` far enough from the data.
fn finite(value: f64) -> f64 {
    value.clamp(f64::MIN, f64::MAX)
}
