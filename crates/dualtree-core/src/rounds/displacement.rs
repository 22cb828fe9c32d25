//! Charging a first round for the rounding of an embedding's images, which it took as exact.

use std::f64::consts::LN_2;

use dfgt_simd::{EXP_FLOOR, InstructionSet, ROUNDOFF};
use fearless_simd::dispatch;
use spatial_tree::NodeId;

use crate::omission::Omission;
use crate::powers_of_two::biased_exponent;
use crate::problem::Problem;
use crate::traversal::{Brief, Traverse};
use crate::{Displacement, Error, Estimate, Kernel, Ledger, Stats};

/// The formula for a gentle kernel holds up to this change of ln K, for each unit of 1 + |ln K|.
const GREATEST_CHANGE: f64 = 1e-3;
/// More than 1 + |ln K| for any K that does not underflow, with room for terms of second order.
const GREATEST_STEEPNESS: f64 = 722.0;
/// A bracket covers shifts up to this share of the tolerance. It affects only speed.
const BRACKET_SHARE: f64 = 1.0 / 64.0;

/// Whether the kernel is too steep for [`charge`].
pub(super) fn needs_bracket(problem: &Problem<'_>) -> bool {
    problem.embedded.is_some() && !problem.kernel.falls_gently()
}

/// Adds to each error what the displacement may do to a sum of a gentle kernel.
pub(super) fn charge(problem: &Problem<'_>, ledger: &mut Ledger) {
    if problem.embedded.is_none() {
        return;
    }
    let weight = problem.masses.total();
    for leaf in leaves(problem) {
        let Displacement { shift, stretch } = problem.displacement(problem.queries.bounds(leaf));
        let change = shift + 2.0 * stretch;
        let relative = change * (1.0 + GREATEST_STEEPNESS * change);
        for site in problem.queries.sites(leaf) {
            let estimate = ledger.get(site);
            // The mean of 1 + |ln K| over the terms, by Jensen's inequality as for rounded distances.
            let most = estimate.most().min(weight).max(0.0);
            let doublings = biased_exponent(weight) - biased_exponent(most);
            let steepness = 2.0 + LN_2 * f64::from(doublings);
            // An entry has been charged for underflow on every weight within the horizon.
            let underflow = (EXP_FLOOR * weight).min(estimate.error);
            let is_covered = change <= GREATEST_CHANGE && ledger.exponent(site).is_none();
            ledger.errors[site] +=
                if is_covered { relative * steepness * most + underflow } else { f64::INFINITY };
        }
    }
    reopen_mixed_sites(problem, ledger);
}

/// The first round for any kernel. As K never rises, the truth lies between the sums with every
/// distance as long and as short as it may be.
pub(super) fn bracket(
    approximator: &dyn Traverse,
    brief: &Brief<'_>,
    stats: &mut Stats,
) -> Result<Ledger, Error> {
    let problem = &brief.problem;
    let mut covered = problem.displacement(problem.queries.bounds(NodeId::ROOT));
    covered.shift = covered.shift.min(BRACKET_SHARE * brief.budget.tolerance.certified_rtol());

    let traverse = |direction: Direction, problem: Problem<'_>| {
        let kernel = Displaced { kernel: problem.kernel, displacement: covered, direction };
        let problem = Problem { kernel: &kernel, ..problem };
        let mut budget = brief.budget;
        budget.horizon = kernel.reach_of(budget.horizon);
        let mut ledger = Ledger::open(problem.queries.site_count());
        let brief = Brief { problem, budget, faint_below: 0.0, ..*brief };
        approximator.traverse(&brief, Some(covered), &mut ledger).map(|stats| (ledger, stats))
    };
    let uncounted = Problem { watch: problem.watch.without_steps(), ..*problem };
    let (low_sums, _) = traverse(Direction::Farther, uncounted)?;
    let (mut ledger, counts) = traverse(Direction::Nearer, *problem)?;
    stats.merge(&counts);

    for leaf in leaves(problem) {
        let is_covered = problem.displacement(problem.queries.bounds(leaf)).shift <= covered.shift;
        for site in problem.queries.sites(leaf) {
            let (low, high) = (low_sums.get(site), ledger.get(site));
            let value = low.value.midpoint(high.value);
            let half_gap = 0.5 * (high.value - low.value).abs();
            let error = half_gap + low.error.max(high.error) + ROUNDOFF * value.abs();
            ledger.set(
                site,
                if is_covered { Estimate { value, error } } else { Estimate::OPEN },
                None,
            );
        }
    }
    reopen_mixed_sites(problem, &mut ledger);
    Ok(ledger)
}

fn leaves<'a>(problem: &'a Problem<'_>) -> impl Iterator<Item = NodeId> + 'a {
    problem.queries.nodes().filter(|&node| problem.queries.children(node).is_none())
}

/// The other rows of a site that is left out are put back at distance 0, which these are not at.
fn reopen_mixed_sites(problem: &Problem<'_>, ledger: &mut Ledger) {
    if let Some(embedded) = problem.embedded.filter(|_| problem.omission != Omission::Nothing) {
        for &site in embedded.queries.mixed_sites() {
            ledger.set(site, Estimate::OPEN, None);
        }
    }
}

#[derive(Clone, Copy)]
enum Direction {
    Nearer,
    Farther,
}

/// A kernel with every distance moved one way.
struct Displaced<'a> {
    kernel: &'a dyn Kernel,
    displacement: Displacement,
    direction: Direction,
}

impl Displaced<'_> {
    #[inline(always)]
    fn moved(&self, squared_distance: f64) -> f64 {
        let distance = match self.direction {
            Direction::Nearer => self.displacement.shortest(squared_distance.sqrt()),
            Direction::Farther => self.displacement.longest(squared_distance.sqrt()),
        };
        (distance * distance).min(f64::MAX)
    }

    /// A squared distance beyond which every one is moved to beyond `reach`.
    fn reach_of(&self, reach: f64) -> f64 {
        let Displacement { shift, stretch } = self.displacement;
        ((reach.sqrt() + shift) / (1.0 - 2.0 * stretch).max(0.0)).powi(2)
    }
}

impl Kernel for Displaced<'_> {
    fn value(&self, squared_distance: f64) -> f64 {
        self.kernel.value(self.moved(squared_distance))
    }

    fn values(&self, set: InstructionSet, squared_distances: &mut [f64]) {
        dispatch!(set.level(), _simd => {
            for x in &mut *squared_distances {
                *x = self.moved(*x);
            }
        });
        self.kernel.values(set, squared_distances);
    }

    fn reach(&self, log_value: f64) -> f64 {
        self.reach_of(self.kernel.reach(log_value))
    }
}
