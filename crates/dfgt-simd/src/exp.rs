//! Vector exponentials: 2ᵗ = 2ⁿ · 2ᶠ with n the nearest integer and a polynomial for 2ᶠ.

use std::f64::consts::{LN_2, LOG2_E};

use fearless_simd::{dispatch, prelude::*};

use crate::{InstructionSet, ROUNDOFF, Real};

/// The greatest relative error of [`exp`]: the polynomial's, and 4 roundings in the reduction.
pub const EXP_ERROR: f64 = exp2_error::<f64>(12) + 4.0 * ROUNDOFF;

/// [`exp`] may return 0 for a result below this, about 2⁻¹⁰²⁰.
pub const EXP_FLOOR: f64 = 9e-308;

/// The polynomial that meets 2ᶠ at the Chebyshev nodes of [−½, ½], constant term first.
const fn interpolant(degree: usize) -> &'static [f64] {
    match degree {
        3 => &[0.9999245569508708, 0.6931367338836215, 0.24263947854625853, 0.055838282946219855],
        5 => &[
            1.0000000754548972,
            0.6931471880262288,
            0.2402210748530834,
            0.05550357114219078,
            0.009676031918322054,
            0.0013390863364671234,
        ],
        8 => &[
            1.0,
            0.6931471805459335,
            0.2402265069581299,
            0.05550410941205933,
            0.009618129159402558,
            0.0013333450568000645,
            0.00015403455852453838,
            1.5310079402249296e-5,
            1.3255224878668817e-6,
        ],
        12 => &[
            1.0,
            LN_2,
            0.24022650695910072,
            0.0555041086648217,
            0.009618129107628484,
            0.0013333558146390353,
            0.00015403530393362755,
            1.5252733856293466e-5,
            1.3215486815999978e-6,
            1.0178051192960649e-7,
            7.054894386348348e-9,
            4.456675341049206e-10,
            2.5733568308756892e-11,
        ],
        _ => panic!("the degree is 3, 5, 8 or 12"),
    }
}

/// The greatest relative error of [`exp2`] with a polynomial of degree n.
///
/// Interpolation at Chebyshev nodes on an interval of length 1 errs by at most
/// 2·4⁻⁽ⁿ⁺¹⁾·max|g⁽ⁿ⁺¹⁾|/(n+1)!. Here |g⁽ⁿ⁺¹⁾| ≤ √2·(ln 2)ⁿ⁺¹ and g ≥ 1/√2, which gives
/// 4·(ln 2 / 4)ⁿ⁺¹/(n+1)!. In Horner's rule the term of degree k meets 2k + 2 roundings, its
/// coefficient's included; with x = ½·ln 2 these sum to (2x + 2)·eˣ, under 6 roundings of g.
pub const fn exp2_error<T: Real>(degree: usize) -> f64 {
    let (mut bound, mut k) = (4.0, 1);
    while k <= degree + 1 {
        bound *= LN_2 / 4.0 / k as f64;
        k += 1;
    }
    bound + 6.0 * T::ROUNDOFF
}

/// Adding this rounds to an integer, and leaves that integer in the low bits of the sum.
#[inline(always)]
fn rounder<T: Real>() -> T {
    T::nearest((3_u64 << (T::SIGNIFICAND_BITS - 1)) as f64)
}

/// 2ⁿ·2ᶠ, with n in the low bits of `rounded` and f in `fraction`.
#[inline(always)]
fn assemble<S: Simd, T: Real, const DEGREE: usize>(
    simd: S,
    rounded: T::Native<S>,
    fraction: T::Native<S>,
) -> T::Native<S> {
    let coefficients = const { interpolant(DEGREE) };
    let mut power = T::Native::<S>::splat(simd, T::nearest(coefficients[DEGREE]));
    for k in (0..DEGREE).rev() {
        power = power.mul_add(fraction, T::nearest(coefficients[k]));
    }
    T::Native::<S>::from_bits(power.to_bits() + (rounded.to_bits() << T::SIGNIFICAND_BITS))
}

