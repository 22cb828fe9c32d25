//! The part of a lattice that one box of queries reads.

use std::f64::consts::TAU;

use dfgt_simd::ROUNDOFF;
use rayon::prelude::*;

use super::plan::{Ends, Plan, Ruler};
use super::windows::{AXES, Batch, LANES, MOST_NODES, Nodes, Window};
use crate::Error;
use crate::sums::domains::meter::Stage;
use crate::sums::domains::mixture::Run;

/// The points between reports, and the fewest worth handing to another thread.
const GRAIN: usize = 1 << 13;
/// The most copies of the nodes that references are spread on side by side.
const MOST_SHEETS: usize = 8;
/// An embedded coordinate of more steps than this has a low part that is no longer small beside one.
const MOST_STEPS: f64 = 1e13;

/// One axis of a tile.
#[derive(Clone, Copy, Debug)]
pub(super) struct Side {
    pub ruler: Ruler,
    pub per_step: f64,
    /// A coordinate, and its place in steps from the first node.
    pub origin: f64,
    pub origin_place: f64,
    /// The number of nodes, without the last axis's padding.
    pub count: usize,
}

pub(super) struct Tile<'a> {
    pub run: &'a Run<'a>,
    pub sides: Vec<Side>,
    pub strides: [usize; 2],
    pub volume: usize,
    /// Of the windows, in their own widths.
    pub reach: f64,
    /// The relative error of a sum from rounding.
    pub rounding: f64,
}

impl<'a> Tile<'a> {
    /// For queries in a box, and at most so many references. `None` if it is beyond the arithmetic.
    pub fn new(
        run: &'a Run<'a>,
        plan: &Plan,
        extent: &[(f64, f64)],
        reach: f64,
        references: usize,
    ) -> Option<Self> {
        let space = &run.mixture.space;
        let mut sides = Vec::new();
        let mut roundings = 0.0;
        let mut copies = 1.0;
        for (&ruler, &(least, greatest)) in plan.rulers.iter().zip(extent) {
            let per_step = ruler.step.recip();
            let window = 2.0 * reach * ruler.widest * per_step + 1.0;
            let is_coarse =
                space.is_embedded() && least.abs().max(greatest.abs()) * per_step > MOST_STEPS;
            if window > (MOST_NODES - 2 * LANES) as f64 || is_coarse {
                return None;
            }
            let side = match ruler.ends {
                Ends::Folded(fold, steps) => {
                    let halo = (0.5 * window).ceil() + 1.0;
                    let count = steps + 2 * halo as usize;
                    roundings += (count / steps) as f64;
                    Side { ruler, per_step, origin: fold.low, origin_place: halo - 0.5, count }
                }
                Ends::Copied(fold) if reach * ruler.widest + ruler.step >= fold.length() => {
                    return None;
                }
                _ => {
                    let halo = (reach * ruler.read_width * per_step).ceil() + 1.0;
                    let count = ((greatest - least) * per_step + 2.0 * halo).ceil() as usize + 1;
                    copies *= if matches!(ruler.ends, Ends::Free) { 1.0 } else { 3.0 };
                    Side { ruler, per_step, origin: least, origin_place: halo, count }
                }
            };
            // For both windows: of a place, of the recurrence, and of the sum that is read.
            roundings +=
                2.0 * (128.0 * (side.count as f64 + window) + 24.0 * (window + 8.0).powi(2));
            sides.push(side);
        }
        let mut counts = [1; AXES];
        sides
            .iter()
            .rev()
            .zip(counts.iter_mut().rev())
            .for_each(|(side, count)| *count = side.count);
        // An odd number of vectors keeps a window's rows from crowding into a few of the cache's sets.
        let stride = (counts[2].div_ceil(LANES) | 1) * LANES;
        let strides = [counts[1] * stride, stride];

        let corner = Vec::from_iter(extent.iter().map(|ends| ends.0.abs().max(ends.1.abs())));
        let change = space.rounding() + space.shift(&corner, run.mixture.least_scale);
        roundings += copies * references.div_ceil(sheet_count(references)) as f64;
        let rounding = roundings * ROUNDOFF + change * sides.len() as f64 * reach * reach;
        Some(Self { run, sides, strides, volume: counts[0] * strides[0], reach, rounding })
    }

