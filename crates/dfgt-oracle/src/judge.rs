//! Whether a result keeps the guarantee, with its stated limits and no other allowance.

use dualtree_core::{Error, Options, Sums};

use crate::double::Double;
use crate::truth::{Oracle, Truth};
use crate::{Problem, ROUNDOFF};

/// Plain values below this may be 0.
const NEGLIGIBLE: f64 = 1e-300;
/// The least tolerance of the least value that is not negligible. Smaller values get no less.
const LEAST_TOLERANCE: f64 = NEGLIGIBLE * Options::LEAST_RTOL;
/// How many roundings of itself and of its parts a logarithm may be off by.
const LOG_ROUNDINGS: f64 = 4.0;

/// How close a right result came to being wrong. Neither number is above 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Verdict {
    /// The worst error, as a share of the tolerance.
    pub of_tolerance: f64,
    /// The worst error, as a share of the way from the value to its certified bound.
    pub of_bounds: f64,
}

impl Verdict {
    /// The worse of the two, in each number.
    #[must_use]
    pub fn max(self, other: Self) -> Self {
        Self {
            of_tolerance: self.of_tolerance.max(other.of_tolerance),
            of_bounds: self.of_bounds.max(other.of_bounds),
        }
    }
}

impl Problem {
    /// Checks every query of a result, and that its counts cover every pair. The only refusal that
    /// passes is of a result that does overflow.
    ///
    /// # Errors
    /// A description of the first fault.
    pub fn judge(&self, result: Result<&Sums, &Error>) -> Result<Verdict, String> {
        match result {
            Ok(sums) => self.judge_sample(sums, usize::MAX),
            Err(&Error::Overflow { row }) if self.overflows(row) => Ok(Verdict::default()),
            Err(error) => Err(format!("{self}: refused: {error}")),
        }
    }

    /// As [`judge`](Self::judge), for about `sample` queries, evenly spaced from the last, and for
    /// those with the least and the greatest value.
    ///
    /// # Errors
    /// A description of the first fault.
    pub fn judge_sample(&self, sums: &Sums, sample: usize) -> Result<Verdict, String> {
        self.judge_form(sums).map_err(|fault| format!("{self}: {fault}"))?;
        self.judge_column(sums, 0, sample)
    }

    /// As [`judge_sample`](Self::judge_sample), for the column of a result that has this problem's
    /// weights. The counts are not checked.
    ///
    /// # Errors
    /// A description of the first fault.
    pub fn judge_column(
        &self,
        sums: &Sums,
        column: usize,
        sample: usize,
    ) -> Result<Verdict, String> {
        if sums.values.len() != self.query_count() * sums.columns {
            return Err(format!("{self}: {} values", sums.values.len()));
        }
        let (mut oracle, count) = (Oracle::new(self), self.query_count());
        let spaced = (0..count).rev().step_by((count / sample).max(1));
        let mut rows = spaced.chain(extreme_rows(sums, column));
        rows.try_fold(Verdict::default(), |worst, row| {
            let at = row * sums.columns + column;
            let bounds = sums.bounds.as_ref().map(|bounds| [bounds.lower[at], bounds.upper[at]]);
            let (truth, value) = (oracle.truth(row, self.claimed(bounds)), sums.values[at]);
            let verdict = Verdict {
                of_tolerance: self.share_of_tolerance(&truth, value),
                of_bounds: bounds.map_or(0.0, |bounds| self.share_of_bounds(&truth, value, bounds)),
            };
            if verdict.of_tolerance <= 1.0 && verdict.of_bounds <= 1.0 {
                return Ok(worst.max(verdict));
            }
            let exact = truth.log_size.exp() * truth.greatest;
            Err(format!(
                "{self}: query {row} is {value:?} in {bounds:?}, not {exact:?}: {verdict:?}, {truth:?}"
            ))
        })
    }

    fn judge_form(&self, sums: &Sums) -> Result<(), String> {
        let count = self.query_count();
        let lengths = sums.bounds.as_ref().map(|bounds| [bounds.lower.len(), bounds.upper.len()]);
        if sums.values.len() != count || lengths != self.options.bounds.then_some([count; 2]) {
            return Err(format!("{} values and {lengths:?} bounds", sums.values.len()));
        }
        let pairs: u64 = sums.stats.methods().iter().map(|method| method.point_pairs).sum();
        if pairs != (count * self.count()) as u64 * (1 + u64::from(self.is_signed())) {
            return Err(format!("the counts do not cover each pair once: {:?}", sums.stats));
        }
        let unsigned = !self.options.log && !self.is_signed();
        match sums.values.iter().position(|&value| unsigned && value < 0.0) {
            Some(row) => Err(format!("query {row} is negative")),
            None => Ok(()),
        }
    }

