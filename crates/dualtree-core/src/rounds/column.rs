//! The rounds of one column, in order.

use rayon::prelude::*;

use super::first::first_round;
use super::last::last_round;
use super::second::second_round;
use super::summand::{Summand, shared_floors};
use crate::certificate::{Certifier, Divisor, Form, Results, Summed, Unit};
use crate::ledger::GRAIN;
use crate::margins::UNDERFLOW_OF_BOUNDS;
use crate::{Error, Estimate, Ledger, Stats, Sums};

/// There is at least one summand, and all have the same queries.
pub(crate) fn sum_column(summands: &[Summand<'_>], form: Form) -> Result<Sums, Error> {
    let problem = summands[0].problem;
    let shared_floors = shared_floors(summands);
    let briefs: Vec<_> = (summands.iter().zip(&shared_floors))
        .map(|(summand, floors)| summand.brief(&form, summands.len(), floors))
        .collect();
    let mut stats = Stats::default();

    let sum_each = || -> Result<Vec<Ledger>, Error> {
        let each = summands.iter().zip(&briefs);
        each.map(|(summand, brief)| first_round(&summand.helpers, brief, &mut stats)).collect()
    };
    // The way back to input order is found meanwhile.
    let mut ledgers = rayon::join(sum_each, || problem.queries.sites_by_row()).0?;
    let (mut results, mut failed) = certifier(summands, &ledgers, form).certify_all();
    stats.redone = failed.len() as u64;

    if !failed.is_empty() && !summands[0].helpers.second_parts.is_empty() {
        for ((summand, brief), ledger) in summands.iter().zip(&briefs).zip(&mut ledgers) {
            second_round(&summand.helpers, brief, &failed, ledger, &mut stats)?;
        }
        let tried = failed.len();
        failed =
            certify_again(&certifier(summands, &ledgers, form), summands, failed, &mut results);
        problem.watch.advance(0, ((tried - failed.len()) * summands.len()) as u64)?;
    }
    drop(ledgers);

    for (row, outcome) in last_round(summands, &form, failed, &mut stats)? {
        results.set(row, outcome);
    }
    if may_overflow(summands, &form) {
        results.expect_no_overflow()?;
    }
    Ok(results.into_sums(stats))
}

/// A first round alone, for a plain sum: an estimate at each query site, in no unit.
pub(crate) fn estimate_column(
    summand: &Summand<'_>,
    rtol: f64,
    stats: &mut Stats,
) -> Result<Vec<Estimate>, Error> {
    let form = Form { rtol, atol: 0.0, log: false, bounds: false, divisor: Divisor::One };
    let ledger = first_round(&summand.helpers, &summand.brief(&form, 1, &[]), stats)?;
    let unit = Unit::of_weights(summand.problem.masses, &form);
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

/// Fills in the results of the rows that now pass, and returns the others.
fn certify_again(
    certifier: &Certifier<'_>,
    summands: &[Summand<'_>],
    rows: Vec<u32>,
    results: &mut Results,
) -> Vec<u32> {
    let sites = summands[0].problem.queries.sites_by_row();
    let certify = |&row: &u32| certifier.certify(row, sites[row as usize] as usize);
    let outcomes: Vec<_> = rows.par_iter().with_min_len(GRAIN).map(certify).collect();
    let mut failed = Vec::new();
    for (row, outcome) in rows.into_iter().zip(outcomes) {
        match outcome {
            Some(outcome) => results.set(row, outcome),
            None => failed.push(row),
        }
    }
    failed
}

/// Whether a plain result could be beyond the range of `f64`, going by the total weight.
fn may_overflow(summands: &[Summand<'_>], form: &Form) -> bool {
    /// For the tolerance, and for a divisor that leaves out half of the weight.
    const HEADROOM: f64 = 8.0;
    let overflows = |summand: &Summand<'_>| {
        let masses = summand.problem.masses;
        Unit::of_weights(masses, form).express(HEADROOM * masses.total()) == f64::INFINITY
    };
    !form.log && summands.iter().any(overflows)
}
