//! The kernels, as `dualtree-core` sees them.

mod gaussian;
mod gaussian_block;

pub use gaussian::Gaussian;
