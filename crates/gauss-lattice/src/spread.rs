//! The first step: adding each reference's window to the nodes around it.

use dfgt_simd::{Real, dimension, for_dimension};
use fearless_simd::{dispatch, prelude::*};

use crate::batch::{
    Batch, Locator, Row, Windows, factors, load_row, multiply, multiply_add, narrowed, store_row,
};
use crate::bins::{Segment, count};
use crate::blocks::Key;
use crate::estimate::check_cancelled;
use crate::weights::Weights;
use crate::window::{Lanes, MAX_WIDTH};
use crate::{Error, Receiver};

/// Spreads the references of one block at a time.
pub(crate) struct Spreader<'a, L: Lanes> {
    pub locator: Locator<'a>,
    pub coefficients: &'a [L::Real],
    pub weights: &'a Weights<'a>,
    /// The most references that are added one after another. More are halved, and the halves
    /// added, which keeps rounding small and gives threads work.
    pub longest_run: usize,
    pub receiver: &'a dyn Receiver,
}

/// What the references of one block add up to.
pub(crate) struct Deposit<T> {
    /// The block's patch.
    pub nodes: Vec<T>,
    /// The weight in each tile.
    pub tiles: Vec<f64>,
}

impl<L: Lanes> Spreader<'_, L> {
    pub fn spread(&self, key: Key, segments: &[Segment]) -> Result<Deposit<L::Real>, Error> {
        if count(segments) > self.longest_run {
            let (first, second) = segments.split_at(segments.len() / 2);
            let halves = rayon::join(|| self.spread(key, first), || self.spread(key, second));
            let (mut sum, other) = (halves.0?, halves.1?);
            sum.nodes.iter_mut().zip(other.nodes).for_each(|(sum, term)| *sum += term);
            sum.tiles.iter_mut().zip(other.tiles).for_each(|(sum, term)| *sum += term);
            return Ok(sum);
        }
        check_cancelled(self.receiver)?;
        let shape = self.locator.grid.shape;
        let set = self.locator.set;
        let mut windows = Windows::<L>::new(self.coefficients, shape.dim);
        let mut deposit = Deposit {
            nodes: vec![L::Real::nearest(0.0); self.locator.patch.length],
            tiles: vec![0.0; shape.tiles()],
        };
        self.locator.for_each_batch(key, segments, Some(self.weights.values), &mut |batch| {
            windows.evaluate(set, batch);
            dispatch!(set.level(), simd => for_dimension!(shape.dim, D => {
                self.add::<_, D>(simd, batch, &windows, &mut deposit)
            }));
        });
        Ok(deposit)
    }

    /// The weight in each tile, for a block whose references are not spread.
    pub fn weigh(&self, key: Key, segments: &[Segment]) -> Result<Vec<f64>, Error> {
        check_cancelled(self.receiver)?;
        let mut tiles = vec![0.0; self.locator.grid.shape.tiles()];
        self.locator.for_each_batch(key, segments, Some(self.weights.values), &mut |batch| {
            for (&point, &tile) in batch.points().iter().zip(&batch.tiles) {
                tiles[tile as usize] += self.weights.scaled(point);
            }
        });
        Ok(tiles)
    }

    #[inline(always)]
    fn add<S: Simd, const D: usize>(
        &self,
        simd: S,
        batch: &Batch,
        windows: &Windows<'_, L>,
        deposit: &mut Deposit<L::Real>,
    ) {
        let patch = self.locator.patch;
        let dim = dimension::<D>(self.locator.grid.shape.dim);
        let nodes = &mut deposit.nodes[..];
        let tiles = &mut deposit.tiles[..];
        let weights = *self.weights;
        let stride = narrowed(patch.strides[dim.saturating_sub(2)]);
        let plane_stride = narrowed(patch.strides[0]);
        let mut plane_factors =
            if D == 0 { vec![L::Real::nearest(0.0); patch.planes.len()] } else { Vec::new() };
        for (index, &point) in batch.points().iter().enumerate() {
            let weight = weights.scaled(point);
            tiles[batch.tiles[index] as usize] += weight;
            let start = batch.starts[index] as usize;
            let across = load_row::<S, L>(simd, windows.of(index, dim - 1));
            let row = multiply::<S, L>(across, L::Real::nearest(weight));
            if D == 1 {
                add_row::<S, L>(simd, nodes, start, row, L::Real::nearest(1.0));
                continue;
            }
            let down = factors::<L>(windows.of(index, dim - 2));
            if D == 2 {
                add_plane::<S, L>(simd, nodes, start, stride, row, &down);
            } else if D == 3 {
                for (plane, &factor) in windows.of(index, 0)[..L::WIDTH].iter().enumerate() {
                    let row = multiply::<S, L>(row, factor);
                    add_plane::<S, L>(
                        simd,
                        nodes,
                        start + plane * plane_stride,
                        stride,
                        row,
                        &down,
                    );
                }
            } else {
                windows.plane_factors(index, &mut plane_factors);
                for (&factor, plane) in plane_factors.iter().zip(&patch.planes) {
                    let row = multiply::<S, L>(row, factor);
                    add_plane::<S, L>(simd, nodes, narrowed(start + plane), stride, row, &down);
                }
            }
        }
    }
}

/// Adds `row` times each factor, at rows of nodes that are `stride` apart.
#[inline(always)]
fn add_plane<S: Simd, L: Lanes>(
    simd: S,
    nodes: &mut [L::Real],
    start: usize,
    stride: usize,
    row: Row<S, L>,
    factors: &[L::Real; MAX_WIDTH],
) {
    let plane = &mut nodes[start..start + (L::WIDTH - 1) * stride + L::LANES];
    for (index, &factor) in factors[..L::WIDTH].iter().enumerate() {
        add_row::<S, L>(simd, plane, index * stride, row, factor);
    }
}

#[inline(always)]
fn add_row<S: Simd, L: Lanes>(
    simd: S,
    nodes: &mut [L::Real],
    start: usize,
    row: Row<S, L>,
    factor: L::Real,
) {
    let nodes = &mut nodes[start..start + L::LANES];
    store_row::<S, L>(multiply_add::<S, L>(row, factor, load_row::<S, L>(simd, nodes)), nodes);
}
