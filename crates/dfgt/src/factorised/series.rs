//! The loops of the factorised series. Lanes run over points, on both sides.
//!
//! Lengths are scaled so that K = 2^−|d + s − t|². The variables of the monomials are scaled again,
//! to at most 1, and so that their dot product is the polynomial's argument.

use std::f64::consts::LN_2;

use dfgt_simd::{Real, exp2};
use dualtree_core::{Accepted, QueryNode};
use fearless_simd::prelude::*;

use super::bound::query_radius;
use super::{Factorised, Plan};
use crate::kernels::{lane_numbers, weight_unit};

/// How many vectors of points are worked on at once.
const VECTORS: usize = 4;
/// How many pairs share each table of the queries' monomials.
const BATCH: usize = 32;

/// A value for each point of a chunk.
type Row<S, T> = [<T as fearless_simd::SimdFloatElement>::Native<S>; VECTORS];

/// One query node's series, in one precision and with exponentials of one degree.
pub(super) struct Series<'a, S: Simd, T: Real, const EXP: usize> {
    simd: S,
    owner: &'a Factorised,
    queries: &'a QueryNode<'a>,
    /// For each axis, s, and the variable of the monomials.
    axes: Vec<[Row<S, T>; 2]>,
    monomials: Vec<Row<S, T>>,
    totals: Vec<T::Native<S>>,
    /// For each pair of a batch: 2d, and then the coefficient of each of the queries' monomials.
    coefficients: Vec<T>,
    /// For each pair of a batch, its degree and what its values are multiplied by.
    factors: Vec<(usize, f64)>,
}

impl<'a, S: Simd, T: Real, const EXP: usize> Series<'a, S, T, EXP> {
    const LANES: usize = T::Native::<S>::LEN;
    const CHUNK: usize = VECTORS * Self::LANES;

    #[inline(always)]
    pub fn add(
        simd: S,
        owner: &'a Factorised,
        queries: &'a QueryNode<'a>,
        pairs: &[&Accepted<Plan>],
        sums: &mut [f64],
    ) {
        let Some(degree) = pairs.iter().map(|pair| pair.offer.plan.degree).max() else { return };
        let (terms, dim) = (owner.monomials.count(degree), owner.scales.len());
        let zero = T::Native::<S>::splat(simd, T::nearest(0.0));
        let mut series = Self {
            simd,
            owner,
            queries,
            axes: vec![[[zero; VECTORS]; 2]; dim],
            monomials: vec![[zero; VECTORS]; terms],
            totals: vec![zero; terms],
            coefficients: Vec::with_capacity((dim + terms) * pairs.len().min(BATCH)),
            factors: Vec::with_capacity(BATCH),
        };
        for batch in pairs.chunks(BATCH) {
            series.coefficients.clear();
            series.factors.clear();
            for pair in batch {
                series.accumulate(pair);
            }
            for (chunk, sums) in sums.chunks_mut(Self::CHUNK).enumerate() {
                series.tabulate_queries(chunk * Self::CHUNK, sums.len());
                series.evaluate(sums);
            }
        }
    }

    /// Appends a pair's coefficients.
    #[inline(always)]
    fn accumulate(&mut self, pair: &Accepted<Plan>) {
        let Factorised { setting, scales, monomials, .. } = self.owner;
        let (Plan { polynomials, degree, .. }, tree) = (pair.offer.plan, setting.tree());
        let (own, other) = (self.queries.bounds(), tree.bounds(pair.reference));
        let (start, mut squared) = (self.coefficients.len(), 0.0);
        for (axis, scale) in scales.iter().enumerate() {
            let offset = (own.centre(axis) - other.centre(axis)) * scale;
            self.coefficients.push(T::nearest(2.0 * offset));
            squared += offset * offset;
        }
        let (sites, unit) =
            (tree.sites(pair.reference), weight_unit(setting.weight(pair.reference)));
        self.factors.push((degree, unit * (-squared).exp2()));

        let zero = self.splat(0.0);
        self.totals[..monomials.count(degree)].fill(zero);
        let (weights, stretch) =
            (setting.padded_weights(pair.reference), 2.0 * LN_2 / polynomials.reach);
        for first in (0..sites.len()).step_by(Self::CHUNK) {
            let (count, mut exponents) = (sites.len() - first, [zero; VECTORS]);
            for (axis, &scale) in scales.iter().enumerate() {
                let column = &tree.padded_column(axis)[sites.start + first..];
                let t = self.load(column, count, other.centre(axis), scale);
                let stretch = T::nearest(stretch * query_radius(own, axis, scale));
                let offset = self.coefficients[start + axis];
                for k in 0..VECTORS {
                    exponents[k] = (-(t[k] - offset)).mul_add(t[k], exponents[k]);
                    self.axes[axis][1][k] = t[k] * stretch;
                }
            }
            let mut weights = self.load(&weights[first..], count, 0.0, unit.recip());
            for k in 0..VECTORS {
                weights[k] *= exp2::<S, T, EXP>(self.simd, exponents[k]);
            }
            self.add_moments(weights, degree);
        }
        for (of_degree, &coefficient) in
            monomials.degrees[..=degree].iter().zip(&polynomials.coefficients[degree])
        {
            for term in of_degree.terms.clone() {
                let factor = T::nearest(coefficient * monomials.multinomials[term]);
                self.coefficients.push(factor * self.totals[term].reduce_sum());
            }
        }
    }

