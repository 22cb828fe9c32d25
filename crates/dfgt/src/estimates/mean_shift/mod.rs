//! Mean shift: the modes of a Gaussian density estimate, and the mode that each point climbs to.

mod climb;
mod distance;
mod merge;
mod stride;

use std::sync::Arc;

use dualtree_core::{Options, Points, References};

use crate::sums::moments::{Cloud, Load, Vicinity};
use crate::{Bandwidth, CountedRows, Error, Kernel, KernelSum, Method, Selector, Shape};
use climb::Climb;
use distance::nearest;
use merge::Walkers;

/// The tolerance of the steps until the walkers are near their modes.
const CLIMBING_RTOL: f64 = 1e-4;
/// No mode is sought more closely than this.
const LEAST_RTOL: f64 = 1e-10;

/// The modes of a Gaussian density estimate, and each point's cluster.
///
/// Every point climbs the estimate by mean shift. Walkers that meet go on as one, and slow ones take
/// Newton's steps. Modes within a tenth of a bandwidth count as one.
///
/// ```
/// use dfgt::{MeanShift, Options, Points, References};
///
/// let points = Points::new(vec![0.0, 1.0, 9.0, 10.0, 11.0], 1)?;
/// let clusters = MeanShift::new(&References::new(&points)?, 1.0, &Options::new())?;
/// assert_eq!(clusters.labels(), [1, 1, 0, 0, 0]);
/// assert!((clusters.modes().coordinates()[1] - 0.5).abs() < 1e-5);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct MeanShift {
    cloud: Cloud,
    vicinity: Vicinity,
    modes: Points<'static>,
    labels: Vec<u32>,
    iterations: usize,
}

impl MeanShift {
    /// Clusters weighted points, on rayon's current thread pool. At each mode the step of mean shift
    /// is a few times `rtol` bandwidths at most. The options `atol`, `log` and `bounds` are not read.
    ///
    /// # Errors
    /// If the bandwidth or the options are not valid, the weights do not suit a density, or the run is
    /// cancelled.
    pub fn new(
        references: &References,
        bandwidth: impl Into<Bandwidth>,
        options: &Options,
    ) -> Result<Self, Error> {
        let points = references.points();
        let mut clusters = Self::with_modes(references, bandwidth, &points)?;
        let (mut walkers, iterations) = clusters.climb(&points, options)?;
        walkers.gather_at_modes(&clusters.cloud);
        walkers.sort_by_weight(references.log_weights());
        clusters.modes = walkers.positions()?;
        clusters.labels = walkers.labels();
        Ok(Self { iterations, ..clusters })
    }

    /// Clusters whose modes are known already, as when they have been stored. They have no
    /// [`labels`](Self::labels), and can [`predict`](Self::predict).
    ///
    /// # Errors
    /// As [`new`](Self::new), and if there are no modes or their dimension is wrong.
    pub fn with_modes(
        references: &References,
        bandwidth: impl Into<Bandwidth>,
        modes: &Points<'_>,
    ) -> Result<Self, Error> {
        references.expect_one_column()?;
        references.check_distribution()?;
        if modes.is_empty() {
            return Err(dualtree_core::Error::NoReferences.into());
        }
        let sum = KernelSum::new(references, Kernel::Gaussian, bandwidth)?;
        let cloud = Cloud::new(&sum, Arc::new(Load::new(sum.references(), Vec::new())))?;
        let vicinity = Vicinity::new(&references.points(), sum.widths());
        let modes = vicinity.bring_near(modes)?;
        Ok(Self { cloud, vicinity, modes, labels: Vec::new(), iterations: 0 })
    }

    /// A bandwidth for finding modes: [`Method::Auto`]'s, widened to the rate that suits a gradient.
    /// It is 1 if all the points are equal. Weights that are all whole numbers are taken as counts.
    ///
    /// # Errors
    /// If there are no points, the weights do not suit a density, or the search is cancelled.
    pub fn auto_bandwidth(
        points: &Points<'_>,
        weights: Option<&[f64]>,
        options: &Options,
    ) -> Result<Bandwidth, Error> {
        let outer = options.clone();
        let selector = Selector::new().method(Method::Auto).monitor(move |progress| {
            outer
                .report(progress)
                .map_or(std::ops::ControlFlow::Break(()), std::ops::ControlFlow::Continue)
        });
        let (selector, draws) = match weights {
            None => (selector, points.len() as f64),
            Some(counts) if CountedRows::check(points, counts).is_ok() => {
                (selector.counts(counts), counts.iter().sum())
            }
            Some(weights) => (selector.weights(weights), effective_count(weights)),
        };
        let selection = match selector.clone().shape(Shape::Diagonal).select(points) {
            Err(Error::ConstantColumns { .. }) => selector.shape(Shape::Isotropic).select(points),
            other => other,
        };
        let widths = match selection {
            Err(Error::TooFewDistinctPoints) => {
                return Ok(Bandwidth::Diagonal(vec![1.0; points.dim()]));
            }
            other => other?.bandwidth.widths(points.dim()),
        };
        let dim = points.dim() as f64;
        let widening = draws.powf(1.0 / (dim + 4.0) - 1.0 / (dim + 6.0));
        Ok(Bandwidth::Diagonal(widths.into_iter().map(|width| width * widening).collect()))
    }

    /// The modes, from that of the heaviest cluster down.
    pub fn modes(&self) -> &Points<'static> {
        &self.modes
    }

    /// For each point, the number of its mode.
    pub fn labels(&self) -> &[u32] {
        &self.labels
    }

    /// The steps that the slowest point took.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The cluster of each of some other points: that of the mode nearest to where it climbs.
    ///
    /// # Errors
    /// If the options or the queries' dimension are wrong, or the run is cancelled.
    pub fn predict(&self, queries: &Points<'_>, options: &Options) -> Result<Vec<u32>, Error> {
        let (mut walkers, _) = self.climb(&self.vicinity.bring_near(queries)?, options)?;
        walkers.gather_at_modes(&self.cloud);
        let modes = nearest(&self.cloud, &self.modes, &walkers.positions()?);
        Ok(walkers.labels().into_iter().map(|walker| modes[walker as usize]).collect())
    }

    fn climb(&self, starts: &Points<'_>, options: &Options) -> Result<(Walkers, usize), Error> {
        options.check()?;
        let mut climb = Climb::new(&self.cloud, starts, options);
        climb.run(CLIMBING_RTOL)?;
        if options.rtol < CLIMBING_RTOL {
            climb.run(options.rtol.max(LEAST_RTOL))?;
        }
        climb.finish()
    }
}

/// The number of equal weights that would give a mean the same variance.
fn effective_count(weights: &[f64]) -> f64 {
    let heaviest = weights.iter().copied().fold(0.0, f64::max);
    let shares = weights.iter().map(|weight| weight / heaviest);
    shares.clone().sum::<f64>().powi(2) / shares.map(|share| share * share).sum::<f64>()
}