    /// About how many nodes a reference touches, and a query.
    pub fn window_sizes(&self) -> (f64, f64) {
        let size = |width: fn(&Ruler) -> f64| -> f64 {
            let nodes = |side: &Side| 2.0 * self.reach * width(&side.ruler) * side.per_step + 3.0;
            self.sides.iter().map(nodes).product()
        };
        (size(|ruler| 0.7 * ruler.widest), size(|ruler| ruler.read_width))
    }

    /// The values of the nodes, from some references.
    pub fn spread_all(&self, references: &[u32], stage: &Stage) -> Result<Nodes, Error> {
        let shares =
            references.par_chunks(references.len().div_ceil(sheet_count(references.len())));
        let sheets: Vec<_> =
            shares.map(|rows| self.spread(rows, stage)).collect::<Result<_, _>>()?;
        let add = |mut total: Nodes, sheet: Nodes| {
            total.iter_mut().zip(&*sheet).for_each(|(total, node)| *total += node);
            total
        };
        let mut nodes = sheets.into_iter().reduce(add).unwrap_or_default();
        (0..self.sides.len()).for_each(|axis| self.fold_back(axis, &mut nodes));
        Ok(nodes)
    }

    /// The sum at each of some queries, which are in the tile's box.
    pub fn read_all(
        &self,
        nodes: &[f64],
        queries: &[u32],
        stage: &Stage,
    ) -> Result<Vec<f64>, Error> {
        let read = |rows: &[u32]| stage.report(0, 1).map(|()| self.read(nodes, rows));
        Ok(queries.par_chunks(GRAIN).map(read).collect::<Result<Vec<_>, _>>()?.concat())
    }

    fn spread(&self, rows: &[u32], stage: &Stage) -> Result<Nodes, Error> {
        let (mixture, dim) = (self.run.mixture, self.sides.len());
        let mut nodes = Nodes::zeros(self.volume);
        let mut batch = Batch::new(self.run.set, dim, self.strides);
        // For each axis: the variance of the last scale's window in squared steps, and its reach.
        let mut shapes = [(0.0, 0.0); AXES];
        let (mut last_scale, mut factor) = (0.0, 0.0);
        // For each axis: the windows of a reference's copies, and their number.
        let mut copies = [([Window::UNUSED; 3], 1); AXES];
        for rows in rows.chunks(GRAIN) {
            stage.report(0, 1)?;
            for &row in rows {
                if mixture.scale(row) != last_scale {
                    (last_scale, factor) = (mixture.scale(row), 1.0);
                    for (axis, side) in self.sides.iter().enumerate() {
                        let width = mixture.space.width(axis, last_scale) * side.per_step;
                        let read_width = side.ruler.read_width * side.per_step;
                        let own_width = (width * width - read_width * read_width).sqrt();
                        shapes[axis] = ((own_width * own_width).recip(), self.reach * own_width);
                        factor *= width / (TAU.sqrt() * own_width * read_width);
                    }
                }
                let point = mixture.references.point(row as usize);
                let height = factor * mixture.heights.plain[row as usize];
                if batch.is_full() {
                    batch.spread(&mut nodes);
                }
                for (axis, side) in self.sides.iter().enumerate() {
                    let low_part = mixture.references.low_part(row as usize, axis);
                    side.copy(point[axis], low_part, shapes[axis], &mut copies[AXES - dim + axis]);
                }
                if copies.iter().all(|&(_, len)| len == 1) {
                    batch.push([copies[0].0[0], copies[1].0[0], copies[2].0[0]], height);
                    continue;
                }
                let [outer, middle, inner] =
                    copies.each_ref().map(|(windows, len)| &windows[..*len]);
                for &outer in outer {
                    for &middle in middle {
                        inner.iter().for_each(|&inner| batch.push([outer, middle, inner], height));
                    }
                }
            }
        }
        batch.spread(&mut nodes);
        Ok(nodes)
    }

