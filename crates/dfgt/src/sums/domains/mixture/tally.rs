//! A query's running sum with its error, and what that sum must meet.

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Double, Options, Sums};

/// Plain results below this may be 0.
const NEGLIGIBLE: f64 = 1e-300;
/// Plain bounds are moved outward by this much, for what underflows.
const UNDERFLOW: f64 = 1e-307;
/// No tolerance is taken as greater, so that arithmetic on it stays finite.
const GREATEST_TOLERANCE: f64 = 1e200;
/// A logarithm up to this size is held as a plain number.
const PLAIN_LOG: f64 = 600.0;
/// The shares of the tolerance for the sums that are handed to a [`KernelSum`](crate::KernelSum),
/// and for all that is skipped. They steer, and prove nothing.
const INNER_SHARE: f64 = 0.7;
const SKIPPED_SHARE: f64 = 0.2;
/// At these tolerances, such a sum is taken at its word. At others its own bounds are needed.
const PROMISED_RTOLS: std::ops::Range<f64> = 1e-9..0.1;
/// More than the size of the logarithm of any weight.
const LOG_RANGE: f64 = 800.0;

/// exp(`exponent`) times `value`, which is off by at most `error`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tally {
    pub exponent: Double,
    pub value: f64,
    pub error: f64,
}

impl Tally {
    /// Nothing is known.
    pub const OPEN: Self = Self::plain(0.0, f64::INFINITY);

    pub const fn plain(value: f64, error: f64) -> Self {
        Self { exponent: Double::ZERO, value, error }
    }

    /// A number from its logarithm, which is off by at most `doubt`.
    #[inline]
    pub fn of_log(log: Double, doubt: f64) -> Self {
        if log == Double::NEG_INFINITY {
            return Self::default();
        }
        let error = if doubt < 1.0 { doubt + doubt * doubt } else { doubt.exp() };
        if log.high.abs() > PLAIN_LOG {
            return Self { exponent: log, value: 1.0, error };
        }
        let value = log.exp();
        Self::plain(value, value * (error + 4.0 * ROUNDOFF * (1.0 + error)))
    }

    /// Anything from 0 to exp(`log`).
    #[inline]
    pub fn at_most(log: f64) -> Self {
        let most = Self::of_log(log.into(), 0.0);
        Self { value: 0.0, error: most.value + most.error, ..most }
    }

    /// One result of a sum with these options.
    #[inline(always)]
    pub fn of_sums(sums: &Sums, row: usize, options: &Options) -> Self {
        let (value, are_logs) = (sums.values[row], options.log);
        let Some(bounds) = &sums.bounds else {
            // The share of the result that the guarantee allows.
            let share = options.rtol * (1.0 + 2.0 * options.rtol);
            return match value {
                _ if !are_logs => {
                    Self::plain(value, share * value + 2.0 * (options.atol + NEGLIGIBLE))
                }
                _ => {
                    Self::of_log(value.into(), share + 16.0 * ROUNDOFF * (value.abs() + LOG_RANGE))
                }
            };
        };
        let doubt = (value - bounds.lower[row]).max(bounds.upper[row] - value);
        match value {
            _ if !are_logs => Self::plain(value, doubt),
            f64::NEG_INFINITY => Self::at_most(bounds.upper[row]),
            _ => Self::of_log(value.into(), doubt),
        }
    }

    #[inline(always)]
    pub fn add(&mut self, mut other: Self) {
        if self.exponent != other.exponent {
            (*self, other) = self.aligned_with(other);
        }
        self.value += other.value;
        self.error += other.error + ROUNDOFF * (self.value.abs() + 2.0 * self.error);
    }

    /// Both, with the exponent of the greater.
    #[cold]
    fn aligned_with(self, other: Self) -> (Self, Self) {
        let exponent =
            if self.log_size() > other.log_size() { self.exponent } else { other.exponent };
        (self.with_exponent(exponent), other.with_exponent(exponent))
    }

    pub fn negated(self) -> Self {
        Self { value: -self.value, ..self }
    }

    /// The least that it can be, as a plain number; 0 if it has an exponent.
    #[inline]
    pub fn floor(&self) -> f64 {
        if self.exponent == Double::ZERO { (self.value - self.error).max(0.0) } else { 0.0 }
    }

    /// The logarithm of the least that it can be.
    #[inline]
    pub fn log_floor(&self) -> f64 {
        self.exponent.high + (self.value - self.error).max(0.0).ln()
    }

