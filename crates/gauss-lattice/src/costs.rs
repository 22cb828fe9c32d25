//! What each step takes. These figures only steer: no error bound depends on them.

use crate::shape::Shape;
use crate::window::Window;

/// The mean number of points in a cube one bandwidth wide, somewhere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Density {
    /// Of the references.
    pub references: f64,
    /// Of the queries.
    pub queries: f64,
}

/// About how many nanoseconds one thread takes, as measured on a Zen 4 core.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Costs {
    /// To find a point's block. It is paid for all points, whichever are then taken.
    pub binning: f64,
    /// To spread a reference.
    pub reference: f64,
    /// To read a query.
    pub query: f64,
    /// To clear and convolve the nodes in a cube one bandwidth wide.
    pub volume: f64,
    /// To allocate and clear a block.
    pub(crate) block: f64,
    /// To convolve a block along one axis.
    pub(crate) pass: f64,
    /// To move a patch to or from its blocks.
    pub(crate) patch: f64,
}

const BINNING_PER_AXIS: f64 = 2.5;
const WINDOW_PER_AXIS: f64 = 3.5;
/// For a row of a window, and for each byte of it.
const SPREAD_ROW: (f64, f64) = (0.5, 0.02);
const READ_ROW: (f64, f64) = (0.25, 0.01);
/// For each byte of a block.
const FRESH_MEMORY: f64 = 0.6;
const COPY: f64 = 0.16;
const TAP: f64 = 0.014;

impl Costs {
    pub(crate) fn new(shape: Shape, window: Window, sigma: f64, taps: usize) -> Self {
        let dim = shape.dim as f64;
        let rows = (window.width() as f64).powf(dim - 1.0);
        let row_bytes = (window.lanes() * window.bytes_per_node()) as f64;
        let point = |(per_row, per_byte): (f64, f64)| {
            dim * WINDOW_PER_AXIS + rows * (per_row + per_byte * row_bytes)
        };
        let block_bytes = (shape.cells() * window.bytes_per_node()) as f64;
        let patch_ratio = (1.0 + window.width() as f64 / shape.side as f64).powf(dim);
        let block = FRESH_MEMORY * block_bytes;
        let pass = (COPY + TAP * taps as f64) * block_bytes;
        let patch = COPY * patch_ratio * block_bytes;
        Self {
            binning: dim * BINNING_PER_AXIS,
            reference: point(SPREAD_ROW),
            query: point(READ_ROW),
            volume: (block + dim * pass + 2.0 * patch) * (sigma / shape.side as f64).powf(dim),
            block,
            pass,
            patch,
        }
    }
}
