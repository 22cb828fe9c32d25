//! The relative error of a factorised series, rounding included, and the choice of its degree.

use std::f64::consts::LN_2;

use dfgt_simd::{ROUNDOFF, Real, exp2_error};
use dualtree_core::BoundingBox;

use super::monomials::Monomials;
use super::polynomial::Polynomials;

/// The degrees of the exponentials in single and in double precision.
pub(super) const SINGLE_EXP: usize = 5;
pub(super) const DOUBLE_EXP: usize = 12;
/// Moments are summed over runs of this many references, and those sums are added in `f64`.
pub(super) const RUN: usize = 1 << 12;
/// The share of a precision's range of exponents that the factor at a point may take.
const RANGE: f64 = 0.39;
/// No factor's error above this is accepted, so that products of errors are within the next.
const FIRST_ORDER: f64 = 0.005;
const SECOND_ORDER: f64 = 1.01;
/// Added to the queries' radii, so that they can be divided by.
pub(super) const LEAST_RADIUS: f64 = 1e-15;

/// The radius of the queries' box on an axis, in the scaled unit.
#[inline(always)]
pub(super) fn query_radius(bounds: BoundingBox<'_>, axis: usize, scale: f64) -> f64 {
    bounds.radius(axis) * scale + LEAST_RADIUS
}

/// How two boxes lie, in the scaled unit.
#[derive(Default)]
pub(super) struct Geometry {
    dim: usize,
    /// The greatest Σ|s·t| over the axes.
    pub product: f64,
    /// |d|².
    squared_offset: f64,
    /// The most that the terms of the exponent add up to, at a query and at a reference.
    exponents: [f64; 2],
}

impl Geometry {
    #[inline(always)]
    pub fn new(queries: BoundingBox<'_>, references: BoundingBox<'_>, scales: &[f64]) -> Self {
        let mut sum = Self { dim: scales.len(), ..Self::default() };
        for (axis, &scale) in scales.iter().enumerate() {
            let offset = ((queries.centre(axis) - references.centre(axis)) * scale).abs();
            let (s, t) = (query_radius(queries, axis, scale), references.radius(axis) * scale);
            sum.product += s * t;
            sum.squared_offset += offset * offset;
            sum.exponents[0] += s * (2.0 * offset + s);
            sum.exponents[1] += t * (2.0 * offset + t);
        }
        sum
    }

    /// `None` if the boxes are too large, or if the factor that all the points share may underflow.
    #[inline(always)]
    pub fn polynomials(&self, weight: f64) -> Option<&'static Polynomials> {
        let doublings_above_underflow = (weight.min(1.0).to_bits() >> 52) as f64 - 2.0;
        let in_range = self.squared_offset < doublings_above_underflow;
        Polynomials::covering(2.0 * LN_2 * (1.0 + 1e-9) * self.product).filter(|_| in_range)
    }

    /// The error of the exponential factors, unless they are beyond this precision.
    #[inline(always)]
    fn error_of_factors<T: Real>(&self) -> Option<f64> {
        let [at_query, at_reference] = self.exponents;
        let rounded = T::ROUNDOFF * (at_query + at_reference) + ROUNDOFF * self.squared_offset;
        let error = LN_2 * (self.dim + 12) as f64 * rounded
            + 2.0 * exp2_error::<T>(if size_of::<T>() == 4 { SINGLE_EXP } else { DOUBLE_EXP })
            + 8.0 * T::ROUNDOFF;
        let in_range = at_query.max(at_reference) <= -RANGE * T::LEAST_EXPONENT;
        (in_range && error < FIRST_ORDER).then_some(SECOND_ORDER * error)
    }

    /// The least degree whose error is within `allowed` in this precision, and that error.
    #[inline(always)]
    pub fn degree<T: Real>(
        &self,
        polynomials: &Polynomials,
        monomials: &Monomials,
        references: usize,
        allowed: f64,
    ) -> Option<(usize, f64)> {
        let factors = self.error_of_factors::<T>()?;
        // The narrowest vectors have 16 bytes, and four are added at a time.
        let additions = references.min(RUN) * size_of::<T>() / 64 + 16;
        let runs = references / RUN;
        let rounding = |(power, coefficient): (usize, &f64)| {
            let own = 8 * power + monomials.count(power) + additions;
            coefficient.abs() * (own as f64 * T::ROUNDOFF + (16 * power + runs) as f64 * ROUNDOFF)
        };
        let with_error = |degree: usize| {
            let coefficients = polynomials.coefficients[degree][..=degree].iter();
            let rounding: f64 = coefficients.enumerate().map(rounding).sum();
            let series = polynomials.errors[degree] + SECOND_ORDER * rounding * polynomials.growth;
            (degree, series + factors * (1.0 + series))
        };
        // If one degree more does not make room for the rounding, none will.
        (0..monomials.degrees.len())
            .filter(|&degree| polynomials.errors[degree] + factors < allowed)
            .take(2)
            .map(with_error)
            .find(|&(_, error)| error <= allowed)
    }
}
