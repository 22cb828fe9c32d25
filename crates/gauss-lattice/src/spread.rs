//! The first step: adding each reference's window to the nodes around it.

use dfgt_simd::{Real, dimension, for_dimension};
use fearless_simd::{dispatch, prelude::*};

use crate::batch::{
    BATCH, Batch, Locator, Row, Windows, factors, load_row, multiply, multiply_add, narrowed,
    store_row,
};
use crate::bins::{Segment, count};
use crate::blocks::Key;
use crate::estimate::check_cancelled;
use crate::weights::Weights;
use crate::window::{Lanes, MAX_WIDTH};
use crate::{Column, Error, Receiver};

/// Spreads the references of one block at a time.
pub(crate) struct Spreader<'a, L: Lanes> {
    pub locator: Locator<'a>,
    pub coefficients: &'a [L::Real],
    pub columns: &'a [Column<'a>],
    /// The most references that are added one after another. More are halved, and the halves
    /// added, which keeps rounding small and gives threads work.
    pub longest_run: usize,
    pub watch: &'a dyn Receiver,
}

/// What the references of one block add up to.
pub(crate) struct Deposit<T> {
    /// The block's patch.
    pub nodes: Vec<T>,
    /// The weight in each tile.
    pub tiles: Vec<f64>,
}

/// The points of a batch that have weight in one column. Half have none in each sign of a signed sum.
struct Loaded {
    count: usize,
    /// Each one's place in the batch, and its scaled weight.
    points: [(u8, f64); BATCH],
}

impl Loaded {
    #[inline]
    fn fill(&mut self, batch: &Batch, weights: Weights<'_>) {
        let mut count = 0;
        for (index, &point) in batch.points().iter().enumerate() {
            let weight = weights.scaled(point);
            self.points[count] = (index as u8, weight);
            count += usize::from(weight != 0.0);
        }
        self.count = count;
    }
}

impl<L: Lanes> Spreader<'_, L> {
    /// A deposit for each column.
    pub fn spread(&self, key: Key, segments: &[Segment]) -> Result<Vec<Deposit<L::Real>>, Error> {
        if count(segments) > self.longest_run {
            let (first, second) = segments.split_at(segments.len() / 2);
            let halves = rayon::join(|| self.spread(key, first), || self.spread(key, second));
            let (mut sums, others) = (halves.0?, halves.1?);
            for (sum, other) in sums.iter_mut().zip(others) {
                sum.nodes.iter_mut().zip(other.nodes).for_each(|(sum, term)| *sum += term);
                sum.tiles.iter_mut().zip(other.tiles).for_each(|(sum, term)| *sum += term);
            }
            return Ok(sums);
        }
        check_cancelled(self.watch)?;
        let shape = self.locator.grid.shape;
        let set = self.locator.set;
        let mut windows = Windows::<L>::new(self.coefficients, shape.dim);
        let empty = |_| Deposit {
            nodes: vec![L::Real::nearest(0.0); self.locator.patch.length],
            tiles: vec![0.0; shape.tiles()],
        };
        let mut deposits: Vec<_> = self.columns.iter().map(empty).collect();
        let mut loaded = Loaded { count: 0, points: [(0, 0.0); BATCH] };
        self.locator.for_each_batch(key, segments, &mut |batch| {
            windows.evaluate(set, batch);
            for (column, deposit) in self.columns.iter().zip(&mut deposits) {
                loaded.fill(batch, column.weights);
                dispatch!(set.level(), simd => for_dimension!(shape.dim, D => {
                    self.add::<_, D>(simd, batch, &loaded, &windows, deposit)
                }));
            }
        });
        Ok(deposits)
    }

    /// Each column's weight in each tile, for a block whose references are not spread.
    pub fn weigh(&self, key: Key, segments: &[Segment]) -> Result<Vec<Vec<f64>>, Error> {
        check_cancelled(self.watch)?;
        let mut by_column = vec![vec![0.0; self.locator.grid.shape.tiles()]; self.columns.len()];
        self.locator.for_each_batch(key, segments, &mut |batch| {
            for (column, tiles) in self.columns.iter().zip(&mut by_column) {
                for (&point, &tile) in batch.points().iter().zip(&batch.tiles) {
                    tiles[tile as usize] += column.weights.scaled(point);
                }
            }
        });
        Ok(by_column)
    }

    #[inline(always)]
    fn add<S: Simd, const D: usize>(
        &self,
        simd: S,
        batch: &Batch,
        loaded: &Loaded,
        windows: &Windows<'_, L>,
        deposit: &mut Deposit<L::Real>,
    ) {
        let patch = self.locator.patch;
        let dim = dimension::<D>(self.locator.grid.shape.dim);
        let nodes = &mut deposit.nodes[..];
        let tiles = &mut deposit.tiles[..];
        let stride = narrowed(patch.strides[dim.saturating_sub(2)]);
        let plane_stride = narrowed(patch.strides[0]);
        let mut plane_factors =
            if D == 0 { vec![L::Real::nearest(0.0); patch.planes.len()] } else { Vec::new() };
        for &(index, weight) in &loaded.points[..loaded.count] {
            let index = usize::from(index) % BATCH;
            tiles[batch.tiles[index] as usize] += weight;
            let start = batch.starts[index] as usize;
            let across = load_row::<S, L>(simd, windows.of(index, dim - 1));
            let row = multiply::<S, L>(across, L::Real::nearest(weight));
            if D == 1 {
                add_row::<S, L>(simd, nodes, start, row, L::Real::nearest(1.0));
                continue;
            }
            let down = factors::<L>(windows.of(index, dim - 2));
            if D == 2 {
                add_plane::<S, L>(simd, nodes, start, stride, row, &down);
            } else if D == 3 {
                for (plane, &factor) in windows.of(index, 0)[..L::WIDTH].iter().enumerate() {
                    let row = multiply::<S, L>(row, factor);
                    add_plane::<S, L>(
                        simd,
                        nodes,
                        start + plane * plane_stride,
                        stride,
                        row,
                        &down,
                    );
                }
            } else {
                windows.plane_factors(index, &mut plane_factors);
                for (&factor, plane) in plane_factors.iter().zip(&patch.planes) {
                    let row = multiply::<S, L>(row, factor);
                    add_plane::<S, L>(simd, nodes, narrowed(start + plane), stride, row, &down);
                }
            }
        }
    }
}

/// Adds `row` times each factor, at rows of nodes that are `stride` apart.
#[inline(always)]
fn add_plane<S: Simd, L: Lanes>(
    simd: S,
    nodes: &mut [L::Real],
    start: usize,
    stride: usize,
    row: Row<S, L>,
    factors: &[L::Real; MAX_WIDTH],
) {
    let plane = &mut nodes[start..start + (L::WIDTH - 1) * stride + L::LANES];
    for (index, &factor) in factors[..L::WIDTH].iter().enumerate() {
        add_row::<S, L>(simd, plane, index * stride, row, factor);
    }
}

#[inline(always)]
fn add_row<S: Simd, L: Lanes>(
    simd: S,
    nodes: &mut [L::Real],
    start: usize,
    row: Row<S, L>,
    factor: L::Real,
) {
    let nodes = &mut nodes[start..start + L::LANES];
    store_row::<S, L>(multiply_add::<S, L>(row, factor, load_row::<S, L>(simd, nodes)), nodes);
}
