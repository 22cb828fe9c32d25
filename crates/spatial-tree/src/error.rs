//! Why a point set or a tree was refused.

use crate::Points;

/// A fault in the input. Rows, columns and axes count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A coordinate is NaN, infinite or larger than [`Points::MAX_COORDINATE`].
    #[error("row {row}, column {column}: {value:?} is not a finite number within ±1e300")]
    Coordinate {
        /// The point.
        row: usize,
        /// The coordinate within it.
        column: usize,
        /// What was found there.
        value: f64,
    },
    /// The dimension is 0 or above [`Points::MAX_DIM`].
    #[error("points must have 1 to {max} dimensions, not {dim}", max = Points::MAX_DIM)]
    Dimension {
        /// The dimension given.
        dim: usize,
    },
    /// The coordinates do not fill a whole number of rows.
    #[error("{values} coordinates do not make whole points of {dim} dimensions")]
    PartialRow {
        /// How many coordinates were given.
        values: usize,
        /// The dimension given.
        dim: usize,
    },
    /// There are more than [`Points::MAX_LEN`] points.
    #[error("{len} points are more than the limit of {max}", max = Points::MAX_LEN)]
    TooManyPoints {
        /// How many points were given.
        len: usize,
    },
    /// A tree needs a point.
    #[error("there are no points")]
    Empty,
    /// The number of axis units is not the dimension.
    #[error("{units} axis units were given for points of {dim} dimensions")]
    UnitCount {
        /// How many units were given.
        units: usize,
        /// The points' dimension.
        dim: usize,
    },
    /// An axis unit is not positive and finite.
    #[error("axis {axis}: the unit {value:?} is not positive and finite")]
    Unit {
        /// The axis.
        axis: usize,
        /// The unit given.
        value: f64,
    },
    /// The sites or the columns given for a subset of a tree do not fit it.
    #[error("a subset needs rising sites of its model, and a column as long for each axis")]
    Subset,
}
