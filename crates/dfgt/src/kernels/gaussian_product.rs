//! The loops of the Gaussian base case.
//!
//! References within reach of the queries' box are gathered into columns, and lanes run over them.

use dfgt_simd::{Real, dimension, exp2};
use dualtree_core::Block;
use fearless_simd::prelude::*;

/// What a length in bandwidths is multiplied by so that K = 2^−|q − r|²: √(log₂e / 2).
pub(crate) const TO_BASE_TWO: f64 = 0.8493218002880191;

/// The gathered references are summed once there are this many.
const BATCH: usize = 512;
/// The length of a gathered column: a batch, and room for the widest vectors to run over.
const COLUMN: usize = BATCH + 48;
/// How many queries share each load of the references.
const TILE: usize = 4;

/// The additions that a term meets: within its lane, in vectors of at least 16 bytes, and then
/// across the lanes.
pub(super) const fn additions<T>() -> usize {
    COLUMN * size_of::<T>() / 16 + 4
}

#[repr(align(64))]
#[derive(Clone)]
struct Column<T>([T; COLUMN]);

#[derive(Default)]
pub(super) struct Buffers<T> {
    /// For each tile, q for each axis (2q for an expanded square), and then −|q|².
    queries: Vec<[T; TILE]>,
    /// r for each axis, then −|r|², the weights, and the query that each reference is.
    references: Vec<Column<T>>,
    sums: Vec<[f64; TILE]>,
}

/// One form of the base case. The exponent is 2q·r − |q|² − |r|² if `EXPANDED`, and is otherwise
/// summed from differences.
pub(super) struct Product<'a, S, T, const D: usize, const DEGREE: usize, const EXPANDED: bool> {
    pub simd: S,
    /// Pairs farther apart than this, squared, may be skipped.
    pub cutoff: f64,
    /// Whether so few are within it that it pays to look before each exponential.
    pub sparse: bool,
    pub buffers: &'a mut Buffers<T>,
}

