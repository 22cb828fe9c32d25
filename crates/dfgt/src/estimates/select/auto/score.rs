//! The smoothed score, Φ = t·R/n + (2/a)·P(a) − (2/b)·P(b).
//!
//! R/n is the estimate's integrated variance, and P(v) is the mean over pairs of independent draws
//! of the normal density whose variance is v squared bandwidths.

use std::f64::consts::SQRT_2;

use dualtree_core::Options;

use super::pairs::Pairs;
use super::pilot::Pilot;
use crate::Error;
use crate::estimates::select::draws::Draws;
use crate::estimates::select::watch::Watch;

/// The error allowed in each mean over pairs, as a share of the variance term. The errors of the
/// sums cancel in a mean, and leave it about a hundred times better than this.
const TOLERANCE: f64 = 0.05;
const LOOSEST_RTOL: f64 = 0.01;

/// The score at one set of widths.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rating {
    /// −ln(−Φ) plus a constant, which cannot overflow; +∞ where Φ ≥ 0.
    pub cost: f64,
    /// Widths that are all greater do not cost less than this.
    pub least_cost_above: f64,
    /// −Φ, in units of the variance term.
    depth: f64,
    /// The order of the depth's sampling noise.
    noise: f64,
    log_volume: f64,
}

impl Rating {
    /// How much better than wider widths these score, in units of the noise.
    pub fn lead_over(&self, wider: &Self) -> f64 {
        let shrinkage = (self.log_volume - wider.log_volume).exp();
        (self.depth - shrinkage * wider.depth) / self.noise
    }
}

pub(super) struct SmoothedScore<'a> {
    pub pilot: Pilot,
    pairs: Pairs<'a>,
    /// The axes whose widths are not searched. The estimate is judged against the density as they
    /// blur it, so their bias does not count.
    pinned: &'a [bool],
    /// The share of pairs that the means leave out.
    concentration: f64,
    /// The last mean over pairs, by which the next one's relative tolerance is set.
    last_mean: f64,
}

impl<'a> SmoothedScore<'a> {
    pub fn new(
        draws: &'a Draws,
        pilot: Pilot,
        pinned: &'a [bool],
        watch: &'a Watch,
    ) -> Result<Self, Error> {
        let pairs = Pairs::new(draws, watch)?;
        let last_mean = pilot.normal_width.min(1.0).powf(pilot.dim);
        Ok(Self { pilot, pairs, pinned, concentration: draws.concentration, last_mean })
    }

    pub fn rate(&mut self, log_widths: &[f64]) -> Result<Rating, Error> {
        let Pilot { narrow, wide, dim, .. } = self.pilot;
        // All terms are in units of the variance term, which falls as the volume grows.
        let narrow_term = self.term(log_widths, narrow)?;
        let near_pairs = self.last_mean + self.concentration.powi(2);
        let noise = ((0.5 * dim).exp2() * near_pairs * self.pairs.noise_factor()).sqrt();
        let convolved = Vec::from_iter(log_widths.iter().map(|log| SQRT_2 * log.exp()));
        let variance_term = self.pairs.own_sum(&convolved);
        let depth = narrow_term - self.term(log_widths, wide)? - variance_term;
        let log_volume: f64 = log_widths.iter().sum();
        let cost = |depth: f64| if depth > 0.0 { log_volume - depth.ln() } else { f64::INFINITY };

        // With each draw's own pair put back, the two means' part never falls as the widths grow.
        let own = |variance| self.pilot.log_pair_weight(variance).exp();
        let most_depth = depth + variance_term * (1.0 + (own(narrow) - own(wide)));
        Ok(Rating {
            cost: cost(depth),
            least_cost_above: cost(most_depth),
            depth,
            noise,
            log_volume,
        })
    }

    /// (2/v)·P(v), in units of the variance term.
    fn term(&mut self, log_widths: &[f64], variance: f64) -> Result<f64, Error> {
        let log_weight = self.pilot.log_pair_weight(variance) - self.concentration.ln();
        let atol = TOLERANCE * (-log_weight).exp().min(1.0);
        let rtol = atol / (self.last_mean + self.concentration);
        let options = Options::new().atol(atol).rtol(rtol.clamp(Options::LEAST_RTOL, LOOSEST_RTOL));
        let width = |(log_width, &is_pinned): (&f64, &bool)| {
            log_width.exp() * if is_pinned { SQRT_2 } else { variance.sqrt() }
        };
        let widths = Vec::from_iter(log_widths.iter().zip(self.pinned).map(width));
        self.last_mean = self.pairs.mean(&widths, options)?;
        Ok((log_weight + self.last_mean.ln()).exp())
    }
}
