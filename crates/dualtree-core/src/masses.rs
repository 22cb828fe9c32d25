//! Weights of one sign, laid out along a tree, and what each node holds of them.

use rayon::prelude::*;
use spatial_tree::{KdTree, NodeId};

use crate::Scale;
use crate::compensated::{accurate_sum, two_sum};
use crate::scale::{binary_exponent, times_power_of_two};

/// The weight in a node.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mass {
    /// Within 4 roundings.
    pub total: f64,
    /// What the rounding of `total` lost, so that errors do not pile up towards the root.
    rest: f64,
    pub lightest: f64,
    pub heaviest: f64,
}

/// Where weights are spread over more doublings than this, the largest is put as many above 1. That
/// keeps the light ones clear of underflow.
const HEADROOM: i64 = 400;

/// Weights ≥ 0, divided by a power of two so that the largest row's is from 1 to 2⁴⁰¹.
#[derive(Debug)]
pub(crate) struct Masses {
    /// One for each site, then [`KdTree::PADDING`] zeros. A weight that would be subnormal is
    /// raised to the least normal number.
    pub sites: Vec<f64>,
    pub nodes: Vec<Mass>,
    /// For each node and axis, the weighted mean and standard deviation. Only speed depends on
    /// their accuracy.
    spreads: Vec<[f64; 2]>,
    /// The weights as given, in input order; `None` if all are 1.
    given: Option<Vec<f64>>,
    exponent: i64,
}

impl Masses {
    pub fn new(tree: &KdTree, given: Option<Vec<f64>>) -> Self {
        let positive = given.iter().flatten().copied().filter(|&weight| weight > 0.0);
        let exponent = match positive.clone().reduce(f64::max).zip(positive.reduce(f64::min)) {
            Some((largest, least)) => match binary_exponent(largest) {
                top if top - binary_exponent(least) > HEADROOM => top - HEADROOM,
                top => top,
            },
            None => 0,
        };
        let mut masses =
            Self { sites: Vec::new(), nodes: Vec::new(), spreads: Vec::new(), given, exponent };
        let weigh = |site: usize| match (tree.rows(site..site + 1), &masses.given) {
            (rows, None) => rows.len() as f64,
            (rows, Some(_)) => accurate_sum(rows.iter().map(|&row| masses.row(row))),
        };
        let mut sites = Vec::with_capacity(tree.site_count() + KdTree::PADDING);
        sites.par_extend((0..tree.site_count()).into_par_iter().with_min_len(1 << 14).map(weigh));
        sites.extend([0.0; KdTree::PADDING]);

        let mut nodes = vec![Mass::default(); tree.node_count()];
        let mut spreads = vec![[0.0; 2]; tree.node_count() * tree.dim()];
        summarise(tree, &sites, NodeId::ROOT, &mut nodes, &mut spreads);
        (masses.sites, masses.nodes, masses.spreads) = (sites, nodes, spreads);
        masses
    }

    /// The unit of the weights held here.
    pub fn unit(&self) -> Scale {
        Scale::power_of_two(self.exponent)
    }

    pub fn total(&self) -> f64 {
        self.nodes[0].total
    }

    /// Whether weights were given, and so may differ.
    #[inline]
    pub fn is_weighted(&self) -> bool {
        self.given.is_some()
    }

    /// The weight of an input row as it was given.
    #[inline]
    pub fn given(&self, row: u32) -> f64 {
        self.given.as_ref().map_or(1.0, |given| given[row as usize])
    }

    /// The weight of an input row.
    #[inline]
    pub fn row(&self, row: u32) -> f64 {
        match self.given(row) {
            0.0 => 0.0,
            weight => times_power_of_two(weight, -self.exponent).max(f64::MIN_POSITIVE),
        }
    }

    /// The total of some rows' weights as given, however small or large; `None` if it is 0.
    pub fn exact_total(&self, rows: impl Iterator<Item = u32> + Clone) -> Option<Scale> {
        let weights = rows.map(|row| self.given(row));
        let largest = Some(weights.clone().fold(0.0, f64::max)).filter(|&weight| weight > 0.0)?;
        let exponent = binary_exponent(largest);
        let total = accurate_sum(weights.map(|weight| times_power_of_two(weight, -exponent)));
        Some(Scale::new(total)? * Scale::power_of_two(exponent))
    }

    #[inline(always)]
    pub fn spread(&self, node: NodeId, dim: usize) -> &[[f64; 2]] {
        &self.spreads[node.index() * dim..][..dim]
    }
}

/// Fills in a subtree, whose nodes begin both slices.
fn summarise(
    tree: &KdTree,
    weights: &[f64],
    node: NodeId,
    nodes: &mut [Mass],
    spreads: &mut [[f64; 2]],
) {
    let (dim, sites, bounds) = (tree.dim(), tree.sites(node), tree.bounds(node));
    let ((own, below), (own_spread, spreads)) = (nodes.split_at_mut(1), spreads.split_at_mut(dim));
    // Squares are taken in box widths, where they neither overflow nor underflow.
    let width = |axis: usize| bounds.width(axis).max(1e-300);
    let Some([left, right]) = tree.children(node) else {
        let weights = &weights[sites.clone()];
        let total = accurate_sum(weights.iter().copied());
        let (lightest, heaviest) =
            weights.iter().fold((total, 0.0_f64), |(low, high), &w| (low.min(w), high.max(w)));
        own[0] = Mass { total, rest: 0.0, lightest, heaviest };
        for (axis, spread) in own_spread.iter_mut().enumerate().filter(|_| total > 0.0) {
            let (centre, scale) = (bounds.centre(axis), width(axis).recip());
            let (mut first, mut second) = (0.0, 0.0);
            for (x, w) in tree.column(axis)[sites.clone()].iter().zip(weights) {
                let x = (x - centre) * scale;
                (first, second) = (first + w * x, second + w * x * x);
            }
            let (mean, square) = (first / total, second / total);
            let deviation = (square - mean * mean).max(0.0).sqrt();
            *spread = [centre + mean * width(axis), deviation * width(axis)];
        }
        return;
    };
    let split = right.index() - left.index();
    let ((a, b), (a_spread, b_spread)) =
        (below.split_at_mut(split), spreads.split_at_mut(split * dim));
    let mut first = || summarise(tree, weights, left, a, a_spread);
    let mut second = || summarise(tree, weights, right, b, b_spread);
    if sites.len() * dim > 1 << 15 {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
    let (a, b) = (a[0], b[0]);
    let (sum, lost) = two_sum(a.total, b.total);
    let (total, rest) = two_sum(sum, lost + a.rest + b.rest);
    let (lightest, heaviest) = (a.lightest.min(b.lightest), a.heaviest.max(b.heaviest));
    own[0] = Mass { total, rest, lightest, heaviest };
    for (axis, spread) in own_spread.iter_mut().enumerate().filter(|_| total > 0.0) {
        let ([a_mean, a_deviation], [b_mean, b_deviation]) = (a_spread[axis], b_spread[axis]);
        let (a, b) = (a.total / total, b.total / total);
        let term =
            |share: f64, x: f64| if share > 0.0 { share * (x / width(axis)).powi(2) } else { 0.0 };
        let variance = term(a, a_deviation) + term(b, b_deviation) + term(a * b, a_mean - b_mean);
        let mean =
            if a > b { a_mean + b * (b_mean - a_mean) } else { b_mean + a * (a_mean - b_mean) };
        *spread = [mean, variance.sqrt() * width(axis)];
    }
}
