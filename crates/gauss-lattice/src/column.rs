//! One of the sums that share a pass over the points.

use crate::weights::Weights;
use crate::{Error, Receiver};

/// A weight for each reference, and where the estimates for those weights go.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub(crate) weights: Weights<'a>,
    pub(crate) receiver: &'a dyn Receiver,
}

impl<'a> Column<'a> {
    /// Weights ≥ 0, whose estimates have bounds.
    ///
    /// # Errors
    /// If one is negative or not finite.
    pub fn new(weights: &'a [f64], receiver: &'a dyn Receiver) -> Result<Self, Error> {
        Ok(Self { weights: Weights::new(weights, false)?, receiver })
    }

    /// Weights of either sign, with no bound: each estimate's `absolute` is infinite, and its value
    /// may be negative.
    ///
    /// Every sum on a plan joins a pair of points by the same K̃ ≥ 0, and is within
    /// [`rounding`](crate::Lattice::rounding)·Σ|wⱼ|·K̃ⱼ of Σ wⱼ·K̃ⱼ. An estimate's error bounds
    /// Σ wⱼ·|K̃ⱼ − Kⱼ| for its weights. So it also bounds the error of a sum whose weights are no
    /// greater in size, and of any combination of such sums, such as a moment about the query.
    ///
    /// # Errors
    /// If one is not finite.
    pub fn signed(weights: &'a [f64], receiver: &'a dyn Receiver) -> Result<Self, Error> {
        Ok(Self { weights: Weights::new(weights, true)?, receiver })
    }
}

impl std::fmt::Debug for Column<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Weights { values, are_signed, .. } = self.weights;
        let mut fields = f.debug_struct("Column");
        fields.field("weights", &values.len()).field("signed", &are_signed).finish_non_exhaustive()
    }
}
