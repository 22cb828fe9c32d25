//! A sum with weights ≥ 0, and the means of summing it.

use std::sync::atomic::AtomicU64;

use dfgt_simd::{EXP_FLOOR, ROUNDOFF};

use crate::budget::Budget;
use crate::certificate::{Form, Units};
use crate::margins::LAST_STAGE_ERROR;
use crate::omission::Omission;
use crate::problem::Problem;
use crate::traversal::{Brief, Traverse, survey};
use crate::{Double, Error, Estimate, Ledger, Part, Setting, Stats, Task};

/// No floor is taken as greater, so that arithmetic on it stays finite.
const GREATEST_FLOOR: f64 = 1e200;

/// The weights of one sign in one column.
#[derive(Clone, Copy)]
pub(crate) struct Summand<'a> {
    pub sign: f64,
    pub problem: Problem<'a>,
    pub helpers: Helpers<'a>,
}

/// What has been prepared for one summand.
#[derive(Clone, Copy)]
pub(crate) struct Helpers<'a> {
    pub setting: &'a Setting,
    pub column: usize,
    pub approximator: &'a dyn Traverse,
    pub first_parts: &'a [Box<dyn Part>],
    pub second_parts: &'a [Box<dyn Part>],
}

impl<'a> Summand<'a> {
    /// For one of `summands` that make up results of this form.
    pub fn brief(&self, form: &Form, summands: usize, shared_floors: &'a [f64]) -> Brief<'a> {
        let tolerance = Units::new(self.problem.masses, form).of_weights().tolerance;
        let thresholds = self.helpers.second_parts.iter().map(|part| part.faint_below());
        Brief {
            problem: self.problem,
            budget: Budget::new(&self.problem, tolerance, summands),
            shared_floors,
            open_rows: &[],
            faint_below: thresholds.fold(0.0, f64::max),
        }
    }
}

/// For each summand and query node, a floor under the total of all the summands, in that summand's
/// unit. A lone summand's list is empty.
pub(super) fn shared_floors(summands: &[Summand<'_>]) -> Vec<Vec<f64>> {
    if let [_] = summands {
        return vec![Vec::new()];
    }
    let surveys: Vec<_> = summands.iter().map(|summand| survey(&summand.problem)).collect();
    let log_unit = |summand: &Summand<'_>| summand.problem.masses.log_unit;
    let in_unit_of = |own: &Summand<'_>| {
        let mut total = vec![0.0; own.problem.queries.node_count()];
        for (other, floors) in summands.iter().zip(&surveys) {
            let ratio = (log_unit(other) - log_unit(own)).exp().min(f64::MAX);
            for (total, floor) in total.iter_mut().zip(floors) {
                *total = (*total + ratio * floor).min(GREATEST_FLOOR);
            }
        }
        total
    };
    summands.iter().map(in_unit_of).collect()
}

impl<'a> Helpers<'a> {
    pub(super) fn task(&self, brief: Brief<'a>, sites: Option<&'a [u32]>) -> Task<'a> {
        let Self { setting, column, .. } = *self;
        Task { brief, setting, sites, column, direct_pairs: AtomicU64::new(0) }
    }

    /// Asks a part for some sites, or for all. Its entries come back as the traversal's would:
    /// without the sites that the queries leave out, and with the weights' underflow charged.
    pub(super) fn ask(
        &self,
        part: &dyn Part,
        brief: &Brief<'_>,
        sites: Option<&[u32]>,
        stats: &mut Stats,
    ) -> Result<Option<Ledger>, Error> {
        let task = self.task(*brief, sites);
        let answer = part.sum(&task)?.filter(|ledger| ledger.len() == task.site_count());
        let Some(mut ledger) = answer else { return Ok(None) };

        let omission = brief.problem.omission;
        let underflow = underflow_of_weights(&brief.problem);
        let amend = |entry: usize, estimate: Estimate, exponent: Option<Double>| {
            let Estimate { mut value, mut error } = estimate;
            if exponent.is_none() {
                error += underflow;
            }
            if omission != Omission::Nothing {
                let own = own_weight(&brief.problem, task.site(entry), exponent);
                error += own.error + ROUNDOFF * value.abs().max(own.value);
                value -= own.value;
            }
            Estimate { value, error }
        };
        ledger.amend_all(amend);
        stats.redone_pairs += task.direct_pairs.into_inner();
        Ok(Some(ledger))
    }
}

/// What an entry with no exponent is charged for weights that were raised to a normal number.
pub(super) fn underflow_of_weights(problem: &Problem<'_>) -> f64 {
    EXP_FLOOR * (problem.masses.total() + problem.references.row_count() as f64)
}

/// A site's weight in the unit of an entry.
#[inline]
fn own_weight(problem: &Problem<'_>, site: usize, exponent: Option<Double>) -> Estimate {
    let Some(exponent) = exponent else {
        return Estimate { value: problem.masses.sites[site], error: 0.0 };
    };
    let log_weight = problem.masses.log_weight(problem.references, site);
    if log_weight == Double::NEG_INFINITY {
        return Estimate::default();
    }
    let value = (log_weight - exponent).exp();
    let of_subtraction = Double::ROUNDOFF * (log_weight.high.abs() + exponent.high.abs());
    Estimate { value, error: value * (LAST_STAGE_ERROR + of_subtraction.exp_m1()) + EXP_FLOOR }
}
