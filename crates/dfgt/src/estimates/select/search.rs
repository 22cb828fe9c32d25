//! Finding the best optimum: a wide scan, then a [refinement](super::refine) of each likely basin.

use std::ops::RangeInclusive;

use super::curve::{Curve, Sample};
use super::refine::refine;
use super::sums::{LOG_STEP, Summer};
use crate::{Error, Kernel};

/// Up to this many points, exact sums cost too little to economise on.
const FEW: usize = 2048;
/// From this many on, sums at bandwidths far above the optimum are worth avoiding.
const MANY: usize = 1 << 15;
/// The pairs of points, and the samples, that may be spent on the teeth of a ragged score.
const RAGGED_PAIRS: f64 = 2e9;
const RAGGED_SAMPLES: f64 = 2000.0;
/// The most basins that are refined.
const BASINS: usize = 4;

/// The plan of a search. Position 0 is Silverman's rule, scaled to the kernel's spread.
pub(super) struct Search {
    limits: RangeInclusive<f64>,
    /// The data's resolution: optima below it do not count.
    floor: f64,
    /// Where the scan begins, and the distance and tolerance of its samples.
    start: f64,
    step: f64,
    tolerance: f64,
    /// From here up, a cost that has risen over a doubling of the bandwidth ends the scan.
    ceiling: f64,
    /// How near the result is to an exact optimum.
    precision: f64,
    /// For a bounded kernel: how fast the cost can rise, and the samples to spend on its teeth.
    ragged: Option<(f64, usize)>,
}

impl Search {
    pub fn new(summer: &Summer<'_>, floor: f64) -> Self {
        let (count, limits) = (summer.data.count() as usize, summer.limits());
        let (step, tolerance, precision) =
            if count <= FEW { (0.5, 1e-12, 1e-4) } else { (1.0, 1e-3, 0.0099) };
        let start: f64 = if count < MANY { 0.0 } else { -4.0 };
        let teeth = (RAGGED_PAIRS / (count as f64).powi(2)).min(RAGGED_SAMPLES) as usize;
        Self {
            start: start.max(floor).max(*limits.start()).ceil().min(limits.end().floor()),
            limits,
            floor,
            step,
            tolerance,
            ceiling: if count < MANY || summer.kernel == Kernel::Gaussian { 3.0 } else { start },
            precision: precision / LOG_STEP,
            ragged: summer.kernel.is_bounded().then(|| (summer.log_growth(1.0), teeth)),
        }
    }

    /// The best optimum above the floor, if there is one.
    pub fn run(&self, curve: &mut Curve<'_>) -> Result<Option<Sample>, Error> {
        self.scan_down(curve)?;
        self.scan_up(curve)?;
        self.probe_floor(curve)?;
        while self.separate_rivals(curve)? {
            self.scan_up(curve)?;
        }
        if let Some((slope, samples)) = self.ragged {
            self.subdivide(curve, slope, samples)?;
        }
        let mut basins: Vec<[Sample; 3]> =
            curve.minima().filter(|[.., after]| after.position > self.floor).copied().collect();
        basins.sort_by(|a, b| a[1].cost.value.total_cmp(&b[1].cost.value));
        let mut best = None::<Sample>;
        for [before, middle, after] in basins.into_iter().take(BASINS) {
            // A parabola dips below its middle sample by at most a quarter of this.
            let dip = 0.5 * (before.cost.value.max(after.cost.value) - middle.cost.value);
            let to_beat = best.map_or(f64::INFINITY, |best| best.cost.value);
            if middle.cost.lower - dip < to_beat {
                let found = refine(curve, middle.position, self.precision, self.tolerance)?;
                // The exact optimum, too, must be above the floor.
                let clear = |it: &Sample| it.position >= self.floor + self.precision;
                best = found.filter(|it| clear(it) && it.cost.value < to_beat).or(best);
            }
        }
        Ok(best)
    }

