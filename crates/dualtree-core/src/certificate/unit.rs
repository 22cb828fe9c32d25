//! Turning a sum in some unit into a result of the form that was asked for.

use dfgt_simd::ROUNDOFF;

use crate::budget::Tolerance;
use crate::margins::{NEGLIGIBLE, SMALL_ROUNDING, UNDERFLOW_OF_BOUNDS, VANISHING_SHARE};
use crate::masses::Masses;
use crate::{Double, Estimate, Options, Scale};

/// No tolerance in a sum's unit is taken as greater, so that arithmetic on it stays finite. The sums
/// themselves are below 1e131.
const GREATEST_TOLERANCE: f64 = 1e200;

/// What the results are to be.
#[derive(Clone, Copy)]
pub(crate) struct Form {
    pub rtol: f64,
    pub atol: f64,
    pub log: bool,
    pub bounds: bool,
    pub divisor: Divisor,
}

/// What each sum is divided by.
#[derive(Clone, Copy)]
pub(crate) enum Divisor {
    One,
    /// The total weight, times this integral.
    AllWeight(Scale),
    /// The weight of all rows but the query's own, times this integral.
    OthersWeight(Scale),
}

impl Form {
    pub fn new(options: &Options, divisor: Divisor) -> Self {
        let Options { rtol, atol, log, bounds, .. } = *options;
        Self { rtol, atol, log, bounds, divisor }
    }
}

impl Divisor {
    fn integral(self) -> Option<Scale> {
        match self {
            Self::One => None,
            Self::AllWeight(integral) | Self::OthersWeight(integral) => Some(integral),
        }
    }
}

/// A result and its certified bounds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Outcome {
    /// Moves plain bounds outward, for what underflows. Those of a sum of terms ≥ 0 stay ≥ 0.
    pub fn widened(self, is_signed: bool) -> Self {
        let lower = self.lower - UNDERFLOW_OF_BOUNDS;
        let upper = self.upper + UNDERFLOW_OF_BOUNDS;
        Self { value: self.value, lower: if is_signed { lower } else { lower.max(0.0) }, upper }
    }
}

/// What 1 in some sum stands for in a result.
#[derive(Clone, Copy)]
pub(crate) struct Unit {
    pub log: Double,
    /// The unit itself, if it is a normal number.
    factor: Option<f64>,
    /// What was asked for, in this unit.
    pub tolerance: Tolerance,
    gives_logs: bool,
}

/// Makes the units of one summand's entries.
#[derive(Clone, Copy)]
pub(crate) struct Units<'a> {
    masses: &'a Masses,
    form: Form,
    /// The divisor with all the weight, in the weights' unit, and its logarithm.
    divisor: Option<(Scale, Double)>,
    /// The logarithms of `atol` and of a negligible result, before a divisor leaves out a weight.
    log_atol: Double,
    log_negligible: Double,
}

impl<'a> Units<'a> {
    pub fn new(masses: &'a Masses, form: &Form) -> Self {
        let divisor = form.divisor.integral().zip(Scale::new(masses.total()));
        let divisor = divisor.map(|(integral, weight)| integral * weight);
        // Leaving a row's weight out of the divisor raises a result by up to a factor of 2.
        let raise = if matches!(form.divisor, Divisor::OthersWeight(_)) { 2.0 } else { 1.0 };
        Self {
            masses,
            form: *form,
            divisor: divisor.map(|divisor| (divisor, divisor.ln_precisely())),
            log_atol: Double::ln(form.atol / raise),
            log_negligible: Double::ln(NEGLIGIBLE / raise),
        }
    }

    /// The logarithm of a result, from that of a sum of the weights as given.
    #[inline]
    pub fn log_of_result(&self, log_of_sum: Double) -> Double {
        match self.divisor {
            Some((_, log_divisor)) => log_of_sum - self.masses.log_unit - log_divisor,
            None => log_of_sum,
        }
    }

    /// The unit of the scaled weights.
    pub fn of_weights(&self) -> Unit {
        let unit = self.of_exponent(self.masses.log_unit);
        let precise = match self.divisor {
            Some((divisor, _)) => Some(Scale::ONE / divisor),
            None => self.masses.weights.exact_unit(),
        };
        match precise.map(Scale::to_f64) {
            Some(factor) => Unit { factor: factor.is_normal().then_some(factor), ..unit },
            None => unit,
        }
    }

    /// The unit of an entry with an exponent.
    #[inline(always)]
    pub fn of_exponent(&self, exponent: Double) -> Unit {
        let log = self.log_of_result(exponent);
        let rtol = self.form.rtol;
        // A logarithm is held to rtol alone, so that it stays finite.
        if self.form.log {
            let tolerance =
                Tolerance { rtol, atol: 0.0, negligible: 0.0, log_vanishing: f64::NEG_INFINITY };
            return Unit { log, factor: None, tolerance, gives_logs: true };
        }
        let in_unit = |log_value: Double| {
            ((log_value - log).exp() * (1.0 - SMALL_ROUNDING)).min(GREATEST_TOLERANCE)
        };
        let tolerance = Tolerance {
            rtol,
            atol: in_unit(self.log_atol),
            negligible: in_unit(self.log_negligible),
            log_vanishing: NEGLIGIBLE.ln() + VANISHING_SHARE.ln() - log.high,
        };
        let factor = Some(log.exp()).filter(|factor| factor.is_normal());
        Unit { log, factor, tolerance, gives_logs: false }
    }
}

impl Unit {
    /// A sum as a result.
    #[inline(always)]
    pub fn express(&self, sum: f64) -> f64 {
        match self.factor {
            _ if self.gives_logs => (sum.ln() + self.log.low) + self.log.high,
            Some(factor) => sum * factor,
            None => (Double::ln(sum.abs()) + self.log).exp().copysign(sum),
        }
    }

    /// A value with the bounds that an estimate gives.
    pub fn express_with_bounds(&self, value: f64, estimate: Estimate, is_signed: bool) -> Outcome {
        let least = if is_signed { estimate.least() } else { estimate.least().max(0.0) };
        let value = self.express(value);
        let lower = self.express(least);
        let upper = self.express(estimate.most());
        if !self.gives_logs {
            return Outcome { value, lower, upper }.widened(is_signed);
        }
        let sizes = estimate.value.ln().abs() + self.log.high.abs();
        let rounding = 4.0 * ROUNDOFF * sizes.min(f64::MAX);
        Outcome { value, lower: lower - rounding, upper: upper + rounding }
    }
}
