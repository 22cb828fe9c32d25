//! The last step: summing the nodes under each query's window.

use dfgt_simd::{Real, dimension, for_dimension};
use fearless_simd::{dispatch, prelude::*};

use crate::batch::{
    BATCH, Batch, Locator, Row, Windows, factors, load_row, multiply, multiply_add, narrowed,
    zero_row,
};
use crate::bins::{Segment, count};
use crate::blocks::Key;
use crate::estimate::check_cancelled;
use crate::window::{Lanes, MAX_WIDTH};
use crate::{Error, Estimate, Receiver};

/// More queries than this are halved, to give threads work.
const LONGEST_RUN: usize = 8192;

/// Reads the queries of one block at a time.
pub(crate) struct Reader<'a, L: Lanes> {
    pub locator: Locator<'a>,
    pub coefficients: &'a [L::Real],
    /// The relative error of every query.
    pub relative: f64,
    pub watch: &'a dyn Receiver,
}

/// What one column's queries in a block are read from, and where they go.
pub(crate) struct Source<'a, T> {
    /// The block's patch.
    pub nodes: Vec<T>,
    /// The absolute error in each of its tiles.
    pub charges: Vec<f64>,
    /// What takes a sum back to the units of the weights.
    pub unit: f64,
    pub receiver: &'a dyn Receiver,
}

impl<L: Lanes> Reader<'_, L> {
    pub fn read(
        &self,
        key: Key,
        segments: &[Segment],
        sources: &[Source<'_, L::Real>],
    ) -> Result<(), Error> {
        if count(segments) > LONGEST_RUN {
            let (first, second) = segments.split_at(segments.len() / 2);
            let read = |half| self.read(key, half, sources);
            let halves = rayon::join(|| read(first), || read(second));
            return halves.0.and(halves.1);
        }
        check_cancelled(self.watch)?;
        let set = self.locator.set;
        let dim = self.locator.grid.shape.dim;
        let mut windows = Windows::<L>::new(self.coefficients, dim);
        let mut sums = [L::Real::nearest(0.0); BATCH];
        let mut estimates = [Estimate { relative: self.relative, ..Estimate::default() }; BATCH];
        self.locator.for_each_batch(key, segments, &mut |batch| {
            windows.evaluate(set, batch);
            for source in sources {
                dispatch!(set.level(), simd => for_dimension!(dim, D => {
                    self.sum::<_, D>(simd, batch, &windows, &source.nodes, &mut sums)
                }));
                let estimates = &mut estimates[..batch.points().len()];
                for ((estimate, &sum), &tile) in estimates.iter_mut().zip(&sums).zip(&batch.tiles) {
                    estimate.value = sum.into() * source.unit;
                    estimate.absolute = source.charges[tile as usize];
                }
                source.receiver.receive(batch.points(), estimates);
            }
        });
        Ok(())
    }

    #[inline(always)]
    fn sum<S: Simd, const D: usize>(
        &self,
        simd: S,
        batch: &Batch,
        windows: &Windows<'_, L>,
        nodes: &[L::Real],
        sums: &mut [L::Real; BATCH],
    ) {
        let patch = self.locator.patch;
        let dim = dimension::<D>(self.locator.grid.shape.dim);
        let stride = narrowed(patch.strides[dim.saturating_sub(2)]);
        let plane_stride = narrowed(patch.strides[0]);
        let mut plane_factors =
            if D == 0 { vec![L::Real::nearest(0.0); patch.planes.len()] } else { Vec::new() };
        for (index, sum) in sums[..batch.points().len()].iter_mut().enumerate() {
            let start = batch.starts[index] as usize;
            let down = factors::<L>(windows.of(index, dim.saturating_sub(2)));
            let mut row = zero_row::<S, L>(simd);
            if D == 1 {
                row = load_row::<S, L>(simd, &nodes[start..]);
            } else if D == 2 {
                row = sum_plane::<S, L>(simd, nodes, start, stride, &down);
            } else if D == 3 {
                for (plane, &factor) in windows.of(index, 0)[..L::WIDTH].iter().enumerate() {
                    let start = start + plane * plane_stride;
                    let plane = sum_plane::<S, L>(simd, nodes, start, stride, &down);
                    row = multiply_add::<S, L>(plane, factor, row);
                }
            } else {
                windows.plane_factors(index, &mut plane_factors);
                for (&factor, plane) in plane_factors.iter().zip(&patch.planes) {
                    let plane =
                        sum_plane::<S, L>(simd, nodes, narrowed(start + plane), stride, &down);
                    row = multiply_add::<S, L>(plane, factor, row);
                }
            }
            *sum = dot::<S, L>(simd, row, windows.of(index, dim - 1));
        }
    }
}

/// The sum of rows of nodes that are `stride` apart, each times its factor.
#[inline(always)]
fn sum_plane<S: Simd, L: Lanes>(
    simd: S,
    nodes: &[L::Real],
    start: usize,
    stride: usize,
    factors: &[L::Real; MAX_WIDTH],
) -> Row<S, L> {
    let plane = &nodes[start..start + (L::WIDTH - 1) * stride + L::LANES];
    let mut sum = multiply::<S, L>(load_row::<S, L>(simd, plane), factors[0]);
    for (index, &factor) in factors[..L::WIDTH].iter().enumerate().skip(1) {
        let row = load_row::<S, L>(simd, &plane[index * stride..index * stride + L::LANES]);
        sum = multiply_add::<S, L>(row, factor, sum);
    }
    sum
}

#[inline(always)]
fn dot<S: Simd, L: Lanes>(simd: S, row: Row<S, L>, window: &[L::Real]) -> L::Real {
    let window = load_row::<S, L>(simd, window);
    let mut sum = row[0] * window[0];
    for index in 1..L::VECTORS {
        sum = row[index].mul_add(window[index], sum);
    }
    sum.reduce_sum()
}
