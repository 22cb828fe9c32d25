//! Deciding, for one group of queries, what becomes of each open reference node.

use dfgt_simd::ROUNDOFF;
use spatial_tree::NodeId;

use super::group::Group;
use super::score::{Scored, floor_by_query, score};
use super::tally::{Shares, Tally};
use crate::budget::Budget;
use crate::problem::Problem;
use crate::tuning::{
    COMPACT_SIZE, FULL_NODE, GATHER_COST, MOST_NEAR_NODES, NEAR_SQUARED, SHARE_ABOVE_LEAVES,
    SPLIT_RATIO, WEAK_FLOOR,
};
use crate::{Accepted, Approximator, Centroid, Displacement, Offers, Pair};

/// What has been decided for a group. Nothing is added to a sum yet.
pub(super) struct Decisions<P> {
    /// The nodes for the group's children, or for the base case of a leaf.
    pub kept: Vec<Scored>,
    /// The approximator's offers that were taken.
    pub accepted: Vec<Accepted<P>>,
    pub offers: Offers,
    /// How many nodes the centroid settled.
    pub centroid_nodes: u64,
    /// How many rows those hold.
    pub centroid_rows: u64,
    /// The nodes for the next pass.
    pub undecided: Vec<NodeId>,
    /// How many nodes have been scored.
    pub scored_count: usize,
    /// The totals of the kept nodes' floors, and of the most that they can add.
    kept_floor: f64,
    kept_most: f64,
    /// The nodes of this pass.
    pass: Vec<Scored>,
    kernel_values: Vec<f64>,
}

impl<P> Default for Decisions<P> {
    fn default() -> Self {
        Self {
            kept: Vec::new(),
            accepted: Vec::new(),
            offers: Offers::default(),
            centroid_nodes: 0,
            centroid_rows: 0,
            undecided: Vec::new(),
            scored_count: 0,
            kept_floor: 0.0,
            kept_most: 0.0,
            pass: Vec::new(),
            kernel_values: Vec::new(),
        }
    }
}

impl<P> Decisions<P> {
    /// Forgets the last group, and keeps the memory.
    fn restart(&mut self, open: &[NodeId]) {
        self.kept.clear();
        self.accepted.clear();
        self.offers = Offers::default();
        self.centroid_nodes = 0;
        self.centroid_rows = 0;
        self.undecided.clear();
        self.undecided.extend(open);
        self.scored_count = 0;
        self.kept_floor = 0.0;
        self.kept_most = 0.0;
    }
}

/// The rules by which nodes are sifted.
pub(super) struct Sifter<'a, A> {
    pub problem: Problem<'a>,
    pub budget: Budget,
    /// `None` if it does not serve this sum.
    pub approximator: Option<&'a A>,
    /// What the problem's kernel may have done to each distance.
    pub displacement: Option<Displacement>,
}

