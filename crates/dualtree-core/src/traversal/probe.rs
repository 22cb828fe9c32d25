//! Finding out whether a leaf's queries are better taken one by one.
//!
//! They are if the leaf is so wide that they share few references, or that its least sum forbids
//! the approximations that the others could use.

use spatial_tree::NodeId;

use super::group::Group;
use super::sift::{Decisions, Sifter};
use super::tally::Tally;
use crate::Approximator;
use crate::tuning::{
    FIRST_PROBE, GATHER_COST, GROUP_COST, NODE_COST, SHARE_IN_REACH, SITES_OF_OPEN_NODE, TRIALS,
};

/// How a leaf is to be summed.
#[derive(PartialEq)]
pub(super) enum Manner {
    /// By the decisions that were made for it.
    Together,
    /// Those are unfinished, and to be thrown away.
    OneByOne,
}

/// Sifts for a leaf. Each time that its list doubles, it is compared with a few single queries.
pub(super) fn sift_leaf<A: Approximator>(
    sifter: &Sifter<'_, A>,
    group: &Group<'_>,
    open: &[NodeId],
    tally: &mut Tally,
    decisions: &mut Decisions<A::Plan>,
    scratch: &mut A::Scratch,
) -> Manner {
    let mut probe = Probe { sifter, leaf: group, open, inherited: *tally, trials: 0, cost: 0.0 };
    let mut due = if group.is_divisible_leaf() { FIRST_PROBE } else { usize::MAX };
    sifter.begin(group, open, decisions, scratch);
    while !decisions.undecided.is_empty() {
        if decisions.kept.len() + decisions.undecided.len() >= due {
            due *= 2;
            if probe.compare(decisions, scratch) == Manner::OneByOne {
                return Manner::OneByOne;
            }
        }
        sifter.pass(group, tally, decisions, scratch);
    }
    Manner::Together
}

struct Probe<'a, A> {
    sifter: &'a Sifter<'a, A>,
    leaf: &'a Group<'a>,
    /// What the leaf started from.
    open: &'a [NodeId],
    inherited: Tally,
    /// How many single queries have been planned, and what they would cost together.
    trials: usize,
    cost: f64,
}

impl<A: Approximator> Probe<'_, A> {
    /// Plans single queries, for as long as they look cheaper than what the leaf has come to.
    fn compare(&mut self, so_far: &Decisions<A::Plan>, scratch: &mut A::Scratch) -> Manner {
        let count = self.leaf.node.count();
        let together = self.cost_of(so_far, count) / count as f64;
        while self.cost < together * TRIALS as f64 {
            if self.trials == TRIALS {
                return Manner::OneByOne;
            }
            self.plan_one_query(scratch);
        }
        if let Some(approximator) = self.sifter.approximator {
            approximator.begin(&self.leaf.node, scratch);
        }
        Manner::Together
    }

    /// The trials are evenly spaced through the leaf.
    fn plan_one_query(&mut self, scratch: &mut A::Scratch) {
        let problem = &self.sifter.problem;
        let sites = &self.leaf.node.sites;
        let site = sites.start + sites.len() * (2 * self.trials + 1) / (2 * TRIALS);
        let point: Vec<f64> = problem.queries.site(site).collect();
        let query = Group::of_site(problem, site, &point);
        let mut tally = self.inherited;
        let mut decisions = Decisions::default();
        self.sifter.sift(&query, self.open, &mut tally, &mut decisions, scratch);
        self.trials += 1;
        self.cost += self.cost_of(&decisions, 1);
    }

    /// What some decisions cost at least, for that many queries.
    fn cost_of(&self, decisions: &Decisions<A::Plan>, queries: usize) -> f64 {
        let sites = |node: NodeId| self.sifter.problem.references.sites(node).len();
        let kept: usize = decisions.kept.iter().map(|scored| sites(scored.node)).sum();
        let undecided: usize =
            decisions.undecided.iter().map(|&node| sites(node).min(SITES_OF_OPEN_NODE)).sum();
        let direct = (kept + undecided) as f64 * (GATHER_COST + SHARE_IN_REACH * queries as f64);
        let approximations: f64 = decisions.accepted.iter().map(|pair| pair.offer.cost).sum();
        GROUP_COST + NODE_COST * decisions.scored_count as f64 + approximations + direct
    }
}
