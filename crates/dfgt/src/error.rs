//! Why a computation was refused.

/// A fault in the input, or a cancelled run. Rows, columns and axes count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A fault in the points, weights, bandwidths or options of a sum, or its cancellation.
    #[error(transparent)]
    Sum(#[from] dualtree_core::Error),
}

impl From<spatial_tree::Error> for Error {
    fn from(error: spatial_tree::Error) -> Self {
        Self::Sum(error.into())
    }
}
