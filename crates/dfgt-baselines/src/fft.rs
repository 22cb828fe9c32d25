//! Binned convolution, after Silverman and Wand.

use std::sync::Arc;

use rayon::prelude::*;
use rustfft::{FftPlanner, num_complex::Complex64};
use spatial_tree::Points;

use crate::error::{expect, expect_tolerance};
use crate::{Error, Limits, Method, Problem};

/// The neighbouring lines of the grid that are transformed together, to use whole cache lines.
const LINES: usize = 16;

/// Bins the references linearly on a grid over their bounding box, convolves it with the kernel, and
/// interpolates linearly at the queries. It has no error bound.
///
/// The Gaussian is a product over the axes, so the zero-padded convolution runs one axis at a time.
/// That gives the result of a D-dimensional FFT without storing or transforming the padding.
#[derive(Debug)]
pub struct Fft<'a> {
    problem: Problem<'a>,
    side: usize,
    /// Grid steps for each unit of length; 0 on an axis where the references are all equal.
    rates: Vec<f64>,
    /// The first axis is the contiguous one.
    values: Vec<f64>,
}

impl<'a> Fft<'a> {
    /// Takes `side` grid points on each axis. The kernel is cut off where all the references
    /// together would add less than `tail`.
    ///
    /// # Errors
    /// If `side` is below 2, `tail` is not between 0 and 1, or a limit is passed.
    pub fn new(
        problem: &Problem<'a>,
        side: usize,
        tail: f64,
        limits: &Limits,
    ) -> Result<Self, Error> {
        expect(side >= 2, "the grid's side", side as f64, "at least 2")?;
        expect_tolerance(tail)?;
        let (dim, count) = (problem.dim(), problem.references.len());
        // Beside the grid: padded complex lines for the data, scratch, twiddles and kernel.
        let lines = if dim == 1 { 4 } else { (LINES / 2 + 1) * rayon::current_num_threads() + 2 };
        let nodes = (side as f64).powi(dim as i32);
        limits.expect_memory(8.0 * nodes + 32.0 * lines as f64 * side as f64)?;

        let rate = |&(low, high): &(f64, f64)| {
            Some((side - 1) as f64 / (high - low)).filter(|rate| rate.is_finite()).unwrap_or(0.0)
        };
        let rates = problem.extents.iter().map(rate).collect();
        let mut grid = Self { problem: problem.clone(), side, rates, values: Vec::new() };
        grid.values = grid.bin(nodes as usize);
        let reach = (2.0 * (count as f64 / tail).ln()).sqrt();
        for (axis, rate) in grid.rates.iter().enumerate() {
            let steps = rate * problem.bandwidth;
            if reach * steps >= 1.0 {
                let filter = Filter::new(side, steps, reach);
                filter.convolve(&mut grid.values, side.pow(axis as u32), limits)?;
            }
        }
        Ok(grid)
    }

    fn bin(&self, nodes: usize) -> Vec<f64> {
        let references = self.problem.references;
        // A grid for each thread pays only while it is smaller than the thread's share of points.
        let parts = rayon::current_num_threads().min(references.len() / nodes).max(1);
        let bin_part = |part: &[f64]| {
            let (mut counts, mut corners) = (vec![0.0; nodes], self.corner_buffer());
            for point in part.chunks_exact(references.dim()) {
                self.find_corners(point, &mut corners);
                corners.iter().for_each(|&(node, share)| counts[node] += share);
            }
            counts
        };
        let merge = |mut total: Vec<f64>, part: Vec<f64>| {
            total.iter_mut().zip(part).for_each(|(sum, count)| *sum += count);
            total
        };
        let part_len = references.len().div_ceil(parts) * references.dim();
        let parts = references.coordinates().par_chunks(part_len);
        parts.map(bin_part).reduce_with(merge).unwrap_or_default()
    }

    fn corner_buffer(&self) -> Vec<(usize, f64)> {
        vec![(0, 0.0); 1 << self.problem.dim()]
    }

    /// The corners of the cell that holds a point, each with its linear weight.
    #[inline]
    fn find_corners(&self, point: &[f64], corners: &mut [(usize, f64)]) {
        corners[0] = (0, 1.0);
        let (mut found, mut stride) = (1, 1);
        for ((x, (low, _)), rate) in point.iter().zip(&self.problem.extents).zip(&self.rates) {
            let position = (x - low) * rate;
            let cell = (position as u32 as usize).min(self.side - 2);
            let fraction = position - cell as f64;
            for corner in 0..found {
                let (node, share) = corners[corner];
                corners[corner] = (node + cell * stride, share * (1.0 - fraction));
                corners[found + corner] = (node + (cell + 1) * stride, share * fraction);
            }
            (found, stride) = (2 * found, stride * self.side);
        }
    }
}

impl Method for Fft<'_> {
    fn sum(&self, queries: &Points<'_>, limits: &Limits) -> Result<Vec<f64>, Error> {
        self.problem.expect_queries(queries)?;
        let mut sums = vec![0.0; queries.len()];
        let points = queries.coordinates().par_chunks(4096 * queries.dim());
        sums.par_chunks_mut(4096).zip(points).try_for_each(|(sums, points)| {
            let mut corners = self.corner_buffer();
            for (sum, point) in sums.iter_mut().zip(points.chunks_exact(queries.dim())) {
                self.find_corners(point, &mut corners);
                *sum = corners.iter().map(|&(node, share)| share * self.values[node]).sum();
            }
            limits.expect_time()
        })?;
        Ok(sums)
    }
}

