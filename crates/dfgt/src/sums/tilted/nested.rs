//! Summing a large patch as an ordinary problem of its own, with series.

use dfgt_simd::{EXP_ERROR, ROUNDOFF};
use dualtree_core::{Double, Error, Estimate, KdTree, NodeId, References};

use super::job::Job;
use super::number::Number;
use super::tilt::{Members, Rounding, Tilt};

/// The share of the goal that the nested sum gets.
const NESTED_SHARE: f64 = 0.7;
/// A tilted log weight above this could overflow a sum.
const GREATEST_LOG: f64 = 600.0;
/// Weights and kernel values that underflow are each off by less than this.
const UNDERFLOW: f64 = 1e-300;
/// The roundings of 1 in the logarithms of a weight and of the pivot's.
const WEIGHT_ROUNDINGS: f64 = 16.0;
/// Covers terms of second order. No sum is accepted in which a term that does not underflow has moved
/// by a hundredth.
const SECOND_ORDER: f64 = 1.02;
/// The greatest rounding of a query's coordinates for which that holds.
const GREATEST_MOVE: f64 = 1e-5;

/// Whether the rounding of coordinates is likely to leave room for a patch of this radius.
pub(super) fn is_precise_enough(job: &Job<'_>, radius: f64) -> bool {
    /// About the mean distance of a term, and the share of the goal that is left.
    const DISTANCE: f64 = 6.0;
    const SHARE: f64 = 0.1;
    2.0 * ROUNDOFF * radius * DISTANCE <= SHARE * job.goal
}

/// Records an answer for each query that it can. Says, for each, whether it is still open.
pub(super) fn sum(job: &Job<'_>, members: &Members, stretches: &[f64]) -> Result<Vec<bool>, Error> {
    match members.need_precision(job) {
        true => sum_in::<Double>(job, members, stretches),
        false => sum_in::<f64>(job, members, stretches),
    }
}

fn sum_in<N: Number>(
    job: &Job<'_>,
    members: &Members,
    stretches: &[f64],
) -> Result<Vec<bool>, Error> {
    let task = job.task;
    let all_open = || Ok(vec![true; members.entries.len()]);
    let mut tilt = Tilt::<N>::new(job, members);
    tilt.stretch(stretches);
    let query_tree = subtree(task.queries(), &tilt.query_sites, &tilt.queries);
    let reference_tree = subtree(task.setting().tree(), &members.references, &tilt.references);
    let is_in_range = tilt.log_weights.iter().all(|log| log.rounded() < GREATEST_LOG);
    let (Some(query_tree), Some(reference_tree), true) = (query_tree, reference_tree, is_in_range)
    else {
        return all_open();
    };

    let weights = N::exponentials(task.setting(), &tilt.log_weights);
    let errors = Errors::new::<N>(
        job,
        tilt.rounding,
        stretches,
        &query_tree,
        &reference_tree,
        weights.iter().sum(),
    );
    let references = References::from_tree(reference_tree, weights)?;
    let rtol = if task.rtol() == 0.0 { 0.0 } else { NESTED_SHARE * job.goal };
    let estimates = (job.nest)(&references, &query_tree, rtol, task)?;

    let least_sum = estimates.iter().map(|estimate| estimate.least()).filter(|&sum| sum > 0.0);
    let relative = errors.relative_for(least_sum.fold(f64::MAX, f64::min));
    let mut ledger = job.ledger();
    let record = |((estimate, &entry), &exponent): ((Estimate, &u32), &N)| {
        let error = estimate.error + relative * estimate.most() + errors.absolute;
        let estimate = Estimate { error, ..estimate };
        let is_close = error <= job.goal * estimate.least();
        if is_close {
            ledger.set(entry as usize, estimate, Some(exponent.into()));
        }
        !is_close
    };
    Ok(estimates.into_iter().zip(&members.entries).zip(&tilt.exponents).map(record).collect())
}

/// `None` if an offset is unknown or out of range.
fn subtree<N: Number>(model: &KdTree, sites: &[u32], offsets: &[N]) -> Option<KdTree> {
    let rounded = |column: &[N]| {
        let mut rounded = Vec::with_capacity(column.len() + KdTree::PADDING);
        rounded.extend(column.iter().map(|offset| offset.rounded()));
        rounded
    };
    let columns = offsets.chunks_exact(sites.len()).map(rounded).collect();
    References::tree_builder(model.dim()).build_subset(model, sites, columns).ok()
}

/// What the nested sum does not know of.
struct Errors {
    /// As a share of the sum.
    relative: f64,
    absolute: f64,
    /// The relative error of a point as rounded.
    of_points: f64,
    /// At least the length of any query's offset.
    radius: f64,
    total_weight: f64,
}

impl Errors {
    fn new<N: Number>(
        job: &Job<'_>,
        rounding: Rounding,
        stretches: &[f64],
        queries: &KdTree,
        references: &KdTree,
        weight: f64,
    ) -> Self {
        let radius = radius_of(queries, |_| 1.0);
        let unstretched_radius = radius_of(queries, |axis| stretches[axis]);
        let of_points = ROUNDOFF + N::offset_error(job.task);
        // A weight whose logarithm is greater than this in size has underflowed.
        let greatest_log = -UNDERFLOW.ln();
        let of_logs = rounding.error(unstretched_radius, 0.0)
            + rounding.error(radius_of(references, |_| 1.0), greatest_log);
        let relative = of_logs.exp_m1() + WEIGHT_ROUNDINGS * ROUNDOFF + EXP_ERROR + job.dropped;
        let is_first_order =
            of_points * (1.0 + radius) <= GREATEST_MOVE && of_logs <= GREATEST_MOVE;
        Self {
            relative: if is_first_order { relative } else { f64::INFINITY },
            absolute: 2.0 * UNDERFLOW * (weight + references.site_count() as f64),
            of_points,
            radius,
            total_weight: weight,
        }
    }

    /// The whole relative error of sums that are at least this.
    ///
    /// Rounding moves a pair at distance d by at most u·(2·radius + d), and so ln K by d times that. By
    /// Jensen's inequality, the terms of a sum G have a mean d² of at most 2·ln(W/G).
    fn relative_for(&self, least_sum: f64) -> f64 {
        let mean_square = 1.0 + 2.0 * (self.total_weight.ln() - least_sum.ln()).max(0.0);
        let moved = self.of_points * (2.0 * self.radius * mean_square.sqrt() + mean_square);
        SECOND_ORDER * (self.relative + moved)
    }
}

/// The distance of a tree's farthest corner from 0, with each axis scaled.
fn radius_of(tree: &KdTree, scale: impl Fn(usize) -> f64) -> f64 {
    let bounds = tree.bounds(NodeId::ROOT);
    let corner = |axis: usize| bounds.lower()[axis].abs().max(bounds.upper()[axis].abs());
    (0..tree.dim()).map(|axis| (scale(axis) * corner(axis)).powi(2)).sum::<f64>().sqrt()
}
