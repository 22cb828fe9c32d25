//! Spreading references onto the lattice.
//!
//! The references in a small block of cells all meet the same nodes, so that their windows add up
//! as one product of matrices.
//!
//! A node's weight is a sum of positive terms, so its rounding is relative. A term has under 10,000
//! roundings, from three windows of up to 48 nodes, each made of exponentials whose arguments add up
//! to under 500. Terms are added in batches of 2¹⁵, of which 2³¹ points make 2¹⁶, and one more for
//! each of at most 1,000 blocks around. That is under 110,000 roundings in all, or 1.3e-11.

use nalgebra::{DMatrix, DMatrixView, Dyn};

use super::cloud::row_of;
use super::lattice::{Lattice, MAX_DIM};
use super::{Cloud, Region};

const BATCH: usize = 1 << 15;
/// The most references in one product of matrices.
const PANEL: usize = 128;
/// The cells along each side of a block. With the usual window, that makes 24 nodes.
const BLOCK_SIDE: usize = 5;
/// How many terms of a geometric sequence are advanced together.
const LANES: usize = 4;

/// A place or a size on each axis. The first varies fastest, and those not in use have a size of 1.
type Index = [usize; MAX_DIM];

/// The window along one axis, over the nodes that a block meets.
struct Window {
    step: f64,
    /// The cell of the lowest reference, at which the first block starts.
    first_cell: i64,
    /// How many of the nodes are below the block's first cell.
    nodes_below: usize,
    /// A node n steps from a reference gets exp(−decay·n²).
    decay: f64,
    /// That for each node, with the reference at the block's middle node.
    shape: Vec<f64>,
}

impl Window {
    fn new(lattice: &Lattice, axis: usize, lowest: f64) -> Self {
        let step = lattice.steps[axis];
        let decay = 0.5 * (step / lattice.deviations[axis]).powi(2);
        let nodes_below = lattice.half_window - 1;
        let width = (2 * lattice.half_window + BLOCK_SIDE - 1).next_multiple_of(LANES);
        let middle = (nodes_below + BLOCK_SIDE / 2) as f64;
        let shape =
            (0..width).map(|node| (-decay * (node as f64 - middle).powi(2)).exp()).collect();
        Self { step, first_cell: cell_of(lowest, step), nodes_below, decay, shape }
    }

    /// A reference's cell, counted from the first.
    fn cell(&self, x: f64) -> usize {
        (cell_of(x, self.step) - self.first_cell) as usize
    }

    /// The coordinate of a node, counted from the first that any reference meets.
    fn coordinate(&self, node: usize) -> f64 {
        (self.first_cell - self.nodes_below as i64 + node as i64) as f64 * self.step
    }

    /// Writes the values for a reference at `x`, in the block that starts at cell `corner`.
    fn write(&self, corner: usize, x: f64, values: &mut [f64]) {
        let middle = self.nodes_below + BLOCK_SIDE / 2;
        let offset = (x - self.coordinate(corner + middle)) / self.step;
        // exp(−decay·(n − offset)²) is the shape times a geometric sequence in n.
        let first = (-self.decay * offset * (offset + 2.0 * middle as f64)).exp();
        let ratio = (2.0 * self.decay * offset).exp();
        let square = ratio * ratio;
        let mut powers: [f64; LANES] = [1.0, ratio, square, square * ratio].map(|of| first * of);
        let stride = square * square;
        let (shape, _) = self.shape.as_chunks::<LANES>();
        for (values, shape) in values.as_chunks_mut::<LANES>().0.iter_mut().zip(shape) {
            *values = std::array::from_fn(|lane| powers[lane] * shape[lane]);
            powers = powers.map(|power| power * stride);
        }
    }
}

/// The index of the last node at or below `x`.
fn cell_of(x: f64, step: f64) -> i64 {
    let towards_zero = (x / step) as i64;
    towards_zero - i64::from(towards_zero as f64 * step > x)
}

/// Sums the windows of one block's references.
struct Block<'a> {
    windows: &'a [Window],
    shape: Index,
    /// The nodes' weights, with a row for each node of the first axis.
    sums: DMatrix<f64>,
    /// A column for each reference: its window on the first axis.
    along: DMatrix<f64>,
    /// For each reference: its weight, times the product of its windows on the other axes.
    across: Vec<f64>,
    /// One reference's windows on the other axes, or 1 for an axis not in use.
    others: [Vec<f64>; MAX_DIM - 1],
}

impl<'a> Block<'a> {
    fn new(windows: &'a [Window]) -> Self {
        let shape = by_axis(windows, |_, window| window.shape.len());
        let [rows, second, third] = shape;
        Self {
            windows,
            shape,
            sums: DMatrix::zeros(rows, second * third),
            along: DMatrix::zeros(rows, PANEL),
            across: vec![0.0; second * third * PANEL],
            others: [vec![1.0; second], vec![1.0; third]],
        }
    }

