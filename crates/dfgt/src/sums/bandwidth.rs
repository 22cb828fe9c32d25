//! A kernel's width.

use nalgebra::{DMatrix, Dim, Matrix, RawStorage};

use crate::Error;

/// The width of a kernel, in the data's units: the Gaussian's standard deviation, or the radius of
/// a bounded kernel. It is checked where it is used.
///
/// ```
/// use dfgt::Bandwidth;
///
/// assert_eq!(Bandwidth::from(0.5).widths(2), [0.5, 0.5]);
/// assert_eq!(Bandwidth::from([2.0, 3.0]).covariance(2), [4.0, 0.0, 0.0, 9.0]);
/// let full = Bandwidth::from_covariance(&[4.0, 1.0, 1.0, 9.0], 2)?;
/// assert_eq!(full.widths(2), [2.0, 3.0]);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bandwidth {
    /// One number for every axis.
    Isotropic(f64),
    /// One number for each axis.
    Diagonal(Vec<f64>),
    /// A symmetric positive definite matrix H, the Gaussian's covariance: the squared distance in
    /// bandwidths is (q − r)ᵀH⁻¹(q − r).
    Full(DMatrix<f64>),
    /// The matrix L·Lᵀ, given by its Cholesky factor L. Only the lower triangle is read, and the
    /// diagonal must be positive. This keeps the digits that a nearly singular matrix would lose.
    Cholesky(DMatrix<f64>),
}

impl Bandwidth {
    /// A full matrix of `dim` rows, from its entries in row-major order.
    ///
    /// # Errors
    /// Unless there are `dim`² entries.
    pub fn from_covariance(entries: &[f64], dim: usize) -> Result<Self, Error> {
        if dim.checked_mul(dim) != Some(entries.len()) {
            return Err(Error::MatrixEntries { entries: entries.len(), dim });
        }
        Ok(Self::Full(DMatrix::from_row_slice(dim, dim, entries)))
    }

    /// The width along each axis. `dim` says how often to repeat a single number.
    pub fn widths(&self, dim: usize) -> Vec<f64> {
        match self {
            Self::Isotropic(width) => vec![*width; dim],
            Self::Diagonal(widths) if widths.len() == 1 => vec![widths[0]; dim],
            Self::Diagonal(widths) => widths.clone(),
            Self::Full(matrix) => {
                (0..matrix.nrows().min(matrix.ncols())).map(|at| matrix[(at, at)].sqrt()).collect()
            }
            Self::Cholesky(factor) => {
                factor.lower_triangle().row_iter().map(|row| row.norm()).collect()
            }
        }
    }

    /// The covariance matrix, in row-major order. `dim` says how often to repeat a single number.
    pub fn covariance(&self, dim: usize) -> Vec<f64> {
        let matrix = match self {
            Self::Full(matrix) => matrix.transpose(),
            Self::Cholesky(factor) => {
                let lower = factor.lower_triangle();
                &lower * lower.transpose()
            }
            _ => {
                let widths = nalgebra::DVector::from_vec(self.widths(dim));
                DMatrix::from_diagonal(&widths.map(|width| width * width))
            }
        };
        matrix.data.into()
    }

    /// The same shape, this many times as wide.
    pub(crate) fn times(&self, factor: f64) -> Self {
        match self {
            Self::Isotropic(width) => Self::Isotropic(width * factor),
            Self::Diagonal(widths) => Self::Diagonal(widths.iter().map(|h| h * factor).collect()),
            Self::Full(matrix) => Self::Full(matrix * (factor * factor)),
            Self::Cholesky(lower) => Self::Cholesky(lower * factor),
        }
    }
}

impl From<f64> for Bandwidth {
    fn from(width: f64) -> Self {
        Self::Isotropic(width)
    }
}

/// One number, or one for each axis.
impl From<Vec<f64>> for Bandwidth {
    fn from(widths: Vec<f64>) -> Self {
        match widths[..] {
            [width] => Self::Isotropic(width),
            _ => Self::Diagonal(widths),
        }
    }
}

/// One number, or one for each axis.
impl From<&[f64]> for Bandwidth {
    fn from(widths: &[f64]) -> Self {
        widths.to_vec().into()
    }
}

/// One number, or one for each axis.
impl<const D: usize> From<[f64; D]> for Bandwidth {
    fn from(widths: [f64; D]) -> Self {
        widths.to_vec().into()
    }
}

/// One number, or one for each axis.
impl From<&Vec<f64>> for Bandwidth {
    fn from(widths: &Vec<f64>) -> Self {
        widths.clone().into()
    }
}

/// One number, or one for each axis.
impl<const D: usize> From<&[f64; D]> for Bandwidth {
    fn from(widths: &[f64; D]) -> Self {
        widths.to_vec().into()
    }
}

/// A covariance matrix.
impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> From<Matrix<f64, R, C, S>> for Bandwidth {
    fn from(matrix: Matrix<f64, R, C, S>) -> Self {
        Self::Full(DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)]))
    }
}

impl From<&Self> for Bandwidth {
    fn from(bandwidth: &Self) -> Self {
        bandwidth.clone()
    }
}
