//! Choosing a bandwidth. `docs/bandwidth.md` describes the search.

mod choices;
mod curve;
mod data;
mod least_squares;
mod likelihood;
mod refine;
mod result;
mod search;
mod spread;
mod sums;
mod ties;

use std::ops::ControlFlow;
use std::sync::Arc;

use dualtree_core::{Points, Progress};

pub use choices::{Method, Shape};
pub use result::{Score, Selection, Trial, Warning};

use crate::{Error, Kernel};
use curve::{Criterion, Curve, Sample};
use data::Data;
use least_squares::LeastSquares;
use likelihood::Likelihood;
use search::Search;
use spread::Spread;
use sums::{Monitor, PROGRESS_STEPS, Summer};
use ties::{Ties, rounding_step};

/// Chooses a Gaussian bandwidth for each axis by least-squares cross-validation.
///
/// For weights or other settings, use a [`Selector`].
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
/// of where the exact score has it. If there is none it returns Silverman's rule, with a warning.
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
    kernel: Kernel,
    weights: Option<&'a [f64]>,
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
        Self { kernel, ..self }
    }

    /// Sets a weight ≥ 0 for each point. Points of weight 0 change nothing.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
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
            return Err(Error::LeastSquaresKernel { kernel: self.kernel });
        }
        Ok(())
    }

    /// Chooses a bandwidth, on rayon's current thread pool.
    ///
    /// # Errors
    /// If the method does not serve the kernel, the weights do not suit a density, there are fewer
    /// than two distinct points, the shape needs a spread that a column lacks, or the run is
    /// cancelled.
    pub fn select(&self, points: &Points<'_>) -> Result<Selection, Error> {
        self.check()?;
        let data = Data::new(points, self.weights)?;
        let spread = Spread::of(&data, self.shape)?;
        let selection = match self.method {
            Method::Scott | Method::Silverman => by_rule(self.method, &data, &spread)?,
            Method::LeastSquares | Method::Likelihood => self.cross_validate(&data, &spread)?,
        };
        self.report(PROGRESS_STEPS)?;
        Ok(selection)
    }

    fn cross_validate(&self, data: &Data<'_>, spread: &Spread) -> Result<Selection, Error> {
        let kernel_spread = self.kernel.spread(data.dim());
        let origin = rule_factor(Method::Silverman, data) / kernel_spread;
        let resolution = self.resolution(data, spread)?;
        let ties = Ties::of(data);
        self.report(0)?;
        let summer = Summer::new(data, spread, self.kernel, origin, self.monitor.clone())?;
        // Both the bandwidth and the kernel's standard deviation must span a step.
        let floor = resolution.map_or(f64::NEG_INFINITY, |(column, step)| {
            summer.position(step / spread.widths[column] / kernel_spread.min(1.0))
        });
        let criterion: &mut dyn Criterion = match self.method {
            Method::LeastSquares => &mut LeastSquares::new(&summer, &ties),
            _ => &mut Likelihood { summer: &summer, ties: &ties },
        };
        let mut curve = Curve { criterion, samples: Vec::new() };
        let best = Search::new(&summer, floor).run(&mut curve)?;

        let diverges = curve.criterion.diverges();
        let chosen = best.map_or(f64::INFINITY, |best| best.cost.value);
        let better_below = |sample: &Sample| sample.position < floor && sample.cost.value < chosen;
        let rounded = resolution.filter(|_| diverges || curve.samples.iter().any(better_below));
        let warnings = [
            diverges.then_some(Warning::Ties { points: ties.points }),
            rounded.map(|(column, step)| Warning::Rounded { column, step }),
            best.is_none().then_some(Warning::NoOptimum),
        ];
        let trial = |it: &Sample| Trial { factor: summer.factor(it.position), score: it.score };
        let mut selection = match best.as_ref().map(trial) {
            Some(Trial { factor, score }) => at_factor(self.method, spread, factor, Some(score))?,
            None => by_rule(Method::Silverman, data, spread)?,
        };
        selection.curve = curve.samples.iter().map(trial).collect();
        selection.warnings = warnings.into_iter().flatten().collect();
        selection.stats = summer.stats.take();
        Ok(selection)
    }

    /// The rounded column whose step is greatest beside the spread, and that step.
    fn resolution(&self, data: &Data<'_>, spread: &Spread) -> Result<Option<(usize, f64)>, Error> {
        let mut steps = Vec::new();
        for column in 0..data.dim() {
            self.report(0)?;
            steps.extend(rounding_step(data.column(column)).map(|step| (column, step)));
        }
        let coarseness = |&(column, step): &(usize, f64)| step / spread.widths[column];
        Ok(steps.into_iter().max_by(|a, b| coarseness(a).total_cmp(&coarseness(b))))
    }

    fn report(&self, done: u64) -> Result<(), Error> {
        match self.monitor.as_ref().map(|monitor| monitor(Progress::new(done, PROGRESS_STEPS))) {
            Some(ControlFlow::Break(())) => Err(dualtree_core::Error::Cancelled.into()),
            _ => Ok(()),
        }
    }
}

impl std::fmt::Debug for Selector<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (f.debug_struct("Selector").field("method", &self.method).field("shape", &self.shape))
            .field("kernel", &self.kernel)
            .finish_non_exhaustive()
    }
}

fn rule_factor(rule: Method, data: &Data<'_>) -> f64 {
    let dim = data.dim() as f64;
    let correction = if rule == Method::Silverman { (dim + 2.0) / 4.0 } else { 1.0 };
    (data.concentration() / correction).powf((dim + 4.0).recip())
}

fn by_rule(rule: Method, data: &Data<'_>, spread: &Spread) -> Result<Selection, Error> {
    at_factor(rule, spread, rule_factor(rule, data), None)
}

fn at_factor(
    method: Method,
    spread: &Spread,
    factor: f64,
    score: Option<Score>,
) -> Result<Selection, Error> {
    let bandwidth = spread.bandwidth(factor)?;
    let (curve, warnings, stats) = Default::default();
    Ok(Selection { bandwidth, factor, method, score, curve, warnings, stats })
}
