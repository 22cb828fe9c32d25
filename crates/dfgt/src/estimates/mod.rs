//! What a statistician makes of sums: densities, bandwidths, regression and modes.

pub(crate) mod counts;
pub(crate) mod density;
pub(crate) mod mean_shift;
pub(crate) mod regression;
pub(crate) mod select;