/// 2ᵗ within [`exp2_error`], by a polynomial of degree 3, 5, 8 or 12.
///
/// An argument below [`Real::LEAST_EXPONENT`] is raised to it. The result must not overflow.
#[inline(always)]
pub fn exp2<S: Simd, T: Real, const DEGREE: usize>(simd: S, t: T::Native<S>) -> T::Native<S> {
    let t = t.max(T::nearest(T::LEAST_EXPONENT));
    let rounded = t + rounder::<T>();
    assemble::<S, T, DEGREE>(simd, rounded, t - (rounded - rounder::<T>()))
}

/// eˣ for x ≤ 709, within [`EXP_ERROR`]; 0 where that is below [`EXP_FLOOR`].
#[inline(always)]
pub fn exp<S: Simd>(simd: S, x: S::f64s) -> S::f64s {
    // ln 2 in two parts. The first has 32 bits, so that its product with n is exact.
    const LN_2_HIGH: f64 = 0.6931471803691238;
    const LN_2_LOW: f64 = 1.9082149292705877e-10;
    let rounded = x.mul_add(LOG2_E, rounder::<f64>());
    let n = rounded - rounder::<f64>();
    let rest = n.mul_add(-LN_2_LOW, n.mul_add(-LN_2_HIGH, x));
    let power = assemble::<S, f64, 12>(simd, rounded, rest * LOG2_E);
    x.simd_lt(f64::LEAST_EXPONENT * LN_2).select(S::f64s::splat(simd, 0.0), power)
}

/// Replaces each value with the [`exp`] of `factor` times it.
pub fn exp_in_place(set: InstructionSet, factor: f64, values: &mut [f64]) {
    #[inline(always)]
    fn run<S: Simd>(simd: S, factor: f64, values: &mut [f64]) {
        let mut vectors = values.chunks_exact_mut(S::f64s::LEN);
        for vector in &mut vectors {
            exp(simd, S::f64s::from_slice(simd, vector) * factor).store_slice(vector);
        }
        let rest = vectors.into_remainder();
        if !rest.is_empty() {
            let last = exp(simd, S::f64s::from_fn(simd, |i| rest[i.min(rest.len() - 1)]) * factor);
            for i in 0..S::f64s::LEN {
                rest[i.min(rest.len() - 1)] = last[i];
            }
        }
    }
    dispatch!(set.level(), simd => run(simd, factor, values));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[inline(always)]
    fn worst<S: Simd, T: Real, const DEGREE: usize>(simd: S) -> f64 {
        let error = |i: i32| {
            let t = T::nearest(T::LEAST_EXPONENT * f64::from(i) / 100_003.0);
            let power: f64 = exp2::<S, T, DEGREE>(simd, T::Native::<S>::splat(simd, t))[0].into();
            (power / t.into().exp2() - 1.0).abs()
        };
        (-100..=100_003).map(error).fold(0.0, f64::max) / exp2_error::<T>(DEGREE)
    }

    #[test]
    fn exp2_meets_its_bound_and_the_bound_is_close() {
        for set in InstructionSet::available() {
            let shares = dispatch!(set.level(), simd => [
                worst::<_, f32, 3>(simd),
                worst::<_, f32, 5>(simd),
                worst::<_, f64, 3>(simd),
                worst::<_, f64, 5>(simd),
                worst::<_, f64, 8>(simd),
                worst::<_, f64, 12>(simd),
            ]);
            assert!(shares.iter().all(|share| (0.1..=1.0).contains(share)), "{set:?} {shares:?}");
        }
    }

    #[test]
    fn exp_meets_its_bound_down_to_the_floor() {
        let arguments: Vec<f64> = (-100_001..100_000).map(|i| f64::from(i) * 0.00708).collect();
        for set in InstructionSet::available() {
            let mut values = arguments.clone();
            exp_in_place(set, 1.0, &mut values);
            for (x, value) in arguments.iter().zip(values) {
                let flushed = value == 0.0 && x.exp() < EXP_FLOOR;
                assert!(flushed || (value / x.exp() - 1.0).abs() <= EXP_ERROR, "{set:?} {x}");
            }
            let mut edges = [0.0, f64::NEG_INFINITY, -1e300];
            exp_in_place(set, 1.0, &mut edges);
            assert_eq!(edges, [1.0, 0.0, 0.0]);
        }
    }
}
