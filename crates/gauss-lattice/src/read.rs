//! The last step: summing the nodes under each query's window.

use dfgt_simd::Real;
use fearless_simd::{dispatch, prelude::*};

use crate::batch::{
    BATCH, Batch, Locator, Row, Windows, load_row, multiply, multiply_add, zero_row,
};
use crate::bins::{Segment, count};
use crate::blocks::Key;
use crate::estimate::check_cancelled;
use crate::window::Lanes;
use crate::{Error, Estimate, Receiver};

/// More queries than this are halved, to give threads work.
const LONGEST_RUN: usize = 8192;

/// Reads the queries of one block at a time.
pub(crate) struct Reader<'a, L: Lanes> {
    pub locator: Locator<'a>,
    pub coefficients: &'a [L::Real],
    /// The relative error of every query.
    pub relative: f64,
    /// What takes a sum back to the units of the weights.
    pub unit: f64,
    pub receiver: &'a dyn Receiver,
}

impl<L: Lanes> Reader<'_, L> {
    /// `nodes` is the block's patch, and `charges` the absolute error in each of its tiles.
    pub fn read(
        &self,
        key: Key,
        segments: &[Segment],
        nodes: &[L::Real],
        charges: &[f64],
    ) -> Result<(), Error> {
        if count(segments) > LONGEST_RUN {
            let (first, second) = segments.split_at(segments.len() / 2);
            let read = |half| self.read(key, half, nodes, charges);
            let halves = rayon::join(|| read(first), || read(second));
            return halves.0.and(halves.1);
        }
        check_cancelled(self.receiver)?;
        let set = self.locator.set;
        let mut windows = Windows::<L>::new(self.coefficients, self.locator.grid.shape.dim);
        let mut sums = [L::Real::nearest(0.0); BATCH];
        let mut estimates = [Estimate { relative: self.relative, ..Estimate::default() }; BATCH];
        self.locator.for_each_batch(key, segments, &mut |batch| {
            windows.evaluate(set, batch);
            dispatch!(set.level(), simd => self.sum(simd, batch, &mut windows, nodes, &mut sums));
            let estimates = &mut estimates[..batch.points().len()];
            for ((estimate, &sum), &tile) in estimates.iter_mut().zip(&sums).zip(&batch.tiles) {
                estimate.value = sum.into() * self.unit;
                estimate.absolute = charges[tile as usize];
            }
            self.receiver.receive(batch.points(), estimates);
        });
        Ok(())
    }

    #[inline(always)]
    fn sum<S: Simd>(
        &self,
        simd: S,
        batch: &Batch,
        windows: &mut Windows<'_, L>,
        nodes: &[L::Real],
        sums: &mut [L::Real; BATCH],
    ) {
        let patch = self.locator.patch;
        let dim = self.locator.grid.shape.dim;
        let starts = batch.starts[..batch.points().len()].iter().map(|&start| start as usize);
        let queries = sums.iter_mut().zip(starts);
        if dim == 1 {
            for ((sum, start), window) in queries.zip(windows.along(0)) {
                *sum = dot::<S, L>(simd, load_row::<S, L>(simd, &nodes[start..]), window);
            }
            return;
        }
        let stride = patch.strides[dim - 2];
        if dim == 2 {
            for ((sum, start), (rows, row)) in queries.zip(windows.along(0).zip(windows.along(1))) {
                *sum = dot::<S, L>(simd, sum_rows::<S, L>(simd, nodes, start, stride, rows), row);
            }
            return;
        }
        for (index, (sum, start)) in queries.enumerate() {
            let [planes, rows, row] = windows.factors(index);
            let mut total = zero_row::<S, L>(simd);
            for (&factor, plane) in planes.iter().zip(&patch.planes) {
                let plane = sum_rows::<S, L>(simd, nodes, start + plane, stride, rows);
                total = multiply_add::<S, L>(plane, factor, total);
            }
            *sum = dot::<S, L>(simd, total, row);
        }
    }
}

/// The sum of the rows of one plane, each times its factor.
#[inline(always)]
fn sum_rows<S: Simd, L: Lanes>(
    simd: S,
    nodes: &[L::Real],
    start: usize,
    stride: usize,
    factors: &[L::Real],
) -> Row<S, L> {
    // Narrowing shows the compiler that no index overflows, which saves a test for each row.
    let (start, stride) = (start as u32 as usize, stride as u32 as usize);
    let first_row = load_row::<S, L>(simd, &nodes[start..start + L::LANES]);
    let mut sum = multiply::<S, L>(first_row, factors[0]);
    for (index, &factor) in factors[..L::WIDTH].iter().enumerate().skip(1) {
        let first = start + index * stride;
        let row = load_row::<S, L>(simd, &nodes[first..first + L::LANES]);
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
