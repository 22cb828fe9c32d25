//! Evenly spaced queries, for `--grid` and for pictures.

use crate::args::Span;
use crate::console::{count, rounded};
use crate::failure::{Failure, Result};

/// Several gigabytes while they are summed, and as many as CSV.
const MOST_POINTS: u64 = 50_000_000;

/// Refuses a grid that is too large, before any work is spent on it.
pub fn check_size(side: usize, dim: usize) -> Result<()> {
    let size = |side: u64| u32::try_from(dim).ok().and_then(|dim| side.checked_pow(dim));
    let fits = |side: u64| size(side).is_some_and(|size| size <= MOST_POINTS);
    if fits(side as u64) {
        return Ok(());
    }
    let size = match size(side as u64) {
        Some(size) => size.to_string(),
        None => format!("about 1e{}", rounded((dim as f64 * (side as f64).log10()).round(), 15)),
    };
    let root = (MOST_POINTS as f64).powf(1.0 / dim as f64).ceil() as u64;
    let advice = match (2..=root).rev().find(|&side| fits(side)) {
        Some(side) => format!("--grid {side} is the most that fits"),
        None => "--columns chooses fewer".into(),
    };
    Err(Failure::Usage(format!(
        "--grid {side} over {} makes {size} points, and the limit is {MOST_POINTS}\n  {advice}",
        count(dim, "column"),
    )))
}

/// The nodes of each axis. Its points are counted with the last axis fastest.
#[derive(Debug, Clone, Default)]
pub struct Grid(Vec<Vec<f64>>);

impl Grid {
    /// From each axis's ends and number of nodes, which is at least 2.
    pub fn new(axes: impl IntoIterator<Item = (Span, usize)>) -> Self {
        let nodes = |((low, high), side): (Span, usize)| {
            let inner =
                (0..side - 1).map(|node| low + (high - low) / (side - 1) as f64 * node as f64);
            inner.chain([high]).collect()
        };
        Self(axes.into_iter().map(nodes).collect())
    }

    pub fn size(&self) -> usize {
        self.0.iter().map(Vec::len).product()
    }

    pub fn point(&self, row: usize) -> impl Iterator<Item = f64> {
        let mut stride = self.size();
        self.0.iter().map(move |nodes| {
            stride /= nodes.len();
            nodes[row / stride % nodes.len()]
        })
    }

    /// Row-major.
    pub fn coordinates(&self) -> Vec<f64> {
        (0..self.size()).flat_map(|row| self.point(row)).collect()
    }
}
