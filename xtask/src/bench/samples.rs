//! The queries on which errors are checked and slow runs are estimated.

use dfgt::Points;
use dfgt_baselines::{Error, Limits, Method, Naive, Problem};
use rand::SeedableRng;
use rand::seq::{SliceRandom, index};
use rand_chacha::ChaCha8Rng;
use spatial_tree::{KdTree, NodeId};

/// Sets up to this size have every query checked.
const SMALL: usize = 50_000;
/// The most queries on which a setting is tried before it gets a whole run.
const SCREENED: usize = 2000;

pub struct Samples {
    /// The rows to check, the most isolated first: grids and cut-offs do worst there.
    pub checked: Vec<u32>,
    /// Every row, in compact blocks in random order. A tree or grid treats such a block much as it
    /// does in a whole run.
    pub blocks: Vec<Vec<u32>>,
}

impl Samples {
    pub fn new(points: &Points<'_>, checked: usize) -> Result<Self, Error> {
        let (tree, count) = (KdTree::builder().leaf_size(8).build(points)?, points.len());
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let wanted = if count <= SMALL { count } else { checked.min(count) };
        let mut rows = isolated(&tree, wanted.min(SCREENED.max(checked)) / 2);
        let taken: std::collections::HashSet<u32> = rows.iter().copied().collect();
        let others = index::sample(&mut random, count, wanted).into_iter().map(|row| row as u32);
        rows.extend(others.filter(|row| !taken.contains(row)).take(wanted - taken.len()));

        let (size, mut blocks, mut open) =
            ((count / 1024).clamp(512, 1024), Vec::new(), vec![NodeId::ROOT]);
        while let Some(node) = open.pop() {
            let rows = tree.rows(tree.sites(node));
            match tree.children(node).filter(|_| rows.len() > size) {
                Some(children) => open.extend(children),
                None => blocks.extend(rows.chunks(size).map(<[u32]>::to_vec)),
            }
        }
        blocks.shuffle(&mut random);
        Ok(Self { checked: rows, blocks })
    }
}

/// A row from each of the leaves whose parents have the most room for each point.
fn isolated(tree: &KdTree, count: usize) -> Vec<u32> {
    let mut leaves = Vec::new();
    for parent in tree.nodes() {
        let diagonal = tree.bounds(parent).greatest_squared_distance(tree.bounds(parent));
        let children = tree.children(parent).into_iter().flatten();
        for leaf in children.filter(|&child| tree.children(child).is_none()) {
            let rows = tree.rows(tree.sites(leaf));
            leaves.push((diagonal / rows.len() as f64, rows[0]));
        }
    }
    leaves.sort_by(|a, b| b.0.total_cmp(&a.0));
    leaves.into_iter().take(count).map(|(_, row)| row).collect()
}

pub fn select(points: &Points<'_>, rows: &[u32]) -> Result<Points<'static>, Error> {
    let point = |&row: &u32| &points.coordinates()[row as usize * points.dim()..][..points.dim()];
    Ok(Points::new(Vec::from_iter(rows.iter().flat_map(point).copied()), points.dim())?)
}

/// Sums of every pair in full precision, at some of the points.
pub struct Exact<'a> {
    points: &'a Points<'a>,
    rows: &'a [u32],
    sums: Vec<f64>,
}

impl<'a> Exact<'a> {
    pub fn new(points: &'a Points<'a>, bandwidth: f64, rows: &'a [u32]) -> Result<Self, Error> {
        let naive = Naive::new(&Problem::new(points, bandwidth)?, Naive::EXACT)?;
        Ok(Self { points, rows, sums: naive.sum(&select(points, rows)?, &Limits::default())? })
    }

    /// The greatest relative error of values at the rows, or at the first of them. NaN is the worst.
    pub fn error(&self, values: impl IntoIterator<Item = f64>) -> f64 {
        let errors =
            values.into_iter().zip(&self.sums).map(|(value, sum)| (value / sum - 1.0).abs());
        errors.max_by(f64::total_cmp).unwrap_or(f64::NAN)
    }

    /// The error of sums at all the points.
    pub fn error_of_all(&self, sums: &[f64]) -> f64 {
        self.error(self.rows.iter().map(|&row| sums[row as usize]))
    }

    /// The error of a method at the first rows, and at fewer if those already break `rtol`.
    pub fn screen(&self, method: &impl Method, rtol: f64, limits: &Limits) -> Result<f64, Error> {
        let error = |count: usize| -> Result<f64, Error> {
            let queries = select(self.points, &self.rows[..count.min(self.rows.len())])?;
            Ok(self.error(method.sum(&queries, limits)?))
        };
        error(128).and_then(|first| if first <= rtol { error(SCREENED) } else { Ok(first) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_cover_each_row_once_and_an_outlier_is_checked() {
        for count in [1000, SMALL + 1] {
            let mut values =
                dfgt_baselines::synthetic::normal(count, 2, 1).unwrap().coordinates().to_vec();
            values[2 * 777] = 50.0;
            let Samples { mut checked, blocks } =
                Samples::new(&Points::new(values, 2).unwrap(), 100).unwrap();
            let mut rows = blocks.concat();
            rows.sort();
            assert!(rows.into_iter().eq(0..count as u32));
            assert_eq!(checked[0], 777);
            checked.sort();
            checked.dedup();
            assert_eq!(checked.len(), if count <= SMALL { count } else { 100 });
        }
    }
}
