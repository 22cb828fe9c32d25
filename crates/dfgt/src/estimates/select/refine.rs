//! Closing in on one optimum.
//!
//! It ends with a sample whose interval lies below those of both its neighbours, each within the
//! precision asked for. So the exact score has an optimum that near.

use super::curve::{Curve, Sample};
use crate::Error;

/// After this many probes the score is taken to be ragged, and every other probe is a section.
const SMOOTH_PROBES: usize = 6;
/// The golden section.
const SECTION: f64 = 0.382;
/// A predicted optimum this near to the best sample, as a share of the precision, is not probed.
const NEAR: f64 = 0.4;

/// The optimum downhill from a position, unless the curve ends first.
pub(super) fn refine(
    curve: &mut Curve<'_>,
    mut position: f64,
    precision: f64,
    loosest: f64,
) -> Result<Option<Sample>, Error> {
    let (mut probes, mut tolerance) = (0, None);
    loop {
        let Some(at) = descend(&curve.samples, curve.index(position)) else { return Ok(None) };
        let [before, best, after] = [at - 1, at, at + 1].map(|at| curve.samples[at]);
        position = best.position;
        let (below, above) = (before.position - position, after.position - position);
        let is_open = |side: f64| side.abs() > precision * (1.0 + 1e-6);
        // While predictions are trusted, a far neighbour will soon give way to a nearer one.
        let stays = |side: f64| !is_open(side) || probes >= SMOOTH_PROBES;
        if (stays(below) && curve.separate(at - 1)?) || (stays(above) && curve.separate(at)?) {
            continue;
        }
        if !is_open(below) && !is_open(above) {
            return Ok(Some(best));
        }
        let longer = if above > -below { above } else { below };
        let trusted = probes < SMOOTH_PROBES || probes % 2 == 0;
        let step = match predict(&curve.samples, at).filter(|_| trusted) {
            Some(step) => match if step < 0.0 { below } else { above } {
                side if !is_open(side) => precision.copysign(longer),
                _ if step.abs() < NEAR * precision => precision.copysign(step),
                side => step.abs().min(0.7 * side.abs()).copysign(step),
            },
            None => (SECTION * longer.abs()).max(precision).copysign(longer),
        };
        let needed = || needed_tolerance([before, best, after], precision).min(loosest);
        curve.probe(position + step, *tolerance.get_or_insert_with(needed))?;
        probes += 1;
    }
}

/// The first local minimum downhill from a sample.
fn descend(samples: &[Sample], mut at: usize) -> Option<usize> {
    loop {
        let cost = |at: usize| samples.get(at).map(|sample| sample.cost.value);
        let (before, own, after) = (cost(at.checked_sub(1)?)?, cost(at)?, cost(at + 1)?);
        if own <= before.min(after) {
            return Some(at);
        }
        at = if before < after { at - 1 } else { at + 1 };
    }
}

/// The tolerance at which the last comparisons should succeed. With precision δ and curvature κ, a
/// sample δ/4 from the optimum is at least κδ²/2 below the samples δ away. This aims at a quarter of
/// that, since a tighter sum costs far less than a second one.
fn needed_tolerance([before, best, after]: [Sample; 3], precision: f64) -> f64 {
    let slope = |to: Sample| (to.cost.value - best.cost.value) / (to.position - best.position);
    let curvature = (slope(after) - slope(before)) / (after.position - before.position);
    let margin = 0.125 * curvature * precision * precision;
    let tolerance = margin * best.tolerance / best.width();
    if tolerance.is_finite() { tolerance } else { best.tolerance }
}

/// How far from a local minimum the polynomial through it and two samples on each side is least.
fn predict(samples: &[Sample], at: usize) -> Option<f64> {
    let best = samples[at];
    let near = &samples[at.saturating_sub(2)..samples.len().min(at + 3)];
    let nodes: Vec<(f64, f64)> = (near.iter().filter(|sample| sample.cost.value.is_finite()))
        .map(|sample| (sample.position - best.position, sample.cost.value - best.cost.value))
        .collect();
    let polynomial = |x: f64| -> f64 {
        let term = |&(own, cost): &(f64, f64)| {
            let others = nodes.iter().filter(|node| node.0 != own);
            others.fold(cost, |term, (other, _)| term * (x - other) / (own - other))
        };
        nodes.iter().map(term).sum()
    };
    let [mut low, mut high] = [at - 1, at + 1].map(|at| samples[at].position - best.position);
    for _ in 0..60 {
        let third = (high - low) / 3.0;
        if polynomial(low + third) < polynomial(high - third) {
            high -= third;
        } else {
            low += third;
        }
    }
    (samples[at - 1].cost.value + samples[at + 1].cost.value).is_finite().then_some(low)
}
