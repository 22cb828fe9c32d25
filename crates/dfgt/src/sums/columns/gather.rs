//! The references near some queries, in bandwidths from those queries' centre.

use spatial_tree::{KdTree, NodeId};

use super::table::Table;
use crate::sums::lattice::Scene;

/// The columns that are summed together.
pub(super) const PANEL: usize = 4;
/// A node's charge is taken at no greater a squared gap, so that it does not underflow.
const FURTHEST_CHARGE: f64 = 600.0;

/// The box around some query sites.
#[derive(Default)]
pub(super) struct Frame {
    lower: Vec<f64>,
    upper: Vec<f64>,
    pub centre: Vec<f64>,
    /// One over each bandwidth.
    pub scales: Vec<f64>,
    /// Along each axis, in bandwidths.
    radii: Vec<f64>,
}

impl Frame {
    pub fn enclose(&mut self, scene: &Scene<'_>, sites: &[u32]) {
        let Self { lower, upper, centre, scales, radii } = self;
        [lower, upper, centre, scales, radii].into_iter().for_each(Vec::clear);
        for (axis, width) in scene.bandwidths.iter().enumerate() {
            let (lower, upper) = range(scene.queries.column(axis), sites);
            let centre = lower + 0.5 * (upper - lower);
            self.lower.push(lower);
            self.upper.push(upper);
            self.centre.push(centre);
            self.scales.push(width.recip());
            self.radii.push((centre - lower).max(upper - centre) * width.recip());
        }
    }

    /// The distance from the centre to a corner, in bandwidths.
    pub fn radius(&self) -> f64 {
        self.radii.iter().map(|radius| radius * radius).sum::<f64>().sqrt()
    }

    fn squared_gap(&self, tree: &KdTree, node: NodeId) -> f64 {
        let bounds = tree.bounds(node);
        let gap = |axis: usize| {
            let below = self.lower[axis] - bounds.upper()[axis];
            let above = bounds.lower()[axis] - self.upper[axis];
            below.max(above).max(0.0) * self.scales[axis]
        };
        (0..tree.dim()).map(|axis| gap(axis).powi(2)).sum()
    }
}

/// The least and the greatest coordinate of some sites.
pub(super) fn range(column: &[f64], sites: &[u32]) -> (f64, f64) {
    let widen = |(lower, upper): (f64, f64), &site: &u32| {
        let x = column[site as usize];
        (if x < lower { x } else { lower }, if x > upper { x } else { upper })
    };
    sites.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

/// The most that a unit of weight adds to any column, from this squared distance (above 1) or beyond.
pub(super) fn greatest_term(squared_distance: f64, degree: i32) -> f64 {
    (-0.5 * squared_distance).exp() * (1.0 + squared_distance.sqrt()).powi(degree)
}

/// The leaves within reach of a frame.
#[derive(Default)]
pub(super) struct Neighbours {
    leaves: Vec<NodeId>,
    pub site_count: usize,
    /// For each summand, the weight in those leaves.
    pub weights: Vec<f64>,
    /// For each summand, the most that all other leaves add.
    pub tails: Vec<f64>,
    pending: Vec<NodeId>,
}

impl Neighbours {
    /// It stops, with its totals unfinished, once the sites outnumber the `limit`.
    pub fn find(
        &mut self,
        tree: &KdTree,
        table: &Table<'_>,
        frame: &Frame,
        squared_reach: f64,
        limit: usize,
    ) {
        let degree = table.degree();
        self.leaves.clear();
        self.site_count = 0;
        for totals in [&mut self.weights, &mut self.tails] {
            totals.clear();
            totals.resize(table.summands.len(), 0.0);
        }
        let add = |totals: &mut [f64], node: NodeId, factor: f64| {
            for (total, summand) in totals.iter_mut().zip(&table.summands) {
                *total += factor * summand.node_weights[node.index()];
            }
        };
        self.pending.clear();
        self.pending.push(NodeId::ROOT);
        while let Some(node) = self.pending.pop().filter(|_| self.site_count <= limit) {
            let gap = frame.squared_gap(tree, node);
            match tree.children(node) {
                // A large node just out of reach would be charged far too much.
                Some([left, right]) if gap <= 2.0 * squared_reach => {
                    self.pending.extend([right, left]);
                }
                None if gap <= squared_reach => {
                    self.leaves.push(node);
                    self.site_count += tree.sites(node).len();
                    add(&mut self.weights, node, 1.0);
                }
                _ => add(&mut self.tails, node, greatest_term(gap.min(FURTHEST_CHARGE), degree)),
            }
        }
    }
}

/// The references within reach of a frame.
#[derive(Default)]
pub(super) struct Gathered {
    /// In rising order.
    pub sites: Vec<u32>,
    /// Their offsets from the frame's centre, a column for each axis.
    pub offsets: Vec<Vec<f64>>,
    /// Their terms for a kernel value of 1, a few columns at a time.
    pub panels: Vec<Vec<[f64; PANEL]>>,
    gaps: Vec<f64>,
}

impl Gathered {
    #[inline(always)]
    pub fn fill(
        &mut self,
        tree: &KdTree,
        table: &Table<'_>,
        frame: &Frame,
        neighbours: &Neighbours,
        squared_reach: f64,
    ) {
        self.sites.resize(neighbours.site_count, 0);
        let mut count = 0;
        for sites in neighbours.leaves.iter().map(|&leaf| tree.sites(leaf)) {
            self.gaps.clear();
            self.gaps.resize(sites.len(), 0.0);
            for axis in 0..tree.dim() {
                let (centre, scale, radius) =
                    (frame.centre[axis], frame.scales[axis], frame.radii[axis]);
                for (gap, x) in self.gaps.iter_mut().zip(&tree.column(axis)[sites.clone()]) {
                    let outside = (((x - centre) * scale).abs() - radius).max(0.0);
                    *gap += outside * outside;
                }
            }
            for (site, &gap) in sites.zip(&self.gaps) {
                self.sites[count] = site as u32;
                count += usize::from(gap <= squared_reach);
            }
        }
        self.sites.truncate(count);

        self.offsets.resize_with(tree.dim(), Vec::new);
        for (axis, offsets) in self.offsets.iter_mut().enumerate() {
            let (column, centre, scale) =
                (tree.column(axis), frame.centre[axis], frame.scales[axis]);
            offsets.clear();
            offsets.extend(self.sites.iter().map(|&site| (column[site as usize] - centre) * scale));
        }
        self.panels.resize_with(table.columns.len().div_ceil(PANEL), Vec::new);
        for (panel, columns) in self.panels.iter_mut().zip(table.columns.chunks(PANEL)) {
            panel.resize(count, [0.0; PANEL]);
            for (place, column) in (0..PANEL).zip(columns) {
                for (row, &site) in panel.iter_mut().zip(&self.sites) {
                    row[place] = column.weights[site as usize];
                }
                for &axis in &column.axes {
                    panel.iter_mut().zip(&self.offsets[axis]).for_each(|(row, x)| row[place] *= x);
                }
            }
        }
    }
}
