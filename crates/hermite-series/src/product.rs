//! The small matrix product that translations are made of.
//!
//! As in [`crate::evaluate`], sums run from the highest degree down.

use fearless_simd::{f64x4, prelude::*};

use crate::basis::load;
use crate::tensor::Quad;

/// A matrix whose row i starts at `first` + i·`step`. Rows may overlap.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub values: &'a [f64],
    pub first: usize,
    pub step: isize,
}

impl Rows<'_> {
    #[inline(always)]
    fn start(self, row: usize) -> usize {
        self.first.wrapping_add_signed(row as isize * self.step)
    }
}

/// Stores a·b, where a has `rows` rows and `terms` columns, and b has `quads` quads in a row.
#[inline(always)]
pub(crate) fn multiply<S: Simd>(
    simd: S,
    a: Rows<'_>,
    b: Rows<'_>,
    [rows, terms, quads]: [usize; 3],
    product: &mut [Quad],
) {
    Product { simd, a, b, rows, terms, quads }.run(product);
}

struct Product<'a, S> {
    simd: S,
    a: Rows<'a>,
    b: Rows<'a>,
    rows: usize,
    terms: usize,
    quads: usize,
}

impl<S: Simd> Product<'_, S> {
    #[inline(never)]
    fn run(&self, product: &mut [Quad]) {
        self.simd.vectorize(
            #[inline(always)]
            || {
                let mut first = 0;
                while first < self.quads {
                    first += match self.quads - first {
                        1 => self.columns::<1>(first, product),
                        2 | 4 => self.columns::<2>(first, product),
                        _ => self.columns::<3>(first, product),
                    };
                }
            },
        );
    }

    /// Computes `N` quads of every row, and returns `N`.
    #[inline(always)]
    fn columns<const N: usize>(&self, first: usize, product: &mut [Quad]) -> usize {
        let mut top = 0;
        while top < self.rows {
            top += match self.rows - top {
                1 => self.tile::<1, N>(top, first, product),
                2 => self.tile::<2, N>(top, first, product),
                3 | 5 | 6 | 9 => self.tile::<3, N>(top, first, product),
                _ => self.tile::<4, N>(top, first, product),
            };
        }
        N
    }

    /// Computes `N` quads of `M` rows in registers, and returns `M`.
    #[inline(always)]
    fn tile<const M: usize, const N: usize>(
        &self,
        top: usize,
        first: usize,
        product: &mut [Quad],
    ) -> usize {
        let simd = self.simd;
        let mut factors: [&[f64]; M] = [&[]; M];
        for (row, factors) in factors.iter_mut().enumerate() {
            *factors = &self.a.values[self.a.start(top + row)..][..self.terms];
        }
        let mut sums = [[f64x4::splat(simd, 0.0); N]; M];
        for n in (0..self.terms).rev() {
            let start = self.b.start(n) + 4 * first;
            let quads = self.b.values[start..start + 4 * N].as_chunks::<4>().0;
            for (sums, factors) in sums.iter_mut().zip(factors) {
                for (sum, quad) in sums.iter_mut().zip(quads) {
                    *sum = load(simd, quad).mul_add(factors[n], *sum);
                }
            }
        }
        for (row, sums) in sums.into_iter().enumerate() {
            let quads = &mut product[(top + row) * self.quads + first..][..N];
            sums.into_iter().zip(quads).for_each(|(sum, quad)| sum.store_array(quad));
        }
        M
    }
}
