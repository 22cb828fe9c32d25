//! The last stage: adding up a query's summands, and certifying the total against their errors.
//!
//! The guarantee rests on this test and on the errors in the ledgers, and on nothing that steered
//! the parts. It is the only place that knows of signs, densities, logarithms and bounds.

mod results;
mod unit;

use rayon::prelude::*;
use smallvec::SmallVec;
use spatial_tree::KdTree;

pub(crate) use results::Results;
use unit::Unit;
pub(crate) use unit::{Divisor, Form, Outcome, Units};

use crate::compensated::accurate_sum;
use crate::ledger::GRAIN;
use crate::masses::Masses;
use crate::omission::Omission;
use crate::weights::Weights;
use crate::{Double, Estimate, Ledger};

/// Summands are added in the least of their units if no other is more than this many times it.
const GREATEST_RATIO: f64 = 1e60;

/// What the parts have found for one summand, at every query site.
#[derive(Clone, Copy)]
pub(crate) struct Summed<'a> {
    pub sign: f64,
    pub masses: &'a Masses,
    pub ledger: &'a Ledger,
}

pub(crate) struct Certifier<'a> {
    summands: Vec<Summed<'a>>,
    queries: &'a KdTree,
    /// Whether the ledgers leave out each query's whole site, of which only its row should be.
    restores_twins: bool,
    form: Form,
    /// Those of the first summand. There is no other where sums have a divisor.
    units: Units<'a>,
    /// A unit that serves all the summands, and what each is multiplied by to be in it.
    common: Option<(Unit, Vec<f64>)>,
}

/// One query's summands, added up.
#[derive(Clone, Copy, Default)]
struct Total {
    /// With their signs.
    net: f64,
    /// Without them, and with the errors of all.
    size: Estimate,
}

impl Total {
    #[inline(always)]
    fn add(&mut self, sign: f64, term: Estimate) {
        self.net += sign * term.value;
        self.size.value += term.value;
        self.size.error += term.error;
    }
}

impl<'a> Certifier<'a> {
    pub fn new(
        summands: Vec<Summed<'a>>,
        queries: &'a KdTree,
        omission: Omission,
        form: Form,
    ) -> Self {
        let has_twins = queries.site_count() < queries.row_count();
        let restores_twins = omission == Omission::OwnSite && has_twins;
        let units = Units::new(summands[0].masses, &form);
        Self {
            common: common_unit(&summands, &form),
            units,
            summands,
            queries,
            restores_twins,
            form,
        }
    }

    /// The result of each site's first row. It is missing where the certificate fails.
    pub fn by_site(&self) -> Results {
        Results::collect(self.queries.site_count(), self.form.bounds, |site| {
            self.certify_site(site)
        })
    }

    /// Tests some sites again, after their entries have changed.
    pub fn revise(&self, sites: &[u32], by_site: &mut Results) {
        by_site.revise(sites, |site| self.certify_site(site));
    }

    /// Puts results in input order. Twins have the same, unless each leaves out a weight of its own.
    pub fn by_row(&self, by_site: Results) -> Results {
        let mut results = by_site.into_input_order(self.queries);
        let is_weighted = |summand: &Summed<'_>| !matches!(summand.masses.weights, Weights::Ones);
        if self.restores_twins && self.summands.iter().any(is_weighted) {
            let sites = 0..self.queries.site_count();
            let later_twins = sites.flat_map(|site| &self.queries.rows(site..site + 1)[1..]);
            let rows: Vec<u32> = later_twins.copied().collect();
            let site_of = |row: usize| self.queries.sites_by_row()[row] as usize;
            results.revise(&rows, |row| self.certify(row as u32, site_of(row)));
        }
        results
    }

    /// The results in input order, in the usual case: there is one summand, whose entries all pass and
    /// need only their unit.
    pub fn all_at_once(&self) -> Option<Results> {
        let ([Summed { ledger, .. }], Some((unit, _))) = (&self.summands[..], &self.common) else {
            return None;
        };
        let differs_by_row =
            self.restores_twins || matches!(self.form.divisor, Divisor::OthersWeight(_));
        if differs_by_row || self.form.bounds || ledger.has_exponents() {
            return None;
        }
        let all_pass = |(values, errors): (&[f64], &[f64])| {
            values.iter().zip(errors).fold(true, |all, (&value, &error)| {
                all & unit.tolerance.is_met_by(Estimate { value, error }.with_last_roundings())
            })
        };
        if !ledger.values.par_chunks(GRAIN).zip(ledger.errors.par_chunks(GRAIN)).all(all_pass) {
            return None;
        }
        let sites = self.queries.sites_by_row().par_iter().with_min_len(GRAIN);
        Some(Results::of_values(
            sites.map(|&site| unit.express(ledger.values[site as usize])).collect(),
        ))
    }

    #[inline(always)]
    fn certify_site(&self, site: usize) -> Option<Outcome> {
        self.certify(self.queries.rows(site..site + 1)[0], site)
    }

    /// The result of one row, which is at `site`, unless its certificate fails.
    #[inline(always)]
    fn certify(&self, row: u32, site: usize) -> Option<Outcome> {
        let mut total = Total::default();
        if let ([Summed { ledger, .. }], false) = (&self.summands[..], self.restores_twins) {
            let estimate = ledger.get(site);
            if let (None, Some((unit, _))) = (ledger.exponent(site), &self.common) {
                total.add(1.0, estimate);
                return self.judge(total, unit, row, site);
            }
            if let Some(exponent) = ledger.exponent(site) {
                total.add(1.0, with_rounding_of(exponent, estimate));
                return self.judge(total, &self.units.of_exponent(exponent), row, site);
            }
        }
        self.certify_several_terms(row, site)
    }

