//! The settings of an estimate.

use dualtree_core::Points;

use super::engine::{Engine, Recipe, Unit};
use super::{KernelDensity, adaptive};
use crate::{AnyKernel, Bandwidth, CountedRows, Domain, Error, Kernel};

/// The settings of a [`KernelDensity`] beyond its bandwidth.
#[derive(Clone, Debug)]
#[must_use]
pub struct KernelDensityBuilder<'a> {
    bandwidth: Bandwidth,
    kernel: AnyKernel,
    weights: Option<&'a [f64]>,
    are_counts: bool,
    domain: Domain,
    scales: Option<&'a [f64]>,
    is_adaptive: bool,
}

impl<'a> KernelDensityBuilder<'a> {
    pub(super) fn new(bandwidth: Bandwidth) -> Self {
        Self {
            bandwidth,
            kernel: AnyKernel::GAUSSIAN,
            weights: None,
            are_counts: false,
            domain: Domain::Free,
            scales: None,
            is_adaptive: false,
        }
    }

    /// Sets the kernel. The default is the Gaussian.
    pub fn kernel(self, kernel: Kernel) -> Self {
        self.any_kernel(kernel.into())
    }

    /// As [`kernel`](Self::kernel), for one that may be [your own](AnyKernel::custom).
    pub fn any_kernel(self, kernel: AnyKernel) -> Self {
        Self { kernel, ..self }
    }

    /// Sets a weight ≥ 0 for each point. By default all are equal.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), are_counts: false, ..self }
    }

    /// Sets how often each point is repeated, in place of weights. They differ only in that leaving
    /// a point out omits one of its repeats, and in how an adaptive estimate counts neighbours.
    pub fn counts(self, counts: &'a [f64]) -> Self {
        Self { weights: Some(counts), are_counts: true, ..self }
    }

    /// Sets the limits, the periods or the sphere. The default is free space.
    pub fn domain(self, domain: Domain) -> Self {
        Self { domain, ..self }
    }

    /// Sets a positive factor on the bandwidth for each point.
    ///
    /// ```
    /// use dfgt::{KernelDensity, Options, Points, Queries};
    ///
    /// let points = Points::new(vec![0.0, 0.0], 1)?;
    /// let estimate = KernelDensity::builder(1.0).scales(&[1.0, 10.0]).build(&points)?;
    /// let density = estimate.density(Queries::References, &Options::new())?;
    /// assert!((density.values[0] - 0.219418254).abs() < 1e-6);
    /// # Ok::<(), dfgt::Error>(())
    /// ```
    pub fn scales(self, scales: &'a [f64]) -> Self {
        Self { scales: Some(scales), ..self }
    }

    /// Sets whether the scales are chosen by Abramson's rule: a pilot density's power −½, with a
    /// weighted geometric mean of 1. [`KernelDensity::scales`] reports them.
    pub fn adaptive(self, is_adaptive: bool) -> Self {
        Self { is_adaptive, ..self }
    }

    /// Builds the estimate, on rayon's current thread pool.
    ///
    /// # Errors
    /// If there are no points; the bandwidth, the domain or the scales are not valid for them or for
    /// each other; the weights are wrong in number, negative, not finite or all 0; or a count is not
    /// a whole number.
    pub fn build(self, points: &Points<'_>) -> Result<KernelDensity, Error> {
        let Self { bandwidth, kernel, weights, are_counts, domain, scales, is_adaptive } = self;
        if let Some(counts) = weights.filter(|_| are_counts) {
            CountedRows::check(points, counts)?;
        }
        let mut recipe = Recipe { kernel, bandwidth, domain, scales: scales.map(Into::into) };
        if is_adaptive {
            if scales.is_some() {
                return Err(Error::ScalesAndAdaptive);
            }
            kernel.expect_density(points.dim())?;
            let sample = adaptive::Sample { points, weights, are_counts };
            recipe.scales = Some(sample.scales(&recipe, &Default::default)?.into());
        }
        let engine = Engine::new(points, weights, &recipe, Unit::Density)?;
        Ok(KernelDensity::of_engine(engine, recipe, are_counts))
    }
}
