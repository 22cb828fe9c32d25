//! Polynomials for exp(ρ·y) on |y| ≤ 1, with nearly the least relative error.
//!
//! With y = cos θ and w = ½ρ·e^(iθ), exp(ρ·y) = |exp(w)|². If p is a Taylor polynomial of exp,
//! |p(w)|² is a sum of cosines, and so a polynomial in y of the same degree.

use std::sync::OnceLock;

pub(super) const MAX_DEGREE: usize = 12;

/// ρ is rounded up to a float with this many bits after the point.
const STEP_BITS: u32 = 3;
const LEAST: f64 = 1.0 / (1_u64 << 44) as f64;
/// The limit of ρ.
pub(super) const GREATEST: f64 = 3.0;
const STEPS: usize = step(GREATEST) - step(LEAST);

/// A value for each degree.
type ByDegree<T> = [T; MAX_DEGREE + 1];

const fn step(reach: f64) -> usize {
    (reach.to_bits() >> (52 - STEP_BITS)) as usize
}

/// The polynomial of each degree for one ρ.
#[derive(Debug)]
pub(super) struct Polynomials {
    /// ρ.
    pub reach: f64,
    /// exp(ρ), one over the function's least value.
    pub growth: f64,
    /// The greatest relative error of each, with its coefficients as rounded.
    pub errors: ByDegree<f64>,
    /// The constant term first.
    pub coefficients: ByDegree<ByDegree<f64>>,
}

impl Polynomials {
    /// Those for a ρ a little above `reach`, unless that is too great.
    #[inline]
    pub fn covering(reach: f64) -> Option<&'static Self> {
        static TABLE: [OnceLock<Box<Polynomials>>; STEPS] = [const { OnceLock::new() }; STEPS];
        let own = step(reach).max(step(LEAST));
        let above = || f64::from_bits((own as u64 + 1) << (52 - STEP_BITS));
        Some(TABLE.get(own - step(LEAST))?.get_or_init(|| Box::new(Self::new(above()))))
    }

    fn new(reach: f64) -> Self {
        let (radius, growth) = (0.5 * reach, reach.exp());
        // Taylor's centre stands this far below 0, which evens out the error around the circle.
        let shift = |degree: usize| radius * radius / (degree + 2) as f64;
        let rounding = 256.0 * dfgt_simd::ROUNDOFF * (2.42 * reach).exp();
        let error = |degree: usize| {
            let of_root =
                taylor_term(radius, degree + 1) * ((radius + shift(degree)).powi(2) / 8.0).exp();
            of_root * (2.0 + of_root) * (1.0 + 1e-9) + rounding
        };
        let coefficients =
            std::array::from_fn(|degree| coefficients(radius, shift(degree), degree));
        Self { reach, growth, errors: std::array::from_fn(error), coefficients }
    }
}

/// xⁿ/n!.
fn taylor_term(x: f64, n: usize) -> f64 {
    (1..=n).fold(1.0, |term, k| term * x / k as f64)
}

/// |p(radius·e^(iθ))|² in powers of cos θ, for p the Taylor polynomial of exp about −`shift`.
fn coefficients(radius: f64, shift: f64, degree: usize) -> ByDegree<f64> {
    let cut = |last: usize| (0..=last).map(|n| taylor_term(shift, n)).sum::<f64>() / shift.exp();
    let root = Vec::from_iter((0..=degree).map(|n| taylor_term(radius, n) * cut(degree - n)));
    // cos kθ is the Chebyshev polynomial Tₖ. Their recurrence starts from T₋₁ = T₁.
    let power = |of: usize| -> ByDegree<f64> { std::array::from_fn(|n| f64::from(n == of)) };
    let (mut sum, mut previous, mut chebyshev) = ([0.0; _], power(1), power(0));
    for k in 0..=degree {
        let products: f64 = root.iter().zip(&root[k..]).map(|(a, b)| a * b).sum();
        let weight = if k == 0 { products } else { 2.0 * products };
        sum.iter_mut().zip(chebyshev).for_each(|(sum, term)| *sum += weight * term);
        let next = |n: usize| n.checked_sub(1).map_or(0.0, |n| 2.0 * chebyshev[n]) - previous[n];
        (previous, chebyshev) = (chebyshev, std::array::from_fn(next));
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_polynomial_meets_its_bound_and_the_bound_is_close() {
        for asked in (0..300).map(|n| 2.99 * 0.9_f64.powi(n)).chain([0.0]) {
            let Polynomials { reach, errors, coefficients, .. } =
                Polynomials::covering(asked).unwrap();
            assert!(*reach > asked);
            for (bound, coefficients) in errors.iter().zip(coefficients) {
                let error = |y: f64| {
                    let value = coefficients.iter().rev().fold(0.0, |sum, c| sum * y + c);
                    (value / (reach * y).exp() - 1.0).abs()
                };
                let worst = (-200..=200).map(|y| error(f64::from(y) / 200.0)).fold(0.0, f64::max);
                assert!(worst <= *bound, "{reach}: {worst} > {bound}");
                assert!(!(1e-8..0.1).contains(bound) || worst > 0.3 * bound, "{reach}: {bound}");
            }
        }
        assert!([3.0, f64::INFINITY, f64::NAN].iter().all(|&x| Polynomials::covering(x).is_none()));
    }
}
