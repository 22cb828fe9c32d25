//! What a sum gives for a query, and who gets it.

use crate::Error;

/// The sum at one query. With G the true sum, |`value` − G| ≤ `relative`·G + `absolute`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The sum as computed. It is infinite if it overflows, and is negative only if a weight is.
    pub value: f64,
    /// The share of the true sum that near references and rounding may add or take away.
    pub relative: f64,
    /// What the references more than about three bandwidths away may add or take away besides.
    pub absolute: f64,
}

impl Estimate {
    /// A bound on the distance from the value to the true sum.
    #[inline]
    pub fn error(&self) -> f64 {
        /// Covers the roundings of the line below.
        const MARGIN: f64 = 1.0 + 4.0 * f64::EPSILON;
        MARGIN * (self.relative * self.value + self.absolute) / (1.0 - self.relative)
    }

    /// Whether the value is certain to be within `rtol` times the true sum of it.
    pub fn meets(&self, rtol: f64) -> bool {
        self.error() <= rtol * (self.value - self.error())
    }
}

/// Takes the results of [`Plan::sum_into`](crate::Plan::sum_into) as they come, from any thread.
pub trait Receiver: Sync {
    /// Takes an estimate for each of some queries. No query comes twice, so counting them gives
    /// the progress.
    fn receive(&self, queries: &[u32], estimates: &[Estimate]);

    /// Whether to stop. It is asked every few milliseconds of work, in every step of the sum.
    fn is_cancelled(&self) -> bool {
        false
    }
}

pub(crate) fn check_cancelled(receiver: &dyn Receiver) -> Result<(), Error> {
    if receiver.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
}
