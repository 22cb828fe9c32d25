//! The references' side of a series: Σ w·2^(t·(2d − t))·tᵅ for each monomial.

use std::f64::consts::LN_2;
use std::ops::Range;

use bumpalo::Bump;
use dfgt_simd::{Real, exp2};
use dualtree_core::{BoundingBox, NodeId};
use fearless_simd::{dispatch, prelude::*};

use super::bound::{RUN, query_radius};
use super::chunk::{Row, VECTORS, chunk_len, load, splat, times};
use super::tables::{Plan, Tables};
use crate::sums::kernels::weight_unit;

/// Some sites of a reference node, and the series that it has with the queries.
#[derive(Clone)]
pub(super) struct Piece {
    pub node: NodeId,
    pub sites: Range<usize>,
    pub plan: Plan,
}

/// Adds each piece's moments to its own stretch of `moments`, one after the other.
#[inline(never)]
pub(super) fn accumulate<T: Real, const EXP: usize>(
    tables: &Tables,
    queries: BoundingBox<'_>,
    pieces: &[Piece],
    moments: &mut [f64],
    bump: &Bump,
) {
    let Some(degree) = pieces.iter().map(|piece| piece.plan.degree).max() else { return };
    dispatch!(tables.setting.instruction_set().level(), simd => {
        let mut accumulator = Accumulator::<_, T, EXP>::new(simd, tables, queries, degree, bump);
        let mut first = 0;
        for piece in pieces {
            let terms = tables.monomials.count(piece.plan.degree);
            accumulator.add(piece, &mut moments[first..][..terms]);
            first += terms;
        }
    });
}

struct Accumulator<'a, S: Simd, T: Real, const EXP: usize> {
    simd: S,
    tables: &'a Tables,
    queries: BoundingBox<'a>,
    /// For each axis, the variable of the monomials.
    variables: &'a mut [Row<S, T>],
    /// The weights times each monomial.
    monomials: &'a mut [Row<S, T>],
    /// The moments of this run, still in lanes.
    totals: &'a mut [T::Native<S>],
}

impl<'a, S: Simd, T: Real, const EXP: usize> Accumulator<'a, S, T, EXP> {
    #[inline(always)]
    fn new(
        simd: S,
        tables: &'a Tables,
        queries: BoundingBox<'a>,
        degree: usize,
        bump: &'a Bump,
    ) -> Self {
        let zeros = splat::<S, T>(simd, 0.0);
        // Those of the highest degree go straight into their totals.
        let kept_monomials = tables.monomials.count(degree.saturating_sub(1));
        Self {
            simd,
            tables,
            queries,
            variables: bump.alloc_slice_fill_copy(tables.scales.len(), zeros),
            monomials: bump.alloc_slice_fill_copy(kept_monomials, zeros),
            totals: bump.alloc_slice_fill_copy(tables.monomials.count(degree), zeros[0]),
        }
    }

    #[inline(always)]
    fn add(&mut self, piece: &Piece, moments: &mut [f64]) {
        for run in piece.sites.clone().step_by(RUN) {
            self.totals[..moments.len()].fill(splat::<S, T>(self.simd, 0.0)[0]);
            let end = piece.sites.end.min(run + RUN);
            for first in (run..end).step_by(chunk_len::<S, T>()) {
                let weights = self.load_chunk(piece, first..end);
                self.add_monomials(weights, piece.plan.degree);
            }
            for (moment, total) in moments.iter_mut().zip(&*self.totals) {
                *moment += total.reduce_sum().into();
            }
        }
    }

    /// Sets the variables for the first chunk of `sites`, and returns its weights times their factors.
    #[inline(always)]
    fn load_chunk(&mut self, piece: &Piece, sites: Range<usize>) -> Row<S, T> {
        let Tables { setting, scales, .. } = self.tables;
        let tree = setting.tree();
        let references = tree.bounds(piece.node);
        let stretch = 2.0 * LN_2 / piece.plan.polynomials.reach;
        let mut exponents = splat::<S, T>(self.simd, 0.0);
        for (axis, (&scale, variable)) in scales.iter().zip(&mut *self.variables).enumerate() {
            let centre = references.centre(axis);
            let column = &tree.padded_column(axis)[sites.start..];
            let t = load::<S, T>(self.simd, column, sites.len(), centre, scale);
            let stretch = T::nearest(stretch * query_radius(self.queries, axis, scale));
            let twice_offset = T::nearest(2.0 * (self.queries.centre(axis) - centre) * scale);
            for k in 0..VECTORS {
                exponents[k] = (-(t[k] - twice_offset)).mul_add(t[k], exponents[k]);
                variable[k] = t[k] * stretch;
            }
        }
        let all_weights = setting.padded_weights(NodeId::ROOT);
        let per_unit = weight_unit(setting.weight(piece.node)).recip();
        let mut weights =
            load::<S, T>(self.simd, &all_weights[sites.start..], sites.len(), 0.0, per_unit);
        for k in 0..VECTORS {
            weights[k] *= exp2::<S, T, EXP>(self.simd, exponents[k]);
        }
        weights
    }

    /// Adds each monomial, times the weights, to its total.
    #[inline(always)]
    fn add_monomials(&mut self, weights: Row<S, T>, degree: usize) {
        let [a, b, c, d] = weights;
        self.totals[0] += (a + b) + (c + d);
        self.monomials[0] = weights;
        for (power, of_power) in self.tables.monomials.degrees[..=degree].iter().enumerate().skip(1)
        {
            let (below, rows) = self.monomials.split_at_mut(of_power.terms.start);
            let totals = &mut self.totals[of_power.terms.clone()];
            let mut done = 0;
            for (&first, &x) in of_power.parents.iter().zip(&*self.variables) {
                let terms = below[first..].iter().zip(&mut totals[done..]);
                if power == degree {
                    for ([a, b, c, d], total) in terms {
                        *total += a.mul_add(x[0], b.mul_add(x[1], c.mul_add(x[2], *d * x[3])));
                    }
                } else {
                    for ((parent, total), row) in terms.zip(&mut rows[done..]) {
                        *row = times::<S, T>(parent, &x);
                        let [a, b, c, d] = *row;
                        *total += (a + b) + (c + d);
                    }
                }
                done += below.len() - first;
            }
        }
    }
}
