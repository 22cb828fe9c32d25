//! Sums with limits, periods or scales, or on the sphere. `docs/domains.md` is the guide.

// The interface.
mod domain;
mod scaled_sum;

// The geometry.
pub(crate) mod fold;
pub(crate) mod quadrature;
pub(crate) mod space;
pub(crate) mod sphere;

// The sums.
pub(crate) mod meter;
pub(crate) mod mixture;
pub(crate) mod weights;

use dualtree_core::{Error, Points};

pub use domain::{ArcUnit, Axis, Domain};
pub use scaled_sum::ScaledSum;

pub(crate) fn expect_dim(queries: &Points<'_>, dim: usize) -> Result<(), Error> {
    match queries.dim() {
        queries if queries == dim => Ok(()),
        queries => Err(Error::QueryDimension { queries, references: dim }),
    }
}
