//! Every pair between a block of queries and ranges of references, in vector lanes.
//!
//! Lengths are scaled so that the kernel is 2^−|q − r|², and measured from the block's centre.

use std::f64::consts::{LN_2, LOG2_E};
use std::ops::Range;

use dfgt_simd::{InstructionSet, Real, dimension, exp2, exp2_error, for_dimension};
use fearless_simd::{dispatch, prelude::*};

use crate::columns::{Columns, PADDING};

/// The most references converted at a time.
const BATCH: usize = 512;
/// The queries that share each load of a reference.
const TILE: usize = 4;

/// Queries within `radius` of `centre`, and the references to add to them.
pub(crate) struct Pairs<'a> {
    pub queries: &'a [&'a [f64]],
    pub centre: &'a [f64],
    pub radius: f64,
    pub references: &'a Columns,
    pub ranges: &'a [Range<usize>],
}

#[derive(Default)]
pub(crate) struct Scratch(Lines<f32>, Lines<f64>);

/// Both sides have an entry for each axis, and then one for minus the squared norm.
#[derive(Default)]
struct Lines<T> {
    tiles: Vec<[T; TILE]>,
    batch: Vec<Line<T>>,
}

#[derive(Clone)]
#[repr(align(64))]
struct Line<T>([T; BATCH + 2 * PADDING]);

#[derive(Clone, Debug)]
pub(crate) struct Direct {
    scale: f64,
    /// The scaled distance beyond which a term's accuracy does not matter.
    reach: f64,
    set: InstructionSet,
}

impl Direct {
    /// Each term will be within a relative error given later, or within `negligible`.
    pub fn new(bandwidth: f64, negligible: f64) -> Self {
        let (scale, reach) = ((0.5 * LOG2_E).sqrt() / bandwidth, (2.0 / negligible).log2().sqrt());
        Self { scale, reach, set: InstructionSet::best() }
    }

    /// Whether queries within `radius` of a centre get the fastest form that `rtol` ever allows.
    pub fn is_compact(&self, dim: usize, radius: f64, rtol: f64) -> bool {
        self.form(dim, radius, rtol) == self.form(dim, 0.0, rtol)
    }

    pub fn add(&self, pairs: &Pairs<'_>, rtol: f64, sums: &mut [f64], scratch: &mut Scratch) {
        let Scratch(single, double) = scratch;
        match self.form(pairs.centre.len(), pairs.radius, rtol) {
            0 => self.run::<f32, 3, true>(pairs, sums, single),
            1 => self.run::<f32, 3, false>(pairs, sums, single),
            2 => self.run::<f64, 5, true>(pairs, sums, double),
            3 => self.run::<f64, 5, false>(pairs, sums, double),
            4 => self.run::<f64, 8, true>(pairs, sums, double),
            _ => self.run::<f64, 12, false>(pairs, sums, double),
        }
    }

    /// The first of the forms in [`Self::add`] that is accurate enough.
    fn form(&self, dim: usize, radius: f64, rtol: f64) -> usize {
        fn error<T: Real>(degree: usize, exponent_roundings: f64) -> f64 {
            let roundings = LN_2 * exponent_roundings + BATCH as f64 / 2.0;
            1.02 * (exp2_error::<T>(degree) + roundings * T::ROUNDOFF)
        }
        // A product rounds terms as large as (|q| + |r|)², and a difference terms as large as
        // |q − r|². Centring moves each point by 3 roundings of its norm before that.
        let (dim, norms) = (dim as f64, 2.0 * radius * self.scale + self.reach);
        let product = (2.0 * dim + 14.0) * norms * norms;
        let difference = (dim + 8.0) * self.reach * self.reach;
        let errors = [
            error::<f32>(3, product),
            error::<f32>(3, difference + 6.0 * self.reach * norms),
            error::<f64>(5, product),
            error::<f64>(5, difference),
            error::<f64>(8, product),
        ];
        errors.iter().position(|&error| error <= rtol.min(0.01)).unwrap_or(errors.len())
    }

    fn run<T: Real + Default, const DEGREE: usize, const PRODUCT: bool>(
        &self,
        pairs: &Pairs<'_>,
        sums: &mut [f64],
        lines: &mut Lines<T>,
    ) {
        dispatch!(self.set.level(), simd => for_dimension!(pairs.centre.len(), D => {
            Form::<_, T, D, DEGREE, PRODUCT> { simd, scale: self.scale, lines }.run(pairs, sums);
        }));
    }
}

/// With `PRODUCT` the exponent is 2q·r − |q|² − |r|², and otherwise −|q − r|².
struct Form<'a, S, T, const D: usize, const DEGREE: usize, const PRODUCT: bool> {
    simd: S,
    scale: f64,
    lines: &'a mut Lines<T>,
}

