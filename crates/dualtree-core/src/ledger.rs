//! Where parts write their sums, and the last stage reads them.

use rayon::prelude::*;

use crate::Double;
use crate::margins::LAST_STAGE_ERROR;

/// The fewest entries worth handing to another thread.
pub(crate) const GRAIN: usize = 1 << 14;

/// A sum of terms ≥ 0, and the most that it is off by.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    /// The sum as computed.
    pub value: f64,
    /// A bound on its error, rounding included.
    pub error: f64,
}

impl Estimate {
    /// Nothing is known.
    pub const OPEN: Self = Self { value: 0.0, error: f64::INFINITY };

    /// The least that the sum can be.
    #[inline(always)]
    pub fn least(self) -> f64 {
        self.value - self.error
    }

    /// The most that the sum can be.
    #[inline(always)]
    pub fn most(self) -> f64 {
        self.value + self.error
    }

    /// With the roundings that it meets on its way into a result.
    #[inline(always)]
    pub(crate) fn with_last_roundings(self) -> Self {
        Self { error: self.error + LAST_STAGE_ERROR * (self.value.abs() + self.error), ..self }
    }

    /// Both numbers times a factor ≥ 0, as rounded.
    #[inline(always)]
    pub(crate) fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, error: self.error * factor }
    }
}

/// An [`Estimate`] for each of some query sites.
///
/// An entry is in the unit of [`Setting::weights`](crate::Setting::weights), unless it has an
/// exponent of its own. Then exp(exponent) times the entry is the sum of the weights as they were
/// given, which may lie far outside the range of `f64`.
#[derive(Clone, Debug, Default)]
pub struct Ledger {
    pub(crate) values: Vec<f64>,
    pub(crate) errors: Vec<f64>,
    /// Empty until an entry has an exponent, and then NaN for those that have none.
    exponents: Vec<Double>,
}

const NO_EXPONENT: Double = Double { high: f64::NAN, low: 0.0 };

impl Ledger {
    /// `len` entries, all [open](Estimate::OPEN).
    pub fn open(len: usize) -> Self {
        // Zeroed pages from the system fault twice if they are read first, and stop every thread.
        let filled = |value: f64| rayon::iter::repeat_n(value, len).with_min_len(GRAIN).collect();
        let Estimate { value, error } = Estimate::OPEN;
        Self { values: filled(value), errors: filled(error), exponents: Vec::new() }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// One entry. Like a slice, this and the other methods panic on an index that is out of range.
    #[inline(always)]
    pub fn get(&self, at: usize) -> Estimate {
        Estimate { value: self.values[at], error: self.errors[at] }
    }

    /// An entry's own exponent, if it has one.
    #[inline(always)]
    pub fn exponent(&self, at: usize) -> Option<Double> {
        self.exponents.get(at).copied().filter(|exponent| !exponent.high.is_nan())
    }

    /// Replaces an entry, and its exponent.
    #[inline(always)]
    pub fn set(&mut self, at: usize, estimate: Estimate, exponent: Option<Double>) {
        let is_sound = !exponent.is_some_and(|exponent| exponent.high.is_nan());
        let estimate = if is_sound { estimate } else { Estimate::OPEN };
        self.values[at] = estimate.value;
        self.errors[at] = estimate.error;
        if exponent.is_some() && self.exponents.is_empty() {
            self.exponents = vec![NO_EXPONENT; self.len()];
        }
        if let Some(own) = self.exponents.get_mut(at) {
            *own = exponent.unwrap_or(NO_EXPONENT);
        }
    }

    /// All the values and all the errors, for filling on several threads.
    pub fn values_and_errors_mut(&mut self) -> (&mut [f64], &mut [f64]) {
        (&mut self.values, &mut self.errors)
    }

    /// Replaces each estimate with a function of its index, itself and its exponent.
    pub(crate) fn amend_all(
        &mut self,
        amend: impl Fn(usize, Estimate, Option<Double>) -> Estimate + Sync,
    ) {
        let exponents = &self.exponents;
        let chunks = self.values.par_chunks_mut(GRAIN).zip(self.errors.par_chunks_mut(GRAIN));
        chunks.enumerate().for_each(|(chunk, (values, errors))| {
            for (at, (value, error)) in (chunk * GRAIN..).zip(values.iter_mut().zip(errors)) {
                let exponent = exponents.get(at).copied().filter(|own| !own.high.is_nan());
                let amended = amend(at, Estimate { value: *value, error: *error }, exponent);
                *value = amended.value;
                *error = amended.error;
            }
        });
    }

    pub(crate) fn has_exponents(&self) -> bool {
        !self.exponents.is_empty()
    }
}
