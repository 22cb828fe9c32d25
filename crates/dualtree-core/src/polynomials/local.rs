//! Turning reference nodes' moments into one polynomial in the query, and evaluating that.
//!
//! Put a query at s from its box's centre, a reference at t from its own, and the second centre at δ
//! from the first. With t′ = t + δ and v = |t|² + 2δ·t, the squared distance is
//! |δ|² + v + (|s|² − 2s·t′). So the moments are shifted to (t′, v), the polynomial is shifted by
//! |δ|², and the powers of the last bracket are expanded. Lanes run over pairs of nodes.

use fearless_simd::{f64x8, prelude::*};
use spatial_tree::BoundingBox;

use super::fit::{MOST_DEGREE, Polynomial};
use super::frame::{Frame, LANES, Lanes};
use super::moments::Moments;
use super::terms::{Step, Terms};
use crate::QueryNode;

/// One accepted pair.
pub(super) struct Source<'a> {
    pub bounds: BoundingBox<'a>,
    pub moments: &'a Moments,
    pub polynomial: Polynomial<'a>,
}

/// A polynomial in the query's variables, and the memory for making it.
#[derive(Default)]
pub(super) struct Local {
    /// For each term, a part of its coefficient in each lane.
    parts: Vec<Lanes>,
    coefficients: Vec<f64>,
    /// The moments of the pairs in hand, or partial values of the polynomial.
    work: Vec<Lanes>,
    /// δ on each axis, or the variables of some queries.
    variables: Vec<Lanes>,
}

impl Local {
    /// Makes it 0. No source may have a higher degree than these terms.
    pub fn clear(&mut self, terms: &Terms, dim: usize) {
        self.parts.clear();
        self.parts.resize(terms.list.len(), Lanes::default());
        self.work.resize(terms.list.len(), Lanes::default());
        self.variables.resize(dim + 1, Lanes::default());
    }

