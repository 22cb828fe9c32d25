//! Splitting the queries, and dropping the nodes of references that each half does not need.
//!
//! So a few queries cost no work in proportion to the number of references. It works on the trees'
//! own coordinates, and allows for their rounding.

use dfgt_simd::ROUNDOFF;
use dualtree_core::{BoundingBox, Displacement, Double, Error, NodeId, Setting};

use super::choices::{Counts, axis_of_mismatch, stretches};
use super::job::{Job, visit_halves};
use super::search::Search;
use super::table::{Interval, Table, greatest_axis};
use super::tilt::Members;
use super::{by_points, nested};

/// The roundings in the bound on a node, besides one for each axis.
const ROUNDINGS: usize = 16;

// These affect only speed. Lengths are in bandwidths.

/// References are listed one by one once there are no more than this many for each query, or in all.
const REFERENCES_FOR_EACH_QUERY: usize = 16;
const FEW_REFERENCES: usize = 1024;
/// Or once the queries are within this radius, so that their halves would need the same references.
const SMALL_RADIUS: f64 = 2.0;
/// But not for queries spread wider than this, whose frame would round too much to drop any.
const GREATEST_RADIUS: f64 = 1e6;
/// Queries farther than this from their anchor are left to the last round. The logarithms of their
/// terms are too large for even twice the precision.
const GREATEST_DISTANCE: f64 = 1e12;
/// Leaves no larger than this drop about as much as single references would.
const SMALL_LEAF: f64 = 1.0;
/// The work of bounding a node, in pairs of points.
const NODE_WORK: u64 = 100;

/// Sums all the queries of a job.
pub(super) fn sum(job: &Job<'_>) -> Result<(), Error> {
    let Job { task, dim, .. } = *job;
    let setting = task.setting();
    if task.site_count() == 0 || setting.weight(NodeId::ROOT) == 0.0 {
        return Ok(());
    }
    // The coordinates, and then the entry.
    let mut queries = Table::zeros(task.site_count(), dim + 1);
    for axis in 0..dim {
        let column = task.queries().column(axis);
        for (entry, x) in queries.column_mut(axis).iter_mut().enumerate() {
            *x = column[task.site(entry)];
        }
    }
    for (entry, slot) in queries.column_mut(dim).iter_mut().enumerate() {
        *slot = entry as f64;
    }
    let scales = setting.bandwidths().iter().map(|bandwidth| bandwidth.recip()).collect();
    Splitter { job, setting, scales }.visit(queries, &[NodeId::ROOT], 0)
}

struct Splitter<'a> {
    job: &'a Job<'a>,
    setting: &'a Setting,
    /// The reciprocals of the bandwidths.
    scales: Vec<f64>,
}

/// A reference, and a box of queries as it sees them.
struct Anchor {
    site: usize,
    point: Vec<f64>,
    log_weight: Double,
    /// The queries' offsets from it, in bandwidths.
    queries: Vec<Interval>,
    /// At least the length of any of those.
    distance: f64,
    displacement: Displacement,
}