/// Convolution with the kernel along one axis. The kernel is real, so one complex transform serves
/// two lines of the grid.
struct Filter {
    side: usize,
    transforms: [Arc<dyn rustfft::Fft<f64>>; 2],
    /// The kernel's transform, which is real because the kernel is even, over its length.
    spectrum: Vec<f64>,
}

/// Complex lines, and the scratch of their transforms.
type Buffers = (Vec<Complex64>, Vec<Complex64>);

impl Filter {
    /// `steps` is the bandwidth in grid steps, and `reach` the kernel's cut-off in bandwidths.
    fn new(side: usize, steps: f64, reach: f64) -> Self {
        let taps = ((reach * steps) as usize).min(side - 1);
        let with_factor =
            |factor: usize| factor * (side + taps).div_ceil(factor).next_power_of_two();
        let len = with_factor(1).min(with_factor(3)).min(with_factor(9));
        let mut planner = FftPlanner::new();
        let transforms = [planner.plan_fft_forward(len), planner.plan_fft_inverse(len)];
        let mut kernel = vec![Complex64::ZERO; len];
        for tap in 0..=taps {
            let value = (-0.5 * (tap as f64 / steps).powi(2)).exp() / len as f64;
            (kernel[tap].re, kernel[(len - tap) % len].re) = (value, value);
        }
        transforms[0].process(&mut kernel);
        Self { side, transforms, spectrum: kernel.iter().map(|value| value.re).collect() }
    }

    /// Convolves the lines whose entries are `stride` apart.
    fn convolve(&self, grid: &mut [f64], stride: usize, limits: &Limits) -> Result<(), Error> {
        if stride == 1 {
            let pairs = grid.par_chunks_mut(2 * self.side);
            return pairs.try_for_each_init(Buffers::default, |buffers, pair| {
                self.along_rows(pair, buffers);
                limits.expect_time()
            });
        }
        // A slab's columns are its lines. Strips of columns let several threads share one slab.
        let width = stride.div_ceil(16).next_multiple_of(8 * LINES);
        grid.par_chunks_mut(self.side * stride).try_for_each(|slab| {
            let mut strips: Vec<Vec<&mut [f64]>> = Vec::new();
            strips.resize_with(stride.div_ceil(width), Vec::new);
            for row in slab.chunks_mut(stride) {
                strips.iter_mut().zip(row.chunks_mut(width)).for_each(|(to, part)| to.push(part));
            }
            strips.into_par_iter().try_for_each_init(Buffers::default, |buffers, mut strip| {
                (0..strip[0].len()).step_by(LINES).try_for_each(|first| {
                    self.along_columns(&mut strip, first, buffers);
                    limits.expect_time()
                })
            })
        })
    }

    fn along_rows(&self, pair: &mut [f64], (line, scratch): &mut Buffers) {
        if pair.iter().all(|&value| value == 0.0) {
            return;
        }
        let (real, imaginary) = pair.split_at_mut(self.side);
        line.clear();
        line.extend(real.iter().map(|&value| Complex64::from(value)));
        line.iter_mut().zip(&*imaginary).for_each(|(to, &value)| to.im = value);
        line.resize(self.spectrum.len(), Complex64::ZERO);
        self.filter(line, scratch);
        real.iter_mut().zip(&*line).for_each(|(to, value)| *to = value.re);
        imaginary.iter_mut().zip(&*line).for_each(|(to, value)| *to = value.im);
    }

    fn along_columns(&self, rows: &mut [&mut [f64]], first: usize, (lines, scratch): &mut Buffers) {
        let (columns, len) = (first..rows[0].len().min(first + LINES), self.spectrum.len());
        if rows.iter().all(|row| row[columns.clone()].iter().all(|&value| value == 0.0)) {
            return;
        }
        lines.clear();
        lines.resize(columns.len().div_ceil(2) * len, Complex64::ZERO);
        for (at, row) in rows.iter().enumerate() {
            for (line, pair) in row[columns.clone()].chunks(2).enumerate() {
                lines[line * len + at] = Complex64::new(pair[0], *pair.get(1).unwrap_or(&0.0));
            }
        }
        lines.chunks_mut(len).for_each(|line| self.filter(line, scratch));
        for (at, row) in rows.iter_mut().enumerate() {
            for (line, pair) in row[columns.clone()].chunks_mut(2).enumerate() {
                let value = lines[line * len + at];
                pair.iter_mut().zip([value.re, value.im]).for_each(|(to, part)| *to = part);
            }
        }
    }

    fn filter(&self, line: &mut [Complex64], scratch: &mut Vec<Complex64>) {
        let [forward, inverse] = &self.transforms;
        let needed = forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len());
        scratch.resize(needed, Complex64::ZERO);
        forward.process_with_scratch(line, scratch);
        line.iter_mut().zip(&self.spectrum).for_each(|(value, factor)| *value *= factor);
        inverse.process_with_scratch(line, scratch);
    }
}
