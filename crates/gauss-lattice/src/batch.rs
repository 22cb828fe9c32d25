//! A few points of one block, with their cells and their windows.

use dfgt_simd::{InstructionSet, Real};
use fearless_simd::{dispatch, prelude::*};

use crate::MAX_DIM;
use crate::bins::{Bins, Segment};
use crate::blocks::Key;
use crate::grid::{Grid, ROUNDER, Ruler, clamp};
use crate::patch::Patch;
use crate::window::{Lanes, MAX_VECTORS, MAX_WIDTH};

/// The most points in a batch.
pub(crate) const BATCH: usize = 64;

/// Where some points lie in their block.
pub(crate) struct Batch {
    count: usize,
    points: [u32; BATCH],
    /// The first node of each point's window, in the patch.
    pub starts: [u32; BATCH],
    /// The tile of each point, in the block.
    pub tiles: [u32; BATCH],
    /// Along each axis, how far each point is from the middle of its cell.
    fractions: [[f64; BATCH]; MAX_DIM],
}

/// Finds the cells of points.
pub(crate) struct Locator<'a> {
    pub set: InstructionSet,
    pub grid: &'a Grid,
    pub patch: &'a Patch,
    pub bins: &'a Bins<'a>,
}

impl Locator<'_> {
    /// Hands over the points of some segments of block `key`, in order.
    pub fn for_each_batch(&self, key: Key, segments: &[Segment], visit: &mut dyn FnMut(&Batch)) {
        let rulers = self.grid.rulers(key);
        let mut batch = Batch {
            count: 0,
            points: [0; BATCH],
            starts: [0; BATCH],
            tiles: [0; BATCH],
            fractions: [[0.0; BATCH]; MAX_DIM],
        };
        let mut hand_over = |batch: &mut Batch| {
            dispatch!(self.set.level(), _simd => self.locate(&rulers, batch));
            visit(batch);
            batch.count = 0;
        };
        for segment in segments {
            let (first, mut points) = self.bins.points(segment);
            while !points.is_empty() {
                let (now, later) = points.split_at(points.len().min(BATCH - batch.count));
                batch.extend(now.iter().map(|&point| first + u32::from(point)));
                points = later;
                if batch.count == BATCH {
                    hand_over(&mut batch);
                }
            }
        }
        if batch.count > 0 {
            hand_over(&mut batch);
        }
    }

    #[inline(always)]
    fn locate(&self, rulers: &[Ruler; MAX_DIM], batch: &mut Batch) {
        let shape = self.grid.shape;
        let last_cell = (shape.side - 1) as u32;
        let tile_shift = shape.tile_side.ilog2();
        let tile_bits = shape.tiles_across().ilog2();
        batch.starts = [0; BATCH];
        batch.tiles = [0; BATCH];
        for (axis, &column) in self.bins.columns.iter().enumerate() {
            let ruler = rulers[axis];
            let stride = self.patch.strides[axis] as u32;
            let fractions = &mut batch.fractions[axis];
            for (x, &point) in fractions.iter_mut().zip(&batch.points[..batch.count]) {
                *x = column[point as usize];
            }
            let indices = batch.starts.iter_mut().zip(&mut batch.tiles);
            for (x, (start, tile)) in fractions.iter_mut().zip(indices) {
                let place = (*x - ruler.anchor) * ruler.scale + ruler.shift;
                let rounded = clamp(place, 0.0, f64::from(last_cell)) + ROUNDER;
                let cell = rounded.to_bits() as u32;
                *x = place - (rounded - ROUNDER);
                *start += cell * stride;
                *tile = (*tile << tile_bits) | (cell >> tile_shift);
            }
        }
    }
}

impl Batch {
    /// There must be room for all the points.
    #[inline(always)]
    fn extend(&mut self, points: impl ExactSizeIterator<Item = u32>) {
        let first = self.count;
        self.count += points.len();
        self.points[first..].iter_mut().zip(points).for_each(|(to, point)| *to = point);
    }

    /// The number of each point in its set.
    pub fn points(&self) -> &[u32] {
        &self.points[..self.count]
    }
}

/// One row of a window, or of the nodes under it.
pub(crate) type Row<S, L> = [<L as Lanes>::Vector<S>; MAX_VECTORS];

#[inline(always)]
pub(crate) fn zero_row<S: Simd, L: Lanes>(simd: S) -> Row<S, L> {
    [L::Vector::<S>::splat(simd, L::Real::nearest(0.0)); MAX_VECTORS]
}

#[inline(always)]
pub(crate) fn load_row<S: Simd, L: Lanes>(simd: S, values: &[L::Real]) -> Row<S, L> {
    let mut row = zero_row::<S, L>(simd);
    for (index, vector) in row[..L::VECTORS].iter_mut().enumerate() {
        let lanes = &values[index * L::VECTOR_LENGTH..][..L::VECTOR_LENGTH];
        *vector = L::Vector::<S>::from_slice(simd, lanes);
    }
    row
}

