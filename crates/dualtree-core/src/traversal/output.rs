//! Certifying each sum against the errors recorded.

use std::f64::consts::LN_2;

use dfgt_simd::ROUNDOFF;

use super::Problem;
use super::alone::Alone;
use super::budget::{Account, Budget, NEGLIGIBLE};
use super::results::{Bracket, Exception, Slots};
use crate::compensated::accurate_sum;
use crate::{Error, Scale};

/// The roundings outside the traversal: in a site's weight, the weight left after leaving one out,
/// the scale, the subtraction of a negative part, and the error bound itself.
const ROUNDINGS: f64 = 48.0;

pub(super) struct Output<'a> {
    problem: Problem<'a>,
    budget: Budget,
    scale: Scale,
    /// The scale, if it is a normal number.
    factor: Option<f64>,
    log_scale: f64,
}

impl<'a> Output<'a> {
    pub fn new(problem: Problem<'a>, budget: Budget) -> Result<Self, Error> {
        let (rows, scale) = (problem.queries.row_count(), problem.scale());
        if problem.integral.is_some() && problem.leaves_one_out() {
            let mut weighted = (0..rows).filter(|&row| problem.masses.given(row as u32) > 0.0);
            if let (Some(row), None) = (weighted.next(), weighted.next()) {
                return Err(Error::NoOtherWeight { row });
            }
        }
        let factor = Some(scale.to_f64()).filter(|factor| factor.is_normal());
        Ok(Self { problem, budget, scale, factor, log_scale: scale.ln() })
    }

    /// Turns the sums of the sites from `first` on into results, and returns how many were redone.
    pub fn write(
        &self,
        first: usize,
        mut slots: Slots<'_>,
        account: &Account,
        exceptions: &mut Vec<Exception>,
    ) -> Result<u64, Error> {
        if self.write_together(slots.sums, account) {
            return Ok(0);
        }
        let (Problem { queries, masses, integral, .. }, mut redone) = (self.problem, 0);
        for (at, site) in (first..first + slots.sums.len()).enumerate() {
            let (sum, error) = (slots.sums[at], self.error(slots.sums[at], account));
            let sum = if account.includes_self { sum - masses.sites[site] } else { sum };
            let leaves_more_out = self.problem.leaves_one_out()
                && (integral.is_some() || queries.rows(site..site + 1).len() > 1);
            let bracket = match (!leaves_more_out).then(|| self.certify(sum, error)).flatten() {
                Some(bracket) => bracket,
                None => self.by_row(site, [sum, error], exceptions, &mut redone)?,
            };
            slots.store(at, bracket);
        }
        Ok(redone)
    }

    /// The result of a site's first row. The other rows have the same, unless each leaves out a
    /// weight of its own; then theirs are added to `exceptions`.
    fn by_row(
        &self,
        site: usize,
        [sum, error]: [f64; 2],
        exceptions: &mut Vec<Exception>,
        redone: &mut u64,
    ) -> Result<Bracket, Error> {
        let (rows, left_out) =
            (self.problem.queries.rows(site..site + 1), self.problem.leaves_one_out());
        let mut alone = None;
        let mut bracket = |row: u32| -> Result<Bracket, Error> {
            let certified = left_out.then(|| self.leave_out(site, row, sum, error)).flatten();
            Ok(match (certified, &mut alone) {
                (Some(bracket), _) => bracket,
                (None, Some(alone)) => Alone::bracket(alone, row),
                (None, alone) => {
                    alone.insert(Alone::sum(self.problem, self.budget, site)?).bracket(row)
                }
            })
        };
        let first = bracket(rows[0])?;
        if left_out && self.problem.masses.is_weighted() {
            for &row in &rows[1..] {
                exceptions.push((row, bracket(row)?));
            }
        }
        *redone += if alone.is_some() { rows.len() as u64 } else { 0 };
        Ok(first)
    }

    /// The usual case. An error's share of a sum only falls as the sum grows, so if the least sum
    /// meets the relative tolerance, all do.
    fn write_together(&self, sums: &mut [f64], account: &Account) -> bool {
        if self.problem.leaves_one_out() || self.problem.options.bounds {
            return false;
        }
        let (least, finite) = sums.iter().fold((f64::MAX, true), |(least, finite), &sum| {
            (if sum < least { sum } else { least }, finite & sum.is_finite())
        });
        let error = self.error(least, account);
        let certified = finite && least > error && error <= self.budget.rtol * (least - error);
        if certified {
            sums.iter_mut().for_each(|sum| *sum = self.express(*sum));
        }
        certified
    }

