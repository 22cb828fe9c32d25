//! Sums of kernels that have scales of their own, or images in limits and periods.
//!
//! Each query has a [`Tally`]: a value and a bound on its error. The methods are tried from the
//! fastest on, each for the queries that those before it could not certify.
//!
//! | method | for |
//! | --- | --- |
//! | `nodes` | Gaussians that overlap densely: they meet on a lattice |
//! | `walls` | one bandwidth: plain sums, with one more for each cell of images |
//! | `pairs` | anything, pair by pair, over a `search` of the `band`s of scales |
//! | `precise` | the same for one query, in logarithms |

mod band;
mod cells;
mod choice;
mod comb;
mod group;
mod heights;
mod nodes;
mod pairs;
mod precise;
mod ripple;
mod search;
mod tally;
mod walls;

use std::sync::{Arc, OnceLock};

use dfgt_simd::{EXP_FLOOR, ROUNDOFF};
use dualtree_core::{
    Bounds, Double, Error as SumError, InstructionSet, Kernel as _, Options, Points, Queries,
    References, Stats, Sums,
};
use rayon::prelude::*;

use super::meter::Meter;
use super::space::{Placed, Space};
use crate::{AnyKernel, Bandwidth, Error, Kernel, KernelSum};
use band::Band;
use heights::Heights;
use tally::Goal;
pub(crate) use tally::Tally;

/// The roundings outside the tallies, besides 6 for each axis: 48 in a kernel's share of the sphere,
/// 16 in the rest of a height, 16 in a divisor and 16 in the result.
const OUTER_ROUNDINGS: f64 = 96.0;
/// The most images of a point that may matter. Only the Gaussian is spared them.
const MOST_IMAGES: f64 = 4e6;
/// A sum may visit this many times more, as a query far from the data needs.
const SPARE_IMAGES: f64 = 16.0;
/// Images are counted as far as ln K is above this.
const LOG_OF_COUNTED: f64 = -20.0;
/// The stages of a sum that halve its progress.
const STAGES: f64 = 1.0;
/// The fewest queries worth handing to another thread.
const GRAIN: usize = 1 << 12;

pub(crate) struct Mixture {
    kernel: AnyKernel,
    space: Space,
    references: Placed,
    scales: Option<Arc<[f64]>>,
    least_scale: f64,
    heights: Heights,
    /// A squared distance as computed, times this, is at most the true one.
    shrinkage: f64,
    /// A distance at which ln K is at most −1.
    decay_length: f64,
    /// The absolute error of a kernel's value.
    underflow: f64,
    extent: OnceLock<Vec<(f64, f64)>>,
    band_rows: OnceLock<Vec<Vec<u32>>>,
    bands: OnceLock<Vec<OnceLock<Band>>>,
    plain_sum: OnceLock<KernelSum>,
    /// The tree of another mixture's plain sum, if that has the same references.
    shared_tree: Option<References>,
}

/// One call's queries and options.
struct Run<'a> {
    mixture: &'a Mixture,
    queries: &'a Placed,
    is_at_references: bool,
    leaves_out: bool,
    goal: Goal,
    set: InstructionSet,
    meter: &'a Meter,
}

impl Mixture {
    /// `log_heights` has an entry for each point, or one for all if there are no scales.
    pub fn new(
        points: &Points<'_>,
        space: Space,
        kernel: AnyKernel,
        scales: Option<Arc<[f64]>>,
        mut log_heights: Vec<Double>,
    ) -> Result<Self, Error> {
        let scale = |row: usize| scales.as_ref().map_or(1.0, |scales| scales[row]);
        for (row, log) in log_heights.iter_mut().enumerate() {
            *log = *log + space.log_lift(scale(row));
        }
        expect_countable_images(kernel, &space)?;
        let mixture = Self {
            kernel,
            references: space.place(points)?,
            least_scale: scales
                .iter()
                .flat_map(|all| all.iter().copied())
                .reduce(f64::min)
                .unwrap_or(1.0),
            heights: Heights::new(log_heights, points.len()),
            shrinkage: (1.0 - 2.0 * space.rounding()).max(0.0),
            decay_length: if kernel.is_bounded() { 1.0 } else { kernel.reach(-1.0).sqrt() },
            underflow: EXP_FLOOR.max(2.0 * kernel.value(f64::MAX)),
            extent: OnceLock::new(),
            band_rows: OnceLock::new(),
            bands: OnceLock::new(),
            plain_sum: OnceLock::new(),
            shared_tree: None,
            space,
            scales,
        };
        mixture.expect_few_images(mixture.image_count())?;
        Ok(mixture)
    }

