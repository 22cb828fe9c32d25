//! Weights ≥ 0 laid out along a tree, and what each node holds of them.

use std::ops::Range;

use rayon::prelude::*;
use spatial_tree::{BoundingBox, KdTree, NodeId};

use crate::Double;
use crate::compensated::{accurate_sum, two_sum};
use crate::weights::Weights;

/// A scaled weight below this may have lost its value to underflow.
const TRUSTED_WEIGHT: f64 = 1e-280;
/// The fewest sites, or coordinates, worth handing to another thread.
const GRAIN: usize = 1 << 14;

/// The weight in a node.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mass {
    /// Within 4 roundings.
    pub total: f64,
    /// What the rounding of `total` lost, so that errors do not pile up towards the root.
    lost: f64,
    /// The weight of the lightest site.
    pub lightest: f64,
    /// The weight of the heaviest site.
    pub heaviest: f64,
}

/// Where a node's weight lies on one axis. Only speed depends on its accuracy.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Balance {
    pub mean: f64,
    pub deviation: f64,
}

/// [`Weights`] in their unit, by site and by node.
#[derive(Debug)]
pub(crate) struct Masses {
    pub weights: Weights,
    /// The logarithm of the weights' unit.
    pub log_unit: Double,
    /// One for each site, then [`KdTree::PADDING`] zeros.
    pub sites: Vec<f64>,
    pub nodes: Vec<Mass>,
    /// For each node, one for each axis.
    balances: Vec<Balance>,
    /// For each site, the number that was given for its first row. It is empty unless a scaled weight
    /// may be too small to be trusted.
    given: Vec<f64>,
    /// For each node, the logarithm of its heaviest site's weight. It is empty if that is.
    heaviest_logs: Vec<Double>,
}

impl Masses {
    pub fn new(tree: &KdTree, weights: Weights) -> Self {
        let all_sites = || (0..tree.site_count()).into_par_iter().with_min_len(GRAIN);
        // A loop that does nothing else has many of these scattered loads in flight.
        let mut sites = Vec::with_capacity(tree.site_count() + KdTree::PADDING);
        sites.par_extend(all_sites().map(|site| weights.given(tree.rows(site..site + 1)[0])));
        let may_underflow = weights.log_span() > -TRUSTED_WEIGHT.ln();
        let given = if may_underflow { sites.clone() } else { Vec::new() };
        if !matches!(weights, Weights::Ones) || tree.site_count() < tree.row_count() {
            all_sites().zip(&mut sites).for_each(|(site, weight)| {
                *weight = match (tree.rows(site..site + 1), &weights) {
                    ([_], _) => weights.scale(*weight),
                    (rows, Weights::Ones) => rows.len() as f64,
                    (rows, _) => accurate_sum(rows.iter().map(|&row| weights.scaled(row))),
                };
            });
        }
        sites.extend([0.0; KdTree::PADDING]);

        let mut nodes = vec![Mass::default(); tree.node_count()];
        let mut balances = vec![Balance::default(); tree.node_count() * tree.dim()];
        summarise(tree, &sites, NodeId::ROOT, &mut nodes, &mut balances);
        let mut masses = Self {
            log_unit: weights.log_unit(),
            weights,
            sites,
            nodes,
            balances,
            given,
            heaviest_logs: Vec::new(),
        };
        if may_underflow {
            masses.heaviest_logs = masses.tabulate_heaviest_logs(tree);
        }
        masses
    }

    pub fn total(&self) -> f64 {
        self.nodes[0].total
    }

    #[inline(always)]
    pub fn balance(&self, node: NodeId, dim: usize) -> &[Balance] {
        &self.balances[node.index() * dim..][..dim]
    }

    /// The logarithm of a site's weight as it was given, within 8 roundings of 1.
    #[inline]
    pub fn log_weight(&self, tree: &KdTree, site: usize) -> Double {
        match (tree.rows(site..site + 1), self.sites[site]) {
            ([_], _) if !self.given.is_empty() => self.weights.log_of(self.given[site]),
            (&[row], _) => self.weights.log(row),
            (_, scaled @ TRUSTED_WEIGHT..) => self.unscaled_log(scaled),
            (rows, _) => self.weights.log_total(rows.iter().copied()),
        }
    }

    /// The same as a float, and sooner. A trusted weight is within e⁶⁵⁰ of the unit.
    #[inline]
    pub fn rough_log_weight(&self, tree: &KdTree, site: usize) -> f64 {
        match self.sites[site] {
            _ if !self.given.is_empty() && tree.rows(site..site + 1).len() == 1 => {
                self.weights.rough_log_of(self.given[site])
            }
            1.0 => self.log_unit.high,
            scaled @ TRUSTED_WEIGHT.. => scaled.ln() + self.log_unit.high,
            0.0 => f64::NEG_INFINITY,
            _ => self.log_weight(tree, site).high,
        }
    }