    fn log_size(&self) -> f64 {
        self.exponent.high + (self.value.abs() + self.error).ln()
    }

    fn with_exponent(self, exponent: Double) -> Self {
        if self.exponent == exponent || self.value.abs() + self.error == 0.0 {
            return Self { exponent, ..self };
        }
        let shift = self.exponent - exponent;
        let rescale = |x: f64| (Double::ln(x.abs()) + shift).exp().copysign(x);
        let (value, error) = (rescale(self.value), rescale(self.error));
        let rounding = 8.0 * ROUNDOFF * (value.abs() + error) + f64::MIN_POSITIVE;
        Self { exponent, value, error: error + rounding }
    }

    /// The value and its two bounds, or their logarithms, in a unit that is given by its logarithm.
    pub fn express(&self, log_unit: Double, rounding: f64, as_logs: bool) -> [f64; 3] {
        let value = self.value.max(0.0);
        let error = self.error + rounding * (value + self.error);
        let log_unit = log_unit + self.exponent;
        let log = |x: f64| Double::ln(x) + log_unit;
        let (least, most) = ((value - error).max(0.0), value + error);
        if as_logs {
            return [log(value).high, log(least).high.next_down(), log(most).high.next_up()];
        }
        let [value, lower, upper] = [value, least, most].map(|x| log(x).exp());
        [value, (lower - UNDERFLOW).max(0.0), upper + UNDERFLOW]
    }
}

/// What each query's sum must meet, in the unit of the tallies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    /// 0 for a result exact to rounding.
    pub rtol: f64,
    pub atol: f64,
    /// The logarithm of a sum that may be returned as 0.
    pub log_negligible: f64,
    negligible: f64,
    /// The relative error from the roundings outside the tallies.
    pub rounding: f64,
    pub wants_logs: bool,
}

impl Goal {
    /// A result is at most exp(`log_unit`) times its tally.
    pub fn new(options: &Options, log_unit: f64, rounding: f64) -> Self {
        // A logarithm is held to rtol alone, so that it stays finite. The half is for rounding.
        let log_in_unit = |value: f64| match options.log {
            true => f64::NEG_INFINITY,
            false => (0.5 * value).ln() - log_unit,
        };
        let log_negligible = log_in_unit(NEGLIGIBLE);
        Self {
            rtol: options.rtol,
            atol: log_in_unit(options.atol).exp().min(GREATEST_TOLERANCE),
            log_negligible,
            negligible: log_negligible.exp().min(GREATEST_TOLERANCE),
            rounding,
            wants_logs: options.log,
        }
    }

    /// The certificate.
    #[inline]
    pub fn is_met_by(&self, tally: &Tally) -> bool {
        let error = tally.error + self.rounding * (tally.value.abs() + tally.error);
        let least = (tally.value - error).max(0.0);
        let relative = self.rtol.max(Options::LEAST_RTOL) * least;
        if tally.exponent != Double::ZERO {
            return error <= relative;
        }
        error <= relative + self.atol || tally.value.abs() + error <= self.negligible
    }

    /// The share of a sum that may be skipped.
    pub fn skipped_share(&self) -> f64 {
        (SKIPPED_SHARE * self.rtol / (1.0 + 2.0 * self.rtol)).max(ROUNDOFF)
    }

    /// What may be skipped of a sum that is at least `floor`.
    #[inline]
    pub fn skipped(&self, floor: f64) -> f64 {
        self.skipped_share() * floor.max(self.negligible) + SKIPPED_SHARE * self.atol
    }

    /// The options of a sum that is one of the terms. `share` is its part of `atol`.
    pub fn inner(&self, options: Options, share: f64) -> Options {
        let rtol = match self.rtol {
            0.0 => 0.0,
            rtol => (INNER_SHARE * rtol / (1.0 + 2.0 * rtol)).max(Options::LEAST_RTOL),
        };
        let needs_bounds = options.bounds || !PROMISED_RTOLS.contains(&rtol);
        let atol = 0.5 * INNER_SHARE * share * self.atol;
        options.rtol(rtol).atol(atol).log(self.wants_logs).bounds(needs_bounds)
    }
}

/// At least ln x, and at most ln 2 more, for a normal x.
#[inline(always)]
pub(super) fn log_above(x: f64) -> f64 {
    let doublings = (x.to_bits() >> (f64::MANTISSA_DIGITS - 1)) as i32 - (f64::MAX_EXP - 2);
    f64::from(doublings) * std::f64::consts::LN_2
}
