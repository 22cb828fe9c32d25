//! The Matérn kernels of half-integer smoothness: a polynomial in s times exp(−s).

use std::f64::consts::LOG2_E;

use dfgt_simd::{ROUNDOFF, exp2_error};
use dualtree_core::{BlockError, Double, InstructionSet, Kernel};
use fearless_simd::{dispatch, prelude::*};

use super::{Mixture, mixture};

/// The kernel of smoothness `TWICE_NU`/2, which is ½, 3/2 or 5/2. Its s is √`TWICE_NU`·d.
pub(crate) struct Matern<const TWICE_NU: u8>;

/// exp(−d).
pub(crate) const EXPONENTIAL: Matern<1> = Matern;
/// (1 + √3·d)·exp(−√3·d).
pub(crate) const MATERN_32: Matern<3> = Matern;
/// (1 + √5·d + 5d²/3)·exp(−√5·d).
pub(crate) const MATERN_52: Matern<5> = Matern;

/// Every one of them is 0 in `f64` from this s on.
const VANISHED: f64 = 800.0;
/// From this s on, exp(−s) is taken as exp(`LIFT` − s)·exp(−`LIFT`), so that it does not underflow
/// before the kernel does. The subtraction is exact.
const LIFTED: f64 = 512.0;
const LIFT: f64 = 16.0;
const EXP_OF_MINUS_LIFT: f64 = 1.1253517471925912e-7;
/// From this s on, the rounding of the polynomial's logarithm is under one of ln K.
const FAR: f64 = 32.0;
/// From this s on, that whole logarithm is far under one rounding of ln K.
const REMOTE: f64 = 1e100;
/// Rough values stop falling at this s, where each of the kernels is below the next number.
const ROUGH_END: f64 = 600.0;
const ROUGH_FLOOR: f64 = 1e-255;
/// The degree of their exponential, and its error with that of the change of base. The default
/// tolerance allows it.
const ROUGH_DEGREE: usize = 5;
const ROUGH_ERROR: f64 = exp2_error::<f64>(ROUGH_DEGREE) + ROUGH_END * 2.0 * ROUNDOFF;

impl<const TWICE_NU: u8> Matern<TWICE_NU> {
    /// s over d, and the polynomial's coefficients of s and s².
    const FORM: (f64, f64, f64) = match TWICE_NU {
        1 => (1.0, 0.0, 0.0),
        3 => (1.7320508075688772, 1.0, 0.0),
        5 => (2.23606797749979, 1.0, 1.0 / 3.0),
        _ => panic!("the smoothness is 1/2, 3/2 or 5/2"),
    };
    const RATE: f64 = Self::FORM.0;
    const LINEAR: f64 = Self::FORM.1;
    const QUADRATIC: f64 = Self::FORM.2;

    /// Its Gaussians' variances have the gamma distribution of shape ν and mean 1.
    pub fn mixture(&self) -> Mixture {
        let nu = 0.5 * f64::from(TWICE_NU);
        let factor = nu.powf(nu) / libm::tgamma(nu);
        Mixture::of_density(move |variance| {
            factor * variance.powf(nu - 1.0) * (-nu * variance).exp()
        })
    }

    /// The polynomial less 1.
    fn excess(s: f64) -> f64 {
        let s = s.min(REMOTE);
        s * (Self::LINEAR + s * Self::QUADRATIC)
    }

    /// Replaces each squared distance with K.
    #[inline(always)]
    fn replace<S: Simd, const IS_ROUGH: bool>(simd: S, values: &mut [f64]) {
        let mut vectors = values.chunks_exact_mut(S::f64s::LEN);
        for vector in &mut vectors {
            let squares = S::f64s::from_slice(simd, vector);
            Self::in_lanes::<S, IS_ROUGH>(simd, squares).store_slice(vector);
        }
        let rest = vectors.into_remainder();
        if !rest.is_empty() {
            let squares = S::f64s::from_fn(simd, |lane| rest[lane.min(rest.len() - 1)]);
            let last = Self::in_lanes::<S, IS_ROUGH>(simd, squares);
            rest.copy_from_slice(&last.as_slice()[..rest.len()]);
        }
    }

