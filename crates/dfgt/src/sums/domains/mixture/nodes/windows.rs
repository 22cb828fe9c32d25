//! Gaussian windows for a batch of points, and their products with the nodes.

use dualtree_core::InstructionSet;
use fearless_simd::{dispatch, f64x4, prelude::*};

/// Every lattice has this many axes. The first ones are a single node long if they are not needed.
pub(super) const AXES: usize = 3;
/// The last axis is taken this many nodes at a time, from a multiple of that number.
pub(super) const LANES: usize = 4;
/// The most nodes in a window, padding included.
pub(super) const MOST_NODES: usize = 128;
const BATCH: usize = 64;
/// The most runs of lanes that are held in registers.
const MOST_VECTORS: usize = 7;

type Lanes = [f64; LANES];

/// The nodes of one axis that a point touches.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    pub first: usize,
    pub len: usize,
    /// The first node less the point, in steps, and 1 over the variance in squared steps.
    pub offset: f64,
    pub precision: f64,
}

impl Window {
    pub const UNUSED: Self = Self { first: 0, len: 1, offset: 0.0, precision: 0.0 };
}

/// The values of a tile's nodes. They start on a vector's boundary, which only speed depends on.
#[derive(Default)]
pub(super) struct Nodes {
    values: Vec<f64>,
    start: usize,
}

impl Nodes {
    pub fn zeros(count: usize) -> Self {
        let mut values = vec![0.0; count + LANES];
        let start = values.as_ptr().align_offset(size_of::<Lanes>()).min(LANES);
        values.truncate(start + count);
        Self { values, start }
    }
}

impl std::ops::Deref for Nodes {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values[self.start..]
    }
}

impl std::ops::DerefMut for Nodes {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.start..]
    }
}

pub(super) struct Batch {
    set: InstructionSet,
    /// The number of axes that are not used, and the distance between neighbours along the first two.
    unused: usize,
    strides: [usize; 2],
    windows: Vec<[Window; AXES]>,
    /// For each window that is used: its first value, the ratio of the second to that, and the ratio
    /// of one such ratio to the last.
    seeds: Vec<[f64; 3]>,
    factors: Vec<f64>,
}

impl Batch {
    pub fn new(set: InstructionSet, dim: usize, strides: [usize; 2]) -> Self {
        let (windows, seeds, factors) = Default::default();
        Self { set, unused: AXES - dim, strides, windows, seeds, factors }
    }

    pub fn is_full(&self) -> bool {
        self.windows.len() >= BATCH
    }

    /// Adds a point, whose windows' product is multiplied by `factor`.
    #[inline(always)]
    pub fn push(&mut self, mut windows: [Window; AXES], factor: f64) {
        let inner = &mut windows[AXES - 1];
        let before = inner.first % LANES;
        inner.first -= before;
        inner.len += before;
        inner.offset -= before as f64;
        for &Window { offset, precision, .. } in &windows[self.unused..] {
            self.seeds.push([
                0.5 * offset * offset * precision,
                (offset + 0.5) * precision,
                precision,
            ]);
        }
        self.windows.push(windows);
        self.factors.push(factor);
    }

    /// Adds the points' windows to the nodes, and empties the batch.
    pub fn spread(&mut self, nodes: &mut [f64]) {
        dfgt_simd::exp_in_place(self.set, -1.0, self.seeds.as_flattened_mut());
        let mut values = [[[1.0; LANES]; MOST_NODES / LANES]; AXES];
        let [layer, stride] = self.strides;
        dispatch!(self.set.level(), simd => {
            for (point, [outer, middle, inner]) in self.windows.iter().enumerate() {
                self.evaluate(point, &mut values);
                let down = &values[1].as_flattened()[..middle.len];
                for (at, height) in values[0].as_flattened()[..outer.len].iter().enumerate() {
                    let height = height * self.factors[point];
                    let mut start = (outer.first + at) * layer + middle.first * stride + inner.first;
                    for across in values[2][..inner.len.div_ceil(LANES)].chunks(MOST_VECTORS) {
                        let patch = Patch { start, stride, down, across };
                        match across.len() {
                            1 => patch.spread::<_, 1>(simd, height, nodes),
                            2 => patch.spread::<_, 2>(simd, height, nodes),
                            3 => patch.spread::<_, 3>(simd, height, nodes),
                            4 => patch.spread::<_, 4>(simd, height, nodes),
                            5 => patch.spread::<_, 5>(simd, height, nodes),
                            6 => patch.spread::<_, 6>(simd, height, nodes),
                            _ => patch.spread::<_, MOST_VECTORS>(simd, height, nodes),
                        }
                        start += MOST_VECTORS * LANES;
                    }
                }
            }
        });
        self.clear();
    }

