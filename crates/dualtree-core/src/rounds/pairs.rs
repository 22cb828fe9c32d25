//! The mean over all pairs of references, from a first round in which each site takes the earlier ones.
//!
//! Only the total is certified. If it fails, it is taken again from leave-one-out sums.

use dfgt_simd::ROUNDOFF;
use rayon::prelude::*;

use super::column::sum_column;
use super::displacement;
use super::first::{HeadStart, first_round};
use super::summand::{Helpers, Summand};
use crate::certificate::{Divisor, Form};
use crate::compensated::{accurate_sum, two_sum};
use crate::ledger::GRAIN;
use crate::margins::{LAST_STAGE_ERROR, NEGLIGIBLE, SMALL_ROUNDING};
use crate::omission::Omission;
use crate::problem::Problem;
use crate::traversal::Brief;
use crate::{Error, Estimate, Ledger, Options, PairMean, Scale, Stats, Sums};

/// Two roundings of a logarithm whose exponential does not underflow, and those of the totals.
const ROUNDING_OF_LOGS: f64 = 2.0 * 745.0 * ROUNDOFF + LAST_STAGE_ERROR;
/// The least relative tolerance of a mean.
const LEAST_RTOL: f64 = 1e-11;

/// The summand leaves out each query's own site.
pub(crate) fn mean_over_pairs(summand: &Summand<'_>, options: &Options) -> Result<PairMean, Error> {
    let Options { rtol, atol, .. } = *options;
    let divisor = Divisor::AllWeight(Scale::ONE);
    let form = Form { rtol, atol, log: false, bounds: false, divisor };
    let mean = mean_of_first_round(summand, &form)?;
    let error = (mean.upper - mean.value).max(mean.value - mean.lower);
    if error <= rtol.max(LEAST_RTOL) * mean.lower + atol + 2.0 * NEGLIGIBLE {
        return Ok(mean);
    }
    let form = Form { rtol: 0.5 * rtol, log: true, bounds: true, ..form };
    Ok(mean_of_logs(&summand.problem, sum_column(&[*summand], form, None)?))
}

/// A part cannot take only the earlier sites. So if the parts close most queries, every pair is
/// taken in both orders; otherwise the traversal takes each once.
fn mean_of_first_round(summand: &Summand<'_>, form: &Form) -> Result<PairMean, Error> {
    let Summand { problem, helpers, .. } = *summand;
    let helpers = Helpers { second_parts: &[], ..helpers };
    let mut stats = Stats::default();
    if !displacement::needs_bracket(&problem) {
        let brief = Summand { helpers, ..*summand }.brief(form, 1, &[]);
        let uncounted = Problem { watch: problem.watch.without_steps(), ..problem };
        let start = HeadStart::take(&helpers, &Brief { problem: uncounted, ..brief }, &mut stats)?;
        let closed = start.closed_rows;
        if 2 * closed >= problem.queries.row_count() as u64 {
            problem.watch.advance(0, closed)?;
            let ledger = start.complete(&helpers, &brief, &mut stats)?;
            return Ok(mean_of_ledger(&problem, &ledger, stats));
        }
    }
    let problem = Problem { omission: Omission::OwnAndLaterSites, ..problem };
    let helpers = Helpers { first_parts: &[], ..helpers };
    let brief = Summand { problem, helpers, ..*summand }.brief(form, 1, &[]);
    let mut stats = Stats::default();
    let ledger = first_round(&helpers, &brief, &mut stats)?;
    Ok(mean_of_ledger(&problem, &ledger, stats))
}

fn mean_of_ledger(problem: &Problem<'_>, ledger: &Ledger, stats: Stats) -> PairMean {
    let masses = problem.masses;
    let per_weight = masses.total().recip();
    let orders = if problem.omission == Omission::OwnAndLaterSites { 2.0 } else { 1.0 };
    let share =
        |site: usize, sum: f64| orders * (masses.sites[site] * per_weight) * (sum * per_weight);
    let subtotal = |first: usize| {
        let sites = first..ledger.len().min(first + GRAIN);
        let value = |site: usize| share(site, ledger.values[site].max(0.0)) + twins(problem, site);
        let error = |site: usize| share(site, ledger.errors[site]);
        Estimate { value: accurate_sum(sites.clone().map(value)), error: sites.map(error).sum() }
    };
    let subtotals: Vec<_> =
        (0..ledger.len()).into_par_iter().step_by(GRAIN).map(subtotal).collect();

    let value = accurate_sum(subtotals.iter().map(|subtotal| subtotal.value));
    let errors = accurate_sum(subtotals.iter().map(|subtotal| subtotal.error));
    let error = errors * (1.0 + SMALL_ROUNDING) + LAST_STAGE_ERROR * value + NEGLIGIBLE;
    let error = if ledger.has_exponents() { f64::INFINITY } else { error };
    // `max` and `min` drop a NaN, which an approximator may leave.
    let lower = (value - error).max(0.0);
    let upper = (value + error).min(1.0);
    PairMean { value: value.max(lower).min(upper), lower, upper, stats }
}

/// What the pairs of rows within one site add.
#[inline]
fn twins(problem: &Problem<'_>, site: usize) -> f64 {
    let rows @ [_, _, ..] = problem.references.rows(site..site + 1) else { return 0.0 };
    let masses = problem.masses;
    let shares = rows.iter().map(|&row| masses.weights.scaled(row) / masses.total());
    let with_earlier_rows = shares.scan((0.0, 0.0), |(earlier, lost_so_far), share| {
        let pairs = share * *earlier;
        let (sum, lost) = two_sum(*earlier, share);
        (*earlier, *lost_so_far) = two_sum(sum, *lost_so_far + lost);
        Some(pairs)
    });
    2.0 * accurate_sum(with_earlier_rows)
}

/// The mean, from the logarithms of leave-one-out sums over the total weight, and their bounds.
fn mean_of_logs(problem: &Problem<'_>, logs: Sums) -> PairMean {
    let masses = problem.masses;
    let mean = |logs: Vec<f64>| {
        let term = |(log, row): (f64, u32)| {
            masses.weights.scaled(row) / masses.total() * log.min(0.0).exp()
        };
        accurate_sum(logs.into_iter().zip(0..).map(term))
    };
    let bounds = logs.bounds.unwrap_or_default();
    PairMean {
        value: mean(logs.values),
        lower: (mean(bounds.lower) * (1.0 - ROUNDING_OF_LOGS) - NEGLIGIBLE).max(0.0),
        upper: mean(bounds.upper) * (1.0 + ROUNDING_OF_LOGS) + NEGLIGIBLE,
        stats: logs.stats,
    }
}
