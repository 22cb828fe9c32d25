//! The last round: each query that is still not certified is summed on its own, and cannot fail.

use dfgt_simd::ROUNDOFF;
use rayon::prelude::*;

use super::log_domain::{self, LogSum};
use super::summand::Summand;
use crate::certificate::{Divisor, Form, Outcome, Units};
use crate::margins::{LAST_STAGE_ERROR, NEGLIGIBLE, VANISHING_SHARE};
use crate::masses::Masses;
use crate::omission::Omission;
use crate::problem::Problem;
use crate::{Double, Error, Stats};

/// Progress is counted after each batch of this many points.
const POINTS_IN_A_STEP: usize = 4096;

/// The outcome of each of the rows.
pub(super) fn last_round(
    summands: &[Summand<'_>],
    form: &Form,
    mut rows: Vec<u32>,
    stats: &mut Stats,
) -> Result<Vec<(u32, Outcome)>, Error> {
    let problem = &summands[0].problem;
    let site_of = |row: u32| problem.queries.sites_by_row()[row as usize] as usize;
    rows.sort_unstable_by_key(|&row| (site_of(row), row));
    let is_same_point =
        |&a: &u32, &b: &u32| site_of(a) == site_of(b) && !log_domain::is_mixed(problem, site_of(a));

    let points: Vec<&[u32]> = rows.chunk_by(is_same_point).collect();

    let mut outcomes = Vec::with_capacity(rows.len());
    for batch in points.chunks(POINTS_IN_A_STEP) {
        let redo = |rows: &&[u32]| redo_point(summands, form, rows, site_of(rows[0]));
        let done_before = outcomes.len();
        for point in batch.par_iter().map(redo).collect::<Result<Vec<_>, _>>()? {
            stats.redone_pairs += point.pairs;
            outcomes.extend(point.outcomes);
        }
        problem.watch.advance(0, ((outcomes.len() - done_before) * summands.len()) as u64)?;
    }
    Ok(rows.into_iter().zip(outcomes).collect())
}

struct Redone {
    outcomes: Vec<Outcome>,
    pairs: u64,
}

/// For some rows that are all one point.
fn redo_point(
    summands: &[Summand<'_>],
    form: &Form,
    rows: &[u32],
    site: usize,
) -> Result<Redone, Error> {
    let mut redone = Redone { outcomes: Vec::with_capacity(rows.len()), pairs: 0 };
    for (index, Summand { problem, .. }) in summands.iter().enumerate() {
        let log_vanishing = log_vanishing(problem, form, site);
        let sum = log_domain::sum(problem, (rows[0], site), form.rtol, log_vanishing)?;
        redone.pairs += sum.pairs;
        let own_site = OwnSite::of(problem, site);
        let outcomes = rows.iter().map(|&row| outcome(problem, form, sum, own_site, row));
        if index == 0 {
            redone.outcomes.extend(outcomes);
        } else {
            for (total, outcome) in redone.outcomes.iter_mut().zip(outcomes) {
                *total = add(*total, summands[index].sign, outcome);
            }
        }
    }
    Ok(redone)
}

/// The logarithm of a sum whose result would be nothing beside a negligible one.
fn log_vanishing(problem: &Problem<'_>, form: &Form, site: usize) -> Double {
    let masses = problem.masses;
    // Only a weight that outweighs all others leaves a divisor much smaller than the total.
    let shrinks_divisor = matches!(form.divisor, Divisor::OthersWeight(_))
        && masses.sites[site] > 0.5 * masses.total();
    if form.log || shrinks_divisor {
        return Double::NEG_INFINITY;
    }
    let log_of_result = Double::from(NEGLIGIBLE.ln() + VANISHING_SHARE.ln());
    log_of_result - Units::new(masses, form).log_of_result(Double::ZERO)
}

/// A site that a sum has left out whole, of which each row should leave out only itself.
#[derive(Clone, Copy)]
struct OwnSite<'a> {
    rows: &'a [u32],
    log_weight: Double,
}

impl<'a> OwnSite<'a> {
    fn of(problem: &Problem<'a>, site: usize) -> Option<Self> {
        let rows = problem.queries.rows(site..site + 1);
        let is_left_out =
            problem.omission != Omission::Nothing && !log_domain::is_mixed(problem, site);
        (is_left_out && rows.len() > 1)
            .then(|| Self { rows, log_weight: problem.masses.log_weight(problem.references, site) })
    }
}

fn outcome(
    problem: &Problem<'_>,
    form: &Form,
    sum: LogSum,
    own_site: Option<OwnSite<'_>>,
    row: u32,
) -> Outcome {
    let masses = problem.masses;
    let mut log = sum.log;
    if let Some(OwnSite { rows, log_weight }) = own_site {
        log = log_of_sum(log, log_without(masses, rows, log_weight, row));
    }
    let mut low_parts = log.low.abs();
    if let Divisor::OthersWeight(integral) = form.divisor {
        let all_rows = problem.references.rows(0..problem.references.site_count());
        let log_total = Double::ln(masses.total()) + masses.log_unit;
        let log_others = log_without(masses, all_rows, log_total, row);
        low_parts += log_others.low.abs();
        log = log - log_others - integral.ln_precisely();
    } else {
        log = Units::new(masses, form).log_of_result(log);
    }

    // The logarithm is rounded to a float, and so is each bound.
    let rounding = 3.0 * ROUNDOFF * (log.high.abs().min(f64::MAX) + low_parts);
    let error = sum.error + rounding + 2.0 * LAST_STAGE_ERROR;
    let lower = log.high - error;
    let upper = log.high + error;
    if form.log {
        return Outcome { value: log.high, lower, upper };
    }
    Outcome { value: log.exp(), lower: lower.exp(), upper: upper.exp() }.widened(false)
}

/// The logarithm of some rows' total weight less that of one of them.
fn log_without(masses: &Masses, rows: &[u32], log_total: Double, row: u32) -> Double {
    match (masses.weights.log(row) - log_total).exp() {
        share @ ..=0.5 => log_total + Double::from((-share).ln_1p()),
        _ if log_total == Double::NEG_INFINITY => log_total,
        _ => masses.weights.log_total(rows.iter().copied().filter(|&other| other != row)),
    }
}

/// ln(eᵃ + eᵇ).
fn log_of_sum(a: Double, b: Double) -> Double {
    let (greater, lesser) = if a > b { (a, b) } else { (b, a) };
    if lesser == Double::NEG_INFINITY {
        return greater;
    }
    greater + Double::from((lesser - greater).exp().ln_1p())
}

/// Adds a plain result with a sign.
fn add(total: Outcome, sign: f64, term: Outcome) -> Outcome {
    let (least, most) =
        if sign > 0.0 { (term.lower, term.upper) } else { (-term.upper, -term.lower) };
    Outcome {
        value: total.value + sign * term.value,
        lower: (total.lower + least).next_down(),
        upper: (total.upper + most).next_up(),
    }
}
