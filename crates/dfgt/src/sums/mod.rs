//! Kernel sums with a certified error: the kernels, the methods that sum them, and which of those
//! make up each sum. Nothing here knows of [`estimates`](crate::estimates).

// What a caller asks for.
pub(crate) mod bandwidth;
pub(crate) mod gradient;
pub(crate) mod kernel_matrix;
pub(crate) mod kernel_sum;
pub(crate) mod kernels;
pub(crate) mod transform;

// The Gaussian's methods.
pub(crate) mod columns;
pub(crate) mod factorised;
pub(crate) mod gaussian_sum;
pub(crate) mod hermite;
pub(crate) mod lattice;
pub(crate) mod moments;
pub(crate) mod tilted;

// Other distances and spaces.
pub(crate) mod domains;
pub(crate) mod haversine;
pub(crate) mod matrix;

// Very few points, and very many.
pub mod direct;
pub mod shards;
