//! A block with the rim that its points' windows reach, in one piece of memory.
//!
//! A point in cell c meets nodes c to c + W − 1, so the rim lies in the next block along each axis.

use dfgt_simd::{InstructionSet, Real};
use fearless_simd::dispatch;

use crate::MAX_DIM;
use crate::blocks::{BlockSet, Key, Packing};
use crate::field::Field;
use crate::rows::{add_rows, copy_rows};
use crate::shape::{Shape, offsets};
use crate::window::Window;

/// How a patch is laid out.
#[derive(Debug)]
pub(crate) struct Patch {
    /// The number of values.
    pub length: usize,
    pub strides: [usize; MAX_DIM],
    /// Where each plane of a window begins. A plane spans the last two axes.
    pub planes: Vec<usize>,
    corners: Vec<Corner>,
    set: InstructionSet,
}

/// The part of a patch that lies in one block.
#[derive(Debug)]
struct Corner {
    /// From the key of the patch's own block to this one's.
    step: Key,
    /// Where each row begins, in the patch and in the block.
    rows: Vec<(u32, u32)>,
    row_length: usize,
}

impl Patch {
    pub fn new(shape: Shape, packing: Packing, window: Window, set: InstructionSet) -> Self {
        let last = shape.dim - 1;
        let rim = |axis: usize| if axis == last { window.lanes() } else { window.width() - 1 };
        let mut strides = [0; MAX_DIM];
        let mut length = 1;
        for axis in (0..shape.dim).rev() {
            strides[axis] = length;
            length *= shape.side + rim(axis);
        }
        let corner = |beyond: usize| {
            let is_beyond = |axis: &usize| (beyond >> axis) & 1 == 1;
            let extent = |axis: usize| if is_beyond(&axis) { rim(axis) } else { shape.side };
            let moved_axes = (0..shape.dim).filter(is_beyond);
            let start: usize = moved_axes.clone().map(|axis| shape.side * strides[axis]).sum();
            let block_stride = |axis: usize| shape.side.pow((last - axis) as u32);
            let in_patch = offsets((0..last).map(|axis| (extent(axis), strides[axis])));
            let in_block = offsets((0..last).map(|axis| (extent(axis), block_stride(axis))));
            let rows = in_patch.into_iter().zip(in_block);
            Corner {
                step: moved_axes.map(|axis| packing.step(axis)).sum(),
                rows: rows.map(|(patch, block)| ((start + patch) as u32, block as u32)).collect(),
                row_length: extent(last),
            }
        };
        let outer_axes = 0..shape.dim.saturating_sub(2);
        Self {
            length,
            strides,
            planes: offsets(outer_axes.map(|axis| (window.width(), strides[axis]))),
            corners: (0..1 << shape.dim).map(corner).collect(),
            set,
        }
    }

    /// Adds the patch of block `key` to those of its blocks that the field holds.
    pub fn add_to<T: Real + Send>(
        &self,
        values: &[T],
        key: Key,
        blocks: &BlockSet,
        field: &Field<'_, T>,
    ) {
        for corner in &self.corners {
            let Some(slot) = blocks.position(key + corner.step) else { continue };
            let block = &mut field.block(slot)[..];
            dispatch!(self.set.level(), _simd => add_rows(corner.row_length, &corner.rows, values, block));
        }
    }

    /// Copies the patch of block `key` from a field that holds all of its blocks.
    pub fn fill<T: Real + Send>(
        &self,
        values: &mut [T],
        key: Key,
        blocks: &BlockSet,
        field: &Field<'_, T>,
    ) {
        for corner in &self.corners {
            let Some(slot) = blocks.position(key + corner.step) else { continue };
            let starts = corner.rows.iter().map(|&(patch, block)| (block as usize, patch as usize));
            let block = &field.block(slot)[..];
            dispatch!(self.set.level(), _simd => copy_rows(corner.row_length, starts, block, values));
        }
    }
}
