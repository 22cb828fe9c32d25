//! The loops of the Gaussian base case.
//!
//! Lanes run over the references, which are [gathered](super::gaussian_gather) into columns.

use dfgt_simd::{Real, dimension, exp2};
use dualtree_core::Block;
use fearless_simd::prelude::*;

/// What a length in bandwidths is multiplied by so that K = 2^−|q − r|²: √(log₂e / 2).
pub(crate) const TO_BASE_TWO: f64 = 0.8493218002880191;

/// The gathered references are summed once there are this many.
pub(super) const BATCH: usize = 512;
/// The length of a gathered column: a batch, and room for the widest vectors to run over.
pub(super) const COLUMN: usize = BATCH + 48;
/// How many queries share each load of the references.
pub(super) const TILE: usize = 4;

/// The additions that a term meets: within its lane, in vectors of at least 16 bytes, and then
/// across the lanes.
pub(super) const fn additions<T>() -> usize {
    COLUMN * size_of::<T>() / 16 + 4
}

#[repr(align(64))]
#[derive(Clone)]
pub(super) struct Column<T>(pub [T; COLUMN]);

// The gathered columns that follow the coordinates, counted from the last of those.

/// −|r|².
pub(super) const NORMS: usize = 0;
pub(super) const WEIGHTS: usize = 1;
/// The query that each reference is, if the block holds the queries' own sites.
pub(super) const OWNERS: usize = 2;
/// The squared distance from the queries' box. It is kept only until the references are culled.
pub(super) const GAPS: usize = 3;
pub(super) const FURTHER_COLUMNS: usize = 4;

#[derive(Default)]
pub(super) struct Buffers<T> {
    /// For each tile, q for each axis (2q for an expanded square), and then −|q|².
    pub queries: Vec<[T; TILE]>,
    /// r for each axis, and then the further columns below.
    pub references: Vec<Column<T>>,
    pub sums: Vec<[f64; TILE]>,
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
    pub const LANES: usize = T::Native::<S>::LEN;

    /// Only single precision needs a unit above 1, and it brings products nearer to underflow.
    #[inline(always)]
    pub fn unit(block: &Block<'_>) -> f64 {
        weight_unit(if size_of::<T>() == 8 { block.weight().min(1.0) } else { block.weight() })
    }

    #[inline(always)]
    pub fn splat(&self, value: f64) -> T::Native<S> {
        T::Native::<S>::splat(self.simd, T::nearest(value))
    }

    /// Adds the first `len` gathered references to every query. The mask for a query's own sites is
    /// compiled apart, so that other blocks do not pay for it.
    #[inline(never)]
    pub fn multiply(&mut self, block: &mut Block<'_>, len: usize) {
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
        let Self { simd, sparse, .. } = *self;
        let lanes = Self::LANES;
        let zero = self.splat(0.0);
        let least = T::nearest(-self.cutoff);
        let unit = Self::unit(block);
        let omits_later = block.skipped(0).len() > 1;
        // In many dimensions the products dominate, and need more sums in flight.
        let vectors = if D == 0 { 2 } else { 1 };
        let Buffers { queries, references, sums } = &mut *self.buffers;
        // The padding stands at the centre, with weight 0.
        for column in &mut references[..=dim + WEIGHTS] {
            column.0[len..][..vectors * lanes].fill(T::default());
        }
        let columns = &references[..dim];
        let norms = &references[dim + NORMS];
        let weights = &references[dim + WEIGHTS];
        let owners = &references[dim + OWNERS];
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
