//! The queries' side of a series: a polynomial in s, times 2^(−s·(2d + s)).

use bumpalo::Bump;
use dfgt_simd::{Real, exp2};
use dualtree_core::QueryNode;
use fearless_simd::{dispatch, prelude::*};

use super::bound::query_radius;
use super::chunk::{Row, VECTORS, WIDEST_CHUNK, chunk_len, load, splat, times};
use super::tables::Tables;

/// What one reference node adds to the queries.
#[derive(Clone, Copy)]
pub(super) struct Series<'a, T> {
    pub degree: usize,
    /// 2d, for each axis.
    pub twice_offsets: &'a [T],
    /// One for each monomial.
    pub coefficients: &'a [T],
    /// What its values are multiplied by.
    pub factor: f64,
}

/// Adds every series to `sums`, which are those of the queries from `first` on.
#[inline(never)]
pub(super) fn evaluate<T: Real, const EXP: usize>(
    tables: &Tables,
    queries: &QueryNode<'_>,
    series: &[Series<'_, T>],
    (first, sums): (usize, &mut [f64]),
    bump: &Bump,
) {
    let Some(degree) = series.iter().map(|series| series.degree).max() else { return };
    dispatch!(tables.setting.instruction_set().level(), simd => {
        Evaluator::<_, T, EXP>::new(simd, tables, degree, bump).add(queries, series, first, sums);
    });
}

struct Evaluator<'a, S: Simd, T: Real, const EXP: usize> {
    simd: S,
    tables: &'a Tables,
    degree: usize,
    /// For each axis, s.
    offsets: &'a mut [Row<S, T>],
    /// For each axis, the variable of the monomials.
    variables: &'a mut [Row<S, T>],
    monomials: &'a mut [Row<S, T>],
}

impl<'a, S: Simd, T: Real, const EXP: usize> Evaluator<'a, S, T, EXP> {
    #[inline(always)]
    fn new(simd: S, tables: &'a Tables, degree: usize, bump: &'a Bump) -> Self {
        let ones = splat::<S, T>(simd, 1.0);
        Self {
            simd,
            tables,
            degree,
            offsets: bump.alloc_slice_fill_copy(tables.scales.len(), ones),
            variables: bump.alloc_slice_fill_copy(tables.scales.len(), ones),
            monomials: bump.alloc_slice_fill_copy(tables.monomials.count(degree), ones),
        }
    }

    #[inline(always)]
    fn add(
        &mut self,
        queries: &QueryNode<'_>,
        series: &[Series<'_, T>],
        first: usize,
        sums: &mut [f64],
    ) {
        let chunk = chunk_len::<S, T>();
        for (index, sums) in sums.chunks_mut(chunk).enumerate() {
            self.tabulate(queries, first + index * chunk, sums.len());
            let mut totals = [0.0; WIDEST_CHUNK];
            for series in series {
                self.add_series(series, &mut totals);
            }
            sums.iter_mut().zip(totals).for_each(|(sum, total)| *sum += total);
        }
    }

    /// Sets the offsets and the monomials to those of `count` queries. The first monomial stays 1.
    #[inline(always)]
    fn tabulate(&mut self, queries: &QueryNode<'_>, first: usize, count: usize) {
        let bounds = queries.bounds();
        for (axis, &scale) in self.tables.scales.iter().enumerate() {
            let column = &queries.padded_column(axis)[first..];
            let s = load::<S, T>(self.simd, column, count, bounds.centre(axis), scale);
            let shrink = splat::<S, T>(self.simd, query_radius(bounds, axis, scale).recip());
            self.offsets[axis] = s;
            self.variables[axis] = times::<S, T>(&s, &shrink);
        }
        for of_power in &self.tables.monomials.degrees[1..=self.degree] {
            let (below, rows) = self.monomials.split_at_mut(of_power.terms.start);
            let mut rows = rows.iter_mut();
            for (&first, x) in of_power.parents.iter().zip(&*self.variables) {
                for (parent, row) in below[first..].iter().zip(&mut rows) {
                    *row = times::<S, T>(parent, x);
                }
            }
        }
    }

    #[inline(always)]
    fn add_series(&self, series: &Series<'_, T>, totals: &mut [f64; WIDEST_CHUNK]) {
        let mut exponents = splat::<S, T>(self.simd, 0.0);
        for (s, &twice_offset) in self.offsets.iter().zip(series.twice_offsets) {
            for k in 0..VECTORS {
                exponents[k] = (-(s[k] + twice_offset)).mul_add(s[k], exponents[k]);
            }
        }
        // From the highest degree down, as the rounding bound assumes.
        let mut values = splat::<S, T>(self.simd, 0.0);
        for (row, &coefficient) in self.monomials.iter().zip(series.coefficients).rev() {
            for k in 0..VECTORS {
                values[k] = row[k].mul_add(coefficient, values[k]);
            }
        }
        for k in 0..VECTORS {
            let values = values[k] * exp2::<S, T, EXP>(self.simd, exponents[k]);
            T::add_scaled(self.simd, values, series.factor, &mut totals[k * T::Native::<S>::LEN..]);
        }
    }
}