    /// The same, with every sum divided by the exponential of this.
    pub fn divided_by_exp(mut self, log_divisor: Double) -> Self {
        self.heights.log_unit = self.heights.log_unit - log_divisor;
        self
    }

    /// The same, with the tree of one that differs only in its kernel and bandwidth, if that fits.
    pub fn after(mut self, last: &Self) -> Self {
        if self.references == last.references && self.heights.plain == last.heights.plain {
            let built = last.plain_sum.get().map(KernelSum::references);
            self.shared_tree = built.or(last.shared_tree.as_ref()).cloned();
        }
        self
    }

    pub fn space(&self) -> &Space {
        &self.space
    }

    #[inline]
    fn scale(&self, row: u32) -> f64 {
        self.scales.as_ref().map_or(1.0, |scales| scales[row as usize])
    }

    fn widths_at(&self, scale: f64) -> Vec<f64> {
        (0..self.space.dim()).map(|axis| self.space.width(axis, scale)).collect()
    }

    /// About how many images of the widest kernel matter, besides those in the nearest cells.
    fn image_count(&self) -> f64 {
        let scale = self.scales.as_ref().map_or(1.0, |all| all.iter().copied().fold(0.0, f64::max));
        let reach = self.kernel.reach(LOG_OF_COUNTED).sqrt();
        let folds = self.space.folds.iter().filter(|fold| fold.is_closed());
        let counts = folds.map(|it| 2.0 * reach * (self.space.width(it.axis, scale) / it.length()));
        counts.map(|count| count.max(1.0)).product()
    }

    fn expect_few_images(&self, images: f64) -> Result<(), Error> {
        if images > MOST_IMAGES && self.kernel != Kernel::Gaussian {
            return Err(Error::TooManyImages { kernel: self.kernel, images });
        }
        Ok(())
    }

    /// The references' least and greatest coordinate on each axis.
    fn extent(&self) -> &[(f64, f64)] {
        self.extent.get_or_init(|| self.references.extent(0..self.references.len() as u32))
    }

    /// The sum with no scales and no images.
    fn plain_sum(&self) -> Result<&KernelSum, Error> {
        if let Some(sum) = self.plain_sum.get() {
            return Ok(sum);
        }
        let bandwidth = Bandwidth::from(self.widths_at(1.0));
        let sum = match &self.shared_tree {
            Some(references) => KernelSum::with_any_kernel(references, self.kernel, bandwidth)?,
            None => {
                let weights = self.heights.weights(0..self.references.len() as u32);
                let points = self.references.as_points()?;
                KernelSum::of_points(&points, weights.as_deref(), self.kernel, &bandwidth)?
            }
        };
        Ok(self.plain_sum.get_or_init(|| sum))
    }

    /// The sum at queries that are in the domain and have its dimension. Each is multiplied by the
    /// exponential of its entry in `log_factors`, which has none, one for all or one for each.
    pub fn sum(
        &self,
        queries: Queries<'_>,
        log_factors: &[Double],
        options: &Options,
    ) -> Result<Sums, Error> {
        options.check()?;
        let placed = match queries {
            Queries::Points(points) => Some(self.space.place(points)?),
            Queries::Tree(tree) => Some(self.space.place(&tree.to_points())?),
            _ => None,
        };
        let greatest_factor = log_factors.iter().map(|log| log.high).fold(0.0, f64::max);
        let rounding = (OUTER_ROUNDINGS + 6.0 * self.space.dim() as f64) * ROUNDOFF;
        let meter = Meter::new(options, STAGES);
        let run = Run {
            mixture: self,
            queries: placed.as_ref().unwrap_or(&self.references),
            is_at_references: placed.is_none(),
            leaves_out: matches!(queries, Queries::LeaveOneOut),
            goal: Goal::new(options, self.heights.log_unit.high + greatest_factor, rounding),
            set: options.instructions(),
            meter: &meter,
        };
        let mut stats = Stats::default();
        let tallies = run.tallies(&mut stats)?;
        let mut sums = express(&tallies, self.heights.log_unit, log_factors, rounding, options)?;
        sums.stats = stats;
        meter.finish()?;
        Ok(sums)
    }
}

