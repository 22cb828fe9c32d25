//! Sums of any of the kernels, at a bandwidth of any shape.

use std::fmt::Debug;
use std::sync::Arc;

use dualtree_core::{
    Approximator, Cheaper, Options, PairMean, Points, Queries, References, Scale, Setting,
    Summation, Sums,
};

use crate::kernels::{Bounded, Cosine, Epanechnikov, Exponential, Linear, Tophat};
use crate::whitening::{Factors, Whitening};
use crate::{Bandwidth, Error, Factorised, Gaussian, Hermite, Kernel};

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
    /// For a full matrix: the map into the engine's coordinates, and the points as they were given.
    whitened: Option<(Whitening, Points<'static>)>,
    /// The bandwidth along each of the data's axes.
    widths: Vec<f64>,
}

impl KernelSum {
    /// Takes one bandwidth, one for each axis, or a covariance matrix.
    ///
    /// # Errors
    /// If the bandwidth does not fit the dimension, is not from 1e-300 to 1e300, or is a matrix that
    /// is not symmetric and positive definite.
    pub fn new(
        references: &References,
        kernel: Kernel,
        bandwidth: impl Into<Bandwidth>,
    ) -> Result<Self, Error> {
        match Resolved::new(&bandwidth.into(), references.dim())? {
            Resolved::Axes(widths) => Self::along_axes(references, kernel, &widths),
            Resolved::Oblique(factors) => {
                let points = references.tree().to_points();
                Self::oblique(points, given_weights(references).as_deref(), kernel, factors)
            }
        }
    }

    /// The sum at each query, on rayon's current thread pool. `queries` is a reference to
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

    /// As [`new`](Self::new), with only the tree that this bandwidth needs.
    pub(crate) fn of_points(
        points: &Points<'_>,
        weights: Option<&[f64]>,
        kernel: Kernel,
        bandwidth: &Bandwidth,
    ) -> Result<Self, Error> {
        match Resolved::new(bandwidth, points.dim())? {
            Resolved::Axes(widths) => {
                Self::along_axes(&weighted_tree(points, weights, &widths)?, kernel, &widths)
            }
            Resolved::Oblique(factors) => {
                Self::oblique(points.clone().into_owned(), weights, kernel, factors)
            }
        }
    }

    fn along_axes(references: &References, kernel: Kernel, widths: &[f64]) -> Result<Self, Error> {
        let engine: Arc<dyn Engine> = match kernel {
            Kernel::Gaussian => {
                let series = |setting: Setting| {
                    Cheaper(Factorised::new(setting.clone()), Hermite::new(setting))
                };
                Arc::new(Summation::with_approximator(references, Gaussian, widths, series)?)
            }
            Kernel::Epanechnikov => {
                Arc::new(Summation::new(references, Bounded(Epanechnikov), widths)?)
            }
            Kernel::Tophat => Arc::new(Summation::new(references, Bounded(Tophat), widths)?),
            Kernel::Exponential => Arc::new(Summation::new(references, Exponential, widths)?),
            Kernel::Linear => Arc::new(Summation::new(references, Bounded(Linear), widths)?),
            Kernel::Cosine => Arc::new(Summation::new(references, Bounded(Cosine), widths)?),
        };
        let widths = widths.iter().copied().cycle().take(references.dim()).collect();
        Ok(Self { engine, whitened: None, widths })
    }

    fn oblique(
        points: Points<'static>,
        weights: Option<&[f64]>,
        kernel: Kernel,
        factors: Factors,
    ) -> Result<Self, Error> {
        let (widths, whitening) =
            (factors.deviations.clone(), Whitening::new(factors, &points, weights));
        let references = weighted_tree(&whitening.apply(&points)?, weights, &[1.0])?;
        let engine = Self::along_axes(&references, kernel, &[1.0])?.engine;
        Ok(Self { engine, whitened: Some((whitening, points)), widths })
    }

    /// The sums, or with the kernel's integral the densities.
    pub(crate) fn run(
        &self,
        queries: Queries<'_>,
        integral: Option<Scale>,
        options: &Options,
    ) -> Result<Sums, Error> {
        Ok(match (queries, &self.whitened) {
            (Queries::Points(points), Some((whitening, _))) => {
                self.engine.run(Queries::Points(&whitening.apply(points)?), integral, options)?
            }
            (Queries::Tree(tree), Some(_)) => {
                self.run((&tree.to_points()).into(), integral, options)?
            }
            _ => self.engine.run(queries, integral, options)?,
        })
    }

    /// The references in the engine's coordinates.
    pub(crate) fn references(&self) -> &References {
        self.engine.references()
    }

    /// The references as they were given.
    pub(crate) fn points(&self) -> Points<'static> {
        match &self.whitened {
            Some((_, points)) => points.clone(),
            None => self.references().tree().to_points(),
        }
    }

    pub(crate) fn widths(&self) -> &[f64] {
        &self.widths
    }

    /// The volume of a cube one bandwidth wide.
    pub(crate) fn volume(&self) -> Scale {
        let pivots = self.whitened.iter().flat_map(|(whitening, _)| whitening.factors.pivots());
        product(self.widths.iter().copied().chain(pivots))
    }

    /// Takes an offset in bandwidths to the data's units.
    pub(crate) fn stretch(&self, offset: &mut [f64]) {
        if let Some((whitening, _)) = &self.whitened {
            whitening.factors.correlate(offset);
        }
        offset.iter_mut().zip(&self.widths).for_each(|(x, width)| *x *= width);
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
    let references = References::for_bandwidths(points, widths)?;
    Ok(match weights {
        Some(weights) => references.with_weights(weights)?,
        None => references,
    })
}

/// A bandwidth by what it asks of the coordinates.
enum Resolved {
    Axes(Vec<f64>),
    Oblique(Factors),
}

impl Resolved {
    fn new(bandwidth: &Bandwidth, dim: usize) -> Result<Self, Error> {
        Ok(match bandwidth {
            Bandwidth::Isotropic(width) => Self::Axes(vec![*width]),
            Bandwidth::Diagonal(widths) => Self::Axes(widths.clone()),
            Bandwidth::Cholesky(factor) => {
                let covariance = bandwidth.covariance(dim);
                Self::new(&Bandwidth::from_covariance(&covariance, factor.nrows())?, dim)?
            }
            Bandwidth::Full(matrix) => match Factors::of_covariance(matrix, dim)? {
                factors if factors.is_diagonal() => Self::Axes(factors.deviations),
                factors => Self::Oblique(factors),
            },
        })
    }
}

/// A [`Summation`] of whichever kernel and approximator.
trait Engine: Debug + Send + Sync {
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
