//! Fast Gauss transforms and kernel density estimation with a guaranteed error.