    /// Adds each monomial, times the weights, to its total.
    #[inline(always)]
    fn add_moments(&mut self, weights: Row<S, T>, degree: usize) {
        let [a, b, c, d] = weights;
        self.totals[0] += (a + b) + (c + d);
        self.monomials[0] = weights;
        for (n, of_degree) in self.owner.monomials.degrees[..=degree].iter().enumerate().skip(1) {
            let (below, rows) = self.monomials.split_at_mut(of_degree.terms.start);
            let (totals, mut done) = (&mut self.totals[of_degree.terms.clone()], 0);
            for (&first, &[_, x]) in of_degree.parents.iter().zip(&self.axes) {
                let terms = below[first..].iter().zip(&mut totals[done..]);
                if n == degree {
                    for ([a, b, c, d], total) in terms {
                        *total += a.mul_add(x[0], b.mul_add(x[1], c.mul_add(x[2], *d * x[3])));
                    }
                } else {
                    for ((parent, total), row) in terms.zip(&mut rows[done..]) {
                        let [a, b, c, d] = times::<S, T>(parent, &x);
                        (*row, *total) = ([a, b, c, d], *total + ((a + b) + (c + d)));
                    }
                }
                done += below.len() - first;
            }
        }
    }

    /// Sets the axes and the monomials to those of `count` queries.
    #[inline(always)]
    fn tabulate_queries(&mut self, first: usize, count: usize) {
        let bounds = self.queries.bounds();
        for (axis, &scale) in self.owner.scales.iter().enumerate() {
            let column = &self.queries.padded_column(axis)[first..];
            let s = self.load(column, count, bounds.centre(axis), scale);
            let shrink = self.splat(query_radius(bounds, axis, scale).recip());
            self.axes[axis] = [s, times::<S, T>(&s, &[shrink; VECTORS])];
        }
        self.monomials[0] = [self.splat(1.0); VECTORS];
        let degree = self.factors.iter().map(|&(degree, _)| degree).fold(0, usize::max);
        for of_degree in &self.owner.monomials.degrees[1..=degree] {
            let (below, rows) = self.monomials.split_at_mut(of_degree.terms.start);
            let mut rows = rows.iter_mut();
            for (&first, [_, x]) in of_degree.parents.iter().zip(&self.axes) {
                for (parent, row) in below[first..].iter().zip(&mut rows) {
                    *row = times::<S, T>(parent, x);
                }
            }
        }
    }

    /// Adds every pair of the batch to the tabulated queries.
    #[inline(always)]
    fn evaluate(&self, sums: &mut [f64]) {
        let (zero, mut rest) = (self.splat(0.0), &self.coefficients[..]);
        let mut totals = [0.0; 64];
        for &(degree, factor) in &self.factors {
            let (offsets, coefficients);
            (offsets, rest) = rest.split_at(self.axes.len());
            (coefficients, rest) = rest.split_at(self.owner.monomials.count(degree));
            let (mut exponents, mut values) = ([zero; VECTORS], [zero; VECTORS]);
            for ([s, _], &offset) in self.axes.iter().zip(offsets) {
                for k in 0..VECTORS {
                    exponents[k] = (-(s[k] + offset)).mul_add(s[k], exponents[k]);
                }
            }
            // From the highest degree down, as the rounding bound assumes.
            for (row, &coefficient) in self.monomials.iter().zip(coefficients).rev() {
                for k in 0..VECTORS {
                    values[k] = row[k].mul_add(coefficient, values[k]);
                }
            }
            for k in 0..VECTORS {
                let values = values[k] * exp2::<S, T, EXP>(self.simd, exponents[k]);
                T::add_scaled(self.simd, values, factor, &mut totals[k * Self::LANES..]);
            }
        }
        sums.iter_mut().zip(totals).for_each(|(sum, total)| *sum += total);
    }

    /// (value − centre)·scale for the first `count` values, and zeros after them.
    #[inline(always)]
    fn load(&self, values: &[f64], count: usize, centre: f64, scale: f64) -> Row<S, T> {
        let lane = lane_numbers::<S, T>(self.simd);
        let zero = self.splat(0.0);
        let mut row = [zero; VECTORS];
        if count >= Self::CHUNK {
            let values = &values[..Self::CHUNK];
            for k in 0..VECTORS {
                row[k] = T::load_centred(self.simd, &values[k * Self::LANES..], centre, scale);
            }
            return row;
        }
        for (k, vector) in row.iter_mut().enumerate() {
            let first = count.min(k * Self::LANES);
            let x = T::load_centred(self.simd, &values[first..], centre, scale);
            *vector = lane.simd_lt(T::nearest((count - first) as u32 as f64)).select(x, zero);
        }
        row
    }

    #[inline(always)]
    fn splat(&self, value: f64) -> T::Native<S> {
        T::Native::<S>::splat(self.simd, T::nearest(value))
    }
}

#[inline(always)]
fn times<S: Simd, T: Real>(a: &Row<S, T>, b: &Row<S, T>) -> Row<S, T> {
    [a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]]
}
