//! The sums of a search, on one tree where they can be.

use std::cell::RefCell;
use std::f64::consts::LN_2;
use std::ops::RangeInclusive;

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Options, Points, Queries, References, Scale};

use super::data::Data;
use super::spread::{Spread, factor_range};
use super::watch::Watch;
use crate::estimates::density::{Engine, Unit};
use crate::sums::kernel_sum::{embed, product, weighted, weighted_tree};
use crate::sums::matrix::Factor;
use crate::{AnyKernel, CountedRows, Error, Kernel, KernelSum};

/// A Gaussian at this position is so narrow that a point's sum shows its nearest neighbour.
const NEEDLE: f64 = -40.0;
/// Above minus the logarithm of the least ratio of two weights, or of one to their total.
const LOG_WEIGHT_RANGE: f64 = 1500.0;
/// A search ends at half this many lengths of a closed axis, in standard deviations.
const FLAT_LENGTHS: f64 = 4.0;
/// The tolerance of the sums that only guide the search.
const ROUGH_RTOL: f64 = 0.1;

/// A reported matrix is off the one that was searched by this many roundings of |C|·|Cᵀ|, and one for each
/// axis: 1 more in factoring the correlations, 2 in scaling the factor, and 5 in forming the matrix.
const MATRIX_ROUNDINGS: usize = 8;

/// The logarithm of the ratio of factors one position apart.
pub(super) const LOG_STEP: f64 = 0.5 * LN_2;

/// Mean kernel values at the data. A bandwidth is named by its *position*: the factor is
/// `origin`·√2^position, so that adding 1 gives the bandwidth of the kernel convolved with itself.
pub(super) struct Summer<'a> {
    pub data: &'a Data<'a>,
    pub kernel: AnyKernel,
    origin: f64,
    basis: Basis,
    /// The bandwidths at factor 1, in the tree's coordinates.
    widths: Vec<f64>,
    /// The logarithm of the kernel's integral at position 0, in the data's units.
    log_integral: f64,
    /// How far squared distances under a reported matrix may be from those that are summed, as a share.
    matrix_error: f64,
    /// What makes each reported matrix, if the sums are taken with that very matrix.
    exact_matrices: Option<&'a Spread>,
    watch: &'a Watch,
}

enum Basis {
    Tree(References),
    /// On a domain: the rows, and the last sum, whose tree the next may share.
    Domain {
        places: Points<'static>,
        weights: Option<Vec<f64>>,
        last: RefCell<Option<Engine>>,
    },
}

