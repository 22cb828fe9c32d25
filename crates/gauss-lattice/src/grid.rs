//! Where the blocks lie among the data.

use crate::MAX_DIM;
use crate::blocks::{Key, Packing};
use crate::shape::Shape;

/// Adding this rounds a small number to an integer, and leaves that in the low bits of the sum.
pub(crate) const ROUNDER: f64 = (3_u64 << 51) as f64;

/// The map from the data's units to cells.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    pub shape: Shape,
    pub packing: Packing,
    /// The point at the centre of the middle block.
    origin: [f64; MAX_DIM],
    /// The cells in one of the data's units.
    scales: [f64; MAX_DIM],
}

/// Takes one coordinate to cells from the middle of a block's first cell, as
/// (x − `anchor`)·`scale` + `shift`. The anchor is near the block, so a far origin costs no digits.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ruler {
    pub anchor: f64,
    pub scale: f64,
    pub shift: f64,
}

impl Grid {
    /// `sigma` is the number of cells in a bandwidth.
    pub fn new(shape: Shape, sigma: f64, bandwidths: &[f64], origin: &[f64]) -> Self {
        let mut grid = Self {
            shape,
            packing: Packing::new(shape.dim),
            origin: [0.0; MAX_DIM],
            scales: [0.0; MAX_DIM],
        };
        for axis in 0..shape.dim {
            grid.origin[axis] = origin[axis];
            grid.scales[axis] = sigma / bandwidths[axis];
        }
        grid
    }

    /// Shifts one more axis into the key of each point. A point off the lattice gets the outermost
    /// block.
    #[inline(always)]
    pub fn extend_keys(&self, axis: usize, coordinates: &[f64], keys: &mut [Key]) {
        let origin = self.origin[axis];
        let scale = self.scales[axis] / self.shape.side as f64;
        let middle = (self.packing.length() / 2) as f64;
        let mask = self.packing.length() - 1;
        for (key, x) in keys.iter_mut().zip(coordinates) {
            let blocks = clamp((x - origin) * scale, -middle, middle - 1.0);
            let place = (blocks + (ROUNDER + middle)).to_bits() & mask;
            *key = (*key << self.packing.bits) | place;
        }
    }

    /// The rulers of a block that holds a point.
    pub fn rulers(&self, key: Key) -> [Ruler; MAX_DIM] {
        let mut rulers = [Ruler::default(); MAX_DIM];
        let middle = (self.packing.length() / 2) as f64;
        for (axis, ruler) in rulers[..self.shape.dim].iter_mut().enumerate() {
            let origin = self.origin[axis];
            let scale = self.scales[axis];
            let blocks = self.packing.place(key, axis) as f64 - middle;
            let first_cell = (blocks - 0.5) * self.shape.side as f64 + 0.5;
            let anchor = (origin + first_cell / scale).clamp(f64::MIN, f64::MAX);
            let (distance, rest) = exact_difference(anchor, origin);
            let shift = distance.mul_add(scale, -first_cell) + rest * scale;
            *ruler = Ruler { anchor, scale, shift };
        }
        rulers
    }
}

/// As `f64::clamp`, in the form that compiles to two vector instructions.
#[inline(always)]
pub(crate) fn clamp(value: f64, least: f64, greatest: f64) -> f64 {
    let raised = if value > least { value } else { least };
    if raised < greatest { raised } else { greatest }
}

/// a − b as it is rounded, and what the rounding lost, by Knuth's two-sum.
fn exact_difference(a: f64, b: f64) -> (f64, f64) {
    let difference = a - b;
    let b_part = a - difference;
    let a_part = difference + b_part;
    (difference, (a - a_part) + (b_part - b))
}