impl<S: Simd, T: Real + Default, const D: usize, const DEGREE: usize, const PRODUCT: bool>
    Form<'_, S, T, D, DEGREE, PRODUCT>
{
    const LANES: usize = T::Native::<S>::LEN;
    /// Differences in `f64` are of the coordinates as given, and scaled afterwards.
    const RAW: bool = !PRODUCT && size_of::<T>() == 8;

    #[inline(always)]
    fn splat(&self, value: f64) -> T::Native<S> {
        T::Native::<S>::splat(self.simd, T::nearest(value))
    }

    #[inline(always)]
    fn run(mut self, pairs: &Pairs<'_>, sums: &mut [f64]) {
        let dim = dimension::<D>(pairs.centre.len());
        let scale = if Self::RAW { 1.0 } else { self.scale };
        let origin = |axis: usize| if Self::RAW { 0.0 } else { pairs.centre[axis] };
        self.lines.batch.resize(dim + 1, Line([T::default(); BATCH + 2 * PADDING]));
        self.lines.tiles.resize(sums.len().div_ceil(TILE) * (dim + 1), [T::default(); TILE]);
        for query in 0..sums.len() {
            let (tile, mut norm) = (&mut self.lines.tiles[query / TILE * (dim + 1)..], 0.0);
            for (axis, column) in pairs.queries.iter().enumerate() {
                let x = (column[query] - origin(axis)) * scale;
                tile[axis][query % TILE] = T::nearest(if PRODUCT { 2.0 * x } else { x });
                norm -= x * x;
            }
            tile[dim][query % TILE] = T::nearest(norm);
        }

        // A batch should stay in the first-level cache.
        let full = (24_576 / size_of::<T>() / (dim + 1)).clamp(64, BATCH) / PADDING * PADDING;
        let mut len = 0;
        for range in pairs.ranges {
            for start in range.clone().step_by(Self::LANES) {
                let mut norm = self.splat(0.0);
                for (axis, column) in pairs.references.0[..dim].iter().enumerate() {
                    let x = T::load_centred(self.simd, &column[start..], origin(axis), scale);
                    x.store_slice(&mut self.lines.batch[axis].0[len..][..Self::LANES]);
                    norm = (-x).mul_add(x, norm);
                }
                norm.store_slice(&mut self.lines.batch[dim].0[len..][..Self::LANES]);
                len += Self::LANES.min(range.end - start);
                if len >= full {
                    self.add_batch(dim, std::mem::take(&mut len), sums);
                }
            }
        }
        self.add_batch(dim, len, sums);
    }

    #[inline(always)]
    fn add_batch(&mut self, dim: usize, len: usize, sums: &mut [f64]) {
        let (simd, zero, infinity) = (self.simd, self.splat(0.0), self.splat(f64::INFINITY));
        let factor = self.splat(-self.scale * self.scale);
        // The lanes beyond the batch become references at infinity.
        let (axes, norms) = self.lines.batch[..=dim].split_at_mut(dim);
        let (far, filler) =
            if PRODUCT { (&mut norms[0], -infinity) } else { (&mut axes[0], infinity) };
        filler.store_slice(&mut far.0[len..][..Self::LANES]);
        let load = |line: &Line<T>, at: usize| {
            T::Native::<S>::from_slice(simd, &line.0[at..][..Self::LANES])
        };
        for (tile, sums) in self.lines.tiles.chunks_exact(dim + 1).zip(sums.chunks_mut(TILE)) {
            let mut totals = [zero; TILE];
            for at in (0..len.min(BATCH + PADDING)).step_by(Self::LANES) {
                let mut exponents = [zero; TILE];
                if PRODUCT {
                    let norm = load(&norms[0], at);
                    for k in 0..TILE {
                        exponents[k] = norm + tile[dim][k];
                    }
                }
                for (line, q) in axes.iter().zip(tile) {
                    let r = load(line, at);
                    for k in 0..TILE {
                        exponents[k] = match (PRODUCT, r - q[k]) {
                            (true, _) => r.mul_add(q[k], exponents[k]),
                            (false, step) => (-step).mul_add(step, exponents[k]),
                        };
                    }
                }
                for k in 0..TILE {
                    let exponent = if Self::RAW { -exponents[k] * factor } else { exponents[k] };
                    totals[k] += exp2::<S, T, DEGREE>(simd, exponent);
                }
            }
            for (sum, total) in sums.iter_mut().zip(totals) {
                *sum += total.reduce_sum().into();
            }
        }
    }
}
