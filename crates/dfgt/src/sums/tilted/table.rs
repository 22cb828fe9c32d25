//! Columns of numbers about some points, which can be thinned and split in vector lanes.

use fearless_simd::{Level, dispatch, prelude::*};

/// Each column is followed by at least this many finite numbers, so that any vector can be loaded.
const PADDING: usize = 8;
/// Below this depth points are halved by count: cuts at the middle could peel off one at a time.
const MIDPOINT_DEPTH: usize = 40;

/// The first columns are coordinates, one for each axis. Its users name any others.
#[derive(Clone)]
pub(super) struct Table {
    len: usize,
    data: Vec<f64>,
}

/// The least and the greatest of some coordinates.
#[derive(Clone, Copy)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub fn centre(self) -> f64 {
        self.low + self.radius()
    }

    pub fn radius(self) -> f64 {
        0.5 * (self.high - self.low)
    }

    /// The greatest size of a value in it.
    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }
}

impl Table {
    pub fn zeros(len: usize, columns: usize) -> Self {
        Self { len, data: vec![0.0; (len + PADDING) * columns] }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn column(&self, column: usize) -> &[f64] {
        &self.padded_column(column)[..self.len]
    }

    #[inline(always)]
    pub fn padded_column(&self, column: usize) -> &[f64] {
        &self.data[column * (self.len + PADDING)..][..self.len + PADDING]
    }

    #[inline(always)]
    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.data[column * (self.len + PADDING)..][..self.len]
    }

    /// Some columns in a row, from `first` on.
    #[inline(always)]
    pub fn columns_mut<const N: usize>(&mut self, first: usize) -> [&mut [f64]; N] {
        let len = self.len;
        let mut columns = self.data.chunks_exact_mut(len + PADDING).skip(first);
        std::array::from_fn(|_| &mut columns.next().unwrap_or_default()[..len])
    }

    /// A column that holds whole numbers.
    pub fn numbers(&self, column: usize) -> impl Iterator<Item = u32> {
        self.column(column).iter().map(|&number| number as u32)
    }

    /// The coordinates of one row.
    pub fn point(&self, row: usize, dim: usize) -> Vec<f64> {
        (0..dim).map(|axis| self.column(axis)[row]).collect()
    }

    /// The range of each coordinate. There must be a row.
    pub fn bounds(&self, level: Level, dim: usize) -> Vec<Interval> {
        dispatch!(level, simd => {
            let mut bounds = Vec::with_capacity(dim);
            for axis in 0..dim {
                bounds.push(range(simd, self.column(axis)));
            }
            bounds
        })
    }

    /// The row nearest to the centre of its bounds, with each axis scaled.
    pub fn central_row(
        &self,
        level: Level,
        bounds: &[Interval],
        scale: impl Fn(usize) -> f64,
    ) -> usize {
        let mut nearness = vec![0.0; self.len];
        for (axis, side) in bounds.iter().enumerate() {
            let (centre, scale) = (side.centre(), scale(axis));
            for (nearness, x) in nearness.iter_mut().zip(self.column(axis)) {
                *nearness -= ((x - centre) * scale).abs();
            }
        }
        place_of_greatest(level, &nearness)
    }

    /// The rows whose key is at most `limit`, or the others, in order. `keys` is padded as a column is.
    pub fn select(&self, level: Level, keys: &[f64], limit: f64, side: Side) -> Self {
        dispatch!(level, simd => self.select_in_lanes(simd, keys, limit, side))
    }

    #[inline(always)]
    fn select_in_lanes<S: Simd>(&self, simd: S, keys: &[f64], limit: f64, side: Side) -> Self {
        let lanes = S::f64s::LEN;
        let at_most = keys[..self.len].iter().map(|&key| usize::from(key <= limit)).sum::<usize>();
        let len = if side == Side::AtMost { at_most } else { self.len - at_most };
        let mut selected = Self::zeros(len, self.data.len() / (self.len + PADDING));
        let sources = self.data.chunks_exact(self.len + PADDING);
        for (source, target) in sources.zip(selected.data.chunks_exact_mut(len + PADDING)) {
            let mut filled = 0;
            // What the last vector takes from the padding lands in the padding.
            for first in (0..self.len).step_by(lanes) {
                let is_at_most = S::f64s::from_slice(simd, &keys[first..][..lanes]).simd_le(limit);
                let is_chosen = if side == Side::AtMost { is_at_most } else { !is_at_most };
                let values = S::f64s::from_slice(simd, &source[first..][..lanes]);
                values.compress(is_chosen).store_slice(&mut target[filled..][..lanes]);
                filled += is_chosen.to_bitmask().count_ones() as usize;
            }
        }
        selected
    }

    /// Two parts that are not empty, of a table of at least two rows. It is cut across `axis`, on which
    /// it covers `side`, unless it has been split too often already.
    pub fn split(&self, level: Level, axis: usize, side: Interval, depth: usize) -> [Self; 2] {
        let halves = |keys: &[f64], cut: f64| {
            [Side::AtMost, Side::Beyond].map(|side| self.select(level, keys, cut, side))
        };
        if depth < MIDPOINT_DEPTH && side.low < side.high {
            // Between neighbouring floats the middle may round up, and would cut off nothing.
            return halves(self.padded_column(axis), side.centre().min(side.high.next_down()));
        }
        let rows: Vec<f64> = (1..=self.len + PADDING).map(|row| row as f64).collect();
        halves(&rows, (self.len / 2) as f64)
    }
}

/// Which rows are selected. One whose key is NaN is beyond.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    AtMost,
    Beyond,
}

/// The place of the greatest value, of which there must be one.
pub(super) fn place_of_greatest(level: Level, values: &[f64]) -> usize {
    dispatch!(level, simd => {
        let greatest = range(simd, values).high;
        let holds_it = |chunk: &[f64]| chunk.iter().fold(false, |any, &x| any | (x == greatest));
        let start = PADDING * values.chunks(PADDING).position(holds_it).unwrap_or(0);
        start + values[start..].iter().position(|&x| x == greatest).unwrap_or(0)
    })
}

/// Of values among which there is no NaN.
#[inline(always)]
pub(super) fn range<S: Simd>(simd: S, values: &[f64]) -> Interval {
    let mut least = S::f64s::splat(simd, values[0]);
    let mut greatest = least;
    let mut vectors = values.chunks_exact(S::f64s::LEN);
    for vector in &mut vectors {
        let x = S::f64s::from_slice(simd, vector);
        least = least.min(x);
        greatest = greatest.max(x);
    }
    let so_far = Interval { low: least.reduce_min(), high: greatest.reduce_max() };
    let widen = |it: Interval, &x: &f64| Interval { low: it.low.min(x), high: it.high.max(x) };
    vectors.remainder().iter().fold(so_far, widen)
}

/// The axis with the greatest value.
pub(super) fn greatest_axis(dim: usize, value: impl Fn(usize) -> f64) -> usize {
    (0..dim).fold(0, |best, axis| if value(axis) > value(best) { axis } else { best })
}
