//! The form in which shards hold their sums, and the way from there to results.

use std::f64::consts::LN_2;

use dualtree_core::{Double, Scale};

use super::{Request, Tally};

/// What a plain result may be off by, however small it is.
const NEGLIGIBLE: f64 = 1e-300;
/// Plain sums are about 2 to this power times the results, so that what underflows in all the
/// shards together is still negligible.
const GUARD_DOUBLINGS: i32 = 40;
/// Plain sums stay below this.
const GREATEST_SUM: f64 = 1e280;
/// A weight above this share of the total is left out by the tally, and not by a subtraction.
const DOMINANT_SHARE: f64 = 0.75;
/// The share of an absolute tolerance that sums may use. Leaving a weight out of a density's divisor
/// raises an error up to fourfold.
const ABSOLUTE_SHARE: f64 = 0.125;

/// The unit of the scaled weights.
#[derive(Clone, Copy, Debug)]
enum Unit {
    /// For plain weights: 2 to this power.
    Doublings(i32),
    /// For log weights: e to this power.
    Exponent(f64),
}

/// How a partial sum is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    /// As a sum of the scaled weights. A result is this factor times it.
    Plain { factor: f64 },
    /// As its logarithm, less this shift.
    Log { shift: f64 },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Units {
    unit: Unit,
    pub form: Form,
    tally: Tally,
    log_total: Double,
    /// The kernel's, for a density.
    log_integral: Option<Double>,
    leaves_one_out: bool,
    gives_logs: bool,
    /// The error that any sum of the weights as given may have.
    pub log_absolute_tolerance: Double,
}

impl Units {
    pub fn new(request: &Request, integral: Option<Scale>) -> Self {
        let tally = request.tally;
        let log_total = tally.log_total();
        let log_integral = integral.map(Scale::ln_precisely);
        let log_divisor = log_integral.map_or(Double::ZERO, |log| log + log_total);
        let has_dominant_row = request.is_density
            && request.leaves_one_out
            && (tally.log_heaviest - log_total).exp() > DOMINANT_SHARE;

        let doublings = (log_divisor.high / LN_2).floor() as i32;
        let plain_unit = doublings.saturating_sub(GUARD_DOUBLINGS);
        let is_in_range = (log_total - log_of_doublings(plain_unit)).high < GREATEST_SUM.ln();
        let heaviest = Some(tally.log_heaviest.high).filter(|log| log.is_finite()).unwrap_or(0.0);
        let (unit, form) = if request.has_log_weights {
            let shift = if request.is_density { heaviest } else { 0.0 };
            (Unit::Exponent(heaviest), Form::Log { shift })
        } else if request.options.log || has_dominant_row || !is_in_range {
            (Unit::Doublings((heaviest / LN_2) as i32), Form::Log { shift: 0.0 })
        } else {
            let remainder = (log_of_doublings(doublings) - log_divisor).exp();
            let factor = libm::scalbn(remainder, -GUARD_DOUBLINGS);
            (Unit::Doublings(plain_unit), Form::Plain { factor })
        };

        let least_divisor = match log_integral {
            Some(log) if has_dominant_row => log + tally.log_rest,
            _ => log_divisor,
        };
        let absolute = if request.options.log { 0.0 } else { request.options.atol.max(NEGLIGIBLE) };
        Self {
            unit,
            form,
            tally,
            log_total,
            log_integral,
            leaves_one_out: request.leaves_one_out,
            gives_logs: request.options.log,
            log_absolute_tolerance: Double::ln(ABSOLUTE_SHARE * absolute) + least_divisor,
        }
    }

    pub fn has_log_weights(&self) -> bool {
        matches!(self.unit, Unit::Exponent(_))
    }

    /// The signs whose weights are summed apart.
    pub fn signs(&self) -> &'static [f64] {
        if self.tally.is_signed { &[1.0, -1.0] } else { &[1.0] }
    }

    /// The logarithm of the total size of all the weights as given.
    pub fn log_total(&self) -> Double {
        self.log_total
    }

    /// The logarithm of the size of a weight as given.
    pub fn log_size(&self, given: f64) -> Double {
        if self.has_log_weights() { given.into() } else { Double::ln(given.abs()) }
    }

    /// A weight as given, in the unit: within 4 roundings, unless it underflows.
    #[inline]
    pub fn scaled(&self, given: f64) -> f64 {
        match self.unit {
            Unit::Doublings(doublings) => libm::scalbn(given, -doublings),
            Unit::Exponent(exponent) => Double::sum(given, -exponent).exp(),
        }
    }

    pub fn log_unit(&self) -> Double {
        match self.unit {
            Unit::Doublings(doublings) => log_of_doublings(doublings),
            Unit::Exponent(exponent) => exponent.into(),
        }
    }

    /// The partial sum of nothing.
    pub fn zero(&self) -> f64 {
        match self.form {
            Form::Plain { .. } => 0.0,
            Form::Log { .. } => f64::NEG_INFINITY,
        }
    }

    /// Writes sums of scaled weights as partial sums.
    pub fn write(&self, sums: &mut [f64]) {
        if let Form::Log { shift } = self.form {
            let offset = self.log_unit() - shift.into();
            sums.iter_mut().for_each(|sum| *sum = (Double::ln(sum.max(0.0)) + offset).high);
        }
    }

    /// The logarithm of a partial sum of the weights as given, to the precision of `f64`.
    pub fn rough_logs(&self) -> impl Fn(f64) -> f64 {
        let (form, log_unit) = (self.form, self.log_unit().high);
        move |partial| match form {
            Form::Plain { .. } => partial.max(0.0).ln() + log_unit,
            Form::Log { shift } => partial + shift,
        }
    }

    /// Whether a result depends on its own row's weight.
    pub fn needs_own_weights(&self) -> bool {
        self.leaves_one_out && self.log_integral.is_some()
    }

    /// The result from the partial sums of the two signs, at a query with this weight of its own.
    pub fn result(&self, positive: f64, negative: f64, own_weight: f64) -> f64 {
        let share = match self.needs_own_weights() {
            true => (self.log_size(own_weight) - self.log_total).exp(),
            false => 0.0,
        };
        let shift = match self.form {
            Form::Plain { factor } => return (positive - negative) * factor / (1.0 - share),
            Form::Log { shift } => Double::from(shift),
        };
        let log_divisor = match self.log_integral {
            None => Double::ZERO,
            Some(log) if share > DOMINANT_SHARE => self.tally.log_rest - shift + log,
            Some(log) => self.log_total - shift + Double::ln(1.0 - share) + log,
        };
        let log_of = |partial: f64| Double::from(partial) - log_divisor;
        if self.gives_logs {
            log_of(positive).high
        } else {
            log_of(positive).exp() - log_of(negative).exp()
        }
    }
}

fn log_of_doublings(doublings: i32) -> Double {
    /// What rounding took from ln 2.
    const LN_2_REMAINDER: f64 = 2.3190468138462996e-17;
    Double::sum(LN_2, LN_2_REMAINDER) * Double::from(f64::from(doublings))
}
