//! Why a lattice refused its arguments.

use crate::MAX_DIM;

/// A fault in the arguments, or a cancelled sum. Axes and points count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The dimension is 0 or above [`MAX_DIM`].
    #[error("a lattice has 1 to {MAX_DIM} dimensions, not {dim}")]
    Dimension {
        /// The dimension given.
        dim: usize,
    },
    /// A bandwidth is not from 1e-300 to 1e300.
    #[error("axis {axis}: the bandwidth is {value:?}, not from 1e-300 to 1e300")]
    Bandwidth {
        /// The axis.
        axis: usize,
        /// The bandwidth given.
        value: f64,
    },
    /// The tolerance is not below 1, or is tighter than a lattice can meet.
    #[error("the tolerance is {rtol:?}; in {dim} dimensions it must be from {least:e} to below 1")]
    Tolerance {
        /// The tolerance given.
        rtol: f64,
        /// The dimension.
        dim: usize,
        /// The tightest tolerance in that dimension.
        least: f64,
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
    /// There are 2³² points or more.
    #[error("there are {count} points, and a lattice takes fewer than 2^32")]
    TooManyPoints {
        /// The number given.
        count: usize,
    },
    /// A coordinate is not finite.
    #[error("{what} {point}, axis {axis}: the coordinate is {value:?}, which is not finite")]
    Coordinate {
        /// "reference" or "query".
        what: &'static str,
        /// The point.
        point: usize,
        /// The axis.
        axis: usize,
        /// The coordinate given.
        value: f64,
    },
    /// A weight is negative or not finite.
    #[error("reference {point}: the weight is {value:?}, but must be finite and not negative")]
    Weight {
        /// The reference.
        point: usize,
        /// The weight given.
        value: f64,
    },
    /// The [`Receiver`](crate::Receiver) asked to stop.
    #[error("the sum was cancelled")]
    Cancelled,
}

pub(crate) fn expect_length(
    what: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}