    fn certify_several_terms(&self, row: u32, site: usize) -> Option<Outcome> {
        let has_exponent = self.summands.iter().any(|one| one.ledger.exponent(site).is_some());
        let Some((unit, ratios)) = self.common.as_ref().filter(|_| !has_exponent) else {
            let (total, exponent) = self.total_with_exponent(row, site);
            return self.judge(total, &self.units.of_exponent(exponent), row, site);
        };
        let mut total = Total::default();
        for (summand, &ratio) in self.summands.iter().zip(ratios) {
            total.add(summand.sign, summand.ledger.get(site).times(ratio));
            total.add(summand.sign, self.twins(summand.masses, row, site).times(ratio));
        }
        self.judge(total, unit, row, site)
    }

    /// Adds up terms of any size, in the unit of the greatest.
    fn total_with_exponent(&self, row: u32, site: usize) -> (Total, Double) {
        let mut terms = SmallVec::<[(f64, Estimate, Double); 4]>::new();
        for &Summed { sign, masses, ledger } in &self.summands {
            let log_unit = masses.log_unit;
            terms.push((sign, ledger.get(site), ledger.exponent(site).unwrap_or(log_unit)));
            terms.push((sign, self.twins(masses, row, site), log_unit));
        }
        terms.retain(|(_, estimate, _)| *estimate != Estimate::default());

        let mut total = Total::default();
        let log_size = |&(_, estimate, exponent): &(f64, Estimate, Double)| {
            exponent + Double::ln(estimate.value.abs() + estimate.error)
        };
        let greatest = terms.iter().map(log_size).reduce(Double::max).unwrap_or_default();
        for (sign, estimate, exponent) in terms {
            let rescale = |x: f64| (Double::ln(x.abs()) + (exponent - greatest)).exp().copysign(x);
            let rescaled =
                Estimate { value: rescale(estimate.value), error: rescale(estimate.error) };
            total.add(sign, with_rounding_of(exponent, rescaled));
        }
        (total, greatest)
    }

    /// The weight of the other rows at a query's own site, if its entry leaves them out.
    #[inline(always)]
    fn twins(&self, masses: &Masses, row: u32, site: usize) -> Estimate {
        if !self.restores_twins {
            return Estimate::default();
        }
        let rows @ [_, _, ..] = self.queries.rows(site..site + 1) else {
            return Estimate::default();
        };
        let (all, own) = (masses.sites[site], masses.weights.scaled(row));
        // The subtraction would cancel for one row at most.
        let value = if own > 0.5 * all {
            let others = rows.iter().filter(|&&other| other != row);
            accurate_sum(others.map(|&other| masses.weights.scaled(other)))
        } else {
            all - own
        };
        // Any of them may have been raised to the least normal number.
        let error = if value > 0.0 { rows.len() as f64 * f64::MIN_POSITIVE } else { 0.0 };
        Estimate { value, error }
    }

    /// The certificate.
    #[inline(always)]
    fn judge(&self, total: Total, unit: &Unit, row: u32, site: usize) -> Option<Outcome> {
        let raise = self.raise(row, site)?;
        let size = total.size.times(raise).with_last_roundings();
        let net = Estimate { value: total.net * raise, error: size.error };
        let value = if unit.tolerance.is_met_by(size) {
            net.value
        } else if unit.tolerance.is_met_by_zero(size) {
            0.0
        } else {
            return None;
        };
        if self.form.bounds {
            return Some(unit.express_with_bounds(value, net, self.summands.len() > 1));
        }
        let value = unit.express(value);
        Some(Outcome { value, lower: value, upper: value })
    }

    /// What a result is multiplied by when its row's weight leaves the divisor; `None` if that
    /// subtraction would cancel.
    #[inline(always)]
    fn raise(&self, row: u32, site: usize) -> Option<f64> {
        let Divisor::OthersWeight(_) = self.form.divisor else { return Some(1.0) };
        let masses = self.summands[0].masses;
        let all = masses.total();
        let own = if self.restores_twins { masses.weights.scaled(row) } else { masses.sites[site] };
        (own <= 0.5 * all).then(|| all / (all - own))
    }
}

/// Charges the four operations that an exponent may meet on its way into a result.
#[inline(always)]
fn with_rounding_of(exponent: Double, Estimate { value, error }: Estimate) -> Estimate {
    let of_log = 8.0 * Double::ROUNDOFF * exponent.high.abs();
    let change = if of_log <= 1.0 { 2.0 * of_log } else { f64::INFINITY };
    Estimate { value, error: error + change * (value.abs() + error) }
}

/// Scaling up, and not by much, neither underflows nor overflows.
fn common_unit(summands: &[Summed<'_>], form: &Form) -> Option<(Unit, Vec<f64>)> {
    let units = summands.iter().map(|summand| Units::new(summand.masses, form).of_weights());
    let least = units.clone().reduce(|a, b| if b.log < a.log { b } else { a })?;
    let ratios: Vec<f64> = units.map(|unit| (unit.log - least.log).exp()).collect();
    ratios.iter().all(|&ratio| ratio <= GREATEST_RATIO).then_some((least, ratios))
}
