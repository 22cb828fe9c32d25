//! Deciding, for one group of queries, what becomes of each open reference node.

use dfgt_simd::ROUNDOFF;
use spatial_tree::NodeId;

use super::budget::{Account, Shares};
use super::probe::{GATHER, Probe, TooWide};
use super::score::{Entry, Group};
use super::walk::Walk;
use crate::{Accepted, Approximator, Centroid, Pair};

/// With more near nodes than this, a floor taken at each query costs more than it saves.
const MOST_TO_SHARPEN: usize = 128;

/// The outcome of sifting, and the buffers that it uses. Nothing is added to a sum yet.
pub(super) struct Sieve<P> {
    /// The nodes for the group's children, or for the base case of a leaf.
    pub kept: Vec<Entry>,
    pub accepted: Vec<Accepted<P>>,
    /// How many nodes, and rows in them, the centroid approximator settled.
    pub by_centroid: (u64, u64),
    round: Vec<Entry>,
    /// The nodes of the next round.
    pub next: Vec<NodeId>,
    /// How many nodes were scored.
    pub scored: usize,
    values: Vec<f64>,
}

impl<P> Default for Sieve<P> {
    fn default() -> Self {
        let (kept, accepted, by_centroid, round, next, scored, values) = Default::default();
        Self { kept, accepted, by_centroid, round, next, scored, values }
    }
}

