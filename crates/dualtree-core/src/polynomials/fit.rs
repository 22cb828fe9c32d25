//! Polynomials that stand for a kernel over a range of squared distances, and how far off they are.

use dfgt_simd::{EXP_FLOOR, InstructionSet, ROUNDOFF};
use fearless_simd::dispatch;

use super::frame::power_of_two_near_root;
use crate::kernel::VALUE_ERROR;
use crate::{Kernel, Samples};

/// No polynomial has a higher degree.
pub(super) const MOST_DEGREE: usize = 12;
/// A range whose disc would reach a singular point is checked in pieces, each this many times lower.
const PIECE_RATIO: f64 = 3.5;
const MOST_PIECES: usize = 24;
/// No further piece is taken once what is left can add only this share to the least error.
const SHARE_OF_LAST_PIECE: f64 = 0.1;
/// The bound on underflow counts on no coefficient being greater.
const GREATEST_COEFFICIENT: f64 = 1e20;

/// A polynomial in (x − `centre`)/`unit`², for the squared distance x.
#[derive(Clone, Copy)]
pub(super) struct Polynomial<'a> {
    pub centre: f64,
    /// A power of two.
    pub unit: f64,
    /// The constant comes first.
    pub coefficients: &'a [f64],
}

impl Polynomial<'_> {
    /// With every coefficient made positive: its value at this distance from the centre, and its
    /// slope in x there.
    #[inline]
    pub fn sizes(&self, distance: f64) -> (f64, f64) {
        let per_square = (self.unit * self.unit).recip();
        let argument = distance * per_square;
        let (mut value, mut slope) = (0.0, 0.0);
        for coefficient in self.coefficients.iter().rev() {
            slope = slope * argument + value;
            value = value * argument + coefficient.abs();
        }
        (value, slope * per_square)
    }

    #[inline(always)]
    fn at(&self, points: &[f64; Samples::COUNT]) -> [f64; Samples::COUNT] {
        let per_square = (self.unit * self.unit).recip();
        let mut values = [0.0; _];
        for coefficient in self.coefficients.iter().rev() {
            for (value, x) in values.iter_mut().zip(points) {
                *value = *value * ((x - self.centre) * per_square) + coefficient;
            }
        }
        values
    }
}

/// A polynomial of each degree for one range.
pub(super) struct Fit {
    centre: f64,
    unit: f64,
    /// Those of each degree in turn.
    coefficients: Vec<f64>,
    /// For each degree, the most that its polynomial is off the kernel. It may be infinite.
    pub errors: Vec<f64>,
}

impl Fit {
    /// For a kernel that [is a polynomial](Kernel::polynomial) in 1 − x.
    pub fn exact(coefficients: &[f64]) -> Self {
        let degree = coefficients.len().saturating_sub(1);
        let mut all = vec![0.0; start_of(degree)];
        let signs = [1.0, -1.0].into_iter().cycle();
        all.extend(coefficients.iter().zip(signs).map(|(coefficient, sign)| sign * coefficient));
        let mut errors = vec![f64::INFINITY; degree];
        errors.push(if are_in_range(coefficients) { 0.0 } else { f64::INFINITY });
        Self { centre: 1.0, unit: 1.0, coefficients: all, errors }
    }

    /// The partial sums of the kernel's Chebyshev series from `low` to `high`, up to a degree. Their
    /// errors are bounded afterwards, so nothing rests on how they were computed.
    pub fn new(
        kernel: &dyn Kernel,
        set: InstructionSet,
        low: f64,
        high: f64,
        degree: usize,
    ) -> Self {
        let mut values = Samples::points(low, high).map(|x| x.max(0.0));
        kernel.values(set, &mut values);
        let radius = 0.5 * (high - low);
        let unit = power_of_two_near_root(radius);
        let coefficients = dispatch!(set.level(), _simd => {
            partial_sums(&values, degree, unit * unit / radius)
        });
        let mut fit =
            Self { centre: low + radius, unit, coefficients, errors: vec![0.0; degree + 1] };
        if !are_in_range(&fit.coefficients) || fit.bound_errors(kernel, set, low, high).is_none() {
            fit.errors.clear();
        }
        fit
    }

