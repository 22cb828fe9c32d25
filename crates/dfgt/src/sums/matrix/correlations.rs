//! Telling whether a matrix is singular, from its correlations in plain `f64`.

use nalgebra::{Cholesky, DMatrix};

use crate::Error;

/// How far a matrix may be from symmetric, as a difference of correlations.
const ASYMMETRY: f64 = 1e-8;

/// A covariance matrix as S·C·Cᵀ·S, with the standard deviations in the diagonal S. Factoring the
/// correlations, and not the covariances, keeps the axes' units out of the test for singularity.
#[derive(Clone, Debug)]
pub(crate) struct Factors {
    pub deviations: Vec<f64>,
    /// Cᵀ.
    upper: DMatrix<f64>,
}

impl Factors {
    pub fn of_covariance(matrix: &DMatrix<f64>, dim: usize) -> Result<Self, Error> {
        expect_square_and_finite(matrix, dim)?;
        if let Some(axis) = (0..dim).find(|&axis| matrix[(axis, axis)] <= 0.0) {
            return Err(Error::NotPositiveDefinite { axis });
        }
        let deviations: Vec<f64> = matrix.diagonal().iter().map(|entry| entry.sqrt()).collect();
        let correlations = matrix.map_with_location(|i, j, x| x / deviations[i] / deviations[j]);
        let unequal = |(i, j)| (correlations[(i, j)] - correlations[(j, i)]).abs() > ASYMMETRY;
        if let Some((row, column)) = places(dim).find(|&at| unequal(at)) {
            return Err(Error::NotSymmetric { row, column });
        }
        let factors = Self::of_correlations(correlations, deviations);
        match factors.first_singular_axis(0.0) {
            Some(axis) => Err(Error::NotPositiveDefinite { axis }),
            None => Ok(factors),
        }
    }

    /// The result means nothing from its [first singular axis](Self::first_singular_axis) on.
    pub fn of_correlations(mut correlations: DMatrix<f64>, deviations: Vec<f64>) -> Self {
        let dim = deviations.len();
        correlations.fill_diagonal(1.0);
        let factor = Cholesky::new_with_substitute(correlations, f64::MIN_POSITIVE);
        let upper = factor.map_or_else(|| DMatrix::zeros(dim, dim), |lower| lower.l().transpose());
        Self { deviations, upper }
    }

    /// The first axis of which those before it leave no more variance unexplained than rounding
    /// could: that of the factorisation, and a share `noise` of the axis's own.
    pub fn first_singular_axis(&self, noise: f64) -> Option<usize> {
        let rounding = 4.0 * self.deviations.len() as f64 * f64::EPSILON;
        self.pivots().position(|pivot| pivot.is_nan() || pivot * pivot <= rounding + noise)
    }

    /// The first singular axis, after those that take part in its regression on the earlier ones.
    pub fn related_axes(&self, axis: usize) -> Vec<usize> {
        let earlier = self.upper.view((0, 0), (axis, axis));
        let slopes = earlier.solve_upper_triangular(&self.upper.view((0, axis), (axis, 1)));
        let matters = |&other: &usize| slopes.as_ref().is_none_or(|all| all[other].abs() > 1e-4);
        (0..axis).filter(matters).chain([axis]).collect()
    }

    /// C's diagonal.
    pub fn pivots(&self) -> impl Iterator<Item = f64> {
        (0..self.deviations.len()).map(|axis| self.upper[(axis, axis)])
    }

    /// S·C, as rounded.
    pub fn lower(&self) -> DMatrix<f64> {
        self.upper.transpose().map_with_location(|row, _, entry| self.deviations[row] * entry)
    }
}

pub(crate) fn expect_square_and_finite(matrix: &DMatrix<f64>, dim: usize) -> Result<(), Error> {
    let (rows, columns) = matrix.shape();
    if (rows, columns) != (dim, dim) {
        return Err(Error::MatrixShape { rows, columns, dim });
    }
    match places(dim).find(|&at| !matrix[at].is_finite()) {
        Some((row, column)) => {
            Err(Error::MatrixEntry { row, column, value: matrix[(row, column)] })
        }
        None => Ok(()),
    }
}

/// The row and the column of each entry of a square matrix, row by row.
fn places(dim: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dim).flat_map(move |row| (0..dim).map(move |column| (row, column)))
}
