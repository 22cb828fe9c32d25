//! Kernel regression: a constant or a plane, fitted around each query with Gaussian weights.

mod baseline;
mod local;
mod sample;
mod search;

use std::sync::Arc;

use dualtree_core::{Options, Points, Queries};

use crate::sums::moments::{Cloud, Load, Vicinity};
use crate::{AnyKernel, Bandwidth, Error, KernelSum};
use baseline::Baseline;
use local::LocalFit;
use sample::Sample;

/// A query whose local fit is singular at the tolerance is tried again at this share of it, or at the
/// least below.
const SECOND_TRY: f64 = 1e-4;
const LEAST_SECOND_RTOL: f64 = 1e-10;

/// Local constant (Nadaraya–Watson) or local linear regression, with the Gaussian kernel.
///
/// A local constant is within rtol times the targets' range of the exact one. A local plane keeps the
/// slope of the whole sample in any direction in which the points near a query have no spread, so it
/// is always finite. `docs/matrices.md` gives its error.
///
/// ```
/// use dfgt::{KernelRegression, Options, Points};
///
/// let points = Points::new(vec![0.0, 1.0, 2.0, 4.0], 1)?;
/// let line = KernelRegression::builder().fit(&points, &[1.0, 3.0, 5.0, 9.0], &Options::new())?;
/// let predicted = line.predict(&Points::new(vec![3.0], 1)?, &Options::new())?;
/// assert!((predicted[0] - 7.0).abs() < 1e-9);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct KernelRegression {
    cloud: Cloud,
    vicinity: Vicinity,
    baseline: Baseline,
    bandwidth: Bandwidth,
    degree: usize,
}

/// The settings of a [`KernelRegression`].
#[derive(Clone, Debug)]
#[must_use]
pub struct KernelRegressionBuilder<'a> {
    bandwidth: Option<Bandwidth>,
    degree: usize,
    columns: usize,
    weights: Option<&'a [f64]>,
}

impl<'a> KernelRegressionBuilder<'a> {
    /// Sets the bandwidth. By default one is chosen for each axis, by leave-one-out cross-validation.
    pub fn bandwidth(self, bandwidth: impl Into<Bandwidth>) -> Self {
        Self { bandwidth: Some(bandwidth.into()), ..self }
    }

    /// Sets the degree: 0 for local constant, or 1, the default, for local linear.
    pub fn degree(self, degree: usize) -> Self {
        Self { degree, ..self }
    }

    /// Sets the number of targets that each point has. The default is 1.
    pub fn columns(self, columns: usize) -> Self {
        Self { columns, ..self }
    }

    /// Sets a weight ≥ 0 for each point. By default all are equal.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Fits a row of targets for each point, on rayon's current thread pool. Of the options, only the
    /// monitor and the instructions are read.
    ///
    /// # Errors
    /// If there are no points; the degree, the bandwidth, the targets or the weights are not valid;
    /// or the search is cancelled.
    pub fn fit(
        self,
        points: &Points<'_>,
        targets: &[f64],
        options: &Options,
    ) -> Result<KernelRegression, Error> {
        let Self { degree, columns, weights, .. } = self;
        if degree > 1 {
            return Err(Error::Degree { degree });
        }
        let sample = Sample::new(points, targets, columns, weights)?;
        let bandwidth = match self.bandwidth {
            Some(bandwidth) => bandwidth,
            None => {
                Bandwidth::Diagonal(search::choose(&sample.without_copies()?, degree, options)?)
            }
        };
        let baseline = Baseline::new(&sample, degree);
        let weights = Some(&sample.weights[..]);
        let sum = KernelSum::of_points(&sample.points, weights, AnyKernel::GAUSSIAN, &bandwidth)?;
        let load = Load::new(sum.references(), baseline.residuals(&sample));
        let cloud = Cloud::new(&sum, Arc::new(load))?;
        let vicinity = Vicinity::new(&sample.points, sum.widths());
        Ok(KernelRegression { cloud, vicinity, baseline, bandwidth, degree })
    }
}

impl KernelRegression {
    /// Starts a local linear regression of one target, with a cross-validated bandwidth.
    pub fn builder<'a>() -> KernelRegressionBuilder<'a> {
        KernelRegressionBuilder { bandwidth: None, degree: 1, columns: 1, weights: None }
    }

    /// A row of predictions for each query, on rayon's current thread pool. The options `atol`, `log`
    /// and `bounds` are not read.
    ///
    /// # Errors
    /// If the options or the queries' dimension are wrong, or the run is cancelled.
    pub fn predict(&self, queries: &Points<'_>, options: &Options) -> Result<Vec<f64>, Error> {
        options.check()?;
        let near = self.vicinity.bring_near(queries)?;
        let rtol = options.rtol.max(Options::LEAST_RTOL);
        let fit = LocalFit::new(&self.baseline, self.degree, rtol);
        let mut fits = fit.run(&self.cloud, Queries::Points(&near), options)?;
        let columns = self.columns();

        let tighter = (SECOND_TRY * rtol).max(LEAST_SECOND_RTOL);
        let is_singular =
            |&row: &usize| tighter < rtol && fits[row * (columns + 1) + columns] > 0.0;
        let singular: Vec<usize> = (0..near.len()).filter(is_singular).collect();
        let point = |&row: &usize| &near.coordinates()[row * near.dim()..][..near.dim()];
        let again =
            Points::new(Vec::from_iter(singular.iter().flat_map(point).copied()), near.dim())?;
        let fit = LocalFit::new(&self.baseline, self.degree, tighter);
        let second_fits = fit.run(&self.cloud, Queries::Points(&again), options)?;
        for (row, fit) in singular.into_iter().zip(second_fits.chunks_exact(columns + 1)) {
            fits[row * (columns + 1)..][..columns + 1].copy_from_slice(fit);
        }

        let mut predictions = Vec::with_capacity(near.len() * columns);
        for (query, fit) in queries.rows().zip(fits.chunks_exact(columns + 1)) {
            predictions.extend((0..columns).map(|at| self.baseline.restore(at, query, fit[at])));
        }
        Ok(predictions)
    }

    /// The bandwidth, as it was given or chosen.
    pub fn bandwidth(&self) -> &Bandwidth {
        &self.bandwidth
    }

    /// 0 for local constant, or 1 for local linear.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The number of targets that each point has.
    pub fn columns(&self) -> usize {
        self.baseline.columns()
    }
}
