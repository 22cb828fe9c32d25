//! The search for the widths of least cost: a scan of their common scale, then one axis at a time.
//! All positions are logarithms of widths.

use std::f64::consts::LN_2;

use super::pilot::Pilot;
use super::score::{Rating, SmoothedScore};
use crate::Error;

/// The scan's widths are √2 apart.
const SCAN_STEP: f64 = 0.5 * LN_2;
/// The scan looks this far below the best so far, in case finer structure scores better. It starts
/// as far below the first widths, where sums are cheap.
const SCAN_DEPTH: f64 = 5.0 * SCAN_STEP;
/// The pilot is dropped if without it a step down scores better by this much of the noise. About
/// one in 250 samples of normal mixtures does.
const CLEAR_LEAD: f64 = 1.5;
/// A score without a pilot sees the rounding at widths below a whole step: this far above the floor.
const WHOLE_STEP: f64 = 0.51;
/// How far the first probes of a line are from its start.
const FIRST_STRIDE: f64 = 0.15;
/// The longest stride downhill.
const LONGEST_STRIDE: f64 = 2.5;
/// An axis is searched again once the widths' product has changed this much since its last search.
/// Its optimum will have moved about a quarter as far.
const STALE: f64 = 0.2;
/// The share of its own move that counts as such a change.
const ROUGHNESS: f64 = 0.4;
/// An optimum predicted this near to a probe is not worth another.
const NEGLIGIBLE: f64 = 0.02;
/// Shifts closer than this differ only by rounding.
const SAME_PLACE: f64 = 1e-9;
const MOST_ROUNDS: usize = 6;

/// The logarithms of an axis's least and greatest width.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub floor: f64,
    pub ceiling: f64,
}

impl Limits {
    /// The floor wins where the two cross.
    fn apply(self, log_width: f64) -> f64 {
        log_width.min(self.ceiling).max(self.floor)
    }
}

/// What a search along a line moves.
#[derive(Clone, Copy)]
enum Line {
    Scale,
    Axis(usize),
}

/// A shift along a line, and the cost there.
#[derive(Clone, Copy)]
struct Probe {
    shift: f64,
    cost: f64,
}

pub(super) struct Descent<'a> {
    score: SmoothedScore<'a>,
    limits: Vec<Limits>,
    /// Before the limits are applied, so that a change of scale keeps the proportions.
    position: Vec<f64>,
    pub cost: f64,
}

impl<'a> Descent<'a> {
    pub fn new(score: SmoothedScore<'a>, limits: Vec<Limits>, start: Vec<f64>) -> Self {
        Self { score, limits, position: start, cost: f64::INFINITY }
    }

    pub fn log_widths(&self) -> Vec<f64> {
        self.shifted(Line::Scale, 0.0)
    }

    pub fn pilot(&self) -> Pilot {
        self.score.pilot
    }

    /// A pilot hides structure that is finer than itself. Where the data clearly have more of that,
    /// as places on a map do at every scale, the search goes on without one.
    /// Returns whether it does.
    pub fn drop_pilot_if_clustered(&mut self) -> Result<bool, Error> {
        let before = (self.score.pilot, self.limits.clone());
        let log_widths = self.log_widths();
        for (limits, log_width) in self.limits.iter_mut().zip(log_widths) {
            limits.floor = log_width.min(limits.floor + WHOLE_STEP);
        }
        self.score.pilot = self.score.pilot.removed();
        let here = self.rate(Line::Scale, 0.0)?;
        let below = self.rate(Line::Scale, -SCAN_STEP)?;
        if below.lead_over(&here) > CLEAR_LEAD && below.cost.is_finite() {
            let mut best = Probe { shift: -SCAN_STEP, cost: below.cost };
            self.scan_down(best, &mut best, 2.0 * SCAN_STEP)?;
            self.take(Line::Scale, best);
            return Ok(true);
        }
        (self.score.pilot, self.limits) = before;
        Ok(false)
    }

    /// Whether an axis that was free to move has ended at its floor.
    pub fn is_at_a_floor(&self) -> bool {
        let mut axes = self.log_widths().into_iter().zip(&self.limits);
        axes.any(|(log_width, limits)| {
            limits.floor < limits.ceiling && log_width < limits.floor + NEGLIGIBLE
        })
    }

    /// Finds the best common factor on the widths, near the present one.
    pub fn fit_scale(&mut self) -> Result<(), Error> {
        self.search(Line::Scale).map(drop)
    }

    /// Finds the best width for each axis, near the present ones.
    pub fn fit_axes(&mut self) -> Result<(), Error> {
        self.position = self.log_widths();
        let dim = self.position.len();
        let mut changes = vec![f64::INFINITY; dim];
        for axis in (0..MOST_ROUNDS).flat_map(|_| 0..dim) {
            if changes[axis].abs() > STALE {
                let shift = self.search(Line::Axis(axis))?;
                changes.iter_mut().for_each(|change| *change += shift);
                // Long strides place an optimum only roughly.
                changes[axis] = ROUGHNESS * shift;
            }
        }
        Ok(())
    }

