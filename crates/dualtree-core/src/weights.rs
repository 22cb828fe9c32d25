//! Weights ≥ 0 in input order, as they were given, and the unit in which sums hold them.

use std::f64::consts::LN_2;

use crate::compensated::accurate_sum;
use crate::powers_of_two::{binary_exponent, times_power_of_two};
use crate::{Double, Scale};

/// Where weights span more doublings than this, the largest is put as many above 1. That keeps the
/// light ones clear of underflow.
const HEADROOM: i64 = 400;
/// A log weight of this size is too coarsely rounded for the headroom to be taken from it.
const COARSE_LOG: f64 = 1e15;

/// One weight for each row. In their unit, the largest is from 1 to 2⁴⁰¹.
#[derive(Clone, Debug)]
pub(crate) enum Weights {
    Ones,
    /// The unit is 2^`exponent`.
    Plain {
        values: Vec<f64>,
        exponent: i64,
        log_span: f64,
    },
    /// The unit is exp(`shift`).
    Logs {
        logs: Vec<f64>,
        shift: f64,
        log_span: f64,
    },
}

impl Weights {
    /// Finite values ≥ 0.
    pub fn plain(values: Vec<f64>) -> Self {
        let positive = values.iter().copied().filter(|&weight| weight > 0.0);
        let (least, largest) = range(positive).unwrap_or((1.0, 1.0));
        let top = binary_exponent(largest);
        let exponent = if top - binary_exponent(least) > HEADROOM { top - HEADROOM } else { top };
        Self::Plain { values, exponent, log_span: largest.ln() - least.ln() }
    }

    /// Logarithms that are finite or −∞.
    pub fn logs(logs: Vec<f64>) -> Self {
        let headroom = HEADROOM as f64 * LN_2;
        let finite = logs.iter().copied().filter(|log| log.is_finite());
        let (least, largest) = range(finite).unwrap_or_default();
        let log_span = largest - least;
        let needs_headroom = log_span > headroom && largest.abs() < COARSE_LOG;
        Self::Logs {
            logs,
            shift: if needs_headroom { largest - headroom } else { largest },
            log_span,
        }
    }

    /// The logarithm of the largest weight over the least positive one.
    pub fn log_span(&self) -> f64 {
        match *self {
            Self::Ones => 0.0,
            Self::Plain { log_span, .. } | Self::Logs { log_span, .. } => log_span,
        }
    }

    /// The unit, if it is a power of two.
    pub fn exact_unit(&self) -> Option<Scale> {
        match *self {
            Self::Ones => Some(Scale::ONE),
            Self::Plain { exponent, .. } => Some(Scale::power_of_two(exponent)),
            Self::Logs { .. } => None,
        }
    }

    /// The logarithm of the unit.
    pub fn log_unit(&self) -> Double {
        match *self {
            Self::Ones => Double::ZERO,
            Self::Plain { exponent, .. } => Double::LN_2 * Double::from(exponent as f64),
            Self::Logs { shift, .. } => shift.into(),
        }
    }

    /// A row's weight itself. From a logarithm it may overflow or underflow.
    #[inline]
    pub fn value(&self, row: u32) -> f64 {
        match self {
            Self::Ones => 1.0,
            Self::Plain { values, .. } => values[row as usize],
            Self::Logs { logs, .. } => logs[row as usize].exp(),
        }
    }

    #[inline]
    pub fn is_positive(&self, row: u32) -> bool {
        match self {
            Self::Logs { logs, .. } => logs[row as usize].is_finite(),
            _ => self.value(row) > 0.0,
        }
    }

    /// The number that was given for a row: its weight, or the logarithm of that.
    #[inline]
    pub fn given(&self, row: u32) -> f64 {
        match self {
            Self::Ones => 1.0,
            Self::Plain { values, .. } => values[row as usize],
            Self::Logs { logs, .. } => logs[row as usize],
        }
    }

    /// A [given](Self::given) weight in the unit, within 4 roundings. One that would be subnormal is
    /// raised to the least normal number.
    #[inline]
    pub fn scale(&self, given: f64) -> f64 {
        match *self {
            Self::Ones => given,
            Self::Plain { .. } if given == 0.0 => 0.0,
            Self::Plain { exponent, .. } => {
                times_power_of_two(given, -exponent).max(f64::MIN_POSITIVE)
            }
            Self::Logs { .. } if given == f64::NEG_INFINITY => 0.0,
            Self::Logs { shift, .. } => Double::sum(given, -shift).exp().max(f64::MIN_POSITIVE),
        }
    }

    /// A row's weight in the unit.
    #[inline]
    pub fn scaled(&self, row: u32) -> f64 {
        self.scale(self.given(row))
    }

    /// The logarithm of a [given](Self::given) weight.
    #[inline]
    pub fn log_of(&self, given: f64) -> Double {
        if let Self::Logs { .. } = self { given.into() } else { Double::ln(given) }
    }

    /// The same within 2 roundings of itself, and sooner.
    #[inline]
    pub fn rough_log_of(&self, given: f64) -> f64 {
        if let Self::Logs { .. } = self { given } else { given.ln() }
    }

    /// The logarithm of a row's weight itself.
    #[inline]
    pub fn log(&self, row: u32) -> Double {
        self.log_of(self.given(row))
    }

    /// The logarithm of some rows' total weight, within 8 roundings of 1 however small or large.
    pub fn log_total(&self, rows: impl Iterator<Item = u32> + Clone) -> Double {
        if let Self::Ones = self {
            return Double::ln(rows.count() as f64);
        }
        let logs = rows.map(|row| self.log(row));
        let greatest = logs.clone().fold(Double::NEG_INFINITY, Double::max);
        if greatest == Double::NEG_INFINITY {
            return greatest;
        }
        greatest + Double::ln(accurate_sum(logs.map(|log| (log - greatest).exp())))
    }
}

/// The least and the greatest value, if there is one.
fn range(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let widen = |(least, greatest): (f64, f64), value: f64| {
        (if value < least { value } else { least }, if value > greatest { value } else { greatest })
    };
    Some(values.fold((f64::INFINITY, f64::NEG_INFINITY), widen))
        .filter(|(least, greatest)| least <= greatest)
}
