//! Why a computation was refused.

/// A fault in the input, or a cancelled run. Rows, columns and axes count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A fault in the points, weights, bandwidths or options of a sum, or its cancellation.
    #[error(transparent)]
    Sum(#[from] dualtree_core::Error),
    /// A word is not the name of a kernel, a method or a shape.
    #[error("unknown {what} {given:?}; the choices are {}", choices.join(", "))]
    UnknownName {
        /// What was to be named.
        what: &'static str,
        /// The word given.
        given: String,
        /// The names that there are.
        choices: &'static [&'static str],
    },
    /// The entries given for a bandwidth matrix do not fill it.
    #[error("{entries} entries do not make a bandwidth matrix of {dim} × {dim}")]
    MatrixEntries {
        /// How many were given.
        entries: usize,
        /// The dimension given.
        dim: usize,
    },
    /// A bandwidth matrix does not have a row and a column for each axis.
    #[error("the bandwidth matrix is {rows} × {columns}, but the points have {dim} dimensions")]
    MatrixShape {
        /// Its rows.
        rows: usize,
        /// Its columns.
        columns: usize,
        /// The points' dimension.
        dim: usize,
    },
    /// An entry of a bandwidth matrix is NaN or infinite.
    #[error("row {row}, column {column} of the bandwidth matrix: {value:?} is not finite")]
    MatrixEntry {
        /// The entry's row.
        row: usize,
        /// Its column.
        column: usize,
        /// What was found there.
        value: f64,
    },
    /// A bandwidth matrix differs from its transpose.
    #[error("the bandwidth matrix is not symmetric at row {row}, column {column}")]
    NotSymmetric {
        /// The first such entry's row.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// A bandwidth matrix is indefinite, or singular within rounding.
    #[error("the bandwidth matrix is not positive definite: it leaves axis {axis} no width")]
    NotPositiveDefinite {
        /// An axis with no positive variance, given those before it.
        axis: usize,
    },
    /// A bandwidth matrix takes a point beyond the range of coordinates.
    #[error("row {row} is more than 1e300 bandwidths from the middle of the data")]
    TooFar {
        /// The point.
        row: usize,
    },
    /// An axis of a grid has fewer than 2 values.
    #[error("a grid needs at least 2 values an axis, but axis {axis} has {count}")]
    GridCount {
        /// The axis.
        axis: usize,
        /// How many values were asked for.
        count: usize,
    },
    /// The ends of a grid's axis are out of order, or not finite.
    #[error("axis {axis} of the grid: {first:?} to {last:?} is not a rising range within ±1e300")]
    GridRange {
        /// The axis.
        axis: usize,
        /// Its first value.
        first: f64,
        /// Its last value.
        last: f64,
    },
    /// A grid would pass [`Grid::MAX_COORDINATES`](crate::Grid::MAX_COORDINATES).
    #[error("the grid would have {points:.3e} points; the limit in {dim} dimensions is {limit}")]
    GridSize {
        /// How many points it would have.
        points: f64,
        /// Its dimension.
        dim: usize,
        /// The most points in that dimension.
        limit: usize,
    },
    /// There is no room for a sample or a grid.
    #[error("there is no room for {count} points of {dim} dimensions")]
    Memory {
        /// How many points were asked for.
        count: usize,
        /// Their dimension.
        dim: usize,
    },
}

impl From<spatial_tree::Error> for Error {
    fn from(error: spatial_tree::Error) -> Self {
        Self::Sum(error.into())
    }
}