    #[inline]
    pub fn polynomial(&self, degree: usize) -> Polynomial<'_> {
        let coefficients = &self.coefficients[start_of(degree)..start_of(degree + 1)];
        Polynomial { centre: self.centre, unit: self.unit, coefficients }
    }

    /// Works down from the top of the range. `None` if the kernel is not known to be smooth there.
    fn bound_errors(
        &mut self,
        kernel: &dyn Kernel,
        set: InstructionSet,
        low: f64,
        high: f64,
    ) -> Option<()> {
        // No point of the range is farther from the centre.
        let radius = (high - self.centre).max(self.centre - low) + Samples::POINT_ERROR * high;
        let sizes =
            Vec::from_iter((0..self.errors.len()).map(|n| self.polynomial(n).sizes(radius)));
        let mut top = high;
        for piece in 1.. {
            let whole = Samples::new(kernel, set, low, top).map(|samples| (samples, low));
            let (samples, bottom) = whole.or_else(|| {
                let bottom = low.max(top / PIECE_RATIO);
                Some((Samples::new(kernel, set, bottom, top)?, bottom))
            })?;
            let points = Samples::points(bottom, top);
            dispatch!(set.level(), _simd => {
                for (degree, &(size, slope)) in sizes.iter().enumerate() {
                    let of_horner = (3 * degree + 1) as f64 * ROUNDOFF * size;
                    let error = of_horner + slope * Samples::POINT_ERROR * top;
                    let gap = samples.greatest_gap(&self.polynomial(degree).at(&points), error, 0.0);
                    self.errors[degree] = self.errors[degree].max(gap);
                }
            });
            if bottom == low {
                break;
            }
            top = bottom;

            // Over what is left, the kernel falls by no more than this, and a polynomial by its slope.
            let fall = greatest_fall(kernel, low, top);
            let added = |degree: usize| fall + sizes[degree].1 * (top - low);
            let is_slight =
                |degree: usize| added(degree) <= SHARE_OF_LAST_PIECE * self.errors[degree];
            if piece == MOST_PIECES || (0..sizes.len()).all(is_slight) {
                self.errors
                    .iter_mut()
                    .enumerate()
                    .for_each(|(degree, error)| *error += added(degree));
                break;
            }
        }
        Some(())
    }
}

fn are_in_range(coefficients: &[f64]) -> bool {
    coefficients.iter().all(|coefficient| coefficient.abs() <= GREATEST_COEFFICIENT)
}

/// Where the coefficients of a degree start.
fn start_of(degree: usize) -> usize {
    degree * (degree + 1) / 2
}

/// At least K(`low`) − K(`high`).
fn greatest_fall(kernel: &dyn Kernel, low: f64, high: f64) -> f64 {
    const MOVED: f64 = 10.0 * ROUNDOFF;
    let most = kernel.value(low * (1.0 - MOVED));
    let fall = most - kernel.value(high * (1.0 + MOVED)) + 3.0 * VALUE_ERROR * most + EXP_FLOOR;
    if fall.is_nan() { f64::INFINITY } else { fall }
}

/// The monomial coefficients of each partial sum, in a variable that is `stretch` times too small to
/// run from −1 to 1.
#[inline(always)]
fn partial_sums(values: &[f64; Samples::COUNT], degree: usize, stretch: f64) -> Vec<f64> {
    let points = Samples::unit_points();
    // Chebyshev's polynomials of this degree and the one before: at the points, and as coefficients.
    let (mut at_points, mut before_at_points) = ([1.0; Samples::COUNT], *points);
    let (mut own, mut before) = ([0.0; MOST_DEGREE + 2], [0.0; MOST_DEGREE + 2]);
    (own[0], before[1]) = (1.0, stretch);
    let mut sum = [0.0; MOST_DEGREE + 2];
    let mut all = Vec::with_capacity(start_of(degree + 1));
    for n in 0..=degree {
        let product: f64 = values.iter().zip(&at_points).map(|(value, t)| value * t).sum();
        let weight = product / Samples::COUNT as f64 * if n == 0 { 1.0 } else { 2.0 };
        sum.iter_mut().zip(&own).for_each(|(sum, coefficient)| *sum += weight * coefficient);
        all.extend(&sum[..=n]);

        for ((next, t), point) in before_at_points.iter_mut().zip(&at_points).zip(points) {
            *next = 2.0 * point * t - *next;
        }
        for (power, next) in before.iter_mut().enumerate() {
            *next = power.checked_sub(1).map_or(0.0, |lower| 2.0 * stretch * own[lower]) - *next;
        }
        std::mem::swap(&mut at_points, &mut before_at_points);
        std::mem::swap(&mut own, &mut before);
    }
    all
}