    /// Goes on below the floor only to learn whether a warning is due.
    fn scan_down(&self, curve: &mut Curve<'_>) -> Result<(), Error> {
        let (mut position, mut least) = (self.start, f64::INFINITY);
        loop {
            let sample = curve.probe(position, self.tolerance)?;
            let hopeless = sample.cost.lower > least + curve.criterion.hopeless_rise();
            let settled = position < self.floor - self.step && curve.criterion.diverges();
            // An optimum needs a sample on each side.
            let last =
                sample.is_last_below && (sample.cost.value >= least || position < self.start);
            least = least.min(sample.cost.upper);
            position -= self.step;
            if last || hopeless || settled || position < *self.limits.start() {
                return Ok(());
            }
        }
    }

    fn scan_up(&self, curve: &mut Curve<'_>) -> Result<(), Error> {
        while let Some(&top) = curve.samples.last() {
            let doubling = &curve.samples[curve.index(top.position - 2.0)..];
            let risen = doubling[0].position == top.position - 2.0
                && doubling[0].position >= self.floor
                && doubling.is_sorted_by(|a, b| a.cost.value < b.cost.value);
            let next = top.position + self.step;
            if top.least_cost_above > self.cost_to_beat(curve)
                || (risen && top.position >= self.ceiling)
                || next > *self.limits.end()
            {
                break;
            }
            curve.probe(next, self.tolerance)?;
        }
        Ok(())
    }

    /// Rounding pulls the cost down so steeply below the floor that the scan can step over an
    /// optimum just above it. The slope at the floor shows whether there is one.
    fn probe_floor(&self, curve: &mut Curve<'_>) -> Result<(), Error> {
        let positions = [self.floor, self.floor + self.precision];
        if positions.iter().all(|&at| (1..curve.samples.len()).contains(&curve.index(at))) {
            for position in positions {
                curve.probe(position, self.tolerance)?;
            }
        }
        Ok(())
    }

    /// An upper bound on the cost of the best basin that lies wholly above the floor.
    fn cost_to_beat(&self, curve: &Curve<'_>) -> f64 {
        let basins = curve.minima().filter(|[before, ..]| before.position >= self.floor);
        basins.map(|[_, middle, _]| middle.cost.upper).fold(f64::INFINITY, f64::min)
    }

    /// Tightens one of the neighbours whose order is in doubt and could hide the best optimum,
    /// starting from the least costly. Returns whether there was one.
    fn separate_rivals(&self, curve: &mut Curve<'_>) -> Result<bool, Error> {
        let (to_beat, samples) = (self.cost_to_beat(curve), &curve.samples);
        let mut pairs: Vec<(f64, usize)> = (samples.array_windows().zip(0..))
            .filter(|([a, b], _)| {
                b.position > self.floor && a.cost.lower.min(b.cost.lower) < to_beat
            })
            .map(|([a, b], at)| (a.cost.value.min(b.cost.value), at))
            .collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, at) in pairs {
            if curve.separate(at)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A bounded kernel's score has a tooth wherever a pair enters the support. Sums never fall as
    /// the bandwidth grows, so the cost rises no faster than the kernel's integral: that bounds it
    /// between two samples, and the gap with the least bound is halved.
    fn subdivide(&self, curve: &mut Curve<'_>, slope: f64, samples: usize) -> Result<(), Error> {
        for _ in 0..samples {
            let to_beat = self.cost_to_beat(curve);
            let gaps = (curve.samples.array_windows())
                .filter(|[a, b]| {
                    b.position > self.floor && b.position - a.position > self.precision
                })
                .map(|[a, b]| {
                    (
                        b.cost.lower - slope * (b.position - a.position),
                        a.position.midpoint(b.position),
                    )
                });
            match gaps.min_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((bound, middle)) if bound < to_beat => curve.probe(middle, self.tolerance)?,
                _ => break,
            };
        }
        Ok(())
    }
}
