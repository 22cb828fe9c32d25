//! Sums of any of the kernels, at a bandwidth of any shape.

use std::fmt::Debug;
use std::sync::Arc;

use dualtree_core::{
    Approximator, Options, PairMean, Points, Queries, References, Scale, Summation, Sums,
};

use crate::sums::gaussian_sum;
use crate::sums::kernels::general_summation;
use crate::sums::matrix::{Factor, Factors, Mahalanobis, expect_square_and_finite};
use crate::{AnyKernel, Bandwidth, Error, Kernel};

/// Sums of one kernel at one bandwidth, not normalised: Σⱼ wⱼ·K(|q − rⱼ|/h). Weights may be signed.
///
/// It shares the tree of its [`References`], except that a full bandwidth matrix needs its own.
///
/// ```
/// use dfgt::{Kernel, KernelSum, Options, Points, Queries, References};
///
/// let references = References::new(&Points::new(vec![0.0, 1.0, 3.0], 1)?)?;
/// let neighbours = KernelSum::new(&references, Kernel::Tophat, 2.0)?;
/// let counts = neighbours.sum(Queries::LeaveOneOut, &Options::new().rtol(0.0))?;
/// assert_eq!(counts.values, [1.0, 1.0, 0.0]);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct KernelSum {
    engine: Arc<dyn Engine>,
    kernel: AnyKernel,
    /// For a matrix, the map into the engine's coordinates.
    matrix: Option<Arc<Mahalanobis>>,
    /// The bandwidth along each of the data's axes.
    widths: Vec<f64>,
}

impl KernelSum {
    /// Takes one bandwidth, one for each axis, or a covariance matrix.
    ///
    /// # Errors
    /// If the bandwidth does not fit the dimension, is not from 1e-300 to 1e300, or is a matrix that
    /// is not symmetric and positive definite. Embedded references take no matrix. Also if a custom
    /// kernel is seen to break its contract, or not to be the polynomial or mixture that it claims.
    pub fn new(
        references: &References,
        kernel: Kernel,
        bandwidth: impl Into<Bandwidth>,
    ) -> Result<Self, Error> {
        Self::with_any_kernel(references, kernel.into(), bandwidth)
    }

    /// As [`new`](Self::new), with a kernel that may be [your own](AnyKernel::custom).
    ///
    /// # Errors
    /// Also if the kernel breaks its contract, or is not the mixture that it claims to be.
    pub fn with_any_kernel(
        references: &References,
        kernel: AnyKernel,
        bandwidth: impl Into<Bandwidth>,
    ) -> Result<Self, Error> {
        match Resolved::new(&bandwidth.into(), references.dim())? {
            Resolved::Axes(widths) => Self::along_axes(references, kernel, &widths),
            Resolved::Matrix(_) if references.is_embedded() => Err(Error::EmbeddedMatrix),
            Resolved::Matrix(factor) => {
                let is_zero: Vec<bool> =
                    references.log_weights().map(|log| log == f64::NEG_INFINITY).collect();
                let (images, matrix) = embed(references.points(), factor, |row| !is_zero[row])?;
                Self::by_matrix(&images.with_weights_of(references)?, kernel, matrix)
            }
        }
    }

    /// The sum at each query, or a row of them if the weights have columns, on rayon's current thread pool. `queries` is a reference to
    /// [`Points`], or one of the [`Queries`].
    ///
    /// # Errors
    /// If the options or the queries' dimension are wrong, logarithms are asked of signed weights,
    /// a result overflows, or the run is cancelled.
    pub fn sum<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Sums, Error> {
        self.run(queries.into(), None, options)
    }

    /// Σ wᵢ·wⱼ·K(|rᵢ − rⱼ|/h) over i ≠ j, divided by (Σ wᵢ)²: the kernel's mean over all pairs, with
    /// 0 for a reference and itself. See [`Summation::mean_over_pairs`].
    ///
    /// # Errors
    /// If the options are wrong, the weights do not suit a density, or the run is cancelled.
    pub fn mean_over_pairs(&self, options: &Options) -> Result<PairMean, Error> {
        Ok(self.engine.mean_over_pairs(options)?)
    }

    /// The kernel.
    pub fn kernel(&self) -> Kernel {
        self.kernel.kind()
    }

    /// The kernel itself, even if it is your own.
    pub fn any_kernel(&self) -> AnyKernel {
        self.kernel
    }

    /// As [`new`](Self::new), with only the tree that this bandwidth needs.
    pub(crate) fn of_points(
        points: &Points<'_>,
        weights: Option<&[f64]>,
        kernel: AnyKernel,
        bandwidth: &Bandwidth,
    ) -> Result<Self, Error> {
        match Resolved::new(bandwidth, points.dim())? {
            Resolved::Axes(widths) => {
                Self::along_axes(&weighted_tree(points, weights, &widths)?, kernel, &widths)
            }
            Resolved::Matrix(factor) => {
                let has_weight = |row: usize| weights.and_then(|all| all.get(row)) != Some(&0.0);
                let (images, matrix) = embed(points.clone().into_owned(), factor, has_weight)?;
                Self::by_matrix(&weighted(images, weights)?, kernel, matrix)
            }
        }
    }

    fn along_axes(
        references: &References,
        kernel: AnyKernel,
        widths: &[f64],
    ) -> Result<Self, Error> {
        kernel.expect_function()?;
        let engine: Arc<dyn Engine> = match kernel.kind() {
            Kernel::Gaussian => Arc::new(gaussian_sum::summation(references, widths)?),
            _ => Arc::new(general_summation(references, kernel, widths)?),
        };
        let widths = widths.iter().copied().cycle().take(references.dim()).collect();
        Ok(Self { engine, kernel, matrix: None, widths })
    }

