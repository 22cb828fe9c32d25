//! The uniform grid of boxes, and points sorted into it.

use std::ops::Range;

use rayon::prelude::*;
use spatial_tree::Points;

use crate::columns::{Axes, Columns};
use crate::{Error, Limits, Problem};

/// Boxes at most one bandwidth wide. A box's key counts along the first axis fastest.
#[derive(Debug)]
pub(super) struct Grid {
    pub axes: Vec<Axis>,
    pub boxes: usize,
}

#[derive(Debug)]
pub(super) struct Axis {
    low: f64,
    pub side: f64,
    count: usize,
    stride: usize,
}

/// Points in the order of their boxes.
#[derive(Debug)]
pub(super) struct Sorted {
    pub columns: Columns,
    pub rows: Vec<u32>,
    /// The key of each box that holds points.
    pub keys: Vec<u32>,
    /// Where each of those begins, and where the last ends.
    pub starts: Vec<u32>,
}

impl Sorted {
    #[inline]
    pub fn points(&self, occupied: usize) -> Range<usize> {
        self.starts[occupied] as usize..self.starts[occupied + 1] as usize
    }
}

impl Grid {
    /// Refuses a grid whose index, of 4 bytes a box, would pass the memory cap or 32-bit keys.
    pub fn new(problem: &Problem<'_>, limits: &Limits) -> Result<Self, Error> {
        let counts: Vec<f64> = problem.widths().map(|width| width.ceil().max(1.0)).collect();
        let limits = Limits { memory: limits.memory.min(4 * u64::from(u32::MAX)), ..*limits };
        limits.expect_memory(4.0 * counts.iter().product::<f64>())?;
        let mut grid = Self { axes: Vec::new(), boxes: 1 };
        for (&(low, high), count) in problem.extents.iter().zip(counts) {
            let (side, count) = ((high - low) / count, count as usize);
            grid.axes.push(Axis { low, side, count, stride: grid.boxes });
            grid.boxes *= count;
        }
        Ok(grid)
    }

    pub fn sort(&self, points: &Points<'_>) -> Sorted {
        let key = |point: &[f64]| -> usize {
            // On an axis of no width this is NaN, which converts to 0.
            let place = |x: f64, axis: &Axis| ((x - axis.low) / axis.side) as u32 as usize;
            let places = point.iter().zip(&self.axes);
            places.map(|(&x, axis)| place(x, axis).min(axis.count - 1) * axis.stride).sum()
        };
        let keyed = points.coordinates().par_chunks(points.dim()).enumerate();
        let mut order: Vec<_> = keyed.map(|(row, point)| (key(point) as u32, row as u32)).collect();
        order.par_sort_unstable_by_key(|&(key, _)| key);
        let (mut keys, mut starts) = (Vec::new(), vec![0]);
        for run in order.chunk_by(|a, b| a.0 == b.0) {
            keys.push(run[0].0);
            starts.push(starts[starts.len() - 1] + run.len() as u32);
        }
        let rows: Vec<u32> = order.into_iter().map(|(_, row)| row).collect();
        let columns = Columns::gather(points, rows.iter().map(|&row| row as usize));
        Sorted { columns, rows, keys, starts }
    }

    /// A box's number along each axis.
    pub fn place(&self, key: u32) -> Axes<usize> {
        self.axes
            .iter()
            .map(|axis| (key / axis.stride as u32 % axis.count as u32) as usize)
            .collect()
    }

    pub fn centre(&self, place: &[usize]) -> Axes<f64> {
        let centre = |(&at, axis): (&usize, &Axis)| axis.low + (at as f64 + 0.5) * axis.side;
        place.iter().zip(&self.axes).map(centre).collect()
    }

    /// Visits the runs of keys whose boxes come within √`reach` of the box at `place`. Only the
    /// axes that `place` has are free; `base` is what the others add to a key.
    pub fn near(
        &self,
        place: &[usize],
        reach: f64,
        base: usize,
        visit: &mut impl FnMut(Range<usize>),
    ) {
        let Some((&at, rest)) = place.split_last() else { return };
        let axis = &self.axes[rest.len()];
        let steps = ((reach.max(0.0).sqrt() / axis.side) as u32 as usize).min(axis.count) + 1;
        let others = at.saturating_sub(steps)..axis.count.min(at + steps + 1);
        if rest.is_empty() {
            return visit(base + others.start..base + others.end);
        }
        for other in others {
            let gap = other.abs_diff(at).saturating_sub(1) as f64 * axis.side;
            self.near(rest, reach - gap * gap, base + other * axis.stride, visit);
        }
    }
}
