//! The built tree and the ways to read it.

use std::ops::Range;
use std::sync::OnceLock;

use crate::{BoundingBox, Error, KdTreeBuilder, Points};

/// A node of a [`KdTree`]. It has a meaning only for the tree that gave it; another tree's
/// methods may panic on it, as a slice does on an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);

impl NodeId {
    /// The node that holds every point.
    pub const ROOT: Self = Self(0);

    /// A number below [`KdTree::node_count`], for keeping your own data about nodes in a vector.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Nodes are stored in preorder, so the left child comes next and a subtree can be moved whole.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub start: u32,
    pub end: u32,
    /// How far on the right child is; 0 in a leaf.
    pub right: u32,
}

/// A midpoint kd-tree: each node is cut in the middle of its longest side.
///
/// The tree stores *sites*, a column of coordinates for each axis, ordered so that every node is a
/// range of them. A site is one input row, except that a run of equal points too long for a leaf
/// becomes a single site. So no leaf is larger than the leaf size, whatever the data.
///
/// ```text
/// rows    4 0 | 2 | 1 3 5 6 | 7      input rows, in tree order
/// sites   0 1 | 2 | 3       | 4      rows 1, 3, 5 and 6 are equal
/// nodes   [ leaf  ][ leaf   ][leaf]
/// ```
///
/// Depth is at most [`KdTree::MAX_DEPTH`], so recursion over a tree is safe. The same points give
/// the same tree on any number of threads. Like a slice, it panics on an axis or a site that is
/// out of range.
#[derive(Clone, Debug)]
pub struct KdTree {
    /// One for each axis, followed by [`KdTree::PADDING`] zeros.
    pub(crate) columns: Vec<Vec<f64>>,
    pub(crate) rows: Vec<u32>,
    pub(crate) sites_by_row: OnceLock<Vec<u32>>,
    /// Where each site begins in `rows`, and where the last ends; empty if every site is one row.
    pub(crate) site_starts: Vec<u32>,
    pub(crate) nodes: Vec<Node>,
    /// The lower and then the upper corner of each node.
    pub(crate) corners: Vec<f64>,
}

impl KdTree {
    /// No leaf has more ancestors than this. It may change between releases.
    pub const MAX_DEPTH: usize = crate::build::MIDPOINT_DEPTH + 31;
    /// How many zeros follow the sites in a [`padded_column`](Self::padded_column). It may grow
    /// between releases.
    pub const PADDING: usize = 16;

    /// Builds a tree with the default settings, on rayon's current thread pool.
    ///
    /// # Errors
    /// If there are no points.
    pub fn new(points: &Points<'_>) -> Result<Self, Error> {
        Self::builder().build(points)
    }

    /// Starts a build with other settings.
    pub fn builder() -> KdTreeBuilder {
        KdTreeBuilder::default()
    }

    /// The number of axes.
    #[inline]
    pub fn dim(&self) -> usize {
        self.columns.len()
    }

    /// The number of input rows.
    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// The number of sites.
    #[inline]
    pub fn site_count(&self) -> usize {
        self.nodes[0].end as usize
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Every node, parents before children. Reversed, it is an order for bottom-up work.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    /// The two halves of a node, or `None` for a leaf.
    #[inline]
    pub fn children(&self, node: NodeId) -> Option<[NodeId; 2]> {
        let right = self.nodes[node.index()].right;
        (right != 0).then(|| [NodeId(node.0 + 1), NodeId(node.0 + right)])
    }

    /// The sites in a node. There is at least one.
    #[inline]
    pub fn sites(&self, node: NodeId) -> Range<usize> {
        let node = self.nodes[node.index()];
        node.start as usize..node.end as usize
    }

    /// The smallest box around a node's points.
    #[inline]
    pub fn bounds(&self, node: NodeId) -> BoundingBox<'_> {
        let size = 2 * self.dim();
        BoundingBox::from_corners(&self.corners[node.index() * size..][..size])
    }

    /// One coordinate of every site.
    #[inline]
    pub fn column(&self, axis: usize) -> &[f64] {
        &self.columns[axis][..self.site_count()]
    }

    /// A [`column`](Self::column) followed by zeros, so that a vector can be loaded at any site.
    #[inline]
    pub fn padded_column(&self, axis: usize) -> &[f64] {
        &self.columns[axis]
    }

    /// The coordinates of one site.
    #[inline]
    pub fn site(&self, site: usize) -> impl ExactSizeIterator<Item = f64> + Clone {
        self.columns.iter().map(move |column| column[site])
    }

    /// The input rows that a range of sites stands for.
    #[inline]
    pub fn rows(&self, sites: Range<usize>) -> &[u32] {
        if self.site_starts.is_empty() {
            return &self.rows[sites];
        }
        &self.rows[self.site_starts[sites.start] as usize..self.site_starts[sites.end] as usize]
    }

    /// The site of each input row, for putting results back in input order. It is computed on first
    /// use.
    pub fn sites_by_row(&self) -> &[u32] {
        self.sites_by_row.get_or_init(|| {
            let mut sites = vec![0; self.rows.len()];
            for site in 0..self.site_count() {
                for &row in self.rows(site..site + 1) {
                    sites[row as usize] = site as u32;
                }
            }
            sites
        })
    }

    /// The points that the tree was built from, in their input order.
    pub fn to_points(&self) -> Points<'static> {
        let dim = self.dim();
        let mut coordinates = vec![0.0; self.row_count() * dim];
        for site in 0..self.site_count() {
            for &row in self.rows(site..site + 1) {
                let point = &mut coordinates[row as usize * dim..][..dim];
                point.iter_mut().zip(self.site(site)).for_each(|(to, x)| *to = x);
            }
        }
        Points::trusted(coordinates, dim)
    }
}
