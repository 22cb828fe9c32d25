//! Hermite expansions of the Gaussian, their translation operators and error bounds.
