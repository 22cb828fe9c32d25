//! Why a method gave no sums.

/// A fault in the input, or a limit that a method ran into.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The method would pass [`Limits::memory`](crate::Limits::memory), and did not try.
    #[error("it needs {bytes:.1e} bytes, which is over the memory cap")]
    Memory {
        /// What it needs at least.
        bytes: f64,
    },
    /// [`Limits::deadline`](crate::Limits::deadline) has passed.
    #[error("it passed the time limit")]
    Deadline,
    /// No parameters within the method's range meet its error bound.
    #[error("no parameters meet its error bound")]
    Unreachable,
    /// An argument is out of range.
    #[error("{name} is {value:e}, but must be {range}")]
    Argument {
        /// Which one.
        name: &'static str,
        /// What was given.
        value: f64,
        /// What is allowed.
        range: &'static str,
    },
    /// A query lies outside the references' bounding box.
    #[error("query {row} is outside the references' bounding box")]
    Outside {
        /// Its row, from 0.
        row: usize,
    },
    /// A fault in a set of points.
    #[error(transparent)]
    Points(#[from] spatial_tree::Error),
    /// A series that cannot be formed.
    #[error(transparent)]
    Series(#[from] hermite_series::Error),
    /// A fault in a dual-tree sum.
    #[error(transparent)]
    Sum(#[from] dfgt::Error),
}

pub(crate) fn expect(
    valid: bool,
    name: &'static str,
    value: f64,
    range: &'static str,
) -> Result<(), Error> {
    if valid { Ok(()) } else { Err(Error::Argument { name, value, range }) }
}

pub(crate) fn expect_tolerance(value: f64) -> Result<(), Error> {
    expect(value > 0.0 && value < 1.0, "the tolerance", value, "above 0 and below 1")
}