/// Endless images are counted for kernels that are bounded or log-concave, as all the named densities are.
fn expect_countable_images(kernel: AnyKernel, space: &Space) -> Result<(), Error> {
    let is_unknown = kernel == Kernel::Custom && !kernel.is_bounded();
    if is_unknown && space.folds.iter().any(|fold| fold.is_closed()) {
        let what = "a period or two limits, unless it is 0 from one bandwidth on";
        return Err(Error::UnsuitedKernel { kernel, what });
    }
    Ok(())
}

impl Run<'_> {
    fn tallies(&self, stats: &mut Stats) -> Result<Vec<Tally>, Error> {
        let mut tallies = vec![Tally::default(); self.queries.len()];
        if tallies.is_empty() || self.mixture.heights.total == 0.0 {
            return Ok(tallies);
        }
        let mut open = Vec::from_iter(0..tallies.len() as u32);
        let close = |open: &mut Vec<u32>, tallies: &[Tally]| {
            open.retain(|&row| !self.goal.is_met_by(&tallies[row as usize]));
        };

        let mut tree = None;
        let taken = self.add_nodes(&mut tree, &mut tallies)?;
        if !taken.is_empty() {
            let bands =
                self.mixture.bands_not_in(taken.iter().fold(u64::MAX, |all, bits| all & bits))?;
            if !bands.is_empty() {
                self.add_pairs(&bands, &taken, self.tree_of_all(&mut tree)?, &mut tallies)?;
            }
            close(&mut open, &tallies);
        }
        if self.prefers_walls(open.len()) {
            self.sum_across_walls(&open, &mut tallies, stats)?;
            close(&mut open, &tallies);
        }
        if open.is_empty() {
            return Ok(tallies);
        }

        let bands = &self.mixture.bands_not_in(0)?;
        open.iter().for_each(|&row| tallies[row as usize] = Tally::default());
        let tree = match tree {
            Some(tree) if open.len() == tallies.len() => tree,
            _ => self.tree_of(open.clone())?,
        };
        self.add_pairs(bands, &[], &tree, &mut tallies)?;
        close(&mut open, &tallies);

        let stage = self.meter.next_stage();
        for (done, batch) in (0..).step_by(GRAIN).zip(open.chunks(GRAIN)) {
            stage.report(done, open.len())?;
            let sum = |&row: &u32| self.sum_precisely(bands, row, &stage, (done, open.len()));
            let sums: Vec<Tally> = batch.par_iter().map(sum).collect::<Result<_, _>>()?;
            batch.iter().zip(sums).for_each(|(&row, sum)| tallies[row as usize] = sum);
        }
        Ok(tallies)
    }
}

/// Gives tallies the form that the options ask for. `rounding` is their relative error besides.
pub(crate) fn express(
    tallies: &[Tally],
    log_unit: Double,
    log_factors: &[Double],
    rounding: f64,
    options: &Options,
) -> Result<Sums, Error> {
    let (log_unit, log_factors) = match log_factors {
        [shared] => (log_unit + *shared, &[][..]),
        _ => (log_unit, log_factors),
    };
    let log_unit_of = |row: usize| log_factors.get(row).map_or(log_unit, |&log| log + log_unit);
    let rows = tallies.par_iter().enumerate().with_min_len(GRAIN);
    let mut sums = Sums::default();
    if options.bounds {
        let triples =
            rows.map(|(row, tally)| tally.express(log_unit_of(row), rounding, options.log));
        let mut bounds = Bounds::default();
        (sums.values, (bounds.lower, bounds.upper)) =
            triples.map(|[value, lower, upper]| (value, (lower, upper))).unzip();
        sums.bounds = Some(bounds);
    } else {
        let unit = Some(log_unit.exp()).filter(|unit| unit.is_normal() && log_factors.is_empty());
        let value = |(row, tally): (usize, &Tally)| {
            let value = tally.value.max(0.0);
            match unit {
                Some(unit) if !options.log && tally.exponent == Double::ZERO => value * unit,
                _ => {
                    let log = Double::ln(value) + (log_unit_of(row) + tally.exponent);
                    if options.log { log.high } else { log.exp() }
                }
            }
        };
        sums.values = rows.map(value).collect();
    }
    match sums.values.iter().position(|&value| value == f64::INFINITY) {
        Some(row) => Err(SumError::Overflow { row }.into()),
        None => Ok(sums),
    }
}

impl std::fmt::Debug for Mixture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (f.debug_struct("Mixture").field("references", &self.references.len()))
            .field("space", &self.space)
            .finish_non_exhaustive()
    }
}