#[inline(always)]
pub(crate) fn store_row<S: Simd, L: Lanes>(row: Row<S, L>, values: &mut [L::Real]) {
    for (index, vector) in row[..L::VECTORS].iter().enumerate() {
        vector.store_slice(&mut values[index * L::VECTOR_LENGTH..][..L::VECTOR_LENGTH]);
    }
}

/// `row`·`factor` + `addend`.
#[inline(always)]
pub(crate) fn multiply_add<S: Simd, L: Lanes>(
    mut row: Row<S, L>,
    factor: L::Real,
    addend: Row<S, L>,
) -> Row<S, L> {
    for index in 0..L::VECTORS {
        row[index] = row[index].mul_add(factor, addend[index]);
    }
    row
}

/// `row`·`factor`.
#[inline(always)]
pub(crate) fn multiply<S: Simd, L: Lanes>(mut row: Row<S, L>, factor: L::Real) -> Row<S, L> {
    for vector in &mut row[..L::VECTORS] {
        *vector *= factor;
    }
    row
}

/// The windows of a batch.
pub(crate) struct Windows<'a, L: Lanes> {
    /// A row of the pieces' coefficients for each power, from 0.
    coefficients: &'a [L::Real],
    dim: usize,
    /// A row for each point, one axis after another.
    values: Vec<L::Real>,
}

impl<'a, L: Lanes> Windows<'a, L> {
    /// The coefficients in the order that [`new`](Self::new) takes.
    pub fn arrange(pieces: &[Vec<f64>]) -> Vec<L::Real> {
        let coefficient = |index: usize| {
            let piece = pieces.get(index % L::LANES);
            L::Real::nearest(piece.map_or(0.0, |piece| piece[index / L::LANES]))
        };
        (0..L::WIDTH * L::LANES).map(coefficient).collect()
    }

    pub fn new(coefficients: &'a [L::Real], dim: usize) -> Self {
        Self { coefficients, dim, values: vec![L::Real::nearest(0.0); dim * BATCH * L::LANES] }
    }

    pub fn evaluate(&mut self, set: InstructionSet, batch: &Batch) {
        dispatch!(set.level(), simd => self.evaluate_with(simd, batch));
    }

    #[inline(always)]
    fn evaluate_with<S: Simd>(&mut self, simd: S, batch: &Batch) {
        let mut coefficients = [zero_row::<S, L>(simd); MAX_WIDTH];
        for (power, row) in coefficients[..L::WIDTH].iter_mut().enumerate() {
            *row = load_row::<S, L>(simd, &self.coefficients[power * L::LANES..]);
        }
        let axes = self.values.chunks_exact_mut(BATCH * L::LANES);
        for (rows, fractions) in axes.zip(&batch.fractions) {
            let mut rounded = [L::Real::nearest(0.0); BATCH];
            rounded.iter_mut().zip(fractions).for_each(|(to, &x)| *to = L::Real::nearest(x));
            for (values, &fraction) in rows.chunks_exact_mut(L::LANES).zip(&rounded[..batch.count])
            {
                let mut row = coefficients[L::WIDTH - 1];
                for power in (0..L::WIDTH - 1).rev() {
                    row = multiply_add::<S, L>(row, fraction, coefficients[power]);
                }
                for vector in &mut row[..L::VECTORS] {
                    *vector = vector.max(L::Real::nearest(0.0));
                }
                store_row::<S, L>(row, values);
            }
        }
    }

    /// The window of one of the batch's points along an axis.
    #[inline(always)]
    pub fn of(&self, index: usize, axis: usize) -> &[L::Real] {
        let start = narrowed(axis * BATCH + index) * L::LANES;
        &self.values[start..start + L::LANES]
    }

    /// Above three dimensions, one point's factor for each plane of its window.
    pub fn plane_factors(&self, index: usize, factors: &mut [L::Real]) {
        let mut count = 1;
        factors[0] = L::Real::nearest(1.0);
        for axis in 0..self.dim - 2 {
            let window = &self.of(index, axis)[..L::WIDTH];
            for outer in (0..count).rev() {
                let factor = factors[outer];
                let products = &mut factors[outer * L::WIDTH..][..L::WIDTH];
                products.iter_mut().zip(window).for_each(|(product, &x)| *product = factor * x);
            }
            count *= L::WIDTH;
        }
    }
}

/// The first `WIDTH` values of a window, where the compiler can keep them in registers.
#[inline(always)]
pub(crate) fn factors<L: Lanes>(window: &[L::Real]) -> [L::Real; MAX_WIDTH] {
    let mut factors = [L::Real::nearest(0.0); MAX_WIDTH];
    factors[..L::WIDTH].copy_from_slice(&window[..L::WIDTH]);
    factors
}

/// A stride that the compiler knows to be small, which saves it a test for overflow at each row.
#[inline(always)]
pub(crate) fn narrowed(stride: usize) -> usize {
    stride as u32 as usize
}
