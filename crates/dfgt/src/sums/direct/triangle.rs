//! Solving with a lower triangular matrix, a panel of points at a time, with a bound on the error.

use std::ops::Range;

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Double, InstructionSet};
use fearless_simd::{dispatch, prelude::*};
use nalgebra::DMatrix;
use rayon::prelude::*;

use super::ORDINARY;
use super::panels::{Column, WIDTH};

/// The rows that are worked on together. With two vectors of points each, they fill 12 registers.
const ROWS: usize = 6;
/// The most products in one running sum. Short sums keep the rounding error small.
const RUN: usize = 64;
/// The axes that are finished, and taken out of all later ones, before any others are read. So many
/// columns of a few panels stay in the cache. It is a whole number of bands and of runs.
const SLAB: usize = ROWS * RUN;

/// A lower triangular matrix L with a positive diagonal.
#[derive(Clone, Debug)]
pub(super) struct Triangle {
    /// For each band of [`ROWS`] rows, its columns up to the diagonal.
    bands: Vec<Vec<[f64; ROWS]>>,
    /// The length of each row.
    lengths: Vec<f64>,
    set: InstructionSet,
}

impl Triangle {
    /// Takes the lower triangle of a square matrix, unless the diagonal is not positive or a row is
    /// so long or so short that its squares could leave the range of `f64`.
    pub fn new(matrix: &DMatrix<f64>, set: InstructionSet) -> Option<Self> {
        let dim = matrix.nrows();
        let mut bands = Vec::new();
        let mut lengths = Vec::new();
        for first in (0..dim).step_by(ROWS) {
            let end = dim.min(first + ROWS);
            let mut band = vec![[0.0; ROWS]; end];
            let mut squares = [0.0; ROWS];
            for (column, entries) in band.iter_mut().enumerate() {
                for row in first.max(column)..end {
                    entries[row - first] = matrix[(row, column)];
                    squares[row - first] += entries[row - first].powi(2);
                }
            }
            bands.push(band);
            lengths.extend(squares[..end - first].iter().map(|square| square.sqrt()));
        }
        let triangle = Self { bands, lengths, set };
        let in_range = triangle.diagonal().all(|entry| ORDINARY.contains(&entry))
            && triangle.lengths.iter().all(|length| ORDINARY.contains(length));
        in_range.then_some(triangle)
    }

    pub fn diagonal(&self) -> impl Iterator<Item = f64> {
        (0..self.lengths.len()).map(|row| self.bands[row / ROWS][row][row % ROWS])
    }

    /// Replaces each point x of a few panels with L⁻¹·x.
    pub fn solve(&self, panels: &mut [Column]) {
        self.solve_from(0, panels);
    }

    /// Improves a solution of L·y = x by solving for its residual, which is taken in twice the
    /// precision. If its [error](Self::solution_error) was ε, it is then under 2u + 3ε².
    pub fn refine(&self, target: &[Double], solution: &mut [f64]) {
        let mut panel = vec![Column::default(); solution.len()];
        for (band, rows) in self.bands.iter().zip(panel.chunks_mut(ROWS)) {
            let mut products = [Double::ZERO; ROWS];
            for (entries, &solved) in band.iter().zip(&*solution) {
                for (product, &entry) in products.iter_mut().zip(entries) {
                    *product = *product + Double::from(entry) * Double::from(solved);
                }
            }
            let targets = &target[band.len() - rows.len()..];
            for ((row, product), &target) in rows.iter_mut().zip(products).zip(targets) {
                row.0[0] = (target - product).high;
            }
        }
        self.solve(&mut panel);
        for (value, correction) in solution.iter_mut().zip(panel) {
            *value += correction.0[0];
        }
    }

    /// A bound on the error of a solution y, as a share of |y|. It allows for one rounding in x.
    /// `condition` is the [condition number](Self::condition).
    ///
    /// The computed y solves (L + E)·y = x, where each entry of E is at most γ times that of L, and
    /// γ counts the roundings that a product meets. So y is off by L⁻¹·E·y, which is at most
    /// γ·κ·|y|.
    pub fn solution_error(&self, condition: f64) -> f64 {
        let dim = self.lengths.len();
        // In a running sum, in subtracting the runs, and within the band.
        let additions = dim.min(RUN + dim.div_ceil(RUN) + ROWS);
        // The product itself, the division, the rounding of x, and one for products of roundings.
        (additions + 4) as f64 * ROUNDOFF * condition
    }