    /// The relative error that the tolerance claims, or the bounds if they are narrower.
    fn claimed(&self, bounds: Option<[f64; 2]>) -> f64 {
        let width = |[lower, upper]: [f64; 2]| match self.options.log {
            true => upper - lower,
            false => (upper - lower) / upper.abs(),
        };
        self.options.rtol.min(bounds.map_or(1.0, width))
    }

    fn overflows(&self, row: usize) -> bool {
        let log_greatest =
            Oracle::new(self).truth(row, 0.0).log_size.high + self.rtol_held().ln_1p();
        !self.options.log && log_greatest >= f64::MAX.ln()
    }

    /// An exact sum is held to the least tolerance.
    pub(crate) fn rtol_held(&self) -> f64 {
        self.options.rtol.max(Options::LEAST_RTOL)
    }

    /// NaN if the value is.
    fn share_of_tolerance(&self, truth: &Truth, value: f64) -> f64 {
        let rtol = self.rtol_held();
        if self.options.log {
            let excess = truth.log_excess(value);
            let allowed = if excess > 0.0 { rtol.ln_1p() } else { -(-rtol).ln_1p() };
            let sizes = truth.log_size.high.abs().min(f64::MAX) * ROUNDOFF;
            return excess.abs() / (allowed + LOG_ROUNDINGS * (sizes + truth.log_parts * ROUNDOFF));
        }
        if value == 0.0 && truth.excess(NEGLIGIBLE) >= 0.0 && truth.excess(-NEGLIGIBLE) <= 0.0 {
            return 0.0;
        }
        let absolute = self.options.atol.max(LEAST_TOLERANCE);
        match truth.excess(value).abs() {
            // The truth is nothing beside the value.
            f64::INFINITY => value.abs() / absolute,
            error => error / (rtol * truth.ratio_of_size() + truth.ratio(absolute)),
        }
    }

    fn share_of_bounds(&self, truth: &Truth, value: f64, [lower, upper]: [f64; 2]) -> f64 {
        let excess = |x: f64| if self.options.log { truth.log_excess(x) } else { truth.excess(x) };
        if !(excess(lower) <= 0.0 && excess(upper) >= 0.0 && lower <= upper) {
            return f64::INFINITY;
        }
        let error = excess(value);
        let room = error - excess(if error > 0.0 { lower } else { upper });
        if error == 0.0 || !room.is_finite() { 0.0 } else { error / room }
    }
}

/// The rows with a column's least and greatest values, which a sample would seldom include.
pub(crate) fn extreme_rows(sums: &Sums, column: usize) -> impl Iterator<Item = usize> {
    let rows = 0..sums.values.len() / sums.columns;
    let value = |row: usize| sums.values[row * sums.columns + column];
    let order = |&a: &usize, &b: &usize| value(a).total_cmp(&value(b));
    [rows.clone().min_by(order), rows.max_by(order)].into_iter().flatten()
}

impl Truth {
    /// The logarithm of the unit that plain values are compared in: the size, unless that is so
    /// far below the range of `f64` that ratios to it would overflow.
    fn log_unit(&self) -> Double {
        if self.log_size.high < -750.0 { (-750.0).into() } else { self.log_size }
    }

    fn ratio(&self, value: f64) -> f64 {
        (Double::ln(value.abs()) - self.log_unit()).exp().copysign(value)
    }

    fn ratio_of_size(&self) -> f64 {
        (self.log_size - self.log_unit()).exp()
    }

    /// How far a plain value is above the truth, in the unit; negative if it is below.
    fn excess(&self, value: f64) -> f64 {
        let (ratio, size) = (self.ratio(value), self.ratio_of_size());
        ratio - ratio.clamp(self.least * size, self.greatest * size)
    }

    /// How far a logarithm is above the truth's; negative if it is below.
    fn log_excess(&self, log: f64) -> f64 {
        if log == f64::NEG_INFINITY && self.least <= 0.0 {
            return 0.0;
        }
        if self.greatest == 0.0 {
            return log - f64::NEG_INFINITY;
        }
        let difference = (Double::from(log) - self.log_size).high;
        // Even two floats leave a huge logarithm this doubtful.
        let doubt = 1e-28 * self.log_size.high.abs();
        difference - difference.clamp(self.least.max(0.0).ln() - doubt, self.greatest.ln() + doubt)
    }
}
