//! Where an expansion stands, and its unit of length.

use crate::error::expect_length;
use crate::{Error, Orders};

/// The centre of an expansion and the Gaussian's standard deviation on each axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub(crate) centre: [f64; Orders::MAX_DIM],
    /// The reciprocals of the bandwidths.
    pub(crate) scales: [f64; Orders::MAX_DIM],
    pub(crate) dim: usize,
}

impl Frame {
    /// Takes a coordinate and a bandwidth for each axis.
    ///
    /// # Errors
    /// If their numbers differ or are out of range, a coordinate is not finite, or a bandwidth or
    /// its reciprocal is not a positive normal number.
    pub fn new(centre: &[f64], bandwidths: &[f64]) -> Result<Self, Error> {
        let dim = Orders::checked_dim(centre.len())?;
        expect_length("bandwidths", dim, bandwidths.len())?;
        let mut frame =
            Self { centre: [0.0; Orders::MAX_DIM], scales: [0.0; Orders::MAX_DIM], dim };
        for (axis, (&centre, &bandwidth)) in centre.iter().zip(bandwidths).enumerate() {
            let scale = bandwidth.recip();
            if !(centre.is_finite() && scale.is_normal() && scale > 0.0) {
                return Err(Error::Frame { axis, centre, bandwidth });
            }
            (frame.centre[axis], frame.scales[axis]) = (centre, scale);
        }
        Ok(frame)
    }

    /// The centre.
    pub fn centre(&self) -> &[f64] {
        &self.centre[..self.dim]
    }

    /// This centre less the other's on one axis, in bandwidths.
    #[inline]
    pub(crate) fn offset_from(&self, other: &Self, axis: usize) -> f64 {
        (self.centre[axis] - other.centre[axis]) * self.scales[axis]
    }

    #[inline]
    pub(crate) fn expect_same_bandwidths(&self, other: &Self) -> Result<(), Error> {
        let same = self.dim == other.dim && self.scales[..self.dim] == other.scales[..self.dim];
        if same { Ok(()) } else { Err(Error::Bandwidths) }
    }
}
