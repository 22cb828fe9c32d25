//! Bounding what each reference node of a list can add to a group of queries.

use dfgt_simd::{dimension, for_dimension};
use fearless_simd::dispatch;
use spatial_tree::NodeId;

use super::group::Group;
use crate::masses::Balance;
use crate::problem::Problem;

/// A reference node, scored against a group.
#[derive(Clone, Copy)]
pub(super) struct Scored {
    pub node: NodeId,
    /// Whether it holds weight that one of the queries leaves out as its own.
    pub holds_own_sites: bool,
    pub weight: f64,
    /// The least squared distance.
    pub squared_gap: f64,
    /// The kernel at the greatest distance.
    pub least_value: f64,
    /// The kernel at the least distance.
    pub greatest_value: f64,
    /// A lower bound on what it adds to every query, better than weight × least value.
    pub floor: f64,
    /// The longest side, in bandwidths.
    pub size: f64,
}

impl Scored {
    /// The most that it can add to a query.
    #[inline]
    pub fn most(&self) -> f64 {
        self.weight * self.greatest_value
    }
}

/// Replaces `scored` with the scores of `nodes`. The kernel is called once, on `buffer`.
pub(super) fn score(
    problem: &Problem<'_>,
    group: &Group<'_>,
    nodes: &[NodeId],
    scored: &mut Vec<Scored>,
    buffer: &mut Vec<f64>,
) {
    scored.clear();
    buffer.clear();
    let dim = problem.references.dim();
    for_dimension!(dim, D => measure::<D>(problem, group, nodes, scored, buffer));
    problem.kernel.values(problem.set, buffer);
    for (node, &[greatest, least, at_mean]) in scored.iter_mut().zip(buffer.as_chunks().0) {
        node.least_value = least;
        node.greatest_value = greatest;
        node.floor = node.weight * if problem.profile.convex { at_mean } else { least };
        if node.holds_own_sites {
            let others = (node.weight - group.omitted_weight).max(0.0);
            node.floor = (node.floor - group.omitted_weight).max(others * least);
        }
    }
}

/// Lists three squared distances for each node: the least, the greatest, and the greatest mean from
/// a query. By Jensen's inequality a convex kernel averages at least K of the last.
fn measure<const D: usize>(
    problem: &Problem<'_>,
    group: &Group<'_>,
    nodes: &[NodeId],
    scored: &mut Vec<Scored>,
    squares: &mut Vec<f64>,
) {
    let Problem { references, masses, metric, .. } = *problem;
    let dim = dimension::<D>(references.dim());
    let scales = &metric.reciprocals[..dim];
    let own = group.node.bounds();
    let (own_lower, own_upper) = (&own.lower()[..dim], &own.upper()[..dim]);
    for &node in nodes {
        let bounds = references.bounds(node);
        let (lower, upper) = (&bounds.lower()[..dim], &bounds.upper()[..dim]);
        let balance = masses.balance(node, dim);
        let (mut least, mut greatest, mut mean) = (0.0, 0.0, 0.0);
        let mut size = 0.0;
        for axis in 0..dim {
            let square = |length: f64| (length * scales[axis]).powi(2);
            let Balance { mean: centre, deviation } = balance[axis];
            let farthest = larger(own_upper[axis] - centre, centre - own_lower[axis]);
            least += square(own.gap(bounds, axis));
            greatest += square(own.span(bounds, axis));
            mean += square(farthest) + square(deviation);
            size = larger(size, (upper[axis] - lower[axis]) * scales[axis]);
        }
        let squared_gap = finite(least * (1.0 - metric.rounding));
        squares.extend([squared_gap, finite(greatest * (1.0 + metric.rounding)), finite(mean)]);

        let is_omitted = group.omits_all(references.sites(node));
        scored.push(Scored {
            node,
            holds_own_sites: group.omits_some(references.sites(node)),
            weight: if is_omitted { 0.0 } else { masses.nodes[node.index()].total },
            squared_gap,
            least_value: 0.0,
            greatest_value: 0.0,
            floor: 0.0,
            size,
        });
    }
}

/// Jensen's bound taken at each query, for a leaf so wide that its far corner says nothing.
pub(super) fn floor_by_query<'e>(
    problem: &Problem<'_>,
    group: &Group<'_>,
    nodes: impl Iterator<Item = &'e Scored>,
    buffer: &mut Vec<f64>,
) -> f64 {
    let count = group.node.count();
    buffer.clear();
    buffer.resize(2 * count, 0.0);
    let (squares, floors) = buffer.split_at_mut(count);
    for scored in nodes {
        squares.fill(0.0);
        let balances = problem.masses.balance(scored.node, problem.references.dim());
        let axes = balances.iter().zip(&problem.metric.reciprocals).zip(group.node.columns());
        dispatch!(problem.set.level(), _simd => {
            for ((&Balance { mean, deviation }, &scale), column) in axes {
                let variance = (deviation * scale).powi(2);
                for (square, x) in squares.iter_mut().zip(column) {
                    *square = finite(*square + ((x - mean) * scale).powi(2) + variance);
                }
            }
        });
        problem.kernel.values(problem.set, squares);
        floors.iter_mut().zip(&*squares).for_each(|(floor, value)| *floor += scored.weight * value);
    }
    floors.iter().copied().fold(f64::MAX, f64::min) - group.omitted_weight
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
