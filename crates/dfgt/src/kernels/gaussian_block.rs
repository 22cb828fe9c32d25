//! The Gaussian base case as a dense product, as precise as the tolerance needs and no more.
//!
//! Points are centred on the queries' box and scaled so that K = 2^−|q − r|². Then the exponent is
//! 2q·r − |q|² − |r|², one multiply-add an axis. References within reach of the box are gathered
//! into columns, and lanes run over them.
//!
//! Rounding the coordinates, norms and products moves the exponent by at most (2D + 14)·u·M², where
//! u is the unit roundoff and M = |q| + |r|. `docs/mathematics.md` derives this.

use std::cell::RefCell;
use std::f64::consts::{LN_2, LOG2_E};

use dfgt_simd::{Real, dimension, exp2, exp2_error, for_dimension};
use dualtree_core::{Block, BlockError};
use fearless_simd::{dispatch, prelude::*};

/// The gathered references are summed once there are this many.
const BATCH: usize = 512;
/// The length of a gathered column: a batch, and room for the widest vectors to run over.
const COLUMN: usize = BATCH + 48;
/// The additions that a term meets: within its lane, of at least 2, and then across the lanes.
const ADDITIONS: usize = COLUMN / 2 + 4;
/// How many queries share each load of the references.
const TILE: usize = 4;

#[repr(align(64))]
#[derive(Clone)]
struct Column<T>([T; COLUMN]);

#[derive(Default)]
struct Buffers<T> {
    /// For each tile, 2q for each axis and then −|q|².
    queries: Vec<[T; TILE]>,
    /// r for each axis, then −|r|², then the weights.
    references: Vec<Column<T>>,
    sums: Vec<[f64; TILE]>,
}

thread_local! {
    static BUFFERS: RefCell<(Buffers<f32>, Buffers<f64>)> = RefCell::default();
}

/// Sums the block in the cheapest form that meets its tolerance. `None`, with nothing added, if
/// the queries are spread too widely for any.
pub(super) fn sum(block: &mut Block<'_>) -> Option<BlockError> {
    let shape = Shape::of(block);
    BUFFERS.with_borrow_mut(|(single, double)| {
        (shape.attempt::<f32, 3>(block, single))
            .or_else(|| shape.attempt::<f64, 3>(block, double))
            .or_else(|| shape.attempt::<f64, 5>(block, double))
            .or_else(|| shape.attempt::<f64, 8>(block, double))
            .or_else(|| shape.attempt::<f64, 12>(block, double))
    })
}

/// What a length in bandwidths is multiplied by: √(log₂e / 2).
const TO_BASE_TWO: f64 = 0.8493218002880191;

/// The sizes that decide the error, in the scaled unit.
struct Shape {
    /// References farther than this, squared, add up to at most 0.92 of the absolute tolerance.
    cutoff: f64,
    /// The greatest (|q| + |r|)² among pairs within the cutoff.
    extent: f64,
    /// Whether so few pairs are within the cutoff that it pays to look before each exponential.
    sparse: bool,
    references: usize,
}

impl Shape {
    fn of(block: &Block<'_>) -> Self {
        let (queries, scales) = (block.queries(), block.reciprocal_bandwidths());
        let bounds = queries.bounds();
        let mut squared_radius: f64 = scales
            .iter()
            .enumerate()
            .map(|(axis, scale)| (bounds.radius(axis) * scale).powi(2))
            .sum();
        // In many dimensions no query is near a corner of the box.
        if scales.len() > 3 && squared_radius > 25.0 {
            let mut squares = vec![0.0; queries.count()];
            for (axis, scale) in scales.iter().enumerate() {
                let (centre, column) = (bounds.centre(axis), queries.column(axis));
                squares
                    .iter_mut()
                    .zip(column)
                    .for_each(|(sum, x)| *sum += ((x - centre) * scale).powi(2));
            }
            squared_radius = squares.into_iter().fold(0.0, f64::max);
        }
        let cutoff = (LOG2_E * (block.weight() / block.tolerance().absolute).ln()).max(0.0) + 0.125;
        let extent = (2.0 * TO_BASE_TWO * squared_radius.sqrt() + cutoff.sqrt()).powi(2);
        Self {
            cutoff,
            extent,
            sparse: squared_radius > 300.0 * cutoff,
            references: block.references().iter().map(|sites| sites.len()).sum(),
        }
    }