impl Splitter<'_> {
    fn visit(&self, queries: Table, nodes: &[NodeId], depth: usize) -> Result<(), Error> {
        let Job { level, dim, .. } = *self.job;
        let bounds = queries.bounds(level, dim);
        let radius_along = |axis: usize| bounds[axis].radius() * self.scales[axis];
        let mut axis = greatest_axis(dim, radius_along);
        let radius = radius_along(axis);

        let middle = queries.central_row(level, &bounds, |axis| self.scales[axis]);
        let centre = queries.point(middle, dim);
        let mut anchors = vec![self.anchor(&centre, nodes, &bounds)];
        if radius <= GREATEST_RADIUS && anchors[0].distance > GREATEST_DISTANCE {
            return Ok(());
        }
        let kept = self.keep(nodes, &anchors, if radius <= SMALL_RADIUS { 0.0 } else { radius })?;
        let counts = Counts { queries: queries.len(), references: self.sites(&kept).count() };
        let members = |queries: &Table, nodes: &[NodeId], pivot: &Anchor| Members {
            entries: queries.numbers(dim).collect(),
            references: self.sites(nodes).map(|site| site as u32).collect(),
            origin: queries.column(dim)[middle] as u32,
            pivot: pivot.site as u32,
            radius,
        };

        let are_few =
            counts.references <= FEW_REFERENCES + REFERENCES_FOR_EACH_QUERY * counts.queries;
        let may_nest = counts.are_worth_nesting() && self.has_small_leaf(anchors[0].site);
        if may_nest && radius <= GREATEST_RADIUS {
            let reach = |axis: usize| self.reach(&kept, &anchors[0], axis);
            let stretches = stretches(&self.offsets(&bounds, &centre), reach);
            match self.axis_of_mismatch(&centre, &bounds, &stretches, &kept, &mut anchors) {
                Some(worst) => axis = worst,
                None if nested::is_precise_enough(self.job, radius) => {
                    let leaves = self.keep(&kept, &anchors, 0.0)?;
                    let members = members(&queries, &leaves, &anchors[0]);
                    drop(queries);
                    return self.nest(members, &stretches, depth);
                }
                None => {}
            }
        } else if radius <= SMALL_RADIUS || (are_few && radius <= GREATEST_RADIUS) {
            let members = members(&queries, &kept, &anchors[0]);
            drop(queries);
            return by_points::sum(self.job, members, depth);
        }
        let halves = queries.split(level, axis, bounds[axis], depth);
        drop(queries);
        visit_halves(halves, counts, |half| self.visit(half, &kept, depth + 1))
    }

    /// Sums what a nested sum can, and the rest by single references.
    fn nest(&self, mut members: Members, stretches: &[f64], depth: usize) -> Result<(), Error> {
        let mut is_open = nested::sum(self.job, &members, stretches)?.into_iter();
        members.entries.retain(|_| is_open.next() == Some(true));
        if members.entries.is_empty() {
            return Ok(());
        }
        by_points::sum(self.job, members, depth)
    }

    /// As [`axis_of_mismatch`]. The references that it finds on the way become anchors too.
    fn axis_of_mismatch(
        &self,
        centre: &[f64],
        bounds: &[Interval],
        stretches: &[f64],
        nodes: &[NodeId],
        anchors: &mut Vec<Anchor>,
    ) -> Option<usize> {
        axis_of_mismatch(&self.offsets(bounds, centre), stretches, |axis, step| {
            let mut point = centre.to_vec();
            point[axis] += step / self.scales[axis];
            let found = self.anchor(&point, nodes, bounds);
            let ends = found.point.iter().zip(&anchors[0].point).zip(&self.scales);
            let moved = ends.map(|((to, from), scale)| (to - from) * scale).collect();
            anchors.push(found);
            moved
        })
    }

    fn sites(&self, nodes: &[NodeId]) -> impl Iterator<Item = usize> {
        nodes.iter().flat_map(|&node| self.setting.tree().sites(node))
    }

    /// The greatest distance along an axis from an anchor to a reference in the nodes.
    fn reach(&self, nodes: &[NodeId], anchor: &Anchor, axis: usize) -> f64 {
        let span = |&node: &NodeId| {
            self.setting.tree().bounds(node).span(BoundingBox::point(&anchor.point), axis)
        };
        nodes.iter().map(span).fold(0.0, f64::max) * self.scales[axis]
    }

    /// The longest side of a node.
    fn size(&self, node: NodeId) -> f64 {
        let bounds = self.setting.tree().bounds(node);
        let sides = self.scales.iter().enumerate().map(|(axis, scale)| bounds.width(axis) * scale);
        sides.fold(0.0, f64::max)
    }

    fn has_small_leaf(&self, site: usize) -> bool {
        let tree = self.setting.tree();
        let mut node = NodeId::ROOT;
        while let Some([left, right]) = tree.children(node) {
            node = if site < tree.sites(left).end { left } else { right };
        }
        self.size(node) <= SMALL_LEAF
    }

    /// A box as it lies from a point, in bandwidths.
    fn offsets(&self, bounds: &[Interval], from: &[f64]) -> Vec<Interval> {
        let of_axis = |(axis, side): (usize, &Interval)| Interval {
            low: (side.low - from[axis]) * self.scales[axis],
            high: (side.high - from[axis]) * self.scales[axis],
        };
        bounds.iter().enumerate().map(of_axis).collect()
    }

    /// A reference among the nodes whose term at a point is about the greatest.
    fn anchor(&self, point: &[f64], nodes: &[NodeId], bounds: &[Interval]) -> Anchor {
        let site = Search { setting: self.setting, scales: &self.scales, point }.heavy_site(nodes);
        let point: Vec<f64> = self.setting.tree().site(site).collect();
        let queries = self.offsets(bounds, &point);
        Anchor {
            site,
            log_weight: self.setting.log_weight(site),
            distance: queries.iter().map(|side| side.magnitude()).sum(),
            displacement: self.job.task.displacement(BoundingBox::point(&point)),
            queries,
            point,
        }
    }

    /// The parts of the nodes that no anchor makes negligible, in order. They are split while they are
    /// larger than `size`.
    fn keep(&self, nodes: &[NodeId], anchors: &[Anchor], size: f64) -> Result<Vec<NodeId>, Error> {
        let mut kept = Vec::new();
        let mut pending: Vec<NodeId> = nodes.iter().rev().copied().collect();
        while let Some(node) = pending.pop() {
            let is_far_below = |anchor: &Anchor| self.most_above(anchor, node) < -self.job.depth;
            if self.setting.weight(node) == 0.0 || anchors.iter().any(is_far_below) {
                continue;
            }
            match self.setting.tree().children(node).filter(|_| self.size(node) > size) {
                Some([left, right]) => pending.extend([right, left]),
                None => kept.push(node),
            }
        }
        self.job.task.report_work(NODE_WORK * (nodes.len() + kept.len()) as u64)?;
        Ok(kept)
    }

    /// The most by which the logarithm of a term in a node can exceed the anchor's, at any query; NaN if
    /// that is out of range.
    ///
    /// With the query at e and the reference at t from the anchor, the kernels' logarithms differ by
    /// t·e − |t|²/2. On each axis that is greatest at an end of e's range, with t as near as it can be.
    fn most_above(&self, anchor: &Anchor, node: NodeId) -> f64 {
        let bounds = self.setting.tree().bounds(node);
        let mut of_kernel = 0.0;
        let mut length = 0.0;
        for (axis, &Interval { low, high }) in anchor.queries.iter().enumerate() {
            let offset = |x: f64| (x - anchor.point[axis]) * self.scales[axis];
            let side =
                Interval { low: offset(bounds.lower()[axis]), high: offset(bounds.upper()[axis]) };
            let at_end = |e: f64| {
                let t = e.max(side.low).min(side.high);
                t * (e - 0.5 * t)
            };
            of_kernel += at_end(low).max(at_end(high));
            length += side.magnitude();
        }
        let of_weight = (self.setting.greatest_log_weight(node) - anchor.log_weight).high;

        // Each of t and e may be off by the shift, and by this share of its length.
        let share =
            (anchor.point.len() + ROUNDINGS) as f64 * ROUNDOFF + anchor.displacement.stretch;
        let t_error = anchor.displacement.shift + share * length;
        let e_error = anchor.displacement.shift + share * anchor.distance;
        let doubt = t_error * (anchor.distance + e_error + length + t_error) + e_error * length;
        of_weight + of_kernel + doubt + share * of_weight.abs()
    }
}