    fn by_matrix(
        images: &References,
        kernel: AnyKernel,
        matrix: Arc<Mahalanobis>,
    ) -> Result<Self, Error> {
        let engine = Self::along_axes(images, kernel, &[1.0])?.engine;
        Ok(Self { engine, kernel, widths: matrix.factor.widths(), matrix: Some(matrix) })
    }

    /// The sums, or with the kernel's integral the densities.
    pub(crate) fn run(
        &self,
        queries: Queries<'_>,
        integral: Option<Scale>,
        options: &Options,
    ) -> Result<Sums, Error> {
        self.engine.run(queries, integral, options).map_err(explain)
    }

    pub(crate) fn references(&self) -> &References {
        self.engine.references()
    }

    #[allow(dead_code)]
    pub(crate) fn matrix(&self) -> Option<&Arc<Mahalanobis>> {
        self.matrix.as_ref()
    }

    pub(crate) fn widths(&self) -> &[f64] {
        &self.widths
    }

    /// The volume of a cube one bandwidth wide.
    pub(crate) fn volume(&self) -> Scale {
        match &self.matrix {
            Some(matrix) => matrix.factor.volume(),
            None => product(self.widths.iter().copied()),
        }
    }

    /// Takes an offset in bandwidths to the data's units.
    pub(crate) fn stretch(&self, offset: &mut [f64]) {
        match &self.matrix {
            Some(matrix) => matrix.factor.stretch(offset),
            None => offset.iter_mut().zip(&self.widths).for_each(|(x, width)| *x *= width),
        }
    }
}

/// The points' images under a matrix, centred on the rows that count, and the map itself.
pub(crate) fn embed(
    points: Points<'static>,
    factor: Factor,
    counts: impl Fn(usize) -> bool + Sync,
) -> Result<(References, Arc<Mahalanobis>), Error> {
    let matrix = Arc::new(Mahalanobis::new(factor, &points, counts));
    let images = References::embedded(points, matrix.clone()).map_err(explain)?;
    Ok((images, matrix))
}

/// Points have been checked by now, so a coordinate at fault is an image's.
fn explain(error: dualtree_core::Error) -> Error {
    match error {
        dualtree_core::Error::Points(spatial_tree::Error::Coordinate { row, .. }) => {
            Error::TooFar { row }
        }
        other => other.into(),
    }
}

/// The product of positive numbers.
pub(crate) fn product(factors: impl Iterator<Item = f64>) -> Scale {
    factors.filter_map(Scale::new).fold(Scale::ONE, |product, factor| product * factor)
}

/// The weights in input order, unless all are 1.
pub(crate) fn given_weights(references: &References) -> Option<Vec<f64>> {
    references.weights().any(|weight| weight != 1.0).then(|| references.weights().collect())
}

pub(crate) fn weighted_tree(
    points: &Points<'_>,
    weights: Option<&[f64]>,
    widths: &[f64],
) -> Result<References, Error> {
    weighted(References::for_bandwidths(points, widths)?, weights)
}

pub(crate) fn weighted(
    references: References,
    weights: Option<&[f64]>,
) -> Result<References, Error> {
    Ok(match weights {
        Some(weights) => references.with_weights(weights)?,
        None => references,
    })
}

/// A bandwidth by what it asks of the coordinates.
pub(crate) enum Resolved {
    Axes(Vec<f64>),
    Matrix(Factor),
}

impl Resolved {
    pub(crate) fn new(bandwidth: &Bandwidth, dim: usize) -> Result<Self, Error> {
        Ok(match bandwidth {
            Bandwidth::Isotropic(width) => Self::Axes(vec![*width]),
            Bandwidth::Diagonal(widths) => Self::Axes(widths.clone()),
            Bandwidth::Cholesky(lower) => {
                expect_square_and_finite(&lower.lower_triangle(), dim)?;
                match Factor::of_lower(lower)? {
                    factor if factor.is_diagonal() => Self::Axes(lower.diagonal().data.into()),
                    factor => Self::Matrix(factor),
                }
            }
            Bandwidth::Full(matrix) => {
                let widths = Factors::of_covariance(matrix, dim)?.deviations;
                let factor = Factor::of_covariance(matrix)?;
                // Where its square is not subnormal, a root's remainder is exact.
                let is_exact_root = |(width, &variance): (&f64, &f64)| {
                    variance > 1e-250 && width.mul_add(*width, -variance) == 0.0
                };
                if factor.is_diagonal() && widths.iter().zip(&matrix.diagonal()).all(is_exact_root)
                {
                    Self::Axes(widths)
                } else {
                    Self::Matrix(factor)
                }
            }
        })
    }
}

/// A [`Summation`] of whichever kernel and approximator.
pub(crate) trait Engine: Debug + Send + Sync {
    fn references(&self) -> &References;

    fn mean_over_pairs(&self, options: &Options) -> Result<PairMean, dualtree_core::Error>;

    fn run(
        &self,
        queries: Queries<'_>,
        integral: Option<Scale>,
        options: &Options,
    ) -> Result<Sums, dualtree_core::Error>;
}

impl<K: dualtree_core::Kernel, A: Approximator> Engine for Summation<K, A> {
    fn references(&self) -> &References {
        self.references()
    }

    fn mean_over_pairs(&self, options: &Options) -> Result<PairMean, dualtree_core::Error> {
        self.mean_over_pairs(options)
    }

    fn run(
        &self,
        queries: Queries<'_>,
        integral: Option<Scale>,
        options: &Options,
    ) -> Result<Sums, dualtree_core::Error> {
        match integral {
            Some(integral) => self.density(queries, integral, options),
            None => self.sum(queries, options),
        }
    }
}
