//! Kernel density estimation.

mod grid;
mod sample;

use std::sync::{Arc, OnceLock};

use dualtree_core::{Options, Points, Queries, References, Scale, Sums};

pub use grid::Grid;

use crate::kernel_sum::given_weights;
use crate::{Bandwidth, CountedRows, Error, Kernel, KernelSum};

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
    sum: KernelSum,
    kernel: Kernel,
    bandwidth: Bandwidth,
    integral: Scale,
    urn: OnceLock<sample::Urn>,
    /// If the weights are counts: the sum over [`CountedRows`], from its first use on.
    counted: Option<Arc<OnceLock<KernelSum>>>,
}

/// The settings of a [`KernelDensity`] beyond its bandwidth.
#[derive(Clone, Debug)]
#[must_use]
pub struct KernelDensityBuilder<'a> {
    bandwidth: Bandwidth,
    kernel: Kernel,
    weights: Option<&'a [f64]>,
    are_counts: bool,
}

impl<'a> KernelDensityBuilder<'a> {
    /// Sets the kernel. The default is the Gaussian.
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Sets a weight ≥ 0 for each point. By default all are equal.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), are_counts: false, ..self }
    }

    /// Sets how often each point is repeated, in place of weights. They differ only in that leaving
    /// a point out omits one of its repeats.
    pub fn counts(self, counts: &'a [f64]) -> Self {
        Self { weights: Some(counts), are_counts: true, ..self }
    }

    /// Builds the estimate, on rayon's current thread pool.
    ///
    /// # Errors
    /// If there are no points, the bandwidth is not valid for them, or the weights are wrong in
    /// number, negative, not finite or all 0; or a count is not a whole number.
    pub fn build(self, points: &Points<'_>) -> Result<KernelDensity, Error> {
        if let Some(counts) = self.weights.filter(|_| self.are_counts) {
            CountedRows::check(points, counts)?;
        }
        let sum = KernelSum::of_points(points, self.weights, self.kernel, &self.bandwidth)?;
        let estimate = KernelDensity::normalise(sum, self.kernel, self.bandwidth)?;
        Ok(KernelDensity { counted: self.are_counts.then(Arc::default), ..estimate })
    }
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

    /// Starts an estimate with another kernel, or with weights.
    pub fn builder<'a>(bandwidth: impl Into<Bandwidth>) -> KernelDensityBuilder<'a> {
        KernelDensityBuilder {
            bandwidth: bandwidth.into(),
            kernel: Kernel::Gaussian,
            weights: None,
            are_counts: false,
        }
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
        let bandwidth = bandwidth.into();
        Self::normalise(KernelSum::new(references, kernel, &bandwidth)?, kernel, bandwidth)
    }

    fn normalise(sum: KernelSum, kernel: Kernel, bandwidth: Bandwidth) -> Result<Self, Error> {
        sum.references().expect_one_column()?;
        sum.references().check_distribution()?;
        kernel.expect_density(sum.references().dim())?;
        let integral = kernel.integral(sum.references().dim()) * sum.volume();
        Ok(Self { sum, kernel, bandwidth, integral, urn: OnceLock::new(), counted: None })
    }

    /// The density at each query, or its logarithm if the options ask, on rayon's current thread
    /// pool. `queries` is a reference to [`Points`], or one of the [`Queries`]. A leave-one-out
    /// density is that of the other points alone.
    ///
    /// # Errors
    /// If the options or the queries' dimension are wrong, leaving one out leaves no weight, a
    /// result overflows, or the run is cancelled.
    pub fn density<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Sums, Error> {
        match (queries.into(), &self.counted) {
            (Queries::LeaveOneOut, Some(counted)) => self.without_one_repeat(counted, options),
            (queries, _) => self.sum.run(queries, Some(self.integral), options),
        }
    }

    fn without_one_repeat(
        &self,
        counted: &OnceLock<KernelSum>,
        options: &Options,
    ) -> Result<Sums, Error> {
        let sum = match counted.get() {
            Some(sum) => sum,
            None => {
                let counts = Vec::from_iter(self.sum.references().weights());
                let rows = CountedRows::new(&self.points(), &counts)?;
                let weights = Some(&rows.weights[..]);
                let sum =
                    KernelSum::of_points(&rows.points, weights, self.kernel, &self.bandwidth)?;
                counted.get_or_init(|| sum)
            }
        };
        let mut sums = sum.run(Queries::LeaveOneOut, Some(self.integral), options)?;
        sums.values.truncate(self.count());
        if let Some(bounds) = &mut sums.bounds {
            bounds.lower.truncate(self.count());
            bounds.upper.truncate(self.count());
        }
        Ok(sums)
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

    /// The kernel.
    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// The bandwidth, as it was given.
    pub fn bandwidth(&self) -> &Bandwidth {
        &self.bandwidth
    }

    /// The number of points.
    pub fn count(&self) -> usize {
        self.sum.references().count()
    }

    /// The number of coordinates of a point.
    pub fn dim(&self) -> usize {
        self.sum.references().dim()
    }

    /// A copy of the points, as they were given. With the [`weights`](Self::weights), kernel and
    /// bandwidth, they build the same estimate again.
    pub fn points(&self) -> Points<'static> {
        self.sum.references().points()
    }

    /// Whether the weights are numbers of repeats.
    pub fn has_counts(&self) -> bool {
        self.counted.is_some()
    }

    /// A copy of the weights, as they were given; `None` if all are 1. Those given as logarithms
    /// may overflow or underflow here.
    pub fn weights(&self) -> Option<Vec<f64>> {
        given_weights(self.sum.references())
    }
}
