//! A tree for some of another's sites, without sorting them again.

use fearless_simd::Level;

use crate::kd_tree::Node;
use crate::partition::range;
use crate::{Error, KdTree, KdTreeBuilder, NodeId, Points};

impl KdTreeBuilder {
    /// A tree of some of the `model`'s sites, cut where the model is, in time linear in their number.
    ///
    /// `sites` are in rising order, and `columns` has their coordinates, one column for each axis.
    /// Those may differ from the model's; the tree is as good as the model if they are only moved or
    /// scaled. Row i and site i of the new tree are both `sites[i]`. A leaf of the model is not split.
    ///
    /// ```
    /// use spatial_tree::{KdTree, NodeId, Points};
    ///
    /// let model = KdTree::new(&Points::new(vec![0.0, 1.0, 2.0], 1)?)?;
    /// let tree = KdTree::builder().build_subset(&model, &[0, 2], vec![vec![10.0, 12.0]])?;
    /// assert_eq!(tree.bounds(NodeId::ROOT).width(0), 2.0);
    /// # Ok::<(), spatial_tree::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there are no sites, they are out of order or out of range, the columns do not match them,
    /// or a coordinate is not valid.
    pub fn build_subset(
        &self,
        model: &KdTree,
        sites: &[u32],
        mut columns: Vec<Vec<f64>>,
    ) -> Result<KdTree, Error> {
        check(model, sites, &columns)?;
        let mut copier = Copier {
            model,
            columns: &columns,
            leaf_size: self.leaf_size,
            level: Level::new(),
            nodes: Vec::new(),
            corners: Vec::new(),
        };
        copier.copy(NodeId::ROOT, sites, 0);
        let Copier { nodes, corners, .. } = copier;
        columns.iter_mut().for_each(|column| column.extend([0.0; KdTree::PADDING]));
        Ok(KdTree {
            columns,
            rows: (0..sites.len() as u32).collect(),
            sites_by_row: Default::default(),
            site_starts: Vec::new(),
            nodes,
            corners,
        })
    }
}

fn check(model: &KdTree, sites: &[u32], columns: &[Vec<f64>]) -> Result<(), Error> {
    let Some(&last) = sites.last() else { return Err(Error::Empty) };
    let are_sites = sites.is_sorted_by(|a, b| a < b) && (last as usize) < model.site_count();
    let fit = columns.len() == model.dim() && columns.iter().all(|it| it.len() == sites.len());
    if !(are_sites && fit) {
        return Err(Error::Subset);
    }
    for (column, values) in columns.iter().enumerate() {
        if let Some(row) =
            values.iter().position(|x| x.is_nan() || x.abs() > Points::MAX_COORDINATE)
        {
            return Err(Error::Coordinate { row, column, value: values[row] });
        }
    }
    Ok(())
}

struct Copier<'a> {
    model: &'a KdTree,
    columns: &'a [Vec<f64>],
    leaf_size: usize,
    level: Level,
    nodes: Vec<Node>,
    corners: Vec<f64>,
}

impl Copier<'_> {
    /// Appends the subtree for `sites`, which are in the model's `node` and begin at `start`.
    fn copy(&mut self, node: NodeId, sites: &[u32], start: usize) {
        let children = self.model.children(node).filter(|_| sites.len() > self.leaf_size);
        let Some([left, right]) = children else { return self.push_leaf(start, sites.len()) };
        let first_of_right = self.model.sites(right).start as u32;
        let (left_sites, right_sites) =
            sites.split_at(sites.partition_point(|&site| site < first_of_right));
        if left_sites.is_empty() || right_sites.is_empty() {
            return self.copy(if left_sites.is_empty() { right } else { left }, sites, start);
        }

        let own = self.push_node(start, sites.len());
        self.copy(left, left_sites, start);
        let second = self.nodes.len();
        self.copy(right, right_sites, start + left_sites.len());
        self.nodes[own].right = (second - own) as u32;
        let dim = self.columns.len();
        for at in 0..2 * dim {
            let [a, b] = [own + 1, second].map(|child| self.corners[2 * dim * child + at]);
            self.corners[2 * dim * own + at] = if at < dim { a.min(b) } else { a.max(b) };
        }
    }

    fn push_leaf(&mut self, start: usize, len: usize) {
        let own = self.push_node(start, len);
        let dim = self.columns.len();
        let corners = &mut self.corners[2 * dim * own..];
        for (axis, column) in self.columns.iter().enumerate() {
            (corners[axis], corners[dim + axis]) = range(self.level, &column[start..start + len]);
        }
    }

    fn push_node(&mut self, start: usize, len: usize) -> usize {
        self.nodes.push(Node { start: start as u32, end: (start + len) as u32, right: 0 });
        self.corners.resize(2 * self.columns.len() * self.nodes.len(), 0.0);
        self.nodes.len() - 1
    }
}
