//! Handing a coarse tile's sums on to a finer one, so that queries need read only that.
//!
//! The coarse nodes are Gaussians as wide as their reading window, and are spread like any other
//! references. They lie on a lattice, so that can be done one axis at a time.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use fearless_simd::{dispatch, f64x8, prelude::*};

use super::tile::{Side, Tile};
use super::windows::AXES;

/// The nodes in a vector, and those that are worked on together.
const LANES: usize = 8;
const BLOCK: usize = 2 * LANES;

/// Along one axis, what each fine node takes from the coarse ones.
struct Weights {
    /// The coarse nodes that any takes from.
    span: Range<usize>,
    /// For each fine node, the first of those that it takes from, and the place of its weights.
    rows: Vec<(usize, Range<usize>)>,
    values: Vec<f64>,
}

impl Tile<'_> {
    /// The relative error that a transfer from a coarser tile adds. It is infinite if none is possible.
    pub fn transfer_error(&self, coarse: &Self) -> f64 {
        let aliasing = |(fine, coarse): (&Side, &Side)| {
            let ratio = fine.ruler.read_width / coarse.ruler.read_width;
            let variance = (fine.ruler.read_width * fine.per_step).powi(2) * (1.0 - ratio * ratio);
            if variance >= 0.25 { 2.002 * (-2.0 * PI * PI * variance).exp() } else { f64::INFINITY }
        };
        let aliasing: f64 = self.sides.iter().zip(&coarse.sides).map(aliasing).sum();
        (aliasing + self.rounding + coarse.rounding).exp_m1()
    }

    /// Adds a coarser tile's nodes to this one's.
    pub fn transfer(&self, coarse: &Self, from: &[f64], to: &mut [f64]) {
        let sides = self.sides.iter().zip(&coarse.sides);
        let axes =
            Vec::from_iter(sides.map(|(fine, coarse)| Weights::new(fine, coarse, self.reach)));
        let mut spans = [0..1, 0..1, 0..1];
        axes.iter()
            .rev()
            .zip(spans.iter_mut().rev())
            .for_each(|(axis, span)| *span = axis.span.clone());

        let mut block = Vec::new();
        for outer in spans[0].clone() {
            for middle in spans[1].clone() {
                let start = outer * coarse.strides[0] + middle * coarse.strides[1];
                block.extend_from_slice(&from[start..][spans[AXES - 1].clone()]);
            }
        }
        if block.is_empty() {
            return;
        }
        for axis in &axes {
            block = self.apply(axis, block);
        }
        let count = self.sides[self.sides.len() - 1].count;
        for (row, terms) in to.chunks_exact_mut(self.strides[1]).zip(block.chunks_exact(count)) {
            row.iter_mut().zip(terms).for_each(|(node, term)| *node += term);
        }
    }

    /// Refines a block's first axis, and makes that the last.
    fn apply(&self, weights: &Weights, mut block: Vec<f64>) -> Vec<f64> {
        let (stride, count) = (block.len() / weights.span.len(), weights.rows.len());
        block.extend([0.0; BLOCK]);
        let mut refined = vec![0.0; stride * count];
        dispatch!(self.run.set.level(), simd => {
            for start in (0..stride).step_by(BLOCK) {
                for (node, (first, place)) in weights.rows.iter().enumerate() {
                    let mut sums = [f64x8::splat(simd, 0.0); 2];
                    let mut at = first.saturating_sub(weights.span.start) * stride + start;
                    for &weight in &weights.values[place.clone()] {
                        let (left, right) = block[at..at + BLOCK].split_at(LANES);
                        sums[0] = f64x8::from_slice(simd, left).mul_add(weight, sums[0]);
                        sums[1] = f64x8::from_slice(simd, right).mul_add(weight, sums[1]);
                        at += stride;
                    }
                    let mut lanes = [0.0; BLOCK];
                    sums[0].store_slice(&mut lanes[..LANES]);
                    sums[1].store_slice(&mut lanes[LANES..]);
                    for (lane, &sum) in lanes[..BLOCK.min(stride - start)].iter().enumerate() {
                        refined[(start + lane) * count + node] = sum;
                    }
                }
            }
        });
        refined
    }
}

impl Weights {
    fn new(fine: &Side, coarse: &Side, reach: f64) -> Self {
        // Lengths are in coarse steps.
        let width = coarse.ruler.read_width * coarse.per_step;
        let read_width = fine.ruler.read_width * coarse.per_step;
        let own_width = (width * width - read_width * read_width).sqrt();
        let factor =
            fine.ruler.step * coarse.per_step * width / (TAU.sqrt() * own_width * read_width);
        let shape = ((own_width * own_width).recip(), reach * own_width);

        let (mut rows, mut values) = (Vec::with_capacity(fine.count), Vec::new());
        let (mut start, mut end) = (usize::MAX, 0);
        for node in 0..fine.count {
            let from_origin = (node as f64 - fine.origin_place) * fine.ruler.step;
            let window = coarse.window((fine.origin - coarse.origin) + from_origin, shape);
            let weight =
                |at: usize| factor * (-0.5 * (window.offset + at as f64).powi(2) * shape.0).exp();
            rows.push((window.first, values.len()..values.len() + window.len));
            values.extend((0..window.len).map(weight));
            if window.len > 0 {
                (start, end) = (start.min(window.first), window.first + window.len);
            }
        }
        Self { span: start.min(end)..end, rows, values }
    }
}
