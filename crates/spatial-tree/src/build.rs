//! Building a tree: the paper's BuildKdTree, made to end on every input.

use fearless_simd::Level;
use rayon::prelude::*;
use smallvec::SmallVec;

use crate::kd_tree::Node;
use crate::partition::{divide, range};
use crate::{BoundingBox, Error, KdTree, Points};

/// Below this depth nodes are halved by count: midpoint cuts alone could peel one point at a time.
pub(crate) const MIDPOINT_DEPTH: usize = 64;

/// The least number of coordinates worth handing to another thread.
const PARALLEL_WORK: usize = 1 << 15;

/// The settings of a [`KdTree`].
#[derive(Clone, Debug)]
pub struct KdTreeBuilder {
    pub(crate) leaf_size: usize,
    units: Option<Vec<f64>>,
}

impl Default for KdTreeBuilder {
    fn default() -> Self {
        Self { leaf_size: 64, units: None }
    }
}

impl KdTreeBuilder {
    /// The most sites in a leaf: 64 unless set, and at least 1.
    #[must_use]
    pub fn leaf_size(mut self, sites: usize) -> Self {
        self.leaf_size = sites.max(1);
        self
    }

    /// The length on each axis that counts as 1 when a node's longest side is chosen.
    #[must_use]
    pub fn units(mut self, units: &[f64]) -> Self {
        self.units = Some(units.to_vec());
        self
    }

    /// Builds the tree, on rayon's current thread pool.
    ///
    /// # Errors
    /// If there are no points, or the units are not one positive number for each axis.
    pub fn build(&self, points: &Points<'_>) -> Result<KdTree, Error> {
        let (len, dim) = (points.len(), points.dim());
        if len == 0 {
            return Err(Error::Empty);
        }
        let units = self.checked_units(dim)?;
        // Row numbers ride along as one more column. They are exact in an f64.
        let column = |axis: usize| {
            let mut column = Vec::with_capacity(len + KdTree::PADDING);
            if axis < dim {
                column.extend(points.rows().map(|point| point[axis]));
            } else {
                column.extend((0..len as u32).map(f64::from));
            }
            column
        };
        let grain = PARALLEL_WORK.div_ceil(len);
        let mut columns: Vec<_> =
            (0..dim + 1).into_par_iter().with_min_len(grain).map(column).collect();

        let mut built = Subtree::default();
        let fork_above = (len / 64).max(PARALLEL_WORK / dim);
        Splitter { leaf_size: self.leaf_size, units: &units, fork_above, level: Level::new() }
            .grow(
                Block {
                    columns: columns.iter_mut().map(Vec::as_mut_slice).collect(),
                    spare: &mut vec![0.0; len],
                    start: 0,
                },
                0,
                &mut built,
            );

        let rows = columns.pop().into_iter().flatten().map(|row| row as u32).collect();
        let Subtree { nodes, corners } = built;
        let (sites_by_row, site_starts) = Default::default();
        let mut tree = KdTree { columns, rows, sites_by_row, site_starts, nodes, corners };
        merge_equal_points(&mut tree, self.leaf_size);
        tree.columns.iter_mut().for_each(|column| column.extend([0.0; KdTree::PADDING]));
        Ok(tree)
    }

    fn checked_units(&self, dim: usize) -> Result<Vec<f64>, Error> {
        let units = self.units.clone().unwrap_or_else(|| vec![1.0; dim]);
        if units.len() != dim {
            return Err(Error::UnitCount { units: units.len(), dim });
        }
        match units.iter().position(|unit| !(unit.is_finite() && *unit > 0.0)) {
            Some(axis) => Err(Error::Unit { axis, value: units[axis] }),
            None => Ok(units),
        }
    }
}

#[derive(Default)]
struct Subtree {
    nodes: Vec<Node>,
    corners: Vec<f64>,
}

/// One node's stretch of every column.
struct Block<'a> {
    columns: SmallVec<[&'a mut [f64]; 6]>,
    spare: &'a mut [f64],
    start: usize,
}

impl Block<'_> {
    fn split_at(self, at: usize) -> (Self, Self) {
        let (left, right) = self.columns.into_iter().map(|column| column.split_at_mut(at)).unzip();
        let (left_spare, right_spare) = self.spare.split_at_mut(at);
        (
            Self { columns: left, spare: left_spare, start: self.start },
            Self { columns: right, spare: right_spare, start: self.start + at },
        )
    }
}

