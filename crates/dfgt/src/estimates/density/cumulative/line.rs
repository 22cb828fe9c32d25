//! An estimate in one dimension, as the mass below each place.

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Double, Options};
use rayon::prelude::*;

use super::descent::{Descent, Source};
use super::tail::{Mass, Tail};
use crate::sums::domains::fold::Fold;
use crate::sums::domains::meter::Meter;
use crate::{Axis, Bandwidth, Error, Kernel, KernelDensity};

/// The shares of the tolerance for each kernel's own error, and for that which all share. The rest
/// is for rounding.
const OWN_SHARE: f64 = 0.4;
const SHARED_SHARE: f64 = 0.2;
/// No tolerance is taken as greater, so that an estimate can stand in for a floor.
const GREATEST_RTOL: f64 = 0.01;

/// The most descents in one sum. Each adds its roundings to the results.
const MOST_BATCHES: usize = 16;

/// Which tail is asked for. The upper one is the lower one of the mirrored estimate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Lower,
    Upper,
}

impl Side {
    pub fn sign(self) -> f64 {
        if self == Self::Lower { 1.0 } else { -1.0 }
    }
}

/// All its coordinates are mirrored for [`Side::Upper`].
pub(super) struct Line {
    tail: Tail,
    pub low: f64,
    pub high: f64,
    /// The axis, if it wraps. Places are then measured from `low`.
    period: Option<Fold>,
    /// The kernels that have weight.
    sources: Vec<Source>,
    widest: f64,
}

impl Line {
    pub fn new(estimate: &KernelDensity, side: Side) -> Result<Self, Error> {
        if estimate.dim() != 1 {
            return Err(Error::CumulativeDimension { dim: estimate.dim() });
        }
        let tail = Tail::of(estimate.any_kernel())?;
        let axis = estimate.domain().axis(0);
        let (low, high) = match axis {
            Axis::Free => (f64::NEG_INFINITY, f64::INFINITY),
            Axis::Support { low, high } | Axis::Period { low, high } => (low, high),
        };
        let (low, high) = if side == Side::Lower { (low, high) } else { (-high, -low) };
        let fold = Fold::of(0, axis);
        let period = fold.filter(|fold| fold.wraps);
        let mut line = Self { tail, low, high, period, sources: Vec::new(), widest: 0.0 };

        let width = match estimate.bandwidth() {
            Bandwidth::Full(variance) => Double::from(variance[0]).sqrt(),
            Bandwidth::Cholesky(factor) => factor[0].into(),
            other => other.widths(1)[0].into(),
        };
        let cap = fold.filter(|_| estimate.kernel() == Kernel::Gaussian).map(|it| it.flat_width());
        let logs = estimate.engine.log_weights();
        let greatest = logs.iter().copied().fold(Double::NEG_INFINITY, Double::max);
        let total: Double = logs.iter().map(|&log| Double::from((log - greatest).exp())).sum();
        let per_total = (total.high * 2.0 * tail.half()).recip();
        for (row, (&x, log)) in estimate.points().coordinates().iter().zip(logs).enumerate() {
            if log == Double::NEG_INFINITY {
                continue;
            }
            let width = width * estimate.scales().map_or(1.0, |scales| scales[row]).into();
            let width = cap.filter(|&cap| width.high > cap).map_or(width, Double::from);
            line.widest = line.widest.max(width.high);
            line.sources.push(Source {
                centre: line.place(side.sign() * x),
                per_width: Double::from(1.0) / width,
                height: Mass::new(per_total, log - greatest),
            });
        }
        Ok(line)
    }

    /// Where the mass starts and ends, as places.
    fn ends(&self) -> (f64, f64) {
        self.period.map_or((self.low, self.high), |fold| (0.0, fold.length()))
    }

    fn place(&self, x: f64) -> Double {
        let Some(fold) = self.period else { return x.into() };
        if (self.low..=self.high).contains(&x) {
            return Double::sum(x, -self.low);
        }
        let offset = Double::sum(fold.reduce(x), -fold.reduce(self.low));
        if offset.high < 0.0 { offset + fold.length().into() } else { offset }
    }

    /// Whether a coordinate outside one period is a whole number of them from its ends.
    pub fn is_on_a_far_seam(&self, x: f64) -> bool {
        let is_seam = |fold: Fold| {
            let place = self.place(x);
            place == Double::ZERO || place == fold.length().into()
        };
        !(self.low..=self.high).contains(&x) && self.period.is_some_and(is_seam)
    }