    /// Gives each node the total of all its images along an axis.
    fn fold_back(&self, axis: usize, nodes: &mut [f64]) {
        let side = self.sides[axis];
        let Ends::Folded(fold, steps) = side.ruler.ends else { return };
        let halo = (side.count - steps) / 2;
        let inside = |node: usize| {
            let period = if fold.wraps { steps } else { 2 * steps };
            let turned = (node + period - halo % period) % period;
            halo + if turned < steps { turned } else { period - 1 - turned }
        };
        let outside = (0..halo).chain(halo + steps..side.count);
        let pairs = Vec::from_iter(outside.map(|node| (node, inside(node))));
        let strides = [nodes.len(), self.strides[0], self.strides[1], 1];
        let [block, stride] = [0, 1].map(|next| strides[AXES - self.sides.len() + axis + next]);
        for block in nodes.chunks_exact_mut(block) {
            for &(outside, inside) in &pairs {
                (0..stride)
                    .for_each(|at| block[inside * stride + at] += block[outside * stride + at]);
            }
            for &(outside, inside) in &pairs {
                block.copy_within(inside * stride..(inside + 1) * stride, outside * stride);
            }
            // The padding holds what lay beyond the last node, which has not been folded.
            block[side.count * stride..].fill(0.0);
        }
    }

    pub fn read(&self, nodes: &[f64], rows: &[u32]) -> Vec<f64> {
        let (queries, dim) = (self.run.queries, self.sides.len());
        let shape = |side: &Side| {
            let width = side.ruler.read_width * side.per_step;
            ((width * width).recip(), self.reach * width)
        };
        let shapes = Vec::from_iter(self.sides.iter().map(shape));
        let mut batch = Batch::new(self.run.set, dim, self.strides);
        let mut sums = Vec::with_capacity(rows.len());
        let mut windows = [Window::UNUSED; AXES];
        for &row in rows {
            for (axis, (side, &x)) in self.sides.iter().zip(queries.point(row as usize)).enumerate()
            {
                let distance = (x - side.origin) + queries.low_part(row as usize, axis);
                windows[AXES - dim + axis] = side.window(distance, shapes[axis]);
            }
            batch.push(windows, 1.0);
            if batch.is_full() {
                batch.read(nodes, &mut sums);
            }
        }
        batch.read(nodes, &mut sums);
        sums
    }
}

impl Side {
    /// The nodes within reach of a point at some distance from the origin. There may be none.
    #[inline(always)]
    pub fn window(&self, distance: f64, (precision, reach): (f64, f64)) -> Window {
        let place = distance * self.per_step + self.origin_place;
        // A cast rounds down, and takes what is negative to 0.
        let first = (place - reach + 1.0) as u32 as usize;
        let end = ((place + reach + 1.0) as u32 as usize).min(self.count);
        Window { first, len: end.saturating_sub(first), offset: first as f64 - place, precision }
    }

    /// Finds the windows of a reference and of its images that touch the tile.
    #[inline(always)]
    fn copy(
        &self,
        x: f64,
        low_part: f64,
        shape: (f64, f64),
        (windows, len): &mut ([Window; 3], usize),
    ) {
        *len = 0;
        let mut add = |distance: f64| {
            windows[*len] = self.window(distance, shape);
            *len += usize::from(windows[*len].len > 0);
        };
        add((x - self.origin) + low_part);
        if let Ends::Copied(fold) = self.ruler.ends {
            for cell in [-1, 1].into_iter().filter(|&cell| fold.has_side(cell)) {
                let crossing = fold.crossing(cell);
                add(f64::from(cell) * (crossing.of_query(self.origin) + crossing.of_reference(x)));
            }
        }
    }
}

fn sheet_count(references: usize) -> usize {
    (references / (2 * GRAIN)).clamp(1, MOST_SHEETS)
}