struct Splitter<'a> {
    leaf_size: usize,
    units: &'a [f64],
    fork_above: usize,
    level: Level,
}

impl Splitter<'_> {
    fn grow(&self, mut block: Block<'_>, depth: usize, out: &mut Subtree) {
        let (len, dim, at) = (block.spare.len(), self.units.len(), out.nodes.len());
        out.nodes.push(Node {
            start: block.start as u32,
            end: (block.start + len) as u32,
            right: 0,
        });
        out.corners.resize(2 * dim * (at + 1), 0.0);
        let corners = &mut out.corners[2 * dim * at..];
        for axis in 0..dim {
            (corners[axis], corners[dim + axis]) = range(self.level, block.columns[axis]);
        }
        let bounds = BoundingBox::from_corners(corners);
        let Some(axis) = self.longest_side(bounds).filter(|_| len > self.leaf_size) else { return };
        let left_len = if depth < MIDPOINT_DEPTH {
            // Between neighbouring floats the midpoint may round up, and would cut off nothing.
            let cut = bounds.centre(axis).min(bounds.upper()[axis].next_down());
            self.cut_at(&mut block, axis, cut)
        } else {
            self.halve(&mut block, axis)
        };

        let (left, right) = block.split_at(left_len);
        if len > self.fork_above {
            let mut other = Subtree::default();
            rayon::join(
                || self.grow(left, depth + 1, out),
                || self.grow(right, depth + 1, &mut other),
            );
            out.nodes[at].right = (out.nodes.len() - at) as u32;
            out.nodes.append(&mut other.nodes);
            out.corners.append(&mut other.corners);
        } else {
            self.grow(left, depth + 1, out);
            out.nodes[at].right = (out.nodes.len() - at) as u32;
            self.grow(right, depth + 1, out);
        }
    }

    /// `None` if all the points are equal.
    fn longest_side(&self, bounds: BoundingBox<'_>) -> Option<usize> {
        let length = |axis: usize| bounds.width(axis) / self.units[axis];
        (0..self.units.len())
            .filter(|&axis| bounds.width(axis) > 0.0)
            .max_by(|&a, &b| length(a).total_cmp(&length(b)))
    }

    fn cut_at(&self, block: &mut Block<'_>, axis: usize, cut: f64) -> usize {
        let keys = std::mem::take(&mut block.columns[axis]);
        for column in &mut block.columns {
            divide(self.level, column, Some(keys), cut, block.spare);
        }
        let left_len = divide(self.level, keys, None, cut, block.spare);
        block.columns[axis] = keys;
        left_len
    }

    /// Cuts at the median, and divides ties too, so that the halves are even.
    fn halve(&self, block: &mut Block<'_>, axis: usize) -> usize {
        let (keys, half) = (&block.columns[axis], block.spare.len() / 2);
        let mut ranked: Vec<usize> = (0..keys.len()).collect();
        ranked.select_nth_unstable_by(half, |&a, &b| keys[a].total_cmp(&keys[b]));
        let mut sides = vec![0.0; keys.len()];
        ranked[half..].iter().for_each(|&at| sides[at] = 1.0);
        for column in &mut block.columns {
            divide(self.level, column, Some(&sides), 0.5, block.spare);
        }
        half
    }
}

/// Makes one site of each oversized leaf, whose points are all equal.
fn merge_equal_points(tree: &mut KdTree, leaf_size: usize) {
    let oversized = |node: &Node| node.right == 0 && (node.end - node.start) as usize > leaf_size;
    if !tree.nodes.iter().any(oversized) {
        return;
    }
    let starts = &mut tree.site_starts;
    for node in &mut tree.nodes {
        let (start, merged) = (node.start, oversized(node));
        node.start = starts.len() as u32;
        if node.right == 0 {
            starts.extend(start..if merged { start + 1 } else { node.end });
            node.end = starts.len() as u32;
        }
    }
    for at in (0..tree.nodes.len()).rev() {
        tree.nodes[at].end = tree.nodes[at + tree.nodes[at].right as usize].end;
    }
    for column in &mut tree.columns {
        let mut kept = Vec::with_capacity(starts.len() + KdTree::PADDING);
        kept.extend(starts.iter().map(|&start| column[start as usize]));
        *column = kept;
    }
    starts.push(tree.rows.len() as u32);
}