    fn attempt<T: Real + Default, const DEGREE: usize>(
        &self,
        block: &mut Block<'_>,
        buffers: &mut Buffers<T>,
    ) -> Option<BlockError> {
        let (dim, tolerance) = (block.tree().dim(), block.tolerance());
        let exponent = (2 * dim + 14) as f64 * T::ROUNDOFF * self.extent;
        // The 2% covers products of errors, each of which is below 1%.
        let first_order =
            LN_2 * exponent + exp2_error::<T>(DEGREE) + ADDITIONS as f64 * T::ROUNDOFF;
        let relative = 1.02 * first_order;
        // Raised exponents, and weights or products that underflow, each err by 2^LEAST_EXPONENT.
        let underflow = (block.weight() + self.references as f64) * T::LEAST_POWER;
        if !(relative <= tolerance.relative.min(0.01) && underflow <= 0.01 * tolerance.absolute) {
            return None;
        }
        dispatch!(block.instruction_set().level(), simd => for_dimension!(dim, D => {
            Product::<_, T, D, DEGREE> { simd, shape: self, buffers }.run(block);
        }));
        Some(BlockError::new(relative, tolerance.absolute))
    }
}

struct Product<'a, S, T, const D: usize, const DEGREE: usize> {
    simd: S,
    shape: &'a Shape,
    buffers: &'a mut Buffers<T>,
}

