//! Certifying each sum against the errors recorded, and storing it in input order.

use std::f64::consts::LN_2;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dfgt_simd::ROUNDOFF;
use rayon::prelude::*;

use super::Problem;
use super::alone::Alone;
use super::budget::{Account, Budget, NEGLIGIBLE};
use crate::compensated::accurate_sum;
use crate::{Bounds, Error, Scale, Stats, Sums};

/// The roundings outside the traversal: in a site's weight, the weight left after leaving one out,
/// the scale, the subtraction of a negative part, and the error bound itself.
const ROUNDINGS: f64 = 48.0;

/// A value, its lower bound and its upper bound.
pub(super) type Bracket = [f64; 3];

pub(super) struct Output<'a> {
    problem: Problem<'a>,
    budget: Budget,
    scale: Scale,
    /// The scale, if it is a normal number.
    factor: Option<f64>,
    log_scale: f64,
    /// The bits of each part of a [`Bracket`]. They are in tree order, so that threads share no
    /// cache lines.
    columns: Vec<Vec<AtomicU64>>,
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
        let column =
            |_| (0..rows).into_par_iter().with_min_len(1 << 16).map(|_| 0.into()).collect();
        let columns = (0..if problem.options.bounds { 3 } else { 1 }).map(column).collect();
        let factor = Some(scale.to_f64()).filter(|factor| factor.is_normal());
        Ok(Self { problem, budget, scale, factor, log_scale: scale.ln(), columns })
    }

    /// Stores the results of the sites from `first` on, and returns how many were redone.
    pub fn write(&self, first: usize, sums: &[f64], account: &Account) -> Result<u64, Error> {
        if self.write_together(first, sums, account) {
            return Ok(0);
        }
        let Problem { queries, masses, .. } = self.problem;
        let mut redone = 0;
        for (site, &sum) in (first..).zip(sums) {
            let error = self.error(sum, account);
            let sum = if account.includes_self { sum - masses.sites[site] } else { sum };

            let (rows, ranks) = (queries.rows(site..site + 1), queries.rank_range(site..site + 1));
            let mut alone = None;
            // Equal queries have equal results, unless each leaves out its own weight.
            let alike = if self.problem.leaves_one_out() { 1 } else { rows.len() };
            for (&row, rank) in rows.iter().zip(ranks).step_by(alike) {
                let certified = if self.problem.leaves_one_out() {
                    self.leave_out(site, row, sum, error)
                } else {
                    self.certify(sum, error)
                };
                redone += if certified.is_none() { alike as u64 } else { 0 };
                let bracket = match (certified, &mut alone) {
                    (Some(bracket), _) => bracket,
                    (None, Some(alone)) => Alone::bracket(alone, row),
                    (None, alone) => {
                        alone.insert(Alone::sum(self.problem, self.budget, site)?).bracket(row)
                    }
                };
                for (column, value) in self.columns.iter().zip(bracket) {
                    column[rank..rank + alike]
                        .iter()
                        .for_each(|to| to.store(value.to_bits(), Relaxed));
                }
            }
        }
        Ok(redone)
    }

    /// The usual case. An error's share of a sum only falls as the sum grows, so if the least sum
    /// meets the relative tolerance, all do.
    fn write_together(&self, first: usize, sums: &[f64], account: &Account) -> bool {
        let ranks = self.problem.queries.rank_range(first..first + sums.len());
        let [values] = &self.columns[..] else { return false };
        if self.problem.leaves_one_out() || ranks.len() != sums.len() {
            return false;
        }
        let (least, finite) = sums.iter().fold((f64::MAX, true), |(least, finite), &sum| {
            (if sum < least { sum } else { least }, finite & sum.is_finite())
        });
        let error = self.error(least, account);
        let certified = finite && least > error && error <= self.budget.rtol * (least - error);
        if certified {
            for (value, &sum) in values[ranks].iter().zip(sums) {
                value.store(self.express(sum).to_bits(), Relaxed);
            }
        }
        certified
    }

    /// The most that a computed sum can be off by.
    #[inline(always)]
    fn error(&self, sum: f64, account: &Account) -> f64 {
        let Problem { masses, metric, profile, .. } = self.problem;
        let absolute = account.spent + account.exposed * profile.underflow;
        let shared = account.base_case + (account.additions as f64 + ROUNDINGS) * ROUNDOFF;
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

    pub fn into_sums(self, stats: Stats) -> Result<Sums, Error> {
        let floats = |column: Vec<AtomicU64>| -> Vec<f64> {
            let ranks = self.problem.queries.ranks().par_iter().with_min_len(1 << 14);
            ranks.map(|&rank| f64::from_bits(column[rank as usize].load(Relaxed))).collect()
        };
        let mut columns = self.columns.into_iter().map(floats);
        let values = columns.next().unwrap_or_default();
        let bounds =
            columns.next().zip(columns.next()).map(|(lower, upper)| Bounds { lower, upper });
        let may_overflow = self.scale.times(4.0 * self.problem.masses.total()) == f64::INFINITY
            || self.problem.leaves_one_out();
        match may_overflow.then(|| values.iter().position(|&value| value == f64::INFINITY)) {
            Some(Some(row)) => Err(Error::Overflow { row }),
            _ => Ok(Sums { values, bounds, stats }),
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
