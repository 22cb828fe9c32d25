//! Bounding what each reference node of a list can add to a group of queries.

use dfgt_simd::{dimension, for_dimension};
use fearless_simd::dispatch;
use spatial_tree::NodeId;

use super::{Problem, Relation};
use crate::QueryNode;

/// A query node, with what the references tell of it.
pub(super) struct Group<'a> {
    pub node: QueryNode<'a>,
    /// The greatest weight that one of its queries leaves out; 0 unless leaving one out.
    pub omitted: f64,
}

/// A reference node, scored against a group.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub node: NodeId,
    pub weight: f64,
    /// The least squared distance.
    pub gap: f64,
    pub least_value: f64,
    pub greatest_value: f64,
    /// A lower bound on what it adds to every query, better than weight × least value.
    pub floor: f64,
    /// The longest side, in bandwidths.
    pub size: f64,
}

impl Entry {
    #[inline]
    pub fn most(&self) -> f64 {
        self.weight * self.greatest_value
    }
}

impl Problem<'_> {
    /// Replaces `entries` with the scores of `nodes`.
    pub(super) fn score(
        &self,
        group: &Group<'_>,
        nodes: &[NodeId],
        entries: &mut Vec<Entry>,
        values: &mut Vec<f64>,
    ) {
        entries.clear();
        values.clear();
        for_dimension!(self.references.dim(), D => self.measure::<D>(group, nodes, entries, values));
        self.kernel.values(self.options.set, values);
        for (entry, &[greatest, least, mean]) in entries.iter_mut().zip(values.as_chunks().0) {
            (entry.least_value, entry.greatest_value) = (least, greatest);
            entry.floor = entry.weight * if self.profile.convex { mean } else { least };
            if self.overlaps(group, entry) {
                let others = (entry.weight - group.omitted).max(0.0);
                entry.floor = (entry.floor - group.omitted).max(others * least);
            }
        }
    }

    /// Whether a node holds some of the group's own sites, whose weights are to be left out.
    #[inline(always)]
    pub(super) fn overlaps(&self, group: &Group<'_>, entry: &Entry) -> bool {
        group.omitted > 0.0 && entry.gap == 0.0 && {
            let (own, other) = (&group.node.sites, self.references.sites(entry.node));
            own.start < other.end && other.start < own.end
        }
    }

    /// Lists three squared distances for each node: the least, the greatest, and the greatest
    /// mean from a query. By Jensen's inequality a convex kernel averages at least K of the last.
    fn measure<const D: usize>(
        &self,
        group: &Group<'_>,
        nodes: &[NodeId],
        entries: &mut Vec<Entry>,
        squares: &mut Vec<f64>,
    ) {
        let dim = dimension::<D>(self.references.dim());
        let (own, scales) = (group.node.bounds(), &self.metric.reciprocals[..dim]);
        let (low, high) = (&own.lower()[..dim], &own.upper()[..dim]);
        let (shrink, grow) = (1.0 - self.metric.rounding, 1.0 + self.metric.rounding);
        for &node in nodes {
            let (bounds, spread) = (self.references.bounds(node), self.masses.spread(node, dim));
            let (lower, upper) = (&bounds.lower()[..dim], &bounds.upper()[..dim]);
            let (mut gap, mut span, mut mean, mut size) = (0.0, 0.0, 0.0, 0.0);
            for axis in 0..dim {
                let square = |length: f64| (length * scales[axis]).powi(2);
                let [centre, deviation] = spread[axis];
                gap += square(own.gap(bounds, axis));
                span += square(own.span(bounds, axis));
                mean += square(larger(high[axis] - centre, centre - low[axis])) + square(deviation);
                size = larger(size, (upper[axis] - lower[axis]) * scales[axis]);
            }
            let [gap, span, mean] = [gap * shrink, span * grow, mean].map(finite);
            squares.extend([gap, span, mean]);
            let skipped = self.relation == Relation::Earlier
                && self.references.sites(node).start >= group.node.sites.end;
            let weight = if skipped { 0.0 } else { self.masses.nodes[node.index()].total };
            let (least_value, greatest_value, floor) = (0.0, 0.0, 0.0);
            entries.push(Entry { node, weight, gap, least_value, greatest_value, floor, size });
        }
    }

    /// Jensen's bound taken at each query, for a leaf so wide that its far corner says nothing.
    pub(super) fn floor_by_query<'e>(
        &self,
        group: &Group<'_>,
        entries: impl Iterator<Item = &'e Entry>,
        values: &mut Vec<f64>,
    ) -> f64 {
        let (count, dim) = (group.node.count(), self.references.dim());
        values.clear();
        values.resize(2 * count, 0.0);
        let (squares, floors) = values.split_at_mut(count);
        for entry in entries {
            squares.fill(0.0);
            let spreads = self.masses.spread(entry.node, dim).iter().zip(&self.metric.reciprocals);
            dispatch!(self.options.set.level(), _simd => {
                for ((&[centre, deviation], &scale), column) in spreads.zip(group.node.columns()) {
                    let variance = (deviation * scale).powi(2);
                    for (square, x) in squares.iter_mut().zip(column) {
                        *square = finite(*square + ((x - centre) * scale).powi(2) + variance);
                    }
                }
            });
            self.kernel.values(self.options.set, squares);
            floors.iter_mut().zip(&*squares).for_each(|(floor, k)| *floor += entry.weight * k);
        }
        floors.iter().copied().fold(f64::MAX, f64::min) - group.omitted
    }
}

/// `f64::max` without its handling of NaN, which costs several instructions.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn finite(square: f64) -> f64 {
    if square < f64::MAX { square } else { f64::MAX }
}