    /// A bound κ on |C|·|C⁻¹| in the Frobenius norm, where C is L with rows of length 1. Scaling
    /// the rows changes no rounding error, and keeps the axes' units out of the bound. Returns
    /// `None` if rounding leaves too little of C⁻¹ to tell.
    pub fn condition(&self, in_parallel: bool) -> Option<f64> {
        /// With each column of C⁻¹ off by at most this share, `MARGIN` covers every rounding here.
        const MOST_ERROR: f64 = 0.01;
        const MARGIN: f64 = 1.02;

        let dim = self.lengths.len();
        let panels = 0..dim.div_ceil(WIDTH);
        let squares = |panel: usize| self.squares_of_inverse(panel * WIDTH);
        let squares: Vec<f64> = if in_parallel {
            panels.into_par_iter().map(squares).collect()
        } else {
            panels.map(squares).collect()
        };
        let condition = MARGIN * (dim as f64 * squares.iter().sum::<f64>()).sqrt();
        (self.solution_error(condition) <= MOST_ERROR).then_some(condition)
    }

    /// The sum of the squares in a panel's worth of columns of C⁻¹, from column `first` on.
    fn squares_of_inverse(&self, first: usize) -> f64 {
        let mut panel = vec![Column::default(); self.lengths.len()];
        for (lane, axis) in (first..self.lengths.len()).take(WIDTH).enumerate() {
            panel[axis].0[lane] = self.lengths[axis];
        }
        self.solve_from(first, &mut panel);
        panel[first..].iter().flat_map(|column| column.0).map(|entry| entry * entry).sum()
    }

    /// As [`solve`](Self::solve), for points whose coordinates before axis `start` are 0.
    fn solve_from(&self, start: usize, panels: &mut [Column]) {
        let dim = self.lengths.len();
        for first in (start - start % SLAB..dim).step_by(SLAB) {
            self.solve_slab(first.max(start)..first + SLAB, panels);
        }
    }

    /// Solves for these axes, and takes their products out of the later ones.
    fn solve_slab(&self, axes: Range<usize>, panels: &mut [Column]) {
        dispatch!(self.set.level(), simd => {
            for (index, band) in self.bands.iter().enumerate().skip(axes.start / ROWS) {
                let first = index * ROWS;
                let end = first.min(axes.end);
                for panel in panels.chunks_exact_mut(self.lengths.len()) {
                    let (solved, rest) = panel.split_at_mut(first);
                    let rows = &mut rest[..band.len() - first];
                    for run in (axes.start..end).step_by(RUN) {
                        subtract_products(simd, band, solved, run..end.min(run + RUN), rows);
                    }
                    if first < axes.end {
                        substitute(simd, &band[first..], rows);
                    }
                }
            }
        });
    }
}

/// Takes from each of a band's `rows` its products with the solved coordinates on `axes`.
#[inline(always)]
fn subtract_products<S: Simd>(
    simd: S,
    band: &[[f64; ROWS]],
    solved: &[Column],
    axes: Range<usize>,
    rows: &mut [Column],
) {
    let lanes = S::f64s::LEN;
    for left in (0..WIDTH).step_by(2 * lanes) {
        let right = left + lanes;
        let mut sums = [[S::f64s::splat(simd, 0.0); 2]; ROWS];
        for (entries, column) in band[axes.clone()].iter().zip(&solved[axes.clone()]) {
            let left_values = S::f64s::from_slice(simd, &column.0[left..][..lanes]);
            let right_values = S::f64s::from_slice(simd, &column.0[right..][..lanes]);
            for row in 0..ROWS {
                sums[row][0] = left_values.mul_add(entries[row], sums[row][0]);
                sums[row][1] = right_values.mul_add(entries[row], sums[row][1]);
            }
        }
        for (row, sums) in rows.iter_mut().zip(sums) {
            for (first, sum) in [left, right].into_iter().zip(sums) {
                let values = &mut row.0[first..][..lanes];
                (S::f64s::from_slice(simd, values) - sum).store_slice(values);
            }
        }
    }
}

/// Solves with the small triangle on a band's diagonal, which `corner` holds by columns.
#[inline(always)]
fn substitute<S: Simd>(simd: S, corner: &[[f64; ROWS]], rows: &mut [Column]) {
    let lanes = S::f64s::LEN;
    for (axis, entries) in corner.iter().enumerate() {
        for first in (0..WIDTH).step_by(lanes) {
            let values = &mut rows[axis].0[first..][..lanes];
            let solution = S::f64s::from_slice(simd, values) / entries[axis];
            solution.store_slice(values);
            for (row, &entry) in rows.iter_mut().zip(entries).skip(axis + 1) {
                let values = &mut row.0[first..][..lanes];
                solution.mul_add(-entry, S::f64s::from_slice(simd, values)).store_slice(values);
            }
        }
    }
}