impl<A: Approximator> Sifter<'_, A> {
    /// Decides on every node of `open`.
    pub fn sift(
        &self,
        group: &Group<'_>,
        open: &[NodeId],
        tally: &mut Tally,
        decisions: &mut Decisions<A::Plan>,
        scratch: &mut A::Scratch,
    ) {
        self.begin(group, open, decisions, scratch);
        while !decisions.undecided.is_empty() {
            self.pass(group, tally, decisions, scratch);
        }
    }

    /// Makes `open` the undecided nodes.
    pub fn begin(
        &self,
        group: &Group<'_>,
        open: &[NodeId],
        decisions: &mut Decisions<A::Plan>,
        scratch: &mut A::Scratch,
    ) {
        if let Some(approximator) = self.approximator.filter(|_| !open.is_empty()) {
            approximator.begin(&group.node, scratch);
        }
        decisions.restart(open);
    }

    /// Scores the undecided nodes in one batch, and settles, splits or keeps each.
    pub fn pass(
        &self,
        group: &Group<'_>,
        tally: &mut Tally,
        decisions: &mut Decisions<A::Plan>,
        scratch: &A::Scratch,
    ) {
        let Decisions { undecided, pass, kernel_values, .. } = decisions;
        score(&self.problem, group, undecided, pass, kernel_values);
        decisions.scored_count += decisions.pass.len();
        decisions.undecided.clear();

        let mut shares = self.share_out(group, tally, decisions);
        self.try_centroid(group, &mut shares, tally, decisions);

        // At a leaf, every node that can be split is.
        let own_size = self.problem.metric.size(group.node.bounds());
        let splits = |scored: &Scored| group.node.is_leaf() || scored.size > SPLIT_RATIO * own_size;
        for scored in &decisions.pass {
            let offers = &mut decisions.offers;
            if let Some(accepted) =
                self.try_approximator(group, scored, &mut shares, tally, offers, scratch)
            {
                decisions.accepted.push(accepted);
            } else if let Some(children) = self.problem.references.children(scored.node)
                && splits(scored)
            {
                decisions.undecided.extend(children);
            } else {
                decisions.kept.push(*scored);
                decisions.kept_floor += scored.floor;
                decisions.kept_most += scored.most();
            }
        }
    }

    /// Raises the floor by the new scores, and divides what it then allows among the open nodes.
    fn share_out(
        &self,
        group: &Group<'_>,
        tally: &mut Tally,
        decisions: &mut Decisions<A::Plan>,
    ) -> Shares {
        let (mut floor, mut most) = (decisions.kept_floor, decisions.kept_most);
        for scored in &decisions.pass {
            floor += scored.floor;
            most += scored.most();
        }
        tally.raise_floor(tally.settled_floor + floor);
        if group.is_divisible_leaf() && most > WEAK_FLOOR * tally.floor.own {
            self.sharpen_floor(group, tally, decisions);
        }
        let share = if group.node.is_leaf() { 1.0 } else { SHARE_ABOVE_LEAVES };
        let nodes = decisions.kept.len() + decisions.pass.len();
        Shares { left: share * tally.available(&self.budget), nodes, most }
    }

    /// Bounds the sums at each query, where the nodes are full enough for that to cost little.
    fn sharpen_floor(
        &self,
        group: &Group<'_>,
        tally: &mut Tally,
        decisions: &mut Decisions<A::Plan>,
    ) {
        let is_near = |scored: &&Scored| scored.squared_gap < NEAR_SQUARED;
        let is_useful = |scored: &Scored| {
            let sites = self.problem.references.sites(scored.node).len();
            scored.size < COMPACT_SIZE && sites >= FULL_NODE
        };
        if !(self.problem.profile.convex && decisions.pass.iter().filter(is_near).any(is_useful)) {
            return;
        }
        let near = decisions.pass.iter().chain(&decisions.kept).filter(is_near);
        if near.clone().count() <= MOST_NEAR_NODES {
            let buffer = &mut decisions.kernel_values;
            tally.raise_floor(floor_by_query(&self.problem, group, near, buffer));
        }
    }

    /// Settles what the centroid can. It goes first because most of what it settles is far away and
    /// uses little of its share.
    fn try_centroid(
        &self,
        group: &Group<'_>,
        shares: &mut Shares,
        tally: &mut Tally,
        decisions: &mut Decisions<A::Plan>,
    ) {
        let rates = shares.rates();
        decisions.pass.retain(|scored| {
            let most = scored.most();
            if scored.weight == 0.0 || scored.squared_gap > self.budget.horizon {
                shares.take(0.0, most);
            } else {
                let (value, error) = Centroid::estimate(scored.weight * scored.least_value, most);
                if error > rates.share(most) || !self.may_approximate(group, scored, tally) {
                    return true;
                }
                shares.take(error, most);
                tally.constant += value;
                // A rounded sum is off by no more than its smaller term.
                let rounding = value.min(ROUNDOFF * tally.constant);
                self.charge(scored, error + rounding, tally);
            }
            decisions.centroid_nodes += 1;
            decisions.centroid_rows += self.problem.reference_rows(scored.node);
            false
        });
    }

    #[inline(always)]
    fn try_approximator(
        &self,
        group: &Group<'_>,
        scored: &Scored,
        shares: &mut Shares,
        tally: &mut Tally,
        offers: &mut Offers,
        scratch: &A::Scratch,
    ) -> Option<Accepted<A::Plan>> {
        let approximator =
            self.approximator.filter(|_| self.may_approximate(group, scored, tally))?;
        let references = self.problem.references.sites(scored.node).len();
        let pair = Pair {
            queries: &group.node,
            reference: scored.node,
            weight: scored.weight,
            least_value: scored.least_value,
            greatest_value: scored.greatest_value,
            floor: tally.floor.own.max(tally.floor.shared),
            cost_to_beat: (group.node.count() as f64).max(GATHER_COST) * references as f64,
            relative_tolerance: self.budget.relative,
            displacement: self.displacement,
        };
        let is_exact = self.budget.is_exact();
        let tolerance = match is_exact {
            true => self.budget.allowed_for_rounding(tally.floor) - tally.spent,
            false => shares.rates().share(scored.most()).min(shares.left),
        };
        let offer = approximator.offer(&pair, tolerance, scratch);
        match &offer {
            None => offers.withheld += 1,
            Some(offer) if offer.suits(&pair, tolerance) => offers.accepted += 1,
            Some(offer) if offer.is_accurate(&pair, tolerance) => offers.too_costly += 1,
            Some(_) => offers.too_inaccurate += 1,
        }
        let offer = offer.filter(|offer| offer.suits(&pair, tolerance))?;
        shares.take(if is_exact { 0.0 } else { offer.absolute }, scored.most());
        tally.additions += 1;
        tally.relative = tally.relative.max(offer.relative);
        self.charge(scored, offer.absolute, tally);
        Some(Accepted { reference: scored.node, offer })
    }

    /// Approximating a node that holds the queries' own sites puts their weights in.
    #[inline(always)]
    fn may_approximate(&self, group: &Group<'_>, scored: &Scored, tally: &Tally) -> bool {
        !scored.holds_own_sites || {
            let sites = self.problem.references.sites(scored.node).len();
            group.can_subtract_own_weights(sites, tally.floor.own)
        }
    }

    /// Records that a node was approximated.
    #[inline(always)]
    fn charge(&self, scored: &Scored, error: f64, tally: &mut Tally) {
        tally.spent += error;
        tally.settled_floor += scored.floor;
        tally.used_weight += scored.weight + self.problem.reference_rows(scored.node) as f64;
        tally.includes_own_weights |= scored.holds_own_sites;
    }
}