    /// The least coordinate at which the density is above exp(`log_value`) times a kernel's peak,
    /// and the greatest.
    pub fn range(&self, log_value: f64) -> (f64, f64) {
        if self.period.is_some() {
            return (self.low, self.high);
        }
        let reach = self.tail.reach(log_value);
        let widen = |(least, greatest): (f64, f64), source: &Source| {
            let reach = reach / source.per_width.high;
            (least.min(source.centre.high - reach), greatest.max(source.centre.high + reach))
        };
        let (least, greatest) = self.sources.iter().fold((f64::MAX, f64::MIN), widen);
        (least.max(self.low), greatest.min(self.high))
    }

    /// The coordinates of about this many of the kernels.
    pub fn some_centres(&self, count: usize) -> impl Iterator<Item = f64> {
        let origin = if self.period.is_some() { self.low } else { 0.0 };
        let sources = self.sources.iter().step_by(self.sources.len().div_ceil(count));
        sources.map(move |source| origin + source.centre.high)
    }

    /// The share of the mass below each coordinate, within `rtol`, which is at least 1e-12.
    pub fn masses(
        &self,
        coordinates: &[f64],
        rtol: f64,
        meter: &Meter,
    ) -> Result<Vec<Mass>, Error> {
        let (start, end) = self.ends();
        let mut results = vec![Mass::default(); coordinates.len()];
        let mut inside = Vec::with_capacity(coordinates.len());
        for (row, &x) in coordinates.iter().enumerate() {
            let place = self.place(x);
            if place >= end.into() || x == self.high {
                results[row] = Mass::plain(1.0);
            } else if place > start.into() {
                inside.push((place, row));
            }
        }
        inside.par_sort_unstable_by(|a, b| {
            a.0.high.total_cmp(&b.0.high).then(a.0.low.total_cmp(&b.0.low))
        });
        let queries = Vec::from_iter(inside.iter().map(|&(place, _)| place));

        let rtol = rtol.clamp(Options::LEAST_RTOL, GREATEST_RTOL);
        let cells = self.cells();
        let descent = Descent {
            tail: self.tail,
            start,
            own_rtol: OWN_SHARE * rtol,
            shared_rtol: SHARED_SHARE * rtol * 2.0 * self.tail.half() / cells.len() as f64,
            stage: &meter.next_stage(),
        };
        let batch = cells.len().div_ceil(MOST_BATCHES);
        let mut masses = vec![Mass::default(); queries.len()];
        for cells in cells.chunks(batch) {
            let images = cells.iter().flat_map(|&cell| self.images(cell));
            descent.add(&Vec::from_iter(images), &queries, &mut masses)?;
        }
        inside.iter().zip(masses).for_each(|(&(_, row), mass)| results[row] = mass);
        Ok(results)
    }

    /// The cells that matter, from the nearest on.
    fn cells(&self) -> Vec<i32> {
        let (start, end) = self.ends();
        if !(end - start).is_finite() {
            let sides = [(0, true), (-1, start.is_finite()), (1, end.is_finite())];
            return sides.into_iter().filter_map(|(cell, exists)| exists.then_some(cell)).collect();
        }
        // An image in cell c is at least |c| − 2 lengths farther from any place than the kernel
        // itself. As K(x + y) ≤ K(x)·K(y), those left out add less than one rounding to it.
        let widths_in_a_length = (end - start) / self.widest;
        let crowd = 2.0 * (1.0 + self.tail.half() / widths_in_a_length);
        let lengths = self.tail.reach((ROUNDOFF / crowd).ln()) / widths_in_a_length;
        let farthest = (lengths.ceil() as i32).saturating_add(1);
        std::iter::once(0).chain((1..=farthest).flat_map(|cell| [-cell, cell])).collect()
    }

    fn images(&self, cell: i32) -> impl Iterator<Item = Source> {
        let (start, end) = self.ends();
        let lengths = |count: i32| match count {
            0 => Double::ZERO,
            _ => Double::sum(end, -start) * f64::from(count).into(),
        };
        let is_mirrored = self.period.is_none() && cell % 2 != 0;
        let wall = Double::from(2.0 * if cell > 0 { end } else { start });
        let shift = lengths(if is_mirrored { cell - cell.signum() } else { cell });
        self.sources.iter().map(move |source| {
            let centre = if is_mirrored { wall - source.centre } else { source.centre };
            Source { centre: centre + shift, ..*source }
        })
    }
}
