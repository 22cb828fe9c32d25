//! Test problems and their exact answers, for the test suites and `cargo xtask soak`.
//!
//! The answers share no arithmetic with the library: they are scalar sums over all pairs, in the
//! log domain and in twice the precision of `f64` where that matters.

mod dense;
mod domain;
mod domain_random;
mod double;
mod gradient;
mod judge;
mod kernel;
mod matrix;
mod pairs;
mod problem;
mod random;
mod shape;
mod truth;

pub use domain::{DomainProblem, Ends};
pub use judge::Verdict;
pub use kernel::Profile;
pub use problem::{At, Problem};
pub use random::{Random, Weights};
pub use shape::Shape;

/// The greatest relative error of one rounded operation.
pub const ROUNDOFF: f64 = f64::EPSILON / 2.0;