impl<S: Simd, T: Real + Default, const D: usize, const DEGREE: usize, const EXPANDED: bool>
    Product<'_, S, T, D, DEGREE, EXPANDED>
{
    const LANES: usize = T::Native::<S>::LEN;

    #[inline(always)]
    pub fn run(mut self, block: &mut Block<'_>) {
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
        if self.buffers.references.len() < dim + 3 {
            self.buffers.references.resize(dim + 3, Column([T::default(); COLUMN]));
        }

        let zero = self.splat(0.0);
        let (lane, per_unit) = (self.lane_numbers(), Self::unit(block).recip());
        let own = block.skipped(0);
        let mut len = 0;
        for sites in block.references() {
            for start in sites.clone().step_by(Self::LANES) {
                let columns = &mut self.buffers.references[..dim + 3];
                let (mut gap, mut norm) = (zero, zero);
                for (&(column, centre, scale, radius), to) in axes.iter().zip(&mut *columns) {
                    let x = T::load_centred(simd, &column[start..], centre, scale);
                    let outside = (x.abs() - radius).max(zero);
                    (gap, norm) = (outside.mul_add(outside, gap), (-x).mul_add(x, norm));
                    x.store_slice(&mut to.0[BATCH + 32..][..Self::LANES]);
                }
                let listed = lane.simd_lt(T::nearest((sites.end - start) as f64));
                let near = gap.simd_le(T::nearest(self.cutoff)) & listed;
                for to in &mut columns[..dim] {
                    let x = T::Native::<S>::from_slice(simd, &to.0[BATCH + 32..][..Self::LANES]);
                    x.compress(near).store_slice(&mut to.0[len..][..Self::LANES]);
                }
                let weights =
                    T::load_centred(simd, &block.padded_weights()[start..], 0.0, per_unit);
                if EXPANDED {
                    norm.compress(near).store_slice(&mut columns[dim].0[len..][..Self::LANES]);
                }
                if !own.is_empty() {
                    let queries = lane + T::nearest(start as f64 - own.start as f64);
                    queries
                        .compress(near)
                        .store_slice(&mut columns[dim + 2].0[len..][..Self::LANES]);
                }
                weights.compress(near).store_slice(&mut columns[dim + 1].0[len..][..Self::LANES]);
                len += near.to_bitmask().count_ones() as usize;
                if len > BATCH - Self::LANES {
                    self.multiply(block, std::mem::take(&mut len));
                }
            }
        }
        if len > 0 {
            self.multiply(block, len);
        }
    }

    /// Only single precision needs a unit above 1, and it brings products nearer to underflow.
    #[inline(always)]
    fn unit(block: &Block<'_>) -> f64 {
        weight_unit(if size_of::<T>() == 8 { block.weight().min(1.0) } else { block.weight() })
    }

    #[inline(always)]
    fn splat(&self, value: f64) -> T::Native<S> {
        T::Native::<S>::splat(self.simd, T::nearest(value))
    }

    #[inline(always)]
    fn lane_numbers(&self) -> T::Native<S> {
        T::Native::<S>::from_fn(self.simd, |lane| T::nearest(lane as f64))
    }

    #[inline(always)]
    fn load_queries(&mut self, block: &Block<'_>, axes: &[(&[f64], f64, f64, T)]) {
        let (queries, zero, dim) = (block.queries(), self.splat(0.0), axes.len());
        let lane = self.lane_numbers();
        let tiles = queries.count().div_ceil(TILE);
        self.buffers.queries.resize((tiles + 4) * (dim + 1), [T::default(); TILE]);
        self.buffers.sums.resize(tiles, [0.0; TILE]);
        for first in (0..tiles * TILE).step_by(Self::LANES) {
            // The sites after the last query may be anywhere, and a NaN would hide its tile's pairs.
            let real =
                lane.simd_lt(T::nearest((queries.count() - first.min(queries.count())) as f64));
            let mut norm = zero;
            for (axis, &(_, centre, scale, _)) in axes.iter().enumerate() {
                let column = &queries.padded_column(axis)[first..];
                let last = (queries.column(axis)[queries.count() - 1] - centre) * scale;
                let last = T::Native::<S>::splat(self.simd, T::nearest(last));
                let x = real.select(T::load_centred(self.simd, column, centre, scale), last);
                norm = (-x).mul_add(x, norm);
                self.store_queries(first, axis, dim, if EXPANDED { x + x } else { x });
            }
            self.store_queries(first, dim, dim, norm);
        }
    }

    /// Deals one vector of the queries from `first` on to entry `at` of their tiles.
    #[inline(always)]
    fn store_queries(&mut self, first: usize, at: usize, dim: usize, values: T::Native<S>) {
        let run = Self::LANES.min(TILE);
        for (part, values) in values.as_slice().chunks_exact(run).enumerate() {
            let query = first + part * run;
            let tile = &mut self.buffers.queries[query / TILE * (dim + 1) + at];
            tile[if run == TILE { 0 } else { query % TILE }..][..run].copy_from_slice(values);
        }
    }

    /// Adds the first `len` gathered references to every query. The mask for a query's own sites is
    /// compiled apart, so that other blocks do not pay for it.
    #[inline(never)]
    fn multiply(&mut self, block: &mut Block<'_>, len: usize) {
        match block.skipped(0).is_empty() {
            false => self.simd.vectorize(
                #[inline(always)]
                || self.add_tiles::<true>(block, len),
            ),
            true => self.simd.vectorize(
                #[inline(always)]
                || self.add_tiles::<false>(block, len),
            ),
        }
    }

    #[inline(always)]
    fn add_tiles<const OMITS_SELF: bool>(&mut self, block: &mut Block<'_>, len: usize) {
        let dim = dimension::<D>(block.tree().dim());
        let (simd, zero, lanes) = (self.simd, self.splat(0.0), Self::LANES);
        let (sparse, least) = (self.sparse, T::nearest(-self.cutoff));
        let unit = Self::unit(block);
        let omits_later = block.skipped(0).len() > 1;
        // In many dimensions the products dominate, and need more sums in flight.
        let vectors = if D == 0 { 2 } else { 1 };
        let Buffers { queries, references, sums } = &mut *self.buffers;
        // The padding stands at the centre, with weight 0.
        for column in &mut references[..dim + 2] {
            column.0[len..][..vectors * lanes].fill(T::default());
        }
        let (columns, norms, weights, owners) =
            (&references[..dim], &references[dim], &references[dim + 1], &references[dim + 2]);
        let load = |column: &Column<T>, at: usize, vector: usize| {
            T::Native::<S>::from_slice(simd, &column.0[at + vector * lanes..][..lanes])
        };
        for (index, sums) in sums.iter_mut().enumerate() {
            let tile = &queries[index * (dim + 1)..][..dim + 1];
            let mut totals = [zero; TILE];
            for at in (0..len.min(BATCH)).step_by(vectors * lanes) {
                let mut exponents = [[zero; TILE]; 2];
                let exponents = &mut exponents[..vectors];
                for (vector, exponents) in exponents.iter_mut().enumerate().filter(|_| EXPANDED) {
                    for (t, &norm) in exponents.iter_mut().zip(&tile[dim]) {
                        *t = load(norms, at, vector) + norm;
                    }
                }
                for axis in 0..dim {
                    let (column, coordinates) = (&columns[axis], &tile[axis]);
                    for (vector, exponents) in exponents.iter_mut().enumerate() {
                        for (t, &q) in exponents.iter_mut().zip(coordinates) {
                            let r = load(column, at, vector);
                            *t = if EXPANDED {
                                r.mul_add(q, *t)
                            } else {
                                (-(r - q)).mul_add(r - q, *t)
                            };
                        }
                    }
                }
                for (vector, &[a, b, c, d]) in exponents.iter().enumerate() {
                    if sparse && a.max(b).max(c.max(d)).simd_lt(least).all_true() {
                        continue;
                    }
                    let mut weights = [load(weights, at, vector); TILE];
                    if OMITS_SELF {
                        let owners =
                            load(owners, at, vector) - T::nearest((index * TILE) as u32 as f64);
                        for (k, weight) in weights.iter_mut().enumerate() {
                            let query = T::nearest(k as f64);
                            let skips = if omits_later {
                                owners.simd_ge(query)
                            } else {
                                owners.simd_eq(query)
                            };
                            *weight = skips.select(zero, *weight);
                        }
                    }
                    for (k, t) in [a, b, c, d].into_iter().enumerate() {
                        totals[k] = exp2::<S, T, DEGREE>(simd, t).mul_add(weights[k], totals[k]);
                    }
                }
            }
            for (sum, total) in sums.iter_mut().zip(totals) {
                *sum = unit * total.reduce_sum().into();
            }
        }
        block.add(sums.as_flattened());
    }
}

/// The power of two just below a total weight. In this unit, its parts fit single precision.
#[inline(always)]
pub(crate) fn weight_unit(total: f64) -> f64 {
    f64::from_bits(total.to_bits() & f64::INFINITY.to_bits())
}