    #[inline(always)]
    fn polynomial_in_lanes<S: Simd>(simd: S, s: S::f64s) -> S::f64s {
        match TWICE_NU {
            1 => S::f64s::splat(simd, 1.0),
            3 => s + 1.0,
            _ => s.mul_add(s.mul_add(Self::QUADRATIC, Self::LINEAR), 1.0),
        }
    }

    #[inline(always)]
    fn in_lanes<S: Simd, const IS_ROUGH: bool>(simd: S, squared_distances: S::f64s) -> S::f64s {
        let splat = |value: f64| S::f64s::splat(simd, value);
        let distances = squared_distances.sqrt();
        if IS_ROUGH {
            let s = (distances * Self::RATE).min(ROUGH_END);
            let exponential = dfgt_simd::exp2::<S, f64, ROUGH_DEGREE>(simd, s * -LOG2_E);
            return Self::polynomial_in_lanes(simd, s) * exponential;
        }
        if TWICE_NU == 1 {
            return dfgt_simd::exp(simd, -distances);
        }
        let s = (distances * Self::RATE).min(VANISHED);
        let is_lifted = s.simd_ge(LIFTED);
        let exponential = dfgt_simd::exp(simd, is_lifted.select(splat(LIFT), splat(0.0)) - s);
        let product = Self::polynomial_in_lanes(simd, s) * exponential;
        is_lifted.select(product * EXP_OF_MINUS_LIFT, product)
    }
}

impl<const TWICE_NU: u8> Kernel for Matern<TWICE_NU> {
    fn value(&self, squared_distance: f64) -> f64 {
        let s = Self::RATE * squared_distance.sqrt();
        if s < LIFTED || TWICE_NU == 1 {
            return (1.0 + Self::excess(s)) * (-s).exp();
        }
        (1.0 + Self::excess(s)) * (LIFT - s).exp() * EXP_OF_MINUS_LIFT
    }

    fn log_value(&self, squared_distance: f64) -> f64 {
        self.log_value_beyond_squares(squared_distance.sqrt())
    }

    fn log_value_precisely(&self, [high, low]: [f64; 2]) -> [f64; 2] {
        let root = high.sqrt();
        if root == 0.0 || (TWICE_NU > 1 && Self::RATE * root < FAR) {
            return [self.log_value(high), 0.0];
        }
        let distance = Double { high: root, low: (low - root.mul_add(root, -high)) / (2.0 * root) };
        let s = distance * Double::from(f64::from(TWICE_NU)).sqrt();
        let log = Double::from(Self::excess(s.high).ln_1p()) - s;
        [log.high, log.low]
    }

    fn log_value_beyond_squares(&self, distance: f64) -> f64 {
        let s = Self::RATE * distance;
        if TWICE_NU == 1 { -s } else { (Self::excess(s).ln_1p() - s).min(0.0) }
    }

    fn values(&self, set: InstructionSet, squared_distances: &mut [f64]) {
        dispatch!(set.level(), simd => Self::replace::<_, false>(simd, squared_distances));
    }

    fn rough_values(
        &self,
        set: InstructionSet,
        allowed: BlockError,
        squared_distances: &mut [f64],
    ) -> f64 {
        if allowed.relative < ROUGH_ERROR || allowed.absolute < ROUGH_FLOOR {
            self.values(set, squared_distances);
            return 0.0;
        }
        dispatch!(set.level(), simd => Self::replace::<_, true>(simd, squared_distances));
        ROUGH_ERROR
    }

    fn falls_gently(&self) -> bool {
        true
    }

    fn bound_in_disc(&self, centre: f64, radius: f64) -> Option<f64> {
        mixture::bound_in_disc(self, centre, radius)
    }

    /// s = ln(polynomial) − ln K has one root, and substitution from above stays above it.
    fn reach(&self, log_value: f64) -> f64 {
        /// The polynomial is at most exp(this + s/2).
        const LOG_OF_FACTOR: f64 = 0.5;
        const SUBSTITUTIONS: usize = 3;
        const MARGIN: f64 = 1.0 + 1e-12;
        let depth = -log_value.min(0.0);
        if TWICE_NU == 1 {
            return depth * depth;
        }
        let mut s = 2.0 * (depth + LOG_OF_FACTOR);
        for _ in 0..SUBSTITUTIONS {
            s = depth + Self::excess(s).ln_1p();
        }
        (MARGIN * s / Self::RATE).powi(2)
    }
}