impl<S: Simd, T: Real + Default, const D: usize, const DEGREE: usize> Product<'_, S, T, D, DEGREE> {
    const LANES: usize = T::Native::<S>::LEN;

    #[inline(always)]
    fn run(mut self, block: &mut Block<'_>) {
        let (simd, dim, tree) = (self.simd, dimension::<D>(block.tree().dim()), block.tree());
        let bounds = block.queries().bounds();
        let axes: smallvec::SmallVec<[_; 8]> = (0..dim)
            .map(|axis| {
                let scale = TO_BASE_TWO * block.reciprocal_bandwidths()[axis];
                let radius = T::nearest(bounds.radius(axis) * scale);
                (tree.padded_column(axis), bounds.centre(axis), scale, radius)
            })
            .collect();
        let axes = &axes[..dim];
        self.load_queries(block, axes);
        if self.buffers.references.len() < dim + 2 {
            self.buffers.references.resize(dim + 2, Column([T::default(); COLUMN]));
        }

        let zero = self.splat(0.0);
        let lane = T::Native::<S>::from_fn(simd, |lane| T::nearest(lane as f64));
        let mut len = 0;
        for sites in block.references() {
            for start in sites.clone().step_by(Self::LANES) {
                let columns = &mut self.buffers.references[..dim + 2];
                let (mut gap, mut norm) = (zero, zero);
                for (&(column, centre, scale, radius), to) in axes.iter().zip(&mut *columns) {
                    let x = T::load_centred(simd, &column[start..], centre, scale);
                    let outside = (x.abs() - radius).max(zero);
                    (gap, norm) = (outside.mul_add(outside, gap), (-x).mul_add(x, norm));
                    x.store_slice(&mut to.0[BATCH + 32..][..Self::LANES]);
                }
                let listed = lane.simd_lt(T::nearest((sites.end - start) as f64));
                let near = gap.simd_le(T::nearest(self.shape.cutoff)) & listed;
                for to in &mut columns[..dim] {
                    let x = T::Native::<S>::from_slice(simd, &to.0[BATCH + 32..][..Self::LANES]);
                    x.compress(near).store_slice(&mut to.0[len..][..Self::LANES]);
                }
                let weights = T::load_centred(simd, &block.padded_weights()[start..], 0.0, 1.0);
                norm.compress(near).store_slice(&mut columns[dim].0[len..][..Self::LANES]);
                weights.compress(near).store_slice(&mut columns[dim + 1].0[len..][..Self::LANES]);
                len += near.to_bitmask().count_ones() as usize;
                if len > BATCH - Self::LANES {
                    self.multiply(block, dim, std::mem::take(&mut len));
                }
            }
        }
        if len > 0 {
            self.multiply(block, dim, len);
        }
    }

    #[inline(always)]
    fn splat(&self, value: f64) -> T::Native<S> {
        T::Native::<S>::splat(self.simd, T::nearest(value))
    }

    #[inline(always)]
    fn load_queries(&mut self, block: &Block<'_>, axes: &[(&[f64], f64, f64, T)]) {
        let (queries, zero, dim) = (block.queries(), self.splat(0.0), axes.len());
        let tiles = queries.count().div_ceil(TILE);
        self.buffers.queries.resize((tiles + 4) * (dim + 1), [T::default(); TILE]);
        self.buffers.sums.resize(tiles, [0.0; TILE]);
        for first in (0..tiles * TILE).step_by(Self::LANES) {
            let mut store = |at: usize, values: T::Native<S>| {
                for (query, &value) in (first..).zip(values.as_slice()) {
                    self.buffers.queries[query / TILE * (dim + 1) + at][query % TILE] = value;
                }
            };
            let mut norm = zero;
            for (axis, &(_, centre, scale, _)) in axes.iter().enumerate() {
                let column = &queries.padded_column(axis)[first..];
                let x = T::load_centred(self.simd, column, centre, scale);
                norm = (-x).mul_add(x, norm);
                store(axis, x + x);
            }
            store(dim, norm);
        }
    }

    /// Adds the first `len` gathered references to every query.
    #[inline(always)]
    fn multiply(&mut self, block: &mut Block<'_>, dim: usize, len: usize) {
        let (simd, zero, lanes) = (self.simd, self.splat(0.0), Self::LANES);
        let (sparse, least) = (self.shape.sparse, T::nearest(-self.shape.cutoff));
        // In many dimensions the products dominate, and need more sums in flight.
        let vectors = if D == 0 { 2 } else { 1 };
        let Buffers { queries, references, sums } = &mut *self.buffers;
        // The padding stands at the centre, with weight 0.
        for column in &mut references[..dim + 2] {
            column.0[len..][..vectors * lanes].fill(T::default());
        }
        let (columns, norms, weights) =
            (&references[..dim], &references[dim], &references[dim + 1]);
        let load = |column: &Column<T>, at: usize, vector: usize| {
            T::Native::<S>::from_slice(simd, &column.0[at + vector * lanes..][..lanes])
        };
        for (tile, sums) in queries.chunks_exact(dim + 1).zip(&mut *sums) {
            let mut totals = [zero; TILE];
            for at in (0..len.min(BATCH)).step_by(vectors * lanes) {
                let mut exponents = [[zero; TILE]; 2];
                let exponents = &mut exponents[..vectors];
                for (vector, exponents) in exponents.iter_mut().enumerate() {
                    for (t, &norm) in exponents.iter_mut().zip(&tile[dim]) {
                        *t = load(norms, at, vector) + norm;
                    }
                }
                for (column, coordinates) in columns.iter().zip(tile) {
                    for (vector, exponents) in exponents.iter_mut().enumerate() {
                        for (t, &q) in exponents.iter_mut().zip(coordinates) {
                            *t = load(column, at, vector).mul_add(q, *t);
                        }
                    }
                }
                for (vector, &[a, b, c, d]) in exponents.iter().enumerate() {
                    if sparse && a.max(b).max(c.max(d)).simd_lt(least).all_true() {
                        continue;
                    }
                    for (total, t) in totals.iter_mut().zip([a, b, c, d]) {
                        *total = exp2::<S, T, DEGREE>(simd, t)
                            .mul_add(load(weights, at, vector), *total);
                    }
                }
            }
            for (sum, total) in sums.iter_mut().zip(totals) {
                *sum = total.reduce_sum().into();
            }
        }
        block.add(sums.as_flattened());
    }
}
