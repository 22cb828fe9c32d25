//! Kernel density estimation. `docs/domains.md` is the guide to domains and scales.

mod adaptive;
mod builder;
mod cumulative;
mod engine;
mod grid;
mod levels;
mod sample;

use std::sync::{Arc, OnceLock};

use dualtree_core::{Options, Points, Queries, References, Sums};

pub use builder::KernelDensityBuilder;
pub use grid::Grid;

pub(crate) use adaptive::Sample;
pub(crate) use engine::{Engine, Recipe, Unit};

use crate::{AnyKernel, Bandwidth, CountedRows, Domain, Error, Gradients, Kernel, KernelSum};

/// A kernel density estimate: the weighted mean of a normalised kernel at each point.
///
/// It owns its data and can be shared between threads. Clones share the tree. After the first call,
/// a few queries at the same tolerance cost no work in proportion to the number of points.
///
/// ```
/// use dfgt::{KernelDensity, Options, Points};
///
/// let points = Points::new(vec![0.0, 1.0], 1)?;
/// let estimate = KernelDensity::builder(1.0).weights(&[3.0, 1.0]).build(&points)?;
/// let density = estimate.density(&Points::new(vec![0.0], 1)?, &Options::new())?;
/// assert!((density.values[0] - 0.359699391).abs() < 1e-6);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct KernelDensity {
    engine: Engine,
    recipe: Recipe,
    urn: OnceLock<sample::Urn>,
    /// If the weights are counts: the estimate over [`CountedRows`], from its first use on.
    counted: Option<Arc<OnceLock<Engine>>>,
}

impl KernelDensity {
    /// A Gaussian estimate with equal weights. `bandwidth` is a number, one for each axis, a
    /// covariance matrix or a [`Bandwidth`].
    ///
    /// # Errors
    /// If there are no points, or the bandwidth is not valid for them.
    pub fn new(points: &Points<'_>, bandwidth: impl Into<Bandwidth>) -> Result<Self, Error> {
        Self::builder(bandwidth).build(points)
    }

    /// Starts an estimate with another kernel, or with weights, a domain or scales.
    pub fn builder<'a>(bandwidth: impl Into<Bandwidth>) -> KernelDensityBuilder<'a> {
        KernelDensityBuilder::new(bandwidth.into())
    }

    /// An estimate on a tree that is already built, as in a sweep of bandwidths.
    ///
    /// # Errors
    /// If the bandwidth is not valid, a weight is negative, all are 0, or they have several
    /// columns.
    pub fn from_references(
        references: &References,
        kernel: Kernel,
        bandwidth: impl Into<Bandwidth>,
    ) -> Result<Self, Error> {
        Self::with_any_kernel(references, kernel.into(), bandwidth)
    }

    /// As [`from_references`](Self::from_references), with a kernel that may be
    /// [your own](AnyKernel::custom).
    ///
    /// # Errors
    /// Also if the kernel gives no integral, or breaks its contract.
    pub fn with_any_kernel(
        references: &References,
        kernel: AnyKernel,
        bandwidth: impl Into<Bandwidth>,
    ) -> Result<Self, Error> {
        let bandwidth = bandwidth.into();
        let engine = Engine::plain(
            KernelSum::with_any_kernel(references, kernel, &bandwidth)?,
            Unit::Density,
        )?;
        let recipe = Recipe { kernel, bandwidth, domain: Domain::Free, scales: None };
        Ok(Self::of_engine(engine, recipe, false))
    }

    fn of_engine(engine: Engine, recipe: Recipe, has_counts: bool) -> Self {
        Self { engine, recipe, urn: OnceLock::new(), counted: has_counts.then(Arc::default) }
    }

    /// The density at each query, or its logarithm if the options ask, on rayon's current thread
    /// pool. `queries` is a reference to [`Points`], or one of the [`Queries`]. A leave-one-out
    /// density is that of the other points alone, without the point's own images either.
    ///
    /// # Errors
    /// If the options or the queries' dimension are wrong, a latitude is beyond a pole, leaving one
    /// out leaves no weight, a result overflows, or the run is cancelled.
    pub fn density<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Sums, Error> {
        let queries = queries.into();
        let mut sums = self.engine_for(queries)?.run(queries, options)?;
        self.drop_repeats(queries, &mut sums);
        Ok(sums)
    }

