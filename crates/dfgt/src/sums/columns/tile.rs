//! The loops of the near field. Lanes run over a few neighbouring queries.
//!
//! The kernel values of a batch of references are stored, and then multiplied by each panel of
//! columns. So a further column costs one multiply-add a pair.

use std::f64::consts::LOG2_E;
use std::ops::RangeInclusive;

use dfgt_simd::{InstructionSet, dimension, exp2, for_dimension};
use fearless_simd::{dispatch, prelude::*};

use super::gather::{Frame, Gathered, PANEL};
use crate::sums::lattice::Scene;

/// The most queries in a tile.
pub(super) const TILE: usize = 16;
/// The references whose kernel values are held at once.
pub(super) const BATCH: usize = 96;
/// The degrees of the two exponentials.
pub(super) const QUICK: usize = 5;
pub(super) const PRECISE: usize = 12;

/// A number for each query of a tile.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Lanes(pub [f64; TILE]);

/// How kernel values are found.
#[derive(Clone, Copy)]
pub(super) struct Recipe {
    pub set: InstructionSet,
    pub is_quick: bool,
    /// Pairs that are further apart get 0.
    pub squared_reach: f64,
    pub omits_own_site: bool,
}

#[derive(Default)]
pub(super) struct Tile {
    /// The queries' offsets from the frame's centre, by axis. Spare lanes repeat the last query.
    pub offsets: Vec<Lanes>,
    /// By column, and then zeros up to a whole panel.
    pub sums: Vec<Lanes>,
    /// Each query's place among the gathered references, if it omits itself.
    own_places: Vec<u32>,
    /// Each gathered reference's squared distance from the tile's box.
    gaps: Vec<f64>,
    chosen: Vec<u32>,
    kernels: Vec<Lanes>,
}

impl Tile {
    /// Takes at most [`TILE`] sites, with sums of 0.
    pub fn begin(
        &mut self,
        scene: &Scene<'_>,
        recipe: Recipe,
        frame: &Frame,
        gathered: &Gathered,
        sites: &[u32],
    ) {
        self.offsets.clear();
        for axis in 0..scene.dim() {
            let column = scene.queries.column(axis);
            let x = |lane: usize| column[sites[lane.min(sites.len() - 1)] as usize];
            let offset = |lane| (x(lane) - frame.centre[axis]) * frame.scales[axis];
            self.offsets.push(Lanes(std::array::from_fn(offset)));
        }
        self.sums.clear();
        self.sums.resize(gathered.panels.len() * PANEL, Lanes::default());
        self.kernels.resize(BATCH, Lanes::default());
        self.own_places.clear();
        if recipe.omits_own_site {
            let place = |site| gathered.sites.binary_search(site).map_or(u32::MAX, |at| at as u32);
            self.own_places.extend(sites.iter().map(place));
        }

        self.gaps.clear();
        self.gaps.resize(gathered.sites.len(), 0.0);
        dispatch!(recipe.set.level(), _simd => {
            for (queries, references) in self.offsets.iter().zip(&gathered.offsets) {
                let lower = queries.0.into_iter().fold(f64::INFINITY, f64::min);
                let upper = queries.0.into_iter().fold(f64::NEG_INFINITY, f64::max);
                for (gap, x) in self.gaps.iter_mut().zip(references) {
                    let outside = (lower - x).max(x - upper).max(0.0);
                    *gap += outside * outside;
                }
            }
        });
    }