    /// Adds up to [`LANES`] sources, whose degrees are at most that of `terms`.
    #[inline(always)]
    pub fn add<S: Simd>(
        &mut self,
        simd: S,
        frame: &Frame<'_>,
        sources: &[Source<'_>],
        terms: &Terms,
    ) {
        let dim = frame.reciprocals.len();
        let degree = terms.degree.min(MOST_DEGREE);
        let moments = &mut self.work[..terms.list.len()];
        let shifts = &mut self.variables[..dim];

        // Each lane works in its polynomial's unit. Spare lanes repeat a source, with coefficients 0.
        let mut polynomial = [Lanes::default(); MOST_DEGREE + 1];
        let [mut origin, mut reference_unit, mut query_unit] = [Lanes::default(); 3];
        for (lane, source) in sources.iter().cycle().take(LANES).enumerate() {
            let Polynomial { centre, unit, coefficients } = source.polynomial;
            let per_unit = unit.recip();
            origin.0[lane] = centre * per_unit * per_unit;
            reference_unit.0[lane] = source.moments.unit * per_unit;
            query_unit.0[lane] = frame.unit * per_unit;
            for (axis, shift) in shifts.iter_mut().enumerate() {
                let apart = source.bounds.centre(axis) - frame.bounds.centre(axis);
                shift.0[lane] = apart * frame.reciprocals[axis] * per_unit;
            }
            for (to, &moment) in moments.iter_mut().zip(&source.moments.values) {
                to.0[lane] = moment;
            }
            if lane < sources.len() {
                for (to, &coefficient) in polynomial.iter_mut().zip(coefficients) {
                    to.0[lane] = coefficient;
                }
            }
        }
        let scales = powers(simd, reference_unit, 2 * degree);
        for (moment, term) in moments.iter_mut().zip(&terms.list) {
            moment.set(moment.get(simd) * scales[term.length_degree].get(simd));
        }

        let mut squared_shift = f64x8::splat(simd, 0.0);
        for (shift, steps) in shifts.iter().zip(&terms.to_length) {
            let shift = shift.get(simd);
            squared_shift = shift.mul_add(shift, squared_shift);
            take_steps(simd, steps, shift + shift, moments);
        }
        for (shift, steps) in shifts.iter().zip(&terms.to_coordinate) {
            take_steps(simd, steps, shift.get(simd), moments);
        }

        let derivatives = derivatives(simd, polynomial, degree, squared_shift - origin.get(simd));
        let scales = powers(simd, query_unit, 2 * degree);
        for (part, term) in self.parts.iter_mut().zip(&terms.list) {
            let mut total = f64x8::splat(simd, 0.0);
            let mut at = term.without_length;
            for coefficient in &derivatives[term.degree][..=degree - term.degree] {
                total = coefficient.get(simd).mul_add(moments[at].get(simd), total);
                at = terms.list[at].times_length;
            }
            part.set(total.mul_add(scales[term.length_degree].get(simd), part.get(simd)));
        }
    }

    /// Adds its value at each query to that query's sum. `terms` are those that it was cleared for.
    #[inline(always)]
    pub fn evaluate<S: Simd>(
        &mut self,
        simd: S,
        frame: &Frame<'_>,
        queries: &QueryNode<'_>,
        terms: &Terms,
        sums: &mut [f64],
    ) {
        self.coefficients.clear();
        for (part, term) in self.parts.iter().zip(&terms.list) {
            self.coefficients.push(part.get(simd).reduce_sum() * term.coefficient);
        }
        let columns: smallvec::SmallVec<[_; 8]> =
            (0..frame.reciprocals.len()).map(|axis| queries.padded_column(axis)).collect();
        let values = &mut self.work[..terms.list.len()];
        for (sums, first) in sums.chunks_mut(LANES).zip((0..).step_by(LANES)) {
            frame.variables(simd, &columns, first, sums.len(), &mut self.variables);
            for (value, &coefficient) in values.iter_mut().zip(&self.coefficients) {
                value.set(f64x8::splat(simd, coefficient));
            }
            // Horner's rule, on the tree in which each term hangs from its parent.
            for (index, term) in terms.list.iter().enumerate().skip(1).rev() {
                let variable = self.variables[term.variable].get(simd);
                let value =
                    values[index].get(simd).mul_add(variable, values[term.parent].get(simd));
                values[term.parent].set(value);
            }
            sums.iter_mut().zip(values[0].0).for_each(|(sum, value)| *sum += value);
        }
    }
}

#[inline(always)]
fn take_steps<S: Simd>(simd: S, steps: &[Step], factor: f64x8<S>, moments: &mut [Lanes]) {
    for &Step { to, from } in steps {
        let added = moments[usize::from(from)].get(simd);
        let moment = &mut moments[usize::from(to)];
        moment.set(added.mul_add(factor, moment.get(simd)));
    }
}

#[inline(always)]
fn powers<S: Simd>(simd: S, base: Lanes, highest: usize) -> [Lanes; 2 * MOST_DEGREE + 1] {
    let mut powers = [Lanes([1.0; LANES]); _];
    for power in 1..=highest {
        let product = powers[power - 1].get(simd) * base.get(simd);
        powers[power].set(product);
    }
    powers
}

/// For each m, the coefficients in v of p⁽ᵐ⁾(`shift` + v)/m!.
#[inline(always)]
fn derivatives<S: Simd>(
    simd: S,
    mut polynomial: [Lanes; MOST_DEGREE + 1],
    degree: usize,
    shift: f64x8<S>,
) -> [[Lanes; MOST_DEGREE + 1]; MOST_DEGREE + 1] {
    for pass in 0..degree {
        for power in (pass..degree).rev() {
            let sum = polynomial[power + 1].get(simd).mul_add(shift, polynomial[power].get(simd));
            polynomial[power].set(sum);
        }
    }
    let mut derivatives = [[Lanes::default(); _]; _];
    for order in 0..=degree {
        for power in 0..=degree - order {
            let coefficient = polynomial[order + power].get(simd) * BINOMIALS[order][power];
            derivatives[order][power].set(coefficient);
        }
    }
    derivatives
}

/// (m + k)!/(m!·k!), by m and k.
const BINOMIALS: [[f64; MOST_DEGREE + 1]; MOST_DEGREE + 1] = {
    let mut table = [[1.0; _]; _];
    let mut at = 0;
    while at < MOST_DEGREE * MOST_DEGREE {
        let (m, k) = (1 + at / MOST_DEGREE, 1 + at % MOST_DEGREE);
        table[m][k] = table[m - 1][k] + table[m][k - 1];
        at += 1;
    }
    table
};
