#![doc = include_str!("../README.md")]

mod exp;
mod instruction_set;
mod real;

pub use exp::{EXP_ERROR, EXP_FLOOR, exp, exp_in_place, exp2, exp2_error};
pub use instruction_set::InstructionSet;
pub use real::Real;

/// The unit roundoff of `f64`, 2⁻⁵³: the greatest relative error of one rounded operation.
pub const ROUNDOFF: f64 = f64::EPSILON / 2.0;

/// Calls a function with the first argument's value as its const generic parameter if that is 1,
/// 2 or 3, and with 0, which stands for "read it at run time", otherwise.
///
/// ```
/// fn sum<const D: usize>(x: &[f64]) -> f64 {
///     x[..dfgt_simd::dimension::<D>(x.len())].iter().sum()
/// }
/// let x = [1.0, 2.0];
/// assert_eq!(dfgt_simd::for_dimension!(x.len(), D => sum::<D>(&x)), 3.0);
/// ```
#[macro_export]
macro_rules! for_dimension {
    ($dim:expr, $name:ident => $call:expr) => {
        $crate::for_dimension!(@arms $dim, $name => $call; 1 2 3)
    };
    (@arms $dim:expr, $name:ident => $call:expr; $($known:literal)*) => {
        match $dim {
            $($known => {
                const $name: usize = $known;
                $call
            })*
            _ => {
                const $name: usize = 0;
                $call
            }
        }
    };
}

/// The dimension inside [`for_dimension!`]: a constant where one is known.
#[inline(always)]
pub const fn dimension<const D: usize>(at_run_time: usize) -> usize {
    if D == 0 { at_run_time } else { D }
}