    /// Adds the references whose squared gap is in a range, and returns their number.
    pub fn add(
        &mut self,
        recipe: Recipe,
        gathered: &Gathered,
        shell: RangeInclusive<f64>,
    ) -> usize {
        let (inner, outer) = shell.into_inner();
        self.chosen.resize(self.gaps.len().max(self.chosen.len()), 0);
        let mut count = 0;
        for (place, &gap) in (0..).zip(&self.gaps) {
            self.chosen[count] = place;
            count += usize::from((gap >= inner) & (gap <= outer));
        }

        let Self { offsets, sums, own_places, chosen, kernels, .. } = self;
        for batch in chosen[..count].chunks(BATCH) {
            let pairs = Pairs { queries: offsets, references: &gathered.offsets, batch };
            dispatch!(recipe.set.level(), simd => for_dimension!(offsets.len(), D => {
                match recipe.is_quick {
                    true => pairs.kernels::<_, D, QUICK>(simd, recipe.squared_reach, kernels),
                    false => pairs.kernels::<_, D, PRECISE>(simd, recipe.squared_reach, kernels),
                }
            }));
            for (lane, place) in own_places.iter().enumerate() {
                if let Ok(at) = batch.binary_search(place) {
                    kernels[at].0[lane] = 0.0;
                }
            }
            dispatch!(recipe.set.level(), simd => {
                for (panel, sums) in gathered.panels.iter().zip(sums.as_chunks_mut().0) {
                    multiply(simd, kernels, panel, batch, sums);
                }
            });
        }
        count
    }
}

struct Pairs<'a> {
    queries: &'a [Lanes],
    references: &'a [Vec<f64>],
    batch: &'a [u32],
}

impl Pairs<'_> {
    #[inline(always)]
    fn kernels<S: Simd, const D: usize, const DEGREE: usize>(
        &self,
        simd: S,
        squared_reach: f64,
        kernels: &mut [Lanes],
    ) {
        let lanes = S::f64s::LEN;
        let dim = dimension::<D>(self.queries.len());
        let zero = S::f64s::splat(simd, 0.0);
        let queries = &self.queries[..dim];
        let known_axes: [&[f64]; D] = std::array::from_fn(|axis| &self.references[axis][..]);
        for (kernels, &place) in kernels.iter_mut().zip(self.batch) {
            for first in (0..TILE).step_by(2 * lanes) {
                let mut squares = [zero; 2];
                for (axis, queries) in queries.iter().enumerate() {
                    let column =
                        known_axes.get(axis).copied().unwrap_or_else(|| &self.references[axis]);
                    let x = column[place as usize];
                    for (half, square) in squares.iter_mut().enumerate() {
                        let queries = &queries.0[first + half * lanes..][..lanes];
                        let difference = S::f64s::from_slice(simd, queries) - x;
                        *square = difference.mul_add(difference, *square);
                    }
                }
                for (half, square) in squares.into_iter().enumerate() {
                    let kernel = exp2::<S, f64, DEGREE>(simd, square * (-0.5 * LOG2_E));
                    let kernel = square.simd_le(squared_reach).select(kernel, zero);
                    kernel.store_slice(&mut kernels.0[first + half * lanes..][..lanes]);
                }
            }
        }
    }
}

#[inline(always)]
fn multiply<S: Simd>(
    simd: S,
    kernels: &[Lanes],
    panel: &[[f64; PANEL]],
    batch: &[u32],
    sums: &mut [Lanes; PANEL],
) {
    let lanes = S::f64s::LEN;
    for first in (0..TILE).step_by(2 * lanes) {
        let load = |from: &Lanes, half: usize| {
            S::f64s::from_slice(simd, &from.0[first + half * lanes..][..lanes])
        };
        let mut totals = [[S::f64s::splat(simd, 0.0); 2]; PANEL];
        for (kernels, &place) in kernels.iter().zip(batch) {
            let kernels = [load(kernels, 0), load(kernels, 1)];
            for (totals, &term) in totals.iter_mut().zip(&panel[place as usize]) {
                totals[0] = kernels[0].mul_add(term, totals[0]);
                totals[1] = kernels[1].mul_add(term, totals[1]);
            }
        }
        for (sums, totals) in sums.iter_mut().zip(totals) {
            for (half, total) in totals.into_iter().enumerate() {
                (load(sums, half) + total)
                    .store_slice(&mut sums.0[first + half * lanes..][..lanes]);
            }
        }
    }
}
