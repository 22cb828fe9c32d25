//! Inverting the mass of the lower tail, for many shares at once.

use dualtree_core::{Double, Options, Points};

use super::line::Line;
use crate::Error;
use crate::sums::domains::meter::Meter;

/// The search starts from this many of the data's own coordinates.
const FIRST_PROBES: usize = 512;
/// A kernel has less than the least positive float beyond where ln K is this.
const LOG_OF_NOTHING: f64 = -760.0;
/// After this many rounds, brackets are halved by their number of floats and not by their length.
const EVEN_ROUNDS: usize = 40;
/// The shares of the tolerance for each mass, and for its distance from the one that is sought.
const MASS_SHARE: f64 = 0.25;
const MISS_SHARE: f64 = 0.5;

#[derive(Clone, Copy)]
struct Probe {
    at: f64,
    log_mass: Double,
}

/// The search for one share. Its quantile is between two probes.
struct Bracket {
    row: usize,
    log_share: Double,
    below: Probe,
    above: Probe,
}

impl Line {
    /// For each share up to ½, a coordinate with that much of the mass below it.
    pub(super) fn quantiles(
        &self,
        shares: &[f64],
        rtol: f64,
        meter: &Meter,
    ) -> Result<Vec<f64>, Error> {
        let rtol = rtol.max(Options::LEAST_RTOL / MASS_SHARE);
        let probe = |places: Vec<f64>| -> Result<Vec<Probe>, Error> {
            let masses = self.masses(&places, MASS_SHARE * rtol, meter)?;
            Ok(places
                .into_iter()
                .zip(masses)
                .map(|(at, mass)| Probe { at, log_mass: mass.ln() })
                .collect())
        };
        let mut quantiles = vec![self.range(f64::NEG_INFINITY).0; shares.len()];
        if shares.iter().all(|&share| share == 0.0) {
            return Ok(quantiles);
        }

        let (least, greatest) = self.range(LOG_OF_NOTHING);
        let least = least.next_down().max(self.low).max(-Points::MAX_COORDINATE);
        let greatest = greatest.next_up().min(self.high).min(Points::MAX_COORDINATE);
        let mut places =
            Vec::from_iter(self.some_centres(FIRST_PROBES).map(|x| x.clamp(least, greatest)));
        places.extend([least, greatest]);
        places.sort_unstable_by(f64::total_cmp);
        let first = probe(places)?;
        let bracket = |(row, &share): (usize, &f64)| {
            let log_share = Double::ln(share);
            let above =
                first.partition_point(|it| it.log_mass < log_share).clamp(1, first.len() - 1);
            (share > 0.0).then(|| Bracket {
                row,
                log_share,
                below: first[above - 1],
                above: first[above],
            })
        };
        let mut open = Vec::from_iter(shares.iter().enumerate().filter_map(bracket));

        for round in 0.. {
            open.retain(|bracket| {
                let answer = bracket.answer(MISS_SHARE * rtol);
                answer.inspect(|&at| quantiles[bracket.row] = at).is_none()
            });
            if open.is_empty() {
                break;
            }
            let probes = probe(open.iter().flat_map(|it| it.next_places(round)).collect())?;
            for (bracket, probes) in open.iter_mut().zip(probes.chunks_exact(2)) {
                probes.iter().for_each(|&probe| bracket.narrow(probe));
            }
        }
        Ok(quantiles)
    }
}

impl Bracket {
    /// A probe's mass over the share, less 1.
    fn miss(&self, probe: Probe) -> f64 {
        (probe.log_mass - self.log_share).high.exp_m1()
    }

    fn answer(&self, allowed: f64) -> Option<f64> {
        let nearer =
            if -self.miss(self.below) < self.miss(self.above) { self.below } else { self.above };
        let is_done =
            self.miss(nearer).abs() <= allowed || self.below.at.next_up() >= self.above.at;
        is_done.then_some(nearer.at)
    }

    /// The middle, which is sure to help, and where the chord meets the share, which soon helps more.
    fn next_places(&self, round: usize) -> [f64; 2] {
        let (low, high) = (self.below.at, self.above.at);
        let middle = if round < EVEN_ROUNDS { low.midpoint(high) } else { middle_float(low, high) };
        let (short, over) = (-self.miss(self.below), self.miss(self.above));
        let on_chord = low + (high - low) * (short / (short + over));
        [middle, on_chord].map(|x| x.max(low.next_up()).min(high.next_down()))
    }

    fn narrow(&mut self, probe: Probe) {
        if self.below.at < probe.at && probe.at < self.above.at {
            if probe.log_mass < self.log_share {
                self.below = probe;
            } else {
                self.above = probe;
            }
        }
    }
}

/// Floats of one sign are in the order of their bits.
fn middle_float(low: f64, high: f64) -> f64 {
    if low < 0.0 && high > 0.0 {
        return 0.0;
    }
    f64::from_bits(low.abs().to_bits().midpoint(high.abs().to_bits())).copysign(low + high)
}
