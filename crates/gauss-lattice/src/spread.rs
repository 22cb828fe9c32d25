//! The first step: adding each reference's window to the nodes around it.

use dfgt_simd::Real;
use fearless_simd::{dispatch, prelude::*};

use crate::batch::{Batch, Locator, Windows, load_row, multiply, multiply_add, store_row};
use crate::bins::{Segment, count};
use crate::blocks::Key;
use crate::estimate::check_cancelled;
use crate::weights::Weights;
use crate::window::Lanes;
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
        self.locator.for_each_batch(key, segments, &mut |batch| {
            windows.evaluate(set, batch);
            dispatch!(set.level(), simd => self.add(simd, batch, &mut windows, &mut deposit));
        });
        Ok(deposit)
    }

    /// The weight in each tile, for a block whose references are not spread.
    pub fn weigh(&self, key: Key, segments: &[Segment]) -> Result<Vec<f64>, Error> {
        check_cancelled(self.receiver)?;
        let mut tiles = vec![0.0; self.locator.grid.shape.tiles()];
        self.locator.for_each_batch(key, segments, &mut |batch| {
            for (&point, &tile) in batch.points().iter().zip(&batch.tiles) {
                tiles[tile as usize] += self.weights.scaled(point);
            }
        });
        Ok(tiles)
    }

    #[inline(always)]
    fn add<S: Simd>(
        &self,
        simd: S,
        batch: &Batch,
        windows: &mut Windows<'_, L>,
        deposit: &mut Deposit<L::Real>,
    ) {
        let patch = self.locator.patch;
        let dim = self.locator.grid.shape.dim;
        let nodes = &mut deposit.nodes[..];
        let tiles = &mut deposit.tiles[..];
        let weigh = |((&point, &tile), &start): ((&u32, &u32), &u32)| {
            let weight = self.weights.scaled(point);
            tiles[tile as usize] += weight;
            (L::Real::nearest(weight), start as usize)
        };
        let points = batch.points().iter().zip(&batch.tiles).zip(&batch.starts).map(weigh);
        if dim == 1 {
            for ((weight, start), window) in points.zip(windows.along(0)) {
                add_plane::<S, L>(simd, nodes, start, 0, &[L::Real::nearest(1.0)], window, weight);
            }
            return;
        }
        let stride = patch.strides[dim - 2];
        if dim == 2 {
            let windows = windows.along(0).zip(windows.along(1));
            for ((weight, start), (rows, row)) in points.zip(windows) {
                add_plane::<S, L>(simd, nodes, start, stride, &rows[..L::WIDTH], row, weight);
            }
            return;
        }
        for (index, (weight, start)) in points.enumerate() {
            let [planes, rows, row] = windows.factors(index);
            for (&factor, plane) in planes.iter().zip(&patch.planes) {
                let rows = &rows[..L::WIDTH];
                add_plane::<S, L>(simd, nodes, start + plane, stride, rows, row, weight * factor);
            }
        }
    }
}

/// Adds `weight` times the outer product of `rows` and `row`, at rows that are `stride` apart.
#[inline(always)]
fn add_plane<S: Simd, L: Lanes>(
    simd: S,
    nodes: &mut [L::Real],
    start: usize,
    stride: usize,
    rows: &[L::Real],
    row: &[L::Real],
    weight: L::Real,
) {
    let weighted = multiply::<S, L>(load_row::<S, L>(simd, row), weight);
    // Narrowing shows the compiler that no index overflows, which saves a test for each row.
    let (start, stride) = (start as u32 as usize, stride as u32 as usize);
    for (index, &factor) in rows.iter().enumerate() {
        let first = start + index * stride;
        let nodes = &mut nodes[first..first + L::LANES];
        let sum = multiply_add::<S, L>(weighted, factor, load_row::<S, L>(simd, nodes));
        store_row::<S, L>(sum, nodes);
    }
}
