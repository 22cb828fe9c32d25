//! The sums of a search, all on one tree.

use std::cell::{Cell, RefCell};
use std::f64::consts::LN_2;
use std::ops::{ControlFlow, RangeInclusive};
use std::sync::Arc;

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Options, Progress, Queries, References, Scale, Stats};

use super::data::Data;
use super::spread::{Spread, factor_range};
use crate::kernel_sum::{product, weighted_tree};
use crate::whitening::Whitening;
use crate::{Error, Kernel, KernelSum};

pub(super) type Monitor = Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>;

/// The steps of a whole selection, as its monitor sees them.
pub(super) const PROGRESS_STEPS: u64 = 1000;
/// The number of sums is not known beforehand, so this many halve the progress still to come.
const HALF_OF_THE_SUMS: f64 = 12.0;

/// The logarithm of the ratio of factors one position apart.
pub(super) const LOG_STEP: f64 = 0.5 * LN_2;

/// Mean kernel values at the data. A bandwidth is named by its *position*: the factor is
/// `origin`·√2^position, so that adding 1 gives the bandwidth of the kernel convolved with itself.
pub(super) struct Summer<'a> {
    pub data: &'a Data<'a>,
    pub kernel: Kernel,
    origin: f64,
    references: References,
    /// The bandwidths at factor 1, in the tree's coordinates.
    widths: Vec<f64>,
    /// The logarithm of the kernel's integral at position 0, in the data's units.
    log_integral: f64,
    monitor: Option<Monitor>,
    finished: Cell<u32>,
    pub stats: RefCell<Stats>,
}

impl<'a> Summer<'a> {
    pub fn new(
        data: &'a Data<'a>,
        spread: &Spread,
        kernel: Kernel,
        origin: f64,
        monitor: Option<Monitor>,
    ) -> Result<Self, Error> {
        let weights = data.weights.as_deref();
        let mut volume = product(spread.widths.iter().flat_map(|&width| [width, origin]));
        let (references, widths) = match &spread.oblique {
            Some((_, factors)) => {
                volume = volume * product(factors.pivots());
                let whitening = Whitening::new(factors.clone(), &data.points, None);
                (weighted_tree(&whitening.apply(&data.points)?, weights, &[1.0])?, vec![1.0])
            }
            None => (weighted_tree(&data.points, weights, &spread.widths)?, spread.widths.clone()),
        };
        let log_integral = (kernel.integral(data.dim()) * volume).ln();
        let (finished, stats) = Default::default();
        Ok(Self {
            data,
            kernel,
            origin,
            references,
            widths,
            log_integral,
            monitor,
            finished,
            stats,
        })
    }

    pub fn factor(&self, position: f64) -> f64 {
        self.origin * (0.5 * position).exp2()
    }

    pub fn position(&self, factor: f64) -> f64 {
        (factor.ln() - self.origin.ln()) / LOG_STEP
    }

    /// The positions whose scores can be computed.
    pub fn limits(&self) -> RangeInclusive<f64> {
        let factors = factor_range(&self.widths);
        self.position(*factors.start()) + 1.0..=self.position(*factors.end()) - 2.0
    }

    /// The logarithm of the kernel's integral at a position, over that at position 0.
    pub fn log_growth(&self, position: f64) -> f64 {
        self.data.dim() as f64 * LOG_STEP * position
    }

    /// The logarithm of the kernel's integral at position 0.
    pub fn log_integral(&self) -> f64 {
        self.log_integral
    }

    /// A bound on the rounding of a logarithm of this size, on its way from the sums to a score:
    /// a few roundings of each part, and of the bandwidth on each axis.
    pub fn rounding(&self, position: f64, log: f64) -> f64 {
        let sizes = log.abs() + self.log_growth(position).abs() + self.log_integral.abs();
        16.0 * ROUNDOFF * (sizes + self.data.dim() as f64).min(f64::MAX)
    }

    /// For each point, the weighted mean of the kernel over the others: the values, their lower
    /// bounds and their upper bounds.
    pub fn means(&self, position: f64, options: Options) -> Result<[Vec<f64>; 3], Error> {
        let options = self.watched(options.bounds(true));
        let sums = self.at(position)?.run(Queries::LeaveOneOut, Some(Scale::ONE), &options)?;
        self.stats.borrow_mut().merge(&sums.stats);
        let bounds = sums.bounds.unwrap_or_default();
        Ok([sums.values, bounds.lower, bounds.upper])
    }

    /// Σ sᵢ·sⱼ·K over i ≠ j for the shares s, its lower bound and its upper bound.
    pub fn mean_over_pairs(&self, position: f64, options: Options) -> Result<[f64; 3], Error> {
        let mean = self.at(position)?.mean_over_pairs(&self.watched(options))?;
        self.stats.borrow_mut().merge(&mean.stats);
        Ok([mean.value, mean.lower, mean.upper])
    }

    fn at(&self, position: f64) -> Result<KernelSum, Error> {
        let factor = self.factor(position);
        let widths: Vec<f64> = self.widths.iter().map(|width| factor * width).collect();
        KernelSum::new(&self.references, self.kernel, widths)
    }

    fn watched(&self, options: Options) -> Options {
        let finished = f64::from(self.finished.replace(self.finished.get() + 1));
        let Some(monitor) = self.monitor.clone() else { return options };
        options.monitor(move |sum: Progress| {
            let sums = finished + sum.done as f64 / sum.total as f64;
            let share = 1.0 - (-sums / HALF_OF_THE_SUMS).exp2();
            let done = (share * (PROGRESS_STEPS - 1) as f64) as u64;
            monitor(Progress::new(done, PROGRESS_STEPS))
        })
    }
}
