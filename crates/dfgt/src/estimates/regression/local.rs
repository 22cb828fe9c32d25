//! The fit around one query, from its moments.
//!
//! With μ and C the mean and the covariance of the offsets, a plane's value at the query is
//! ȳ − μ·C⁻¹·cov(x, y). C⁻¹·μ is the same for every target.

use dualtree_core::{Options, Queries};
use nalgebra::{DMatrix, DVector};
use smallvec::{SmallVec, smallvec};

use super::baseline::Baseline;
use crate::Error;
use crate::sums::moments::{Cloud, Digest, Layout, Moments};

/// The share of the tolerance for the moments. The rest is for the rounding of the fit.
const MOMENTS_SHARE: f64 = 0.9;
/// A variance counts if it is above this many times D·rtol·mean (1 + d)². Its error is under 6.
const LEAST_VARIANCE: f64 = 8.0;

type Vector = SmallVec<[f64; 16]>;

/// Gives each target's scaled residual, and then how many directions were singular that are not so
/// in the whole sample.
pub(super) struct LocalFit {
    layout: Layout,
    dim: usize,
    columns: usize,
    degree: usize,
    flat_directions: usize,
    rtol: f64,
}

impl LocalFit {
    pub fn new(baseline: &Baseline, degree: usize, rtol: f64) -> Self {
        let (dim, columns) = (baseline.axes().len(), baseline.columns());
        let layout = Layout::new(dim, 2 * degree, columns, degree);
        let rtol = MOMENTS_SHARE * rtol / (1.0 + rtol);
        Self { layout, dim, columns, degree, flat_directions: baseline.flat_directions, rtol }
    }

    pub fn run(
        &self,
        cloud: &Cloud,
        queries: Queries<'_>,
        options: &Options,
    ) -> Result<Vec<f64>, Error> {
        cloud.moments(queries, &self.layout, self.rtol, options, self)
    }

    /// C⁻¹·μ within the directions that count, and the number of the others.
    fn solve(&self, moments: Moments<'_>, mean: &[f64]) -> (Vector, usize) {
        let covariance = |i: usize, j: usize| moments.covariance(&self.layout, i, j);
        let mean_square: f64 = (0..self.dim).map(|i| covariance(i, i) + mean[i] * mean[i]).sum();
        let least =
            LEAST_VARIANCE * self.dim as f64 * self.rtol * (1.0 + mean_square.abs().sqrt()).powi(2);
        if !least.is_finite() {
            return (smallvec![0.0; self.dim], self.dim);
        }
        let lowered = |i: usize, j: usize| covariance(i, j) - if i == j { least } else { 0.0 };
        if let Some(factor) =
            cholesky(self.dim, lowered).and_then(|_| cholesky(self.dim, covariance))
        {
            return (solve_with(&factor, mean), 0);
        }
        let eigen = DMatrix::from_fn(self.dim, self.dim, covariance).symmetric_eigen();
        let inverse =
            eigen.eigenvalues.map(|variance| if variance > least { variance.recip() } else { 0.0 });
        let along =
            eigen.eigenvectors.tr_mul(&DVector::from_column_slice(mean)).component_mul(&inverse);
        let singular = inverse.iter().filter(|&&inverse| inverse == 0.0).count();
        (Vector::from_slice((eigen.eigenvectors * along).as_slice()), singular)
    }
}

impl Digest for LocalFit {
    fn width(&self) -> usize {
        self.columns + 1
    }

    fn digest(&self, _row: usize, moments: Moments<'_>, results: &mut [f64]) {
        results.fill(0.0);
        // Every distance has overflowed, or no other point has weight.
        if moments.sums[0] == 0.0 {
            return;
        }
        let of_target = |column: usize, axes: &[usize]| {
            moments.sums[self.layout.place(Some(column), axes)] / moments.sums[0]
        };
        let (residuals, singular) = results.split_at_mut(self.columns);
        for (column, residual) in residuals.iter_mut().enumerate() {
            *residual = of_target(column, &[]).clamp(-1.0, 1.0);
        }
        if self.degree == 0 {
            return;
        }
        let mean: Vector = (0..self.dim).map(|axis| moments.mean(&self.layout, axis)).collect();
        let (leverages, singular_directions) = self.solve(moments, &mean);
        singular[0] = singular_directions.saturating_sub(self.flat_directions) as f64;
        for (column, residual) in residuals.iter_mut().enumerate() {
            let level = of_target(column, &[]);
            let covariance = |axis: usize| of_target(column, &[axis]) - mean[axis] * level;
            *residual =
                level - (0..self.dim).map(|axis| leverages[axis] * covariance(axis)).sum::<f64>();
        }
    }
}

/// The lower factor, row-major, if the matrix is positive definite. It is taken for every query, where
/// a matrix on the heap would cost more than the moments.
fn cholesky(dim: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Vector> {
    let mut lower: Vector = smallvec![0.0; dim * dim];
    for i in 0..dim {
        for j in 0..=i {
            let explained: f64 = (0..j).map(|k| lower[i * dim + k] * lower[j * dim + k]).sum();
            let rest = entry(i, j) - explained;
            lower[i * dim + j] = match i == j {
                true => (rest > 0.0).then(|| rest.sqrt())?,
                false => rest / lower[j * dim + j],
            };
        }
    }
    Some(lower)
}

fn solve_with(lower: &[f64], right_side: &[f64]) -> Vector {
    let dim = right_side.len();
    let mut solution = Vector::from_slice(right_side);
    for i in 0..dim {
        let known: f64 = (0..i).map(|k| lower[i * dim + k] * solution[k]).sum();
        solution[i] = (solution[i] - known) / lower[i * dim + i];
    }
    for i in (0..dim).rev() {
        let known: f64 = (i + 1..dim).map(|k| lower[k * dim + i] * solution[k]).sum();
        solution[i] = (solution[i] - known) / lower[i * dim + i];
    }
    solution
}
