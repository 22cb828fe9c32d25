//! Whether a lattice is worth planning, from the trees' nodes around a sample of the queries.
//!
//! Planning sorts every point into a block, which would slow a sum whose points are all sparse.

use gauss_lattice::{Costs, Density};
use spatial_tree::{BoundingBox, KdTree, NodeId};

use super::scene::Scene;
use super::tree_costs::TreeCosts;

/// One query in this many is sampled, within the limits below.
const QUERIES_A_SAMPLE: usize = 2048;
const SAMPLES: std::ops::RangeInclusive<usize> = 48..=512;
/// Densities are taken over about this many bandwidths, which is about the side of a block.
const NEIGHBOURHOOD: f64 = 6.0;
/// The lattice cannot certify a query that is more bandwidths than this from the references.
const CERTIFIED_GAP: f64 = 2.0;
/// The nanoseconds to make a lattice, and to keep a query's entry apart from the traversal's.
const SETTING_UP: f64 = 7e5;
const ENTRY: f64 = 6.0;
/// What planning takes besides for a point that has few others in its block.
const SPARSE_POINT: f64 = 30.0;
/// Above three dimensions a lattice is mostly margins, which a sample does not show. Only large sets
/// repay them: those where brute force costs this many times as much as a point's windows.
const LEAD_IN_MANY_DIMENSIONS: f64 = 12.0;
/// A region needs about this many times the nodes that lie among its queries.
const EDGE_ALLOWANCE: f64 = 2.5;
/// The saving must be this many times what planning costs, since it is only a rough figure.
const CAUTION: f64 = 1.25;

/// What the sample says of the regions where the lattice gains.
pub(super) struct Census {
    /// Their mean number of queries in a cube one bandwidth wide, margins included.
    pub density: f64,
}

/// The points of one node.
#[derive(Clone, Copy)]
struct Crowd<'a> {
    bounds: BoundingBox<'a>,
    bandwidths: &'a [f64],
    count: f64,
}

impl Census {
    pub fn if_promising(scene: &Scene<'_>, costs: &Costs, tree_costs: &TreeCosts) -> Option<Self> {
        let Scene { references, queries, bandwidths, .. } = *scene;
        let count = queries.site_count();
        let others = if scene.queries_are_references() { 0 } else { references.site_count() };
        let planning = SETTING_UP + costs.binning * (count + others) as f64 + ENTRY * count as f64;
        let everywhere_densest = Density { references: f64::MAX, queries: 1.0 };
        if count as f64 * tree_costs.direct(everywhere_densest) < CAUTION * planning {
            return None;
        }

        let by_windows = costs.reference + costs.query;
        if queries.dim() > 3 && tree_costs.brute_force() < LEAD_IN_MANY_DIMENSIONS * by_windows {
            return None;
        }

        let samples = (count / QUERIES_A_SAMPLE).clamp(*SAMPLES.start(), *SAMPLES.end());
        let queries_a_sample = count as f64 / samples as f64;
        let mut saving = 0.0;
        let mut gaining = 0.0;
        let mut volume = 0.0;
        for sample in 0..samples {
            let site = ((sample as f64 + 0.5) * queries_a_sample) as usize;
            let point: Vec<f64> = queries.site(site).collect();
            let query_crowd = Crowd::around(queries, &point, bandwidths);
            let reference_crowd = if scene.queries_are_references() {
                query_crowd
            } else {
                Crowd::around(references, &point, bandwidths)
            };
            if reference_crowd.distance(&point) > CERTIFIED_GAP {
                continue;
            }
            let over = |side: f64| Density {
                references: reference_crowd.density(side),
                queries: query_crowd.density(side),
            };
            let density = over(NEIGHBOURHOOD);
            let radius = query_crowd.radius().max(reference_crowd.radius());
            let by_tree = tree_costs.direct(density).min(tree_costs.series(over(1.0), radius));
            let shared = EDGE_ALLOWANCE * costs.volume + costs.reference * density.references;
            let by_lattice = costs.query + shared / density.queries;
            if by_tree > by_lattice {
                saving += queries_a_sample * (by_tree - by_lattice);
                gaining += queries_a_sample;
                volume += queries_a_sample / density.queries;
            }
        }
        let dim = queries.dim() as f64;
        let with_margins = (volume.powf(dim.recip()) + NEIGHBOURHOOD).powf(dim);
        let margins = costs.volume * (with_margins - volume);
        let planning = planning + SPARSE_POINT * (count as f64 - gaining);
        (saving - margins > CAUTION * planning).then_some(Self { density: gaining / with_margins })
    }
}

/// What a query at this point would take by series.
pub(crate) fn series_cost_near(scene: &Scene<'_>, tree_costs: &TreeCosts, point: &[f64]) -> f64 {
    let queries = Crowd::around(scene.queries, point, scene.bandwidths);
    let references = Crowd::around(scene.references, point, scene.bandwidths);
    let density = Density { references: references.density(1.0), queries: queries.density(1.0) };
    tree_costs.series(density, queries.radius().max(references.radius()))
}

impl<'a> Crowd<'a> {
    /// The node at a point, or near it, that is a leaf or no wider than the neighbourhood.
    fn around(tree: &'a KdTree, point: &[f64], bandwidths: &'a [f64]) -> Self {
        let of = |node: NodeId| Self {
            bounds: tree.bounds(node),
            bandwidths,
            count: tree.sites(node).len() as f64,
        };
        let mut node = NodeId::ROOT;
        while let Some([left, right]) = tree.children(node) {
            if of(node).sides().all(|side| side <= NEIGHBOURHOOD) {
                break;
            }
            node = if of(left).distance(point) <= of(right).distance(point) { left } else { right };
        }
        of(node)
    }

    /// In bandwidths, as are all the lengths here.
    fn sides(&self) -> impl Iterator<Item = f64> {
        self.bandwidths.iter().enumerate().map(|(axis, width)| self.bounds.width(axis) / width)
    }

    fn radius(&self) -> f64 {
        self.sides().fold(0.0, f64::max) / 2.0
    }

    /// The greatest gap to a point along any axis.
    fn distance(&self, point: &[f64]) -> f64 {
        let point = BoundingBox::point(point);
        let gap = |(axis, width): (usize, &f64)| self.bounds.gap(point, axis) / width;
        self.bandwidths.iter().enumerate().map(gap).fold(0.0, f64::max)
    }

    /// Over the node's box. A side is short either because the points end there or because the tree
    /// has just cut it; up to `least_side`, it is taken to be the first.
    fn density(&self, least_side: f64) -> f64 {
        let length = |side: f64| if 2.0 * side < least_side { least_side } else { side };
        self.count / self.sides().map(length).product::<f64>()
    }
}