    /// The most that a computed sum can be off by.
    #[inline(always)]
    pub fn error(&self, sum: f64, account: &Account) -> f64 {
        let Problem { masses, metric, profile, .. } = self.problem;
        let absolute = account.spent + account.exposed * profile.underflow;
        let shared = account.relative + (account.additions as f64 + ROUNDINGS) * ROUNDOFF;
        // A rounded distance changes K by a share (1 + |ln K|) as large, and by Jensen's
        // inequality the terms of a sum G have a mean |ln K| of at most ln(W/G).
        let steepness = if account.summed_directly { metric.rounding } else { 0.0 };
        let doublings = exponent_bits(masses.total()) - exponent_bits(sum.max(0.0));
        let relative = shared + steepness * (2.0 + LN_2 * f64::from(doublings.max(0)));
        // e ≤ absolute + relative·(sum + e), solved for e.
        let growth = if relative <= 0.5 { 1.0 + 2.0 * relative } else { f64::INFINITY };
        (absolute + relative * sum.abs()) * growth
    }

    /// The traversal left out the whole site: this puts back its other rows, and for a density
    /// takes the row's weight out of the divisor.
    fn leave_out(&self, site: usize, row: u32, sum: f64, error: f64) -> Option<Bracket> {
        let Problem { queries, masses, integral, .. } = self.problem;
        let (rows, total) = (queries.rows(site..site + 1), masses.sites[site]);
        let (mut weight, mut twins, mut error) = (total, 0.0, error);
        if rows.len() > 1 {
            weight = masses.row(row);
            let others = rows.iter().filter(|&&other| other != row).map(|&other| masses.row(other));
            twins = if weight > 0.5 * total { accurate_sum(others) } else { total - weight };
            if twins > 0.0 {
                error += ROUNDINGS * ROUNDOFF * twins + rows.len() as f64 * f64::MIN_POSITIVE;
            }
        }
        let raise = match integral {
            None => 1.0,
            // The subtraction would cancel.
            Some(_) if weight > 0.5 * masses.total() => return None,
            Some(_) => masses.total() / (masses.total() - weight),
        };
        self.certify((sum + twins) * raise, error * raise)
    }

    #[inline(always)]
    fn certify(&self, sum: f64, error: f64) -> Option<Bracket> {
        let Budget { rtol, atol, negligible, .. } = self.budget;
        let (lower, upper) = ((sum - error).max(0.0), sum + error);
        let value = if lower > 0.0 && error <= rtol * lower + atol {
            sum
        } else if upper <= atol.max(negligible) {
            0.0
        } else {
            return None;
        };
        let options = self.problem.options;
        if !options.bounds {
            return Some([self.express(value); 3]);
        }
        let [value, lower, upper] = [value, lower, upper].map(|sum| self.express(sum));
        Some(if options.log {
            let slack = 4.0 * ROUNDOFF * (sum.ln().abs() + self.log_scale.abs()).min(f64::MAX);
            [value, lower - slack, upper + slack]
        } else {
            plain_bracket([value, lower, upper])
        })
    }

    #[inline(always)]
    fn express(&self, sum: f64) -> f64 {
        match self.factor {
            _ if self.problem.options.log => sum.ln() + self.log_scale,
            Some(factor) => sum * factor,
            None => self.scale.times(sum),
        }
    }

    pub fn expect_no_overflow(&self, values: &[f64]) -> Result<(), Error> {
        let may_overflow = self.scale.times(4.0 * self.problem.masses.total()) == f64::INFINITY
            || self.problem.leaves_one_out();
        match may_overflow.then(|| values.iter().position(|&value| value == f64::INFINITY)) {
            Some(Some(row)) => Err(Error::Overflow { row }),
            _ => Ok(()),
        }
    }
}

/// Widens bounds by what lies beyond the horizon, and by the rounding of a subnormal.
pub(super) fn plain_bracket([value, lower, upper]: Bracket) -> Bracket {
    [value, if lower < f64::MIN_POSITIVE { 0.0 } else { lower }, upper + NEGLIGIBLE / 1e7]
}

/// ⌊log₂ x⌋ + 1023 for a normal x ≥ 0, and 0 below those.
#[inline(always)]
fn exponent_bits(x: f64) -> i32 {
    (x.to_bits() >> 52) as i32 & 0x7ff
}