    fn engine_for(&self, queries: Queries<'_>) -> Result<&Engine, Error> {
        let (Queries::LeaveOneOut, Some(counted)) = (queries, &self.counted) else {
            return Ok(&self.engine);
        };
        if let Some(engine) = counted.get() {
            return Ok(engine);
        }
        let counts = self.weights().unwrap_or_else(|| vec![1.0; self.count()]);
        let rows = CountedRows::new(&self.points(), &counts)?;
        let with_repeats = |scales: &[f64]| {
            let repeated = scales.iter().zip(&counts).filter(|&(_, &count)| count > 1.0);
            scales.iter().chain(repeated.map(|(scale, _)| scale)).copied().collect()
        };
        let recipe = Recipe { scales: self.scales().map(with_repeats), ..self.recipe.clone() };
        let engine = Engine::new(&rows.points, Some(&rows.weights), &recipe, Unit::Density)?;
        Ok(counted.get_or_init(|| engine))
    }

    /// Drops the results of the rows that [`CountedRows`] adds.
    fn drop_repeats(&self, queries: Queries<'_>, sums: &mut Sums) {
        if !matches!(queries, Queries::LeaveOneOut) {
            return;
        }
        sums.values.truncate(self.count());
        if let Some(bounds) = &mut sums.bounds {
            bounds.lower.truncate(self.count());
            bounds.upper.truncate(self.count());
        }
    }

    /// The natural logarithm of the [`density`](Self::density). It stays right where the density
    /// underflows, and is −∞ outside a bounded kernel's support.
    ///
    /// # Errors
    /// As [`density`](Self::density).
    pub fn log_density<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Sums, Error> {
        self.density(queries, &options.clone().log(true))
    }

    /// The [`density`](Self::density) at each query with its gradient, or with [`Options::log`] the
    /// logarithm with its gradient. [`Gradients`] has the bound.
    ///
    /// ```
    /// use dfgt::{KernelDensity, Options, Points};
    ///
    /// let estimate = KernelDensity::new(&Points::new(vec![0.0], 1)?, 2.0)?;
    /// let found = estimate.gradient(&Points::new(vec![1.0], 1)?, &Options::new().log(true))?;
    /// assert!((found.gradients[0] + 0.25).abs() < 1e-6);
    /// # Ok::<(), dfgt::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`density`](Self::density), and unless the kernel is the Gaussian, in free space and
    /// without scales.
    pub fn gradient<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Gradients, Error> {
        let queries = queries.into();
        let what = match self.domain() {
            Domain::Sphere(_) => "the sphere",
            _ if self.scales().is_some() => "scales or an adaptive estimate",
            _ => "a support or a period",
        };
        let (Engine::Plain { sum, integral }, true) =
            (self.engine_for(queries)?, self.domain().is_free(self.dim()))
        else {
            return Err(Error::NoGradient { what: what.to_owned() });
        };
        let mut found = sum.run_gradient(queries, Some(*integral), options)?;
        self.drop_repeats(queries, &mut found.sums);
        found.gradients.truncate(found.sums.values.len() * self.dim());
        Ok(found)
    }

    /// The kernel.
    pub fn kernel(&self) -> Kernel {
        self.recipe.kernel.kind()
    }

    /// The kernel itself, even if it is your own.
    pub fn any_kernel(&self) -> AnyKernel {
        self.recipe.kernel
    }

    /// The bandwidth, as it was given.
    pub fn bandwidth(&self) -> &Bandwidth {
        &self.recipe.bandwidth
    }

    /// The domain, as it was given.
    pub fn domain(&self) -> &Domain {
        &self.recipe.domain
    }

    /// The factor on each point's bandwidth: as given, or as an adaptive estimate chose it.
    pub fn scales(&self) -> Option<&[f64]> {
        self.recipe.scales.as_deref()
    }

    /// The number of points.
    pub fn count(&self) -> usize {
        self.engine.count()
    }

    /// The number of coordinates of a point.
    pub fn dim(&self) -> usize {
        self.engine.dim()
    }

    /// A copy of the points, as they were given. With the [`weights`](Self::weights), kernel,
    /// bandwidth, domain and scales, they build the same estimate again.
    pub fn points(&self) -> Points<'static> {
        self.engine.points()
    }

    /// Whether the weights are numbers of repeats.
    pub fn has_counts(&self) -> bool {
        self.counted.is_some()
    }

    /// A copy of the weights, as they were given; `None` if all are 1. Those given as logarithms
    /// may overflow or underflow here.
    pub fn weights(&self) -> Option<Vec<f64>> {
        self.engine.weights()
    }
}

fn check_shares(shares: &[f64]) -> Result<(), Error> {
    match shares.iter().find(|share| !(0.0..=1.0).contains(*share)) {
        Some(&value) => Err(Error::Share { value }),
        None => Ok(()),
    }
}