impl<'a> Summer<'a> {
    pub fn new(
        data: &'a Data<'a>,
        spread: &'a Spread,
        kernel: AnyKernel,
        origin: f64,
        watch: &'a Watch,
    ) -> Result<Self, Error> {
        let counted =
            data.counts().map(|counts| CountedRows::new(data.places(), counts)).transpose()?;
        let (points, weights) = match &counted {
            Some(rows) => (&rows.points, Some(&rows.weights[..])),
            None => (data.places(), data.weights.as_deref()),
        };
        let mut volume = product(spread.widths.iter().flat_map(|&width| [width, origin]));
        let mut matrix_error = 0.0;
        // At the edge of a bounded kernel, no share of the distance is too small to matter.
        let exact_matrices = (spread.oblique.is_some() && kernel.is_bounded()).then_some(spread);
        let (basis, widths) = match &spread.oblique {
            _ if data.chart.is_needed => {
                let (places, weights) = (points.clone().into_owned(), weights.map(<[f64]>::to_vec));
                (Basis::Domain { places, weights, last: RefCell::default() }, spread.widths.clone())
            }
            Some((_, factors)) => {
                volume = volume * product(factors.pivots());
                let factor = Factor::of_lower(&factors.lower())?;
                matrix_error =
                    (data.dim() + MATRIX_ROUNDINGS) as f64 * ROUNDOFF * factor.condition().powi(2);
                let references = match exact_matrices {
                    Some(_) => References::new(points)?,
                    None => embed(points.clone().into_owned(), factor, |_| true)?.0,
                };
                (Basis::Tree(weighted(references, weights)?), vec![1.0])
            }
            None => (
                Basis::Tree(weighted_tree(points, weights, &spread.widths)?),
                spread.widths.clone(),
            ),
        };
        let log_integral = (kernel.integral(data.dim()) * volume).ln();
        Ok(Self {
            data,
            kernel,
            origin,
            basis,
            widths,
            log_integral,
            matrix_error,
            exact_matrices,
            watch,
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
        // A kernel much wider than a closed axis is flat along it.
        let deviation = self.kernel.deviation(self.data.dim());
        let flat = |(axis, width)| FLAT_LENGTHS * self.data.chart.length(axis) / width / deviation;
        let greatest = self.widths.iter().enumerate().map(flat).fold(*factors.end(), f64::min);
        self.position(*factors.start()) + 1.0..=self.position(greatest) - 2.0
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

    /// How far the logarithm of a mean of the kernel over its integral may move, when the matrix that was
    /// searched is rounded to the one that is reported. By Hölder's and Jensen's inequalities, a share of
    /// every ln K moves the logarithm of their mean by no more than that share of itself.
    pub fn rounding_of_matrix(&self, log_mean: f64) -> f64 {
        let share = if self.matrix_error < 0.5 { 2.0 * self.matrix_error } else { f64::MAX };
        (share * (log_mean.abs().min(f64::MAX) + self.data.dim() as f64)).min(f64::MAX)
    }

    /// For each point, the weighted mean of the kernel over the others: the values, their lower
    /// bounds and their upper bounds.
    pub fn means(&self, position: f64, options: Options) -> Result<[Vec<f64>; 3], Error> {
        self.means_of(self.kernel, position, options)
    }

    /// The Gaussian's Σ sᵢ·sⱼ·K over i ≠ j for the shares s, its lower bound and its upper bound.
    pub fn mean_over_pairs(&self, position: f64, options: Options) -> Result<[f64; 3], Error> {
        let Basis::Tree(references) = &self.basis else {
            let means = self.means_of(AnyKernel::GAUSSIAN, position, options)?;
            return Ok(means.map(|means| self.data.mean(|row| means[row] * self.data.others(row))));
        };
        let sum = self.at(references, AnyKernel::GAUSSIAN, position)?;
        let mean = sum.mean_over_pairs(&self.watch.next_sum(options))?;
        self.watch.record(&mean.stats);
        Ok([mean.value, mean.lower, mean.upper])
    }

    /// The part of the Gaussian's mean over all pairs that pairs each point with itself and its images.
    pub fn own_pairs(&self, position: f64) -> f64 {
        let widths = self.widths_at(position);
        self.data.mean(|row| self.data.own_share(row) * self.data.own_sum(row, &widths))
    }

    /// The least cost of a wider bandwidth, from what it would be in free space. Images can lower it.
    pub fn least_cost_above(&self, in_free_space: f64) -> f64 {
        if self.data.chart.is_needed { f64::NEG_INFINITY } else { in_free_space }
    }

    /// The row that is farthest from its nearest neighbour, and a position below which a bounded
    /// kernel does not reach that far.
    pub fn most_isolated(&self) -> Result<(usize, f64), Error> {
        let needle = NEEDLE.max(*self.limits().start());
        let options = Options::new().rtol(ROUGH_RTOL).log(true);
        let [_, _, upper] = self.means_of(AnyKernel::GAUSSIAN, needle, options)?;
        let least = upper.into_iter().enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        let (row, log_mean) = least.unwrap_or_default();
        // The mean is at least the neighbour's share times exp(−d²/2).
        let squared_distance = (-2.0 * (log_mean + LOG_WEIGHT_RANGE)).max(0.0);
        let reach = needle + 0.5 * squared_distance.ln() / LOG_STEP;
        Ok((row, (reach - self.rounding(reach, 0.0)).min(*self.limits().end())))
    }

    /// About the share of all pairs that a bounded kernel reaches at a position.
    pub fn share_within_reach(&self, position: f64) -> Result<f64, Error> {
        let like_the_ball =
            position + AnyKernel::from(Kernel::Tophat).deviation(self.data.dim()).ln() / LOG_STEP;
        let position = like_the_ball.max(*self.limits().start());
        Ok(self.mean_over_pairs(position, Options::new().rtol(ROUGH_RTOL))?[0])
    }

    fn means_of(
        &self,
        kernel: AnyKernel,
        position: f64,
        options: Options,
    ) -> Result<[Vec<f64>; 3], Error> {
        let options = self.watch.next_sum(options.bounds(true));
        let sums = match &self.basis {
            Basis::Tree(references) => {
                let sum = self.at(references, kernel, position)?;
                sum.run(Queries::LeaveOneOut, Some(Scale::ONE), &options)?
            }
            Basis::Domain { places, weights, last } => {
                let recipe = self.data.chart.recipe(kernel, &self.widths_at(position));
                let weights = weights.as_deref();
                let engine =
                    Engine::after(last.take().as_ref(), places, weights, &recipe, Unit::Peak)?;
                last.borrow_mut().insert(engine).run(Queries::LeaveOneOut, &options)?
            }
        };
        self.watch.record(&sums.stats);
        let bounds = sums.bounds.unwrap_or_default();
        let mut means = [sums.values, bounds.lower, bounds.upper];
        // With counts, the rows that follow hold the further repeats.
        means.iter_mut().for_each(|means| means.truncate(self.data.len()));
        Ok(means)
    }

    fn at(
        &self,
        references: &References,
        kernel: AnyKernel,
        position: f64,
    ) -> Result<KernelSum, Error> {
        match self.exact_matrices {
            Some(spread) => KernelSum::with_any_kernel(
                references,
                kernel,
                spread.bandwidth(self.factor(position))?,
            ),
            None => KernelSum::with_any_kernel(references, kernel, self.widths_at(position)),
        }
    }

    fn widths_at(&self, position: f64) -> Vec<f64> {
        self.widths.iter().map(|width| self.factor(position) * width).collect()
    }
}
