//! Points as a column for each axis, and sums taken a block of queries at a time.

use std::ops::Range;

use rayon::prelude::*;
use smallvec::SmallVec;
use spatial_tree::{KdTree, Points};

use crate::{Error, Limits};

pub(crate) type Axes<T> = SmallVec<[T; 8]>;

/// Each column ends in this many zeros, so that two vectors can be loaded at any point.
pub(crate) const PADDING: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Columns(pub Vec<Vec<f64>>);

impl Columns {
    pub fn gather(points: &Points<'_>, rows: impl Iterator<Item = usize> + Clone + Sync) -> Self {
        let (coordinates, dim) = (points.coordinates(), points.dim());
        let column = |axis: usize| {
            rows.clone().map(|row| coordinates[row * dim + axis]).chain([0.0; PADDING]).collect()
        };
        Self(match rows.size_hint().0 {
            ..4096 => (0..dim).map(column).collect(),
            _ => (0..dim).into_par_iter().map(column).collect(),
        })
    }

    pub fn len(&self) -> usize {
        self.0[0].len() - PADDING
    }

    pub fn slices(&self, range: Range<usize>) -> Axes<&[f64]> {
        self.0.iter().map(|column| &column[range.clone()]).collect()
    }

    /// The centre of the bounding box, and the distance from there to the farthest point.
    pub fn ball(&self) -> (Axes<f64>, f64) {
        let mut squares = vec![0.0; self.len()];
        let mut centre = Axes::new();
        for column in self.slices(0..self.len()) {
            let low = column.iter().copied().fold(f64::MAX, f64::min);
            let middle = low.midpoint(column.iter().copied().fold(f64::MIN, f64::max));
            squares.iter_mut().zip(column).for_each(|(sum, x)| *sum += (x - middle).powi(2));
            centre.push(middle);
        }
        (centre, squares.into_iter().fold(0.0, f64::max).sqrt())
    }
}

/// Calls `add` in parallel on blocks of at most `size` queries. Each block's queries lie close
/// together if `compact`, at the price of sorting them.
pub(crate) fn sum_by_blocks<S: Default>(
    queries: &Points<'_>,
    (size, compact): (usize, bool),
    limits: &Limits,
    add: impl Fn(&Columns, &mut [f64], &mut S) + Sync,
) -> Result<Vec<f64>, Error> {
    let (tree, rows): (KdTree, Vec<u32>);
    let blocks: Vec<&[u32]> = if compact && queries.len() > size {
        tree = KdTree::builder().leaf_size(size).build(queries)?;
        let leaves = tree.nodes().filter(|&node| tree.children(node).is_none());
        leaves.flat_map(|leaf| tree.rows(tree.sites(leaf)).chunks(size)).collect()
    } else {
        rows = (0..queries.len() as u32).collect();
        rows.chunks(size).collect()
    };
    let block_sums = |scratch: &mut S, rows: &&[u32]| {
        limits.expect_time()?;
        let mut sums = vec![0.0; rows.len()];
        add(&Columns::gather(queries, rows.iter().map(|&row| row as usize)), &mut sums, scratch);
        Ok(sums)
    };
    let parts: Result<Vec<_>, Error> =
        blocks.par_iter().with_max_len(16).map_init(S::default, block_sums).collect();
    let mut sums = vec![0.0; queries.len()];
    for (&row, sum) in blocks.iter().copied().flatten().zip(parts?.into_iter().flatten()) {
        sums[row as usize] = sum;
    }
    Ok(sums)
}
