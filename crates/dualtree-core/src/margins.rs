//! The constants that the guarantee rests on. `docs/mathematics.md` derives each under its name.
//!
//! None may be lowered for speed. Those that affect only speed are in `tuning`.

use dfgt_simd::ROUNDOFF;

/// Plain results below this may be returned as 0.
pub(crate) const NEGLIGIBLE: f64 = 1e-300;

/// What lies beyond the horizon is dropped without charge. It adds up to less than this share of
/// [`NEGLIGIBLE`], which is below one rounding of it.
pub(crate) const VANISHING_SHARE: f64 = 1e-19;

/// A plain bound is moved outward by this much: for what lies beyond the horizon, and for the
/// rounding of a subnormal result.
pub(crate) const UNDERFLOW_OF_BOUNDS: f64 = 1e-307;

/// A running total of errors or weights has at most 2³³ terms: one for each node of a tree and each
/// block of the base case. So it is within 2⁻²⁰ of the truth, and at most this factor too small.
pub(crate) const ROUNDING_OF_TOTALS: f64 = 1.0 + 1.0 / (1 << 19) as f64;

/// More than the relative rounding of any one distance, logarithm or sum of a block's weights.
pub(crate) const SMALL_ROUNDING: f64 = 1e-9;

/// The error, as a share of Σ|w|·K, from the roundings outside the parts: 6 in a site's weight, 16
/// in the weight left after leaving one out, 16 in bringing summands to one unit and adding them,
/// 80 in the normaliser, and 10 in the certificate's own arithmetic.
pub(crate) const LAST_STAGE_ERROR: f64 = 128.0 * ROUNDOFF;