    /// Appends the sum of the nodes under each point's windows, and empties the batch.
    pub fn read(&mut self, nodes: &[f64], sums: &mut Vec<f64>) {
        dfgt_simd::exp_in_place(self.set, -1.0, self.seeds.as_flattened_mut());
        let mut values = [[[1.0; LANES]; MOST_NODES / LANES]; AXES];
        let [layer, stride] = self.strides;
        dispatch!(self.set.level(), simd => {
            for (point, [outer, middle, inner]) in self.windows.iter().enumerate() {
                self.evaluate(point, &mut values);
                let down = &values[1].as_flattened()[..middle.len];
                let mut total = f64x4::splat(simd, 0.0);
                for (at, &height) in values[0].as_flattened()[..outer.len].iter().enumerate() {
                    let mut start = (outer.first + at) * layer + middle.first * stride + inner.first;
                    for across in values[2][..inner.len.div_ceil(LANES)].chunks(MOST_VECTORS) {
                        let patch = Patch { start, stride, down, across };
                        let sum = match across.len() {
                            1 => patch.read::<_, 1>(simd, nodes),
                            2 => patch.read::<_, 2>(simd, nodes),
                            3 => patch.read::<_, 3>(simd, nodes),
                            4 => patch.read::<_, 4>(simd, nodes),
                            5 => patch.read::<_, 5>(simd, nodes),
                            6 => patch.read::<_, 6>(simd, nodes),
                            _ => patch.read::<_, MOST_VECTORS>(simd, nodes),
                        };
                        total = sum.mul_add(height, total);
                        start += MOST_VECTORS * LANES;
                    }
                }
                let mut lanes = [0.0; LANES];
                total.store_slice(&mut lanes);
                sums.push((lanes[0] + lanes[2]) + (lanes[1] + lanes[3]));
            }
        });
        self.clear();
    }

    /// The logarithm of a window is a quadratic, so each value follows from the last by two products.
    #[inline(always)]
    fn evaluate(&self, point: usize, values: &mut [[Lanes; MOST_NODES / LANES]; AXES]) {
        let seeds = &self.seeds[point * (AXES - self.unused)..];
        for (axis, &[first, ratio, curvature]) in (self.unused..AXES).zip(seeds) {
            let squared = curvature * curvature;
            let fourth = squared * squared;
            let ratios = [ratio, ratio * curvature, ratio * squared, ratio * squared * curvature];
            let (two, four) =
                (ratios[0] * ratios[1], ratios[0] * ratios[1] * (ratios[2] * ratios[3]));
            // Four values at a time, and the ratio of each to the one four nodes on.
            let mut four_values = [first, first * ratio, first * two, first * two * ratios[2]];
            let eighth = fourth * fourth;
            let mut leaps = [four, four * fourth, four * eighth, four * eighth * fourth];
            let sixteenth = eighth * eighth;
            for chunk in &mut values[axis][..self.windows[point][axis].len.div_ceil(LANES)] {
                *chunk = four_values;
                four_values = std::array::from_fn(|lane| four_values[lane] * leaps[lane]);
                leaps = leaps.map(|leap| leap * sixteenth);
            }
        }
    }

    fn clear(&mut self) {
        self.windows.clear();
        self.seeds.clear();
        self.factors.clear();
    }
}

/// A rectangle of nodes, with the windows down it and across it.
struct Patch<'a> {
    start: usize,
    stride: usize,
    down: &'a [f64],
    across: &'a [Lanes],
}

impl Patch<'_> {
    #[inline(always)]
    fn spread<S: Simd, const VECTORS: usize>(&self, simd: S, height: f64, nodes: &mut [f64]) {
        let mut across = [f64x4::splat(simd, 0.0); VECTORS];
        for (vector, lanes) in across.iter_mut().zip(self.across) {
            *vector = f64x4::from_slice(simd, lanes) * height;
        }
        for (at, &weight) in self.down.iter().enumerate() {
            let start = self.start + at * self.stride;
            let row = nodes[start..start + VECTORS * LANES].as_chunks_mut::<LANES>().0;
            for (lanes, vector) in row.iter_mut().zip(across) {
                vector.mul_add(weight, f64x4::from_slice(simd, lanes)).store_slice(lanes);
            }
        }
    }

    #[inline(always)]
    fn read<S: Simd, const VECTORS: usize>(&self, simd: S, nodes: &[f64]) -> f64x4<S> {
        let mut sums = [f64x4::splat(simd, 0.0); VECTORS];
        for (at, &weight) in self.down.iter().enumerate() {
            let start = self.start + at * self.stride;
            let row = nodes[start..start + VECTORS * LANES].as_chunks::<LANES>().0;
            for (sum, lanes) in sums.iter_mut().zip(row) {
                *sum = f64x4::from_slice(simd, lanes).mul_add(weight, *sum);
            }
        }
        let mut total = f64x4::splat(simd, 0.0);
        for (sum, lanes) in sums.into_iter().zip(self.across) {
            total = sum.mul_add(f64x4::from_slice(simd, lanes), total);
        }
        total
    }
}
