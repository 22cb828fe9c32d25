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

    /// The logarithm of a result, from that of a sum of the weights as given. A divisor is taken
    /// with all the weight.
    pub fn log_of_result(&self, log_of_sum: Double, masses: &Masses) -> Double {
        match self.divisor.in_unit_of(masses) {
            Some(divisor) => log_of_sum - masses.weights.log_unit() - divisor.ln_precisely(),
            None => log_of_sum,
        }
    }
}

impl Divisor {
    pub fn integral(self) -> Option<Scale> {
        match self {
            Self::One => None,
            Self::AllWeight(integral) | Self::OthersWeight(integral) => Some(integral),
        }
    }

    fn in_unit_of(self, masses: &Masses) -> Option<Scale> {
        Some(self.integral()? * Scale::new(masses.total())?)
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

impl Unit {
    /// The unit of some scaled weights.
    pub fn of_weights(masses: &Masses, form: &Form) -> Self {
        let log = form.log_of_result(masses.weights.log_unit(), masses);
        let precise = match form.divisor.in_unit_of(masses) {
            Some(divisor) => Some(Scale::ONE / divisor),
            None => masses.weights.exact_unit(),
        };
        Self::new(log, precise.map_or_else(|| log.exp(), Scale::to_f64), form)
    }

    /// The unit of an entry with an exponent.
    pub fn of_exponent(exponent: Double, masses: &Masses, form: &Form) -> Self {
        let log = form.log_of_result(exponent, masses);
        Self::new(log, if form.log { 0.0 } else { log.exp() }, form)
    }

    fn new(log: Double, factor: f64, form: &Form) -> Self {
        let mut tolerance = Tolerance {
            rtol: form.rtol,
            atol: 0.0,
            negligible: 0.0,
            log_vanishing: f64::NEG_INFINITY,
        };
        // A logarithm is held to rtol alone, so that it stays finite.
        if !form.log {
            // Leaving a row's weight out of the divisor raises a result by up to a factor of 2.
            let raise = if matches!(form.divisor, Divisor::OthersWeight(_)) { 2.0 } else { 1.0 };
            let in_unit = |value: f64| {
                let scaled = (Double::ln(value / raise) - log).exp() * (1.0 - SMALL_ROUNDING);
                scaled.min(GREATEST_TOLERANCE)
            };
            tolerance.atol = in_unit(form.atol);
            tolerance.negligible = in_unit(NEGLIGIBLE);
            tolerance.log_vanishing = NEGLIGIBLE.ln() + VANISHING_SHARE.ln() - log.high;
        }
        Self { log, factor: factor.is_normal().then_some(factor), tolerance, gives_logs: form.log }
    }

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
