//! Bandwidth matrices, honoured as they are given.
//!
//! A matrix is [factored](factor) to twice the precision of `f64`, and the factor's inverse is an
//! [embedding](mahalanobis) in which the kernel is round. `docs/mathematics.md` derives the errors.

mod correlations;
mod factor;
mod mahalanobis;

pub(crate) use correlations::{Factors, expect_square_and_finite};
pub(crate) use factor::Factor;
pub(crate) use mahalanobis::Mahalanobis;
