//! Choosing a bandwidth. `docs/bandwidth.md` is the guide, and `docs/mathematics.md` has the scores
//! and their searches.

// The interface.
mod choices;
mod result;

// What the methods know of the data.
mod chart;
mod column;
mod data;
mod draws;
mod groups;
mod spread;
mod task;
mod ties;
mod watch;

// The methods.
mod auto;
mod cross_validation;
mod rules;

// The parts of cross-validation.
mod curve;
mod least_squares;
mod likelihood;
mod refine;
mod search;
mod sums;

use std::ops::ControlFlow;
use std::sync::Arc;

use dualtree_core::{Points, Progress};

pub use choices::{Method, Shape};
pub use result::{Score, Selection, Trial, Warning};

use crate::{AnyKernel, Domain, Error, Kernel};
use data::Data;
use spread::Spread;
use task::Task;
use watch::{Monitor, Watch};

/// Chooses a Gaussian bandwidth for each axis by least-squares cross-validation.
///
/// For weights, or for [`Method::Auto`], which suits more kinds of data, use a [`Selector`].
///
/// ```
/// let points = dfgt::Points::new(vec![0.1, 0.35, 0.4, 0.9, 2.2, 2.5, 2.6, 3.3], 1)?;
/// let selection = dfgt::select_bandwidth(&points)?;
/// let estimate = dfgt::KernelDensity::new(&points, &selection.bandwidth)?;
/// assert!(selection.warnings.is_empty());
/// # Ok::<(), dfgt::Error>(())
/// ```
///
/// # Errors
/// If there are fewer than two distinct points, or a column is constant.
pub fn select_bandwidth(points: &Points<'_>) -> Result<Selection, Error> {
    Selector::new().select(points)
}

/// The settings for choosing a bandwidth.
///
/// Cross-validation returns the best optimum that it finds above the data's resolution, within 1%
/// of where the exact score has it. If there is none it returns the choice of
/// [`Method::Auto`], with a warning.
///
/// ```
/// use dfgt::{Method, Points, Selector};
///
/// let points = Points::new(vec![0.0, 2.0], 1)?;
/// let selection = Selector::new().method(Method::Likelihood).select(&points)?;
/// assert!((selection.bandwidth.widths(1)[0] - 2.0).abs() < 0.02);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Selector<'a> {
    method: Method,
    shape: Shape,
    kernel: AnyKernel,
    weights: Option<&'a [f64]>,
    are_counts: bool,
    domain: Domain,
    is_adaptive: bool,
    monitor: Option<Monitor>,
}

impl<'a> Selector<'a> {
    /// The defaults: least squares, the diagonal shape, the Gaussian kernel and equal weights.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the shape.
    pub fn shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// Sets the kernel.
    pub fn kernel(self, kernel: Kernel) -> Self {
        self.any_kernel(kernel.into())
    }

    /// As [`kernel`](Self::kernel), for one that may be [your own](AnyKernel::custom).
    pub fn any_kernel(self, kernel: AnyKernel) -> Self {
        Self { kernel, ..self }
    }

    /// Sets a weight ≥ 0 for each point. Points of weight 0 change nothing.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), are_counts: false, ..self }
    }

    /// Sets how often each point is repeated, in place of weights. The selection is that of the
    /// expanded table, whereas weights leave it as uncertain as its number of rows.
    pub fn counts(self, counts: &'a [f64]) -> Self {
        Self { weights: Some(counts), are_counts: true, ..self }
    }

    /// Sets the domain of the estimate, which the scores then take into account. On the sphere the
    /// bandwidth is one number, in the domain's unit.
    pub fn domain(self, domain: Domain) -> Self {
        Self { domain, ..self }
    }

    /// Sets whether the bandwidth is for an [adaptive](crate::KernelDensityBuilder::adaptive)
    /// estimate. [`Method::Auto`] then widens its choice as far as that estimate's likelihood gains.
    /// The other methods keep their definitions.
    pub fn adaptive(self, is_adaptive: bool) -> Self {
        Self { is_adaptive, ..self }
    }

    /// Sets a function that is called every few milliseconds during the sums, from any of the
    /// working threads, and once at the end. Progress is an estimate, in steps of a fixed total. If
    /// it returns `Break`, the selection stops with [`dualtree_core::Error::Cancelled`].
    pub fn monitor(
        self,
        monitor: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { monitor: Some(Arc::new(monitor)), ..self }
    }

    /// Checks that the method serves the kernel, as [`select`](Self::select) does before it starts.
    ///
    /// # Errors
    /// If it does not.
    pub fn check(&self) -> Result<(), Error> {
        if self.method == Method::LeastSquares && self.kernel != Kernel::Gaussian {
            return Err(Error::LeastSquaresKernel { kernel: self.kernel.kind() });
        }
        self.kernel.expect_function()
    }

    /// Chooses a bandwidth, on rayon's current thread pool.
    ///
    /// # Errors
    /// If the method does not serve the kernel, the weights do not suit a density, a count is not
    /// a whole number, there are fewer
    /// than two distinct points, the shape needs a spread that a column lacks, the domain does not
    /// hold the points or take the shape, or the run is cancelled.
    pub fn select(&self, points: &Points<'_>) -> Result<Selection, Error> {
        self.kernel.expect_density(points.dim())?;
        self.check()?;
        self.domain.check(points)?;
        let shape = self.shape_on_domain(points.dim())?;
        let data = match self.weights {
            Some(counts) if self.are_counts => Data::counted(points, counts)?,
            weights => Data::new(points, weights)?,
        };
        let data = data.on_domain(&self.domain)?;
        let watch = Watch::new(self.monitor.clone());
        let spread = match self.method {
            Method::Auto => auto::spread(&data, shape, &watch)?,
            _ => Spread::of(&data, shape)?,
        };
        let task = || Task::new(&data, &spread, self.kernel, &watch);
        let selection = match self.method {
            Method::Auto => auto::select_for(&task()?, self.is_adaptive)?,
            Method::LeastSquares | Method::Likelihood => {
                cross_validation::select(&task()?, self.method)?
            }
            Method::Scott | Method::Silverman => rules::select(self.method, &data, &spread)?,
        };
        Ok(Selection { stats: watch.finish()?, ..selection })
    }

    fn shape_on_domain(&self, dim: usize) -> Result<Shape, Error> {
        match (&self.domain, self.shape, self.domain.folds(dim).first().map(|fold| fold.axis)) {
            (Domain::Sphere(_), Shape::Full, _) => Err(Error::SphereBandwidth),
            (Domain::Sphere(_), ..) => Ok(Shape::Isotropic),
            (_, Shape::Full, Some(axis)) if dim > 1 => Err(Error::ObliqueLimit { axis }),
            _ => Ok(self.shape),
        }
    }
}

impl std::fmt::Debug for Selector<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (f.debug_struct("Selector").field("method", &self.method).field("shape", &self.shape))
            .field("kernel", &self.kernel)
            .field("domain", &self.domain)
            .finish_non_exhaustive()
    }
}
