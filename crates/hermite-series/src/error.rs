//! Why an operator refused its arguments.

use crate::Orders;

/// A fault in the arguments. Axes count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The dimension is 0 or above [`Orders::MAX_DIM`].
    #[error("a series has 1 to {max} dimensions, not {dim}", max = Orders::MAX_DIM)]
    Dimension {
        /// The dimension given.
        dim: usize,
    },
    /// An order is 0 or above [`Orders::MAX_ORDER`].
    #[error("axis {axis}: the order is {order}, not 1 to {max}", max = Orders::MAX_ORDER)]
    Order {
        /// The axis.
        axis: usize,
        /// The order given.
        order: usize,
    },
    /// The orders multiply to more than [`Orders::MAX_TERMS`].
    #[error("the series would have more than {max} terms", max = Orders::MAX_TERMS)]
    TooManyTerms,
    /// A centre is not finite, or a bandwidth is not a positive normal number.
    #[error("axis {axis}: centre {centre:?} must be finite and bandwidth {bandwidth:?} positive")]
    Frame {
        /// The axis.
        axis: usize,
        /// The centre given.
        centre: f64,
        /// The bandwidth given.
        bandwidth: f64,
    },
    /// Two things that must be equally long are not.
    #[error("expected {expected} {what}, found {found}")]
    Length {
        /// What was counted.
        what: &'static str,
        /// How many there should be.
        expected: usize,
        /// How many there are.
        found: usize,
    },
    /// An operator was asked for terms that an expansion does not hold.
    #[error("orders {wanted:?} were asked of an expansion with orders {held:?}")]
    MissingTerms {
        /// The orders needed.
        wanted: Orders,
        /// The orders held.
        held: Orders,
    },
    /// Two expansions have different bandwidths or dimensions.
    #[error("the expansions differ in bandwidth or dimension")]
    Bandwidths,
}

#[inline]
pub(crate) fn expect_length(
    what: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}
