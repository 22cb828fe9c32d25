//! Scales by Abramson's rule.
//!
//! The pilot is a Gaussian estimate as smooth as the one asked for. At a point with few neighbours
//! that is little but the point's own kernel, however remote the point. So there the pilot is widened
//! until it has some.

use dualtree_core::{Options, Points, Queries};

use super::engine::{Engine, Recipe, Unit};
use crate::{AnyKernel, Bandwidth, Error, Kernel};

const PILOT_RTOL: f64 = 1e-3;
/// The kernel values at a point, its own among them, must add up to this many.
const LEAST_NEIGHBOURS: f64 = 3.0;
/// Or, in a small sample, to this share of all.
const ENOUGH_SHARE: f64 = 0.25;
/// Each widening multiplies the pilot's bandwidth by this.
const WIDENING: f64 = 3.0;
const MOST_WIDENINGS: i32 = 20;
/// No pilot is widened beyond this, so that a matrix's entries stay finite.
const WIDEST_PILOT: f64 = 1e150;
/// The logarithm of the greatest scale, and of 1 over the least. Only many dimensions come near it.
const GREATEST_LOG_SCALE: f64 = 23.0;

pub(crate) struct Sample<'a> {
    pub points: &'a Points<'a>,
    pub weights: Option<&'a [f64]>,
    pub are_counts: bool,
}

impl Sample<'_> {
    /// `next_options` gives the monitor of each sum.
    pub fn scales(
        &self,
        recipe: &Recipe,
        next_options: &dyn Fn() -> Options,
    ) -> Result<Vec<f64>, Error> {
        let log_pilots = self.log_pilots(recipe, next_options)?;
        let shares = self.shares();
        let mean = |logs: &[f64]| -> f64 { logs.iter().zip(&shares).map(|(x, s)| x * s).sum() };
        let log_middle = mean(&log_pilots);
        let log_scale =
            |log: &f64| (0.5 * (log_middle - log)).clamp(-GREATEST_LOG_SCALE, GREATEST_LOG_SCALE);
        let log_scales = Vec::from_iter(log_pilots.iter().map(log_scale));
        let clamped_mean = mean(&log_scales);
        Ok(log_scales.iter().map(|log| (log - clamped_mean).exp()).collect())
    }

    /// The logarithm of the pilot density at each point, plus a constant.
    fn log_pilots(
        &self,
        recipe: &Recipe,
        next_options: &dyn Fn() -> Options,
    ) -> Result<Vec<f64>, Error> {
        let dim = self.points.dim();
        let first = match recipe.kernel.kind() {
            Kernel::Gaussian => recipe.bandwidth.clone(),
            _ => recipe.bandwidth.times(recipe.kernel.deviation(dim)),
        };
        let mut last = None;
        let mut means = |bandwidth: Bandwidth, queries: Queries<'_>| {
            let pilot = Recipe { kernel: AnyKernel::GAUSSIAN, bandwidth, ..recipe.clone() };
            let engine =
                Engine::after(last.as_ref(), self.points, self.weights, &pilot, Unit::Peak)?;
            let options = next_options().rtol(PILOT_RTOL);
            Ok::<_, Error>(last.insert(engine).run(queries, &options)?.values)
        };
        let log = |mean: f64| mean.max(f64::MIN_POSITIVE).ln();

        let first_means = means(first.clone(), Queries::References)?;
        let enough = (LEAST_NEIGHBOURS / self.draws()).min(ENOUGH_SHARE);
        let mut lonely =
            Vec::from_iter((0..first_means.len()).filter(|&i| first_means[i] < enough));
        let mut logs = Vec::from_iter(first_means.into_iter().map(log));
        for widenings in 1..=MOST_WIDENINGS {
            let bandwidth = first.times(WIDENING.powi(widenings));
            if lonely.is_empty() || bandwidth.widths(dim).iter().any(|&h| h > WIDEST_PILOT) {
                break;
            }
            let point = |&row: &usize| &self.points.coordinates()[row * dim..][..dim];
            let queries = Points::new(Vec::from_iter(lonely.iter().flat_map(point).copied()), dim)?;
            let log_growth = dim as f64 * f64::from(widenings) * WIDENING.ln();
            let rows = std::mem::take(&mut lonely);
            for (row, mean) in rows.into_iter().zip(means(bandwidth, (&queries).into())?) {
                logs[row] = log(mean) - log_growth;
                if mean < enough {
                    lonely.push(row);
                }
            }
        }
        Ok(logs)
    }

    /// The weights over their total.
    fn shares(&self) -> Vec<f64> {
        let count = self.points.len();
        let Some(weights) = self.weights else { return vec![1.0 / count as f64; count] };
        let greatest = weights.iter().copied().fold(0.0, f64::max);
        let total: f64 = weights.iter().map(|weight| weight / greatest).sum();
        weights.iter().map(|weight| weight / greatest / total).collect()
    }

    /// The number of rows of equal weight that the sample is worth.
    fn draws(&self) -> f64 {
        match self.weights {
            Some(counts) if self.are_counts => counts.iter().sum(),
            _ => self.shares().iter().map(|share| share * share).sum::<f64>().recip(),
        }
    }
}