    /// Adds up to `PANEL` weighted references.
    fn add(&mut self, corner: Index, references: &[([f64; MAX_DIM], f64)]) {
        let (rows, columns) = self.sums.shape();
        let along = self.along.as_mut_slice().chunks_exact_mut(rows);
        let room = along.zip(self.across.chunks_exact_mut(columns));
        for ((point, weight), (along, across)) in references.iter().zip(room) {
            self.windows[0].write(corner[0], point[0], along);
            for (axis, window) in self.windows.iter().enumerate().skip(1) {
                window.write(corner[axis], point[axis], &mut self.others[axis - 1]);
            }
            let [second, third] = &self.others;
            for (products, of_third) in across.chunks_exact_mut(second.len()).zip(third) {
                let factor = weight * of_third;
                products.iter_mut().zip(second).for_each(|(product, of)| *product = factor * of);
            }
        }
        let count = references.len();
        let across = DMatrixView::<_, Dyn, Dyn>::from_slice_with_strides(
            &self.across,
            count,
            columns,
            columns,
            1,
        );
        self.sums.gemm(1.0, &self.along.columns(0, count), &across, 1.0);
    }

    /// Moves the sums to a box of nodes. Those that stick out of it are beyond every reference's
    /// half window, and are not needed.
    fn move_to(&mut self, nodes: &mut [f64], shape: Index, corner: Index) {
        let inside: Index =
            std::array::from_fn(|axis| self.shape[axis].min(shape[axis] - corner[axis]));
        for z in 0..inside[2] {
            for y in 0..inside[1] {
                let start = ravel([corner[0], corner[1] + y, corner[2] + z], shape);
                let terms = &self.sums.as_slice()[ravel([0, y, z], self.shape)..];
                let sums = &mut nodes[start..][..inside[0]];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
        self.sums.as_mut_slice().fill(0.0);
    }
}

/// Spreads some rows, which lie in `region`. `size_of` turns a weight as given into the one ≥ 0 to
/// spread. Gives each node that gets a weight to `emit`.
pub(super) fn spread(
    lattice: &Lattice,
    Cloud { points, weights }: &Cloud,
    (rows, region): (&[usize], &Region),
    size_of: impl Fn(f64) -> f64,
    mut emit: impl FnMut(&[f64], f64),
) {
    let dim = points.dim();
    let windows =
        Vec::from_iter((0..dim).map(|axis| Window::new(lattice, axis, region.lower[axis])));
    let cells = by_axis(&windows, |axis, window| window.cell(region.upper[axis]) + 1);
    let blocks = cells.map(|count| count.div_ceil(BLOCK_SIDE));
    let mut members = vec![Vec::new(); blocks.iter().product()];
    for &row in rows {
        let mut block = [0; MAX_DIM];
        for (axis, &x) in row_of(points, row).iter().enumerate() {
            block[axis] = windows[axis].cell(x) / BLOCK_SIDE;
        }
        members[ravel(block, blocks)].push(row as u32);
    }

    let shape = by_axis(&windows, |axis, _| cells[axis] + 2 * lattice.half_window - 1);
    let mut nodes = vec![0.0; shape.iter().product()];
    let mut block = Block::new(&windows);
    let mut panel = Vec::with_capacity(PANEL);
    // Nothing but loads, so that the misses of the cache overlap.
    let reference = |&row: &u32| {
        let point = row_of(points, row as usize);
        (std::array::from_fn(|axis| point[axis.min(dim - 1)]), weights[row as usize])
    };
    for (number, members) in members.iter().enumerate() {
        let corner = unravel(number, blocks).map(|index| index * BLOCK_SIDE);
        for batch in members.chunks(BATCH) {
            for rows in batch.chunks(PANEL) {
                panel.clear();
                panel.extend(rows.iter().map(reference));
                panel.iter_mut().for_each(|(_, weight)| *weight = size_of(*weight));
                block.add(corner, &panel);
            }
            block.move_to(&mut nodes, shape, corner);
        }
    }

    for (number, &weight) in nodes.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
        let node = unravel(number, shape);
        let mut point = [0.0; MAX_DIM];
        (0..dim).for_each(|axis| point[axis] = windows[axis].coordinate(node[axis]));
        emit(&point[..dim], weight * lattice.normaliser);
    }
}

fn by_axis(windows: &[Window], size: impl Fn(usize, &Window) -> usize) -> Index {
    std::array::from_fn(|axis| windows.get(axis).map_or(1, |window| size(axis, window)))
}

fn ravel([x, y, z]: Index, shape: Index) -> usize {
    (z * shape[1] + y) * shape[0] + x
}

fn unravel(number: usize, shape: Index) -> Index {
    [number % shape[0], number / shape[0] % shape[1], number / shape[0] / shape[1]]
}
