//! Run-time SIMD selection and a vector exponential with a proven error bound.
