//! Finding out whether a leaf's queries are better taken one by one.
//!
//! They are if the leaf is so wide that they share few references, or that its least sum forbids
//! the approximations that the others could use. Costs are in pairs of points summed directly.

use spatial_tree::NodeId;

use super::budget::Account;
use super::score::Group;
use super::sift::Sieve;
use super::walk::Walk;
use crate::Approximator;

/// Scoring and sifting one node.
const NODE: f64 = 300.0;
/// Reading one reference for a base case, however few the queries.
pub(super) const GATHER: f64 = 10.0;
/// Starting and finishing a group.
const GROUP: f64 = 3000.0;
/// How many queries are tried alone before the leaf is given up.
const TRIALS: usize = 3;

pub(super) struct TooWide;

pub(super) struct Probe<'a> {
    /// What the leaf started from.
    open: &'a [NodeId],
    account: Account,
    /// The length of the list at which to look again.
    due: usize,
    trials: usize,
    /// The cost of the trials so far.
    cost: f64,
}

impl<'a> Probe<'a> {
    pub fn new(open: &'a [NodeId], account: Account) -> Self {
        Self { open, account, due: 96, trials: 0, cost: 0.0 }
    }

    #[inline]
    pub fn is_due<P>(&self, sieve: &Sieve<P>) -> bool {
        sieve.kept.len() + sieve.next.len() >= self.due
    }
}

impl<A: Approximator> Walk<'_, A> {
    /// Plans single queries, for as long as they look cheaper than what the leaf has come to.
    pub(super) fn probe(
        &self,
        probe: &mut Probe<'_>,
        group: &Group<'_>,
        sieve: &Sieve<A::Plan>,
        scratch: &mut A::Scratch,
    ) -> Result<(), TooWide> {
        probe.due *= 2;
        let sites = &group.node.sites;
        let together = self.cost(sieve, sites.len()) / sites.len() as f64;
        let mut trial = Sieve::default();
        while probe.cost < together * TRIALS as f64 {
            if probe.trials == TRIALS {
                return Err(TooWide);
            }
            let site = sites.start + sites.len() * (2 * probe.trials + 1) / (2 * TRIALS);
            let point: Vec<f64> = self.problem.queries.site(site).collect();
            let mut account = probe.account;
            self.sift(&self.alone(site, &point), probe.open, &mut account, &mut trial, scratch)?;
            (probe.trials, probe.cost) = (probe.trials + 1, probe.cost + self.cost(&trial, 1));
        }
        if let Some(approximator) = self.approximator {
            approximator.begin(&group.node, scratch);
        }
        Ok(())
    }

    /// What a plan costs at least. A node still open is taken to end as one small leaf, and half of
    /// a base case's references to be out of reach.
    fn cost(&self, sieve: &Sieve<A::Plan>, queries: usize) -> f64 {
        let sites = |node: NodeId| self.problem.references.sites(node).len();
        let kept: usize = sieve.kept.iter().map(|entry| sites(entry.node)).sum();
        let open: usize = sieve.next.iter().map(|&node| sites(node).min(64)).sum();
        let approximations: f64 = sieve.accepted.iter().map(|pair| pair.offer.cost).sum();
        let direct = (kept + open) as f64 * (GATHER + 0.5 * queries as f64);
        GROUP + NODE * sieve.scored as f64 + approximations + direct
    }
}
