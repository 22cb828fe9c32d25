//! The rounds of one column, in order.

use std::sync::LazyLock;

use super::first::{first_round, first_round_at};
use super::joint::JointStart;
use super::last::last_round;
use super::second::second_round;
use super::summand::{Summand, shared_floors};
use crate::certificate::{Certifier, Divisor, Form, Results, Summed, Units};
use crate::margins::UNDERFLOW_OF_BOUNDS;
use crate::problem::Problem;
use crate::traversal::Brief;
use crate::{Error, Estimate, Ledger, Stats, Sums};

/// There is at least one summand, and all have the same queries.
pub(crate) fn sum_column(
    summands: &[Summand<'_>],
    form: Form,
    joint: Option<JointStart>,
) -> Result<Sums, Error> {
    let problem = summands[0].problem;
    let mut stats = Stats::default();
    let floors = LazyLock::new(|| shared_floors(summands));
    let brief = |summand: usize| summands[summand].brief(&form, summands.len(), &floors[summand]);

    let (mut ledgers, mut by_site) = match joint {
        None => {
            let sum = |at: usize| first_round(&summands[at].helpers, &brief(at), &mut stats);
            let sum_each = || (0..summands.len()).map(sum).collect::<Result<Vec<_>, _>>();
            // The way back to input order is found meanwhile.
            let ledgers = rayon::join(sum_each, || problem.queries.sites_by_row()).0?;
            if let Some(results) = certifier(summands, &ledgers, form).all_at_once() {
                return finish(results, summands, &form, stats);
            }
            let by_site = certifier(summands, &ledgers, form).by_site();
            (ledgers, by_site)
        }
        Some(start) => {
            if let Some(results) = certifier(summands, &start.ledgers, form).all_at_once() {
                count_joint(&start, &problem, &mut stats)?;
                return finish(results, summands, &form, stats);
            }
            complete_joint(summands, &brief, form, start, &mut stats)?
        }
    };

    let failed = by_site.missing();
    let rows_of = |sites: &[u32]| {
        let rows =
            |&site: &u32| problem.queries.rows(site as usize..site as usize + 1).len() as u64;
        sites.iter().map(rows).sum::<u64>()
    };
    if !failed.is_empty() && !summands[0].helpers.second_parts.is_empty() {
        for (at, ledger) in ledgers.iter_mut().enumerate() {
            second_round(&summands[at].helpers, &brief(at), &failed, ledger, &mut stats)?;
        }
        certifier(summands, &ledgers, form).revise(&failed, &mut by_site);
        stats.redone = rows_of(&failed) - rows_of(&by_site.missing());
        problem.watch.advance(0, stats.redone * summands.len() as u64)?;
    }
    let mut results = certifier(summands, &ledgers, form).by_row(by_site);
    drop(ledgers);

    let failed = results.missing();
    stats.redone += failed.len() as u64;
    for (row, outcome) in last_round(summands, &form, failed, &mut stats)? {
        results.set(row, outcome);
    }
    finish(results, summands, &form, stats)
}

/// Keeps a joint part's entries where they pass, and gives the other queries a first round.
fn complete_joint<'a>(
    summands: &[Summand<'_>],
    brief: &dyn Fn(usize) -> Brief<'a>,
    form: Form,
    mut start: JointStart,
    stats: &mut Stats,
) -> Result<(Vec<Ledger>, Results), Error> {
    let mut by_site = certifier(summands, &start.ledgers, form).by_site();
    let failed = by_site.missing();
    if !failed.is_empty() {
        for (at, ledger) in start.ledgers.iter_mut().enumerate() {
            let joint = std::mem::take(ledger);
            *ledger = first_round_at(&summands[at].helpers, &brief(at), &failed, joint, stats)?;
        }
        certifier(summands, &start.ledgers, form).revise(&failed, &mut by_site);
    }
    count_joint(&start, &summands[0].problem, stats)?;
    Ok((start.ledgers, by_site))
}

/// Counts the pairs that the traversal has not.
fn count_joint(start: &JointStart, problem: &Problem<'_>, stats: &mut Stats) -> Result<(), Error> {
    let references = problem.references.row_count() as u64;
    let all = (problem.queries.row_count() * start.ledgers.len()) as u64 * references;
    let traversed: u64 = stats.methods().iter().map(|count| count.point_pairs).sum();
    let pairs = all.saturating_sub(traversed);
    let direct = start.direct_pairs.min(pairs);
    stats.count(Stats::DIRECT, u64::from(direct > 0), direct);
    stats.count(start.method, u64::from(pairs > direct), pairs - direct);
    stats.count_part(start.name, u64::from(pairs > 0), pairs);
    problem.watch.advance(0, pairs / references)
}

fn finish(
    results: Results,
    summands: &[Summand<'_>],
    form: &Form,
    stats: Stats,
) -> Result<Sums, Error> {
    if may_overflow(summands, form) {
        results.expect_no_overflow()?;
    }
    Ok(results.into_sums(stats))
}

/// A first round alone, for a plain sum: an estimate at each query site, in no unit.
pub(crate) fn estimate_column(
    summand: &Summand<'_>,
    rtol: f64,
    atol: f64,
    stats: &mut Stats,
) -> Result<Vec<Estimate>, Error> {
    let form = Form { rtol, atol, log: false, bounds: false, divisor: Divisor::One };
    let ledger = first_round(&summand.helpers, &summand.brief(&form, 1, &[]), stats)?;
    let unit = Units::new(summand.problem.masses, &form).of_weights();
    let plain = |site: usize| {
        let Estimate { value, error } = ledger.get(site).with_last_roundings();
        let error = unit.express(error) + UNDERFLOW_OF_BOUNDS;
        let estimate = Estimate { value: unit.express(value), error };
        if ledger.exponent(site).is_none() { estimate } else { Estimate::OPEN }
    };
    Ok((0..ledger.len()).map(plain).collect())
}

fn certifier<'a>(summands: &'a [Summand<'_>], ledgers: &'a [Ledger], form: Form) -> Certifier<'a> {
    let summed = |(summand, ledger): (&'a Summand<'_>, &'a Ledger)| Summed {
        sign: summand.sign,
        masses: summand.problem.masses,
        ledger,
    };
    let problem = &summands[0].problem;
    let summed = summands.iter().zip(ledgers).map(summed).collect();
    Certifier::new(summed, problem.queries, problem.omission, form)
}

/// Whether a plain result could be beyond the range of `f64`, going by the total weight.
fn may_overflow(summands: &[Summand<'_>], form: &Form) -> bool {
    /// For the tolerance, and for a divisor that leaves out half of the weight.
    const HEADROOM: f64 = 8.0;
    let overflows = |summand: &Summand<'_>| {
        let masses = summand.problem.masses;
        Units::new(masses, form).of_weights().express(HEADROOM * masses.total()) == f64::INFINITY
    };
    !form.log && summands.iter().any(overflows)
}