    /// The greatest [`log_weight`](Self::log_weight) in a node, within 16 roundings of 1.
    #[inline]
    pub fn heaviest_log(&self, node: NodeId) -> Double {
        match self.heaviest_logs.get(node.index()) {
            Some(&log) => log,
            None => self.unscaled_log(self.nodes[node.index()].heaviest),
        }
    }

    fn unscaled_log(&self, scaled: f64) -> Double {
        Double::ln(scaled) + self.log_unit
    }

    fn tabulate_heaviest_logs(&self, tree: &KdTree) -> Vec<Double> {
        let mut logs = vec![Double::NEG_INFINITY; tree.node_count()];
        for node in tree.nodes().rev() {
            logs[node.index()] = match tree.children(node) {
                Some([left, right]) => logs[left.index()].max(logs[right.index()]),
                // A site of several rows is alone in its leaf.
                None if tree.sites(node).len() == 1 => {
                    self.log_weight(tree, tree.sites(node).start)
                }
                None => {
                    let given = self.given[tree.sites(node)].iter().copied();
                    self.weights.log_of(given.fold(f64::NEG_INFINITY, f64::max))
                }
            };
        }
        logs
    }
}

/// Fills in a subtree, whose nodes begin both slices.
fn summarise(
    tree: &KdTree,
    weights: &[f64],
    node: NodeId,
    masses: &mut [Mass],
    balances: &mut [Balance],
) {
    let dim = tree.dim();
    let (sites, bounds) = (tree.sites(node), tree.bounds(node));
    let (mass, masses_below) = masses.split_at_mut(1);
    let (balance, balances_below) = balances.split_at_mut(dim);
    let Some([left, right]) = tree.children(node) else {
        mass[0] = summarise_leaf(tree, weights, sites, bounds, balance);
        return;
    };

    let left_nodes = right.index() - left.index();
    let (left_masses, right_masses) = masses_below.split_at_mut(left_nodes);
    let (left_balances, right_balances) = balances_below.split_at_mut(left_nodes * dim);
    let mut first = || summarise(tree, weights, left, left_masses, left_balances);
    let mut second = || summarise(tree, weights, right, right_masses, right_balances);
    if sites.len() * dim > 2 * GRAIN {
        rayon::join(first, second);
    } else {
        first();
        second();
    }

    mass[0] = left_masses[0].join(right_masses[0]);
    if mass[0].total > 0.0 {
        let shares = [left_masses[0].total, right_masses[0].total].map(|own| own / mass[0].total);
        for (axis, balance) in balance.iter_mut().enumerate() {
            let halves = [left_balances[axis], right_balances[axis]];
            *balance = Balance::join(halves, shares, length_unit(bounds, axis));
        }
    }
}

fn summarise_leaf(
    tree: &KdTree,
    weights: &[f64],
    sites: Range<usize>,
    bounds: BoundingBox<'_>,
    balances: &mut [Balance],
) -> Mass {
    let weights = &weights[sites.clone()];
    let total = accurate_sum(weights.iter().copied());
    let (lightest, heaviest) =
        weights.iter().fold((total, 0.0_f64), |(low, high), &w| (low.min(w), high.max(w)));
    for (axis, balance) in balances.iter_mut().enumerate().filter(|_| total > 0.0) {
        let (centre, unit) = (bounds.centre(axis), length_unit(bounds, axis));
        let per_unit = unit.recip();
        let (mut first_moment, mut second_moment) = (0.0, 0.0);
        for (x, weight) in tree.column(axis)[sites.clone()].iter().zip(weights) {
            let offset = (x - centre) * per_unit;
            first_moment += weight * offset;
            second_moment += weight * offset * offset;
        }
        let mean = first_moment / total;
        let variance = (second_moment / total - mean * mean).max(0.0);
        *balance = Balance { mean: centre + mean * unit, deviation: variance.sqrt() * unit };
    }
    Mass { total, lost: 0.0, lightest, heaviest }
}

/// Squares are taken in box widths, where they neither overflow nor underflow.
fn length_unit(bounds: BoundingBox<'_>, axis: usize) -> f64 {
    bounds.width(axis).max(1e-300)
}

impl Mass {
    fn join(self, other: Self) -> Self {
        let (sum, lost) = two_sum(self.total, other.total);
        let (total, lost) = two_sum(sum, lost + self.lost + other.lost);
        let lightest = self.lightest.min(other.lightest);
        let heaviest = self.heaviest.max(other.heaviest);
        Self { total, lost, lightest, heaviest }
    }
}

impl Balance {
    /// Of two halves, with these shares of the weight.
    fn join([left, right]: [Self; 2], [left_share, right_share]: [f64; 2], unit: f64) -> Self {
        let square = |share: f64, length: f64| {
            if share > 0.0 { share * (length / unit).powi(2) } else { 0.0 }
        };
        let within = square(left_share, left.deviation) + square(right_share, right.deviation);
        let between = square(left_share * right_share, left.mean - right.mean);
        let mean = if left_share > right_share {
            left.mean + right_share * (right.mean - left.mean)
        } else {
            right.mean + left_share * (left.mean - right.mean)
        };
        Self { mean, deviation: (within + between).sqrt() * unit }
    }
}