    /// Moves to the best of a ladder of scales, which may hold several optima. If the score is
    /// nowhere negative, as with very few points, the widths end at their ceilings.
    pub fn scan(&mut self) -> Result<(), Error> {
        let (lowest, highest) = self.range(Line::Scale);
        let start = (-SCAN_DEPTH).clamp(lowest, highest);
        let mut top = self.rate(Line::Scale, start)?;
        let mut best = Probe { shift: start, cost: top.cost };

        // A good score from below spares the costly sums above.
        let bottom = self.scan_down(best, &mut best, SCAN_STEP)?;
        let mut shift = start;
        while shift < highest && (top.least_cost_above < best.cost || best.cost.is_infinite()) {
            shift = (shift + SCAN_STEP).min(highest);
            top = self.rate(Line::Scale, shift)?;
            if top.cost <= best.cost {
                best = Probe { shift, cost: top.cost };
            }
        }
        self.scan_down(bottom, &mut best, SCAN_DEPTH)?;
        self.take(Line::Scale, best);
        Ok(())
    }

    /// Steps down until `depth` below the best, or until too few pairs are left to make the score
    /// negative. Returns the last probe.
    fn scan_down(&mut self, mut last: Probe, best: &mut Probe, depth: f64) -> Result<Probe, Error> {
        let (lowest, _) = self.range(Line::Scale);
        while last.cost.is_finite() && last.shift > lowest.max(best.shift - depth + NEGLIGIBLE) {
            last = self.probe(Line::Scale, (last.shift - SCAN_STEP).max(lowest))?;
            if last.cost < best.cost {
                *best = last;
            }
        }
        Ok(last)
    }

    /// Moves to the optimum downhill along a line, and returns how far that was.
    fn search(&mut self, line: Line) -> Result<f64, Error> {
        let (lowest, highest) = self.range(line);
        if self.cost.is_infinite() || lowest >= highest {
            return Ok(0.0);
        }
        let within = |shift: f64| shift.clamp(lowest, highest);
        let mut best = Probe { shift: 0.0, cost: self.cost };
        let mut ahead = self.probe_beside(line, best, within(-FIRST_STRIDE))?;
        let mut behind = best;
        let mut stride = -FIRST_STRIDE;
        if ahead.cost >= best.cost {
            behind = ahead;
            stride = FIRST_STRIDE;
            ahead = self.probe_beside(line, best, within(stride))?;
        }
        while ahead.cost < best.cost {
            behind = best;
            best = ahead;
            stride = (2.0 * stride).clamp(-LONGEST_STRIDE, LONGEST_STRIDE);
            ahead = self.probe_beside(line, best, within(best.shift + stride))?;
        }
        let vertex = vertex(behind, best, ahead);
        if let Some(shift) = vertex.filter(|shift| (shift - best.shift).abs() > NEGLIGIBLE) {
            let probe = self.probe(line, shift)?;
            if probe.cost < best.cost {
                best = probe;
            }
        }
        self.take(line, best);
        Ok(best.shift)
    }

    /// The shifts beyond which the limits let nothing move.
    fn range(&self, line: Line) -> (f64, f64) {
        let (mut lowest, mut highest) = (f64::INFINITY, f64::NEG_INFINITY);
        for axis in self.axes(line) {
            let Limits { floor, ceiling } = self.limits[axis];
            if floor < ceiling {
                lowest = lowest.min(floor - self.position[axis]);
                highest = highest.max(ceiling - self.position[axis]);
            }
        }
        if lowest < highest { (lowest, highest) } else { (0.0, 0.0) }
    }

    fn axes(&self, line: Line) -> std::ops::Range<usize> {
        match line {
            Line::Scale => 0..self.position.len(),
            Line::Axis(axis) => axis..axis + 1,
        }
    }

    fn shifted(&self, line: Line, shift: f64) -> Vec<f64> {
        let mut position = self.position.clone();
        self.axes(line).for_each(|axis| position[axis] += shift);
        position.into_iter().zip(&self.limits).map(|(log, limits)| limits.apply(log)).collect()
    }

    fn rate(&mut self, line: Line, shift: f64) -> Result<Rating, Error> {
        self.score.rate(&self.shifted(line, shift))
    }

    fn probe(&mut self, line: Line, shift: f64) -> Result<Probe, Error> {
        Ok(Probe { shift, cost: self.rate(line, shift)?.cost })
    }

    /// A probe, unless a limit has kept it where a known one is.
    fn probe_beside(&mut self, line: Line, known: Probe, shift: f64) -> Result<Probe, Error> {
        if (shift - known.shift).abs() < SAME_PLACE { Ok(known) } else { self.probe(line, shift) }
    }

    fn take(&mut self, line: Line, probe: Probe) {
        self.axes(line).for_each(|axis| self.position[axis] += probe.shift);
        self.cost = probe.cost;
    }
}

/// Where the parabola through a probe and one on each side of it is least, if there is such a place.
fn vertex(behind: Probe, best: Probe, ahead: Probe) -> Option<f64> {
    let slope = |to: Probe| (to.cost - best.cost) / (to.shift - best.shift);
    let curvature = (slope(ahead) - slope(behind)) / (ahead.shift - behind.shift);
    let shift = best.shift.midpoint(ahead.shift) - 0.5 * slope(ahead) / curvature;
    (curvature > 0.0 && curvature.is_finite()).then_some(shift)
}
