//! The factor by which an adaptive estimate is best wider than a fixed one.
//!
//! It has the greatest leave-one-out likelihood over the distinct points. Each keeps a little of its
//! own kernel, which bounds what one outlier can cost.

use dualtree_core::Options;

use super::pairs::panel_rows;
use crate::estimates::density::{Engine, Recipe, Sample, Unit};
use crate::estimates::select::data::Data;
use crate::estimates::select::watch::Watch;
use crate::{AnyKernel, Bandwidth, Error};

/// The share of its own kernel that a point keeps, and a tolerance well below that.
const OWN_SHARE: f64 = 1e-3;
const RTOL: f64 = 1e-4;
/// In a larger set, the likelihood is taken over a panel of this many points.
const PANEL: usize = 8192;
/// The logarithm of the ratio of neighbouring factors, and the most that are tried.
const STEP: f64 = 0.5;
const MOST_STEPS: usize = 16;
/// A step must gain this much for each point, since on a closed domain the gains may never end.
const LEAST_GAIN: f64 = 1e-4;

/// For the distinct points, and the Gaussian's best fixed bandwidth. It is at least 1.
pub(super) fn widening(data: &Data<'_>, fixed: &Bandwidth, watch: &Watch) -> Result<f64, Error> {
    let mut scores = vec![likelihood(data, fixed, 0.0, watch)?];
    for step in 1..MOST_STEPS {
        let score = likelihood(data, fixed, step as f64 * STEP, watch)?;
        let best = scores[step - 1];
        if score <= best + LEAST_GAIN {
            // The top of the parabola through the best and its neighbours.
            let rise = if step > 1 { best - scores[step - 2] } else { 0.0 };
            let shift = if step > 1 { rise / (rise + (best - score).max(0.0)) - 0.5 } else { 0.0 };
            return Ok((((step - 1) as f64 + shift) * STEP).exp());
        }
        scores.push(score);
    }
    Ok(((MOST_STEPS - 1) as f64 * STEP).exp())
}

/// Less a constant.
fn likelihood(
    data: &Data<'_>,
    fixed: &Bandwidth,
    log_factor: f64,
    watch: &Watch,
) -> Result<f64, Error> {
    let (places, weights, dim) = (data.places(), data.weights.as_deref(), data.dim());
    let (bandwidth, domain) = (fixed.times(log_factor.exp()), data.chart.domain.clone());
    let widths = bandwidth.widths(dim);
    let mut recipe = Recipe { kernel: AnyKernel::GAUSSIAN, bandwidth, domain, scales: None };
    let sample = Sample { points: places, weights, are_counts: false };
    let scales = sample.scales(&recipe, &|| watch.next_sum(Options::new()))?;
    recipe.scales = Some(scales[..].into());

    let is_large = data.len() > PANEL;
    let rows = if is_large { panel_rows(data, PANEL) } else { Vec::from_iter(0..data.len()) };
    let queries = data.places_of(&rows)?;
    let options = watch.next_sum(Options::new().rtol(RTOL).log(true));
    let sums =
        Engine::new(places, weights, &recipe, Unit::Peak)?.run((&queries).into(), &options)?;
    watch.record(&sums.stats);

    let term = |((&row, place), log_mean): ((&usize, &[f64]), f64)| {
        let scale = scales[row];
        let own_sum =
            recipe.domain.own_sum(place, &Vec::from_iter(widths.iter().map(|h| h * scale)));
        let log_own = (data.shares[row] * own_sum).ln() - dim as f64 * scale.ln();
        let kept = (1.0 - (1.0 - OWN_SHARE) * (log_own - log_mean).exp()).max(OWN_SHARE);
        let share = if is_large { 1.0 / PANEL as f64 } else { data.shares[row] };
        share * (log_mean + kept.ln())
    };
    let mean: f64 = rows.iter().zip(queries.rows()).zip(sums.values).map(term).sum();
    Ok(mean - dim as f64 * log_factor)
}