impl<A: Approximator> Walk<'_, A> {
    /// Works through `open` in rounds, each of which scores its nodes in one batch.
    pub(super) fn sift(
        &self,
        group: &Group<'_>,
        open: &[NodeId],
        account: &mut Account,
        sieve: &mut Sieve<A::Plan>,
        scratch: &mut A::Scratch,
    ) -> Result<(), TooWide> {
        let (problem, queries) = (&self.problem, &group.node);
        if let Some(approximator) = self.approximator.filter(|_| !open.is_empty()) {
            approximator.begin(queries, scratch);
        }
        let scales = problem.metric.reciprocals.iter().enumerate();
        let size =
            scales.map(|(axis, scale)| queries.bounds().width(axis) * scale).fold(0.0, f64::max);
        sieve.kept.clear();
        sieve.accepted.clear();
        (sieve.by_centroid, sieve.scored) = ((0, 0), 0);
        sieve.next.clear();
        sieve.next.extend(open);
        let divisible = queries.is_leaf() && queries.count() > 1;
        let mut probe = Probe::new(open, *account);
        let (mut kept_floor, mut kept_most) = (0.0, 0.0);
        while !sieve.next.is_empty() {
            if divisible && probe.is_due(sieve) {
                self.probe(&mut probe, group, sieve, scratch)?;
            }
            sieve.scored += sieve.next.len();
            problem.score(group, &sieve.next, &mut sieve.round, &mut sieve.values);
            sieve.next.clear();
            let (floor, most) = (sieve.round.iter())
                .fold((kept_floor, kept_most), |(floor, most), e| {
                    (floor + e.floor, most + e.most())
                });
            account.raise_floor(account.settled + floor);
            if divisible && most > 64.0 * account.floor {
                self.sharpen_floor(group, account, sieve);
            }
            // A node with children leaves some for them.
            let left = account.available(&self.budget) * if queries.is_leaf() { 1.0 } else { 0.7 };
            let mut shares = Shares { left, entries: sieve.kept.len() + sieve.round.len(), most };
            self.try_centroid(group, &mut shares, account, sieve);

            for entry in &sieve.round {
                if let Some(accepted) =
                    self.try_approximator(group, entry, &mut shares, account, scratch)
                {
                    sieve.accepted.push(accepted);
                } else if let Some(children) = problem.references.children(entry.node)
                    && (queries.is_leaf() || entry.size > 1.3 * size)
                {
                    sieve.next.extend(children);
                } else {
                    sieve.kept.push(*entry);
                    (kept_floor, kept_most) = (kept_floor + entry.floor, kept_most + entry.most());
                }
            }
        }
        Ok(())
    }

    /// Settles what the centroid approximator can. It goes first because most of what it settles
    /// is far away and uses little of its share.
    fn try_centroid(
        &self,
        group: &Group<'_>,
        shares: &mut Shares,
        account: &mut Account,
        sieve: &mut Sieve<A::Plan>,
    ) {
        let (even, rate) = shares.rates();
        sieve.round.retain(|entry| {
            let (rows, most) = (self.rows(entry.node), entry.most());
            if entry.weight == 0.0 || entry.gap > self.budget.horizon {
                shares.take(0.0, most);
            } else {
                let (value, error) = Centroid::estimate(entry.weight * entry.least_value, most);
                if error > even + rate * most || !self.may_approximate(group, entry, account) {
                    return true;
                }
                shares.take(error, most);
                account.constant += value;
                // A rounded sum is off by no more than its smaller term.
                let rounding = value.min(ROUNDOFF * account.constant);
                self.charge(group, entry, error + rounding, account);
            }
            sieve.by_centroid = (sieve.by_centroid.0 + 1, sieve.by_centroid.1 + rows);
            false
        });
    }

    #[inline(always)]
    fn try_approximator(
        &self,
        group: &Group<'_>,
        entry: &Entry,
        shares: &mut Shares,
        account: &mut Account,
        scratch: &A::Scratch,
    ) -> Option<Accepted<A::Plan>> {
        let approximator =
            self.approximator.filter(|_| self.may_approximate(group, entry, account))?;
        let references = self.problem.references.sites(entry.node).len();
        let pair = Pair {
            queries: &group.node,
            reference: entry.node,
            weight: entry.weight,
            least_value: entry.least_value,
            greatest_value: entry.greatest_value,
            cost_to_beat: (group.node.count() as f64).max(GATHER) * references as f64,
            relative_tolerance: self.budget.relative,
        };
        let (even, rate) = shares.rates();
        let tolerance = (even + rate * entry.most()).min(shares.left);
        let offer = approximator.offer(&pair, tolerance, scratch)?;
        offer.suits(&pair, tolerance).then(|| {
            shares.take(offer.absolute, entry.most());
            account.additions += 1;
            account.relative = account.relative.max(offer.relative);
            self.charge(group, entry, offer.absolute, account);
            Accepted { reference: entry.node, offer }
        })
    }

    /// In a leave-one-out sum, approximating a node that holds the queries puts their own weights
    /// in. They can be taken out again if it holds them all, and they do not swamp the sums.
    #[inline(always)]
    fn may_approximate(&self, group: &Group<'_>, entry: &Entry, account: &Account) -> bool {
        !self.problem.overlaps(group, entry)
            || (self.problem.leaves_one_out()
                && self.problem.references.sites(entry.node).len() >= group.node.count()
                && group.omitted <= account.floor)
    }

    #[inline(always)]
    fn charge(&self, group: &Group<'_>, entry: &Entry, error: f64, account: &mut Account) {
        account.spent += error;
        account.settled += entry.floor;
        account.exposed += entry.weight + self.rows(entry.node) as f64;
        account.includes_self |= self.problem.overlaps(group, entry);
    }

    /// Bounds the sums at each query, where the nodes are full enough for that to cost little.
    fn sharpen_floor(&self, group: &Group<'_>, account: &mut Account, sieve: &mut Sieve<A::Plan>) {
        let sites = |entry: &Entry| self.problem.references.sites(entry.node).len();
        let useful = |entry: &&Entry| entry.gap < 4.0 && entry.size < 8.0 && sites(entry) >= 512;
        if self.problem.profile.convex && sieve.round.iter().any(|entry| useful(&entry)) {
            let near = sieve.round.iter().chain(&sieve.kept).filter(|entry| entry.gap < 4.0);
            if near.clone().count() <= MOST_TO_SHARPEN {
                account.raise_floor(self.problem.floor_by_query(group, near, &mut sieve.values));
            }
        }
    }
}
