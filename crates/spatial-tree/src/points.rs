//! A set of points that has been checked once, so that no later step needs to.

use std::borrow::Cow;

#[cfg(feature = "nalgebra")]
use nalgebra::{Dim, Matrix, RawStorage};

use crate::Error;

/// Points of one dimension with finite coordinates, stored a row to a point. It may be empty.
///
/// It borrows a slice or owns a vector, whichever it is given.
///
/// ```
/// let points = spatial_tree::Points::new(vec![0.0, 1.0, 2.0, 3.0], 2)?;
/// assert_eq!(points.len(), 2);
/// assert_eq!(points.rows().last(), Some(&[2.0, 3.0][..]));
/// # Ok::<(), spatial_tree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Points<'a> {
    coordinates: Cow<'a, [f64]>,
    dim: usize,
}

impl<'a> Points<'a> {
    /// The most points in a set, so that a tree's indices fit in 32 bits.
    pub const MAX_LEN: usize = i32::MAX as usize;
    /// The most dimensions.
    pub const MAX_DIM: usize = 1 << 16;
    /// The largest size of a coordinate, so that sums and differences of two stay finite.
    pub const MAX_COORDINATE: f64 = 1e300;

    /// Takes row-major coordinates, `dim` to a point.
    ///
    /// # Errors
    /// If a coordinate is not finite, the last row is partial, or a limit is passed.
    pub fn new(coordinates: impl Into<Cow<'a, [f64]>>, dim: usize) -> Result<Self, Error> {
        let coordinates = coordinates.into();
        if !(1..=Self::MAX_DIM).contains(&dim) {
            return Err(Error::Dimension { dim });
        }
        if coordinates.len() % dim != 0 {
            return Err(Error::PartialRow { values: coordinates.len(), dim });
        }
        if coordinates.len() / dim > Self::MAX_LEN {
            return Err(Error::TooManyPoints { len: coordinates.len() / dim });
        }
        match coordinates.iter().position(|x| x.is_nan() || x.abs() > Self::MAX_COORDINATE) {
            Some(at) => {
                Err(Error::Coordinate { row: at / dim, column: at % dim, value: coordinates[at] })
            }
            None => Ok(Self { coordinates, dim }),
        }
    }

    /// Borrows an array for each point.
    ///
    /// # Errors
    /// As [`Points::new`].
    pub fn from_rows<const D: usize>(rows: &'a [[f64; D]]) -> Result<Self, Error> {
        Self::new(rows.as_flattened(), D)
    }

    /// Copies an [`nalgebra`] matrix that has a row for each point.
    ///
    /// # Errors
    /// As [`Points::new`].
    #[cfg(feature = "nalgebra")]
    pub fn from_matrix<R: Dim, C: Dim, S: RawStorage<f64, R, C>>(
        matrix: &Matrix<f64, R, C, S>,
    ) -> Result<Self, Error> {
        let (len, dim) = matrix.shape();
        Self::new(Vec::from_iter((0..len * dim).map(|at| matrix[(at / dim, at % dim)])), dim)
    }

    /// Wraps coordinates that came out of a checked set.
    pub(crate) fn trusted(coordinates: Vec<f64>, dim: usize) -> Self {
        Self { coordinates: coordinates.into(), dim }
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.coordinates.len() / self.dim
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.coordinates.is_empty()
    }

    /// The number of coordinates of a point.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// All coordinates, row-major.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates
    }

    /// The points in order.
    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.coordinates.chunks_exact(self.dim)
    }

    /// The same points, copied if they were borrowed.
    pub fn into_owned(self) -> Points<'static> {
        Points::trusted(self.coordinates.into_owned(), self.dim)
    }
}
