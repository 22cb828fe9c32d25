//! Certifying a total, and turning it into a result.

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Options, Scale};

use super::terms::Total;

/// Terms that underflow add up to less than 1e-207, which is nothing beside a total of this size.
const LEAST_TOTAL: f64 = 1e-150;
/// A total times the exponential of this is still a normal number.
const LEAST_LOG_UNIT: f64 = -300.0;
/// Below this, the squared distances of terms that matter may have overflowed.
const LEAST_SOUND_LOG_UNIT: f64 = -1e100;
/// A plain result below this need not meet the relative tolerance.
const NEGLIGIBLE: f64 = 1e-300;
/// The roundings that one of a logarithm's three parts meets: its own, two additions, and a bound's.
const LOG_ROUNDINGS: f64 = 6.0;

/// The form of a run's results.
pub(super) struct Output {
    /// What each total is multiplied by.
    scale: Scale,
    log_scale: f64,
    /// The greatest error in a logarithm that meets the relative tolerance.
    allowed: f64,
    /// No true value is below this.
    floor: f64,
    log: bool,
}

impl Output {
    pub fn new(scale: Scale, is_signed: bool, options: &Options) -> Self {
        let rtol = options.rtol.max(Options::LEAST_RTOL);
        Self {
            scale,
            log_scale: scale.ln(),
            // With an error of e in its logarithm, a value is off by a share under e/(1 − e).
            allowed: rtol / (1.0 + rtol),
            floor: if is_signed { f64::NEG_INFINITY } else { 0.0 },
            log: options.log,
        }
    }

    /// The result with its lower and upper bound, if it meets the tolerance.
    pub fn certify(&self, total: Total, log_error: f64) -> Option<[f64; 3]> {
        let is_sound = total.size >= LEAST_TOTAL && total.log_unit >= LEAST_SOUND_LOG_UNIT;
        if !is_sound {
            return None;
        }
        let log_total = total.size.ln();
        let log_size = (total.log_unit + self.log_scale) + log_total;
        let log_parts = total.log_unit.abs() + self.log_scale.abs() + log_total.abs();
        let slack = log_error + LOG_ROUNDINGS * ROUNDOFF * log_parts;
        if self.log {
            let logs = [log_size, log_size - slack, log_size + slack];
            return (log_error <= self.allowed).then_some(logs);
        }
        let (value, size) = if total.log_unit >= LEAST_LOG_UNIT {
            let unit = total.log_unit.exp();
            (self.scale.times(total.signed * unit), self.scale.times(total.size * unit))
        } else {
            let size = log_size.exp();
            (size * (total.signed / total.size), size)
        };
        let error = if slack <= self.allowed {
            size * slack / (1.0 - slack) + f64::MIN_POSITIVE
        } else if log_size + slack < (0.5 * NEGLIGIBLE).ln() {
            NEGLIGIBLE
        } else {
            return None;
        };
        let bracket = [value, (value - error).max(self.floor), value + error];
        (size + error).is_finite().then_some(bracket)
    }
}
