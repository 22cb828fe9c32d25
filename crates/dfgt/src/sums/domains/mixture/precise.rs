//! The last resort: one query, term by term, in logarithms of twice the precision. It cannot fail.

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Double, Kernel as _};

use super::Run;
use super::band::Band;
use super::ripple::{self, Ripple};
use super::search::{Lot, Search};
use super::tally::Tally;
use crate::Error;
use crate::sums::domains::meter::Stage;

/// The roundings of ln K that a kernel may make if it gives one float, and if it gives two. Each
/// counts two for a width that is a variance's root.
const KERNEL_ROUNDINGS: [f64; 2] = [13.0, 3.0];
/// The other roundings of a term: 16 of a kernel's value, and those of the logarithms and the total.
const TERM_ROUNDINGS: f64 = 32.0;
/// Sides are shrunk by this power of two if their squares overflow.
const SHRINK: f64 = f64::from_bits((1023 - 600) << 52);

/// A sum that is exp(`peak`)·`total`. No term's logarithm is over `peak` + 1.
struct Terms {
    peak: Double,
    total: Double,
    error: f64,
    /// The number of terms whose logarithms may be off by 1 or more, and the logarithm of the most
    /// that one can be. Their errors are not in `error`, where they could overflow.
    doubtful: f64,
    log_doubtful: Double,
}

impl Terms {
    const NONE: Self = Self {
        peak: Double::NEG_INFINITY,
        total: Double::ZERO,
        error: 0.0,
        doubtful: 0.0,
        log_doubtful: Double::NEG_INFINITY,
    };

    /// A term whose logarithm is off by at most `doubt`.
    fn add(&mut self, log: Double, doubt: f64) {
        if log == Double::NEG_INFINITY {
            return;
        }
        // Each rescaling shrinks the roundings of those before it by e, so they do not pile up.
        if (log - self.peak).high > 1.0 {
            let shrink = (self.peak - log).exp();
            self.total = self.total * Double::from(shrink);
            self.error *= shrink;
            self.peak = log;
        }
        let term = (log - self.peak).exp();
        self.total = self.total + Double::from(term);
        if doubt < 1.0 {
            self.error += term * doubt.exp_m1();
        } else {
            self.doubtful += 1.0;
            self.log_doubtful = self.log_doubtful.max(log + doubt.into());
        }
    }

    /// The sum, from which at most exp(`log_rest`) is missing.
    fn tally(&self, log_rest: f64, log_negligible: f64) -> Tally {
        if self.total.high == 0.0 {
            return Tally::at_most(log_rest);
        }
        let log_summed = self.peak + Double::ln(self.total.high + self.error);
        let log_doubtful = self.log_doubtful + Double::ln(self.doubtful);
        let parts = [log_summed, log_doubtful, log_rest.into()];
        let greatest = parts.into_iter().fold(Double::NEG_INFINITY, Double::max);
        let log_most = (greatest + Double::ln(parts.len() as f64)).high.next_up();
        if log_most <= log_negligible {
            return Tally::at_most(log_most);
        }
        let unknown = (log_doubtful - self.peak).exp() + (Double::from(log_rest) - self.peak).exp();
        Tally { exponent: self.peak, value: self.total.high, error: self.error + unknown }
    }
}

impl Run<'_> {
    pub fn sum_precisely(
        &self,
        bands: &[&Band],
        row: u32,
        stage: &Stage,
        progress: (usize, usize),
    ) -> Result<Tally, Error> {
        let mut search = Search::new(
            self.mixture,
            bands.iter().copied(),
            self.queries.extent([row].into_iter()),
        );
        let mut terms = Terms::NONE;
        let mut sides = vec![Double::ZERO; self.mixture.space.dim()];
        let log_share = self.goal.skipped_share().ln();
        loop {
            let log_floor = (terms.peak.high + terms.total.high.ln()).max(self.goal.log_negligible);
            let log_allowed = (log_floor + log_share).next_down();
            let Some(lot) = search.next_leaf(log_allowed, stage, progress)? else { break };
            for &reference in &lot.band.rows[lot.band.entries(lot.node)] {
                if !(self.leaves_out && reference == row) {
                    let (log, doubt) = self.log_term(row, reference, &lot, &mut sides);
                    terms.add(log, doubt);
                }
            }
        }
        Ok(terms.tally(search.log_rest(), self.goal.log_negligible))
    }

    /// The logarithm of one term, and the most that it is off by.
    fn log_term(
        &self,
        row: u32,
        reference: u32,
        lot: &Lot<'_>,
        sides: &mut [Double],
    ) -> (Double, f64) {
        let (mixture, space) = (self.mixture, &self.mixture.space);
        let query = self.queries.point(row as usize);
        let point = mixture.references.point(reference as usize);
        let scale = mixture.scale(reference);
        let from = (&mixture.references, reference as usize);
        let shift = space.offset((self.queries, row as usize), from, scale, sides);
        let mut log = mixture.heights.log(reference);
        let mut roundings = TERM_ROUNDINGS;
        for (at, (fold, span)) in space.folds.iter().zip(&lot.cells).enumerate() {
            let (from, to) = (query[fold.axis], point[fold.axis]);
            sides[fold.axis] = fold.distance(span.first(), from, to);
            if lot.band.ripples.contains(&at) {
                let ripple = Ripple::new(fold, to, space.width(fold.axis, scale));
                log = log + Double::ln(ripple.at(&ripple::waves(fold, from)));
                roundings += ripple::ROUNDINGS;
                sides[fold.axis] = Double::ZERO;
            }
        }
        for comb in &lot.band.combs {
            let fold = &space.folds[comb.at];
            let width = space.width(fold.axis, scale);
            let (nearest, gain) =
                comb.nearest_and_gain(fold, query[fold.axis], point[fold.axis], width);
            log = log + Double::ln(gain);
            roundings += ripple::ROUNDINGS;
            sides[fold.axis] = nearest;
        }
        for (axis, side) in sides.iter_mut().enumerate() {
            *side = *side / space.precise_width(axis, scale);
        }

        let squared: Double = sides.iter().map(|&side| side * side).sum();
        let [high, low] = if squared.high <= f64::MAX {
            mixture.kernel.log_value_precisely([squared.high, squared.low])
        } else {
            let shrunk: f64 = sides.iter().map(|side| (side.high * SHRINK).powi(2)).sum();
            [mixture.kernel.log_value_beyond_squares(shrunk.sqrt() / SHRINK), 0.0]
        };
        let of_kernel = KERNEL_ROUNDINGS[usize::from(low != 0.0)] * ROUNDOFF;
        let change = of_kernel + space.stretching() + shift;
        (log + Double::sum(high, low), roundings * ROUNDOFF + change * (1.0 + high.abs()))
    }
}
