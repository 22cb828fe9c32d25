//! The descent of the query tree, in parallel over its subtrees.

use std::sync::{Mutex, MutexGuard, PoisonError};

use spatial_tree::{BoundingBox, NodeId};

use super::budget::{Account, Budget};
use super::leaf::BlockBuffers;
use super::output::Output;
use super::pairs::Subtotal;
use super::results::{Exception, Results, Slots};
use super::score::Group;
use super::sift::Sieve;
use super::{Problem, Relation};
use crate::{Approximator, Centroid, Error, QueryNode, Stats};

/// A node with nothing left open is finished whole if it has no more queries than this.
const FINISH_WHOLE: usize = 2048;

/// The work of scoring and sifting one node, in the unit that [`super::Watch`] counts.
const NODE_WORK: u64 = 2048;

pub(super) struct Walk<'a, A: Approximator> {
    pub problem: Problem<'a>,
    pub budget: Budget,
    /// `None` for an exact sum.
    pub approximator: Option<&'a A>,
    pub output: Output<'a>,
    idle: Mutex<Vec<Worker<A>>>,
}

/// What a query node inherits from its ancestors.
#[derive(Clone, Default)]
pub(super) struct Debt<C> {
    pub account: Account,
    pub carry: C,
}

/// One thread's memory and counts.
pub(super) struct Worker<A: Approximator> {
    pub sieve: Sieve<A::Plan>,
    pub scratch: A::Scratch,
    pub buffers: BlockBuffers,
    pub record: Record,
    spare_lists: Vec<Vec<NodeId>>,
}

/// What the leaves report, besides a result for each site.
#[derive(Default)]
pub(super) struct Record {
    pub stats: Stats,
    pub exceptions: Vec<Exception>,
    pub subtotals: Vec<Subtotal>,
}

impl<'a, A: Approximator> Walk<'a, A> {
    pub fn new(problem: Problem<'a>, approximator: &'a A) -> Result<Self, Error> {
        let (options, budget) = (problem.options, Budget::new(&problem));
        let exact = options.rtol == 0.0 && (options.atol == 0.0 || options.log);
        let (approximator, output) =
            ((!exact).then_some(approximator), Output::new(problem, budget)?);
        Ok(Self { problem, budget, approximator, output, idle: Mutex::default() })
    }

    pub fn descend(&self) -> Result<(Results, Record), Error> {
        let Problem { queries, options, .. } = self.problem;
        let (root, mut results) =
            (NodeId::ROOT, Results::new(queries.site_count(), options.bounds));
        self.with_worker(|worker| {
            self.visit(root, &[root], Debt::default(), results.slots(), worker)
        })?;
        let mut all = Record::default();
        for Worker { record, .. } in self.idle().drain(..) {
            all.stats.merge(&record.stats);
            all.exceptions.extend(record.exceptions);
            all.subtotals.extend(record.subtotals);
        }
        Ok((results, all))
    }

    fn visit(
        &self,
        node: NodeId,
        open: &[NodeId],
        mut debt: Debt<A::Carry>,
        slots: Slots<'_>,
        worker: &mut Worker<A>,
    ) -> Result<(), Error> {
        let (tree, group) = (self.problem.queries, self.group(node));
        if self.problem.relation == Relation::Same {
            debt.account.raise_floor(self.problem.masses.nodes[node.index()].lightest);
        }
        let finished = open.is_empty() && group.node.count() <= FINISH_WHOLE;
        let Some([left, right]) = tree.children(node).filter(|_| !finished) else {
            return self.leaf(&group, open, debt, slots, worker);
        };
        let mut kept = worker.spare_lists.pop().unwrap_or_default();
        kept.clear();
        if self
            .sift(&group, open, &mut debt.account, &mut worker.sieve, &mut worker.scratch)
            .is_ok()
        {
            self.apply(&group, &mut debt.carry, slots.sums, worker)?;
            kept.extend(worker.sieve.kept.iter().map(|entry| entry.node));
        }

        let fork = group.node.count() > tree.site_count() / 512;
        let (left_slots, right_slots) = slots.split_at(tree.sites(left).len());
        let left_debt = debt.clone();
        if fork {
            let (first, second) = rayon::join(
                || self.visit(left, &kept, left_debt, left_slots, worker),
                || self.with_worker(|other| self.visit(right, &kept, debt, right_slots, other)),
            );
            first.and(second)?;
        } else {
            self.visit(left, &kept, left_debt, left_slots, worker)?;
            self.visit(right, &kept, debt, right_slots, worker)?;
        }
        worker.spare_lists.push(kept);
        Ok(())
    }

    /// Carries out and counts what was just sifted.
    pub fn apply(
        &self,
        group: &Group<'_>,
        carry: &mut A::Carry,
        sums: &mut [f64],
        worker: &mut Worker<A>,
    ) -> Result<(), Error> {
        let Worker { sieve, scratch, record: Record { stats, .. }, .. } = worker;
        let (queries, (nodes, rows)) = (self.query_rows(group), sieve.by_centroid);
        stats.count(Centroid::METHOD, nodes, queries * rows);
        let mut work = NODE_WORK * (nodes + sieve.kept.len() as u64);
        if let Some(approximator) = self.approximator.filter(|_| !sieve.accepted.is_empty()) {
            for pair in &sieve.accepted {
                stats.count(pair.offer.method, 1, queries * self.rows(pair.reference));
                work += NODE_WORK + pair.offer.cost as u64;
            }
            approximator.apply(&group.node, &sieve.accepted, carry, sums, scratch);
        }
        self.problem.watch.advance(work, 0)
    }

    fn group(&self, node: NodeId) -> Group<'a> {
        let Problem { queries: tree, masses, .. } = self.problem;
        let (sites, bounds, leaf) =
            (tree.sites(node), tree.bounds(node), tree.children(node).is_none());
        let omitted =
            if self.problem.omits_self() { masses.nodes[node.index()].heaviest } else { 0.0 };
        Group { node: QueryNode { tree, sites, bounds, leaf }, omitted }
    }

    /// The group of one query site, whose coordinates are `point`.
    pub fn alone<'p>(&'p self, site: usize, point: &'p [f64]) -> Group<'p> {
        let (tree, bounds) = (self.problem.queries, BoundingBox::point(point));
        let omitted = if self.problem.omits_self() { self.problem.masses.sites[site] } else { 0.0 };
        Group { node: QueryNode { tree, sites: site..site + 1, bounds, leaf: true }, omitted }
    }

    /// The number of input rows in a reference node.
    #[inline(always)]
    pub fn rows(&self, node: NodeId) -> u64 {
        self.problem.references.rows(self.problem.references.sites(node)).len() as u64
    }

    #[inline]
    pub fn query_rows(&self, group: &Group<'_>) -> u64 {
        self.problem.queries.rows(group.node.sites.clone()).len() as u64
    }

    fn with_worker<T>(&self, task: impl FnOnce(&mut Worker<A>) -> T) -> T {
        let idle = self.idle().pop();
        let mut worker = idle.unwrap_or_else(|| {
            let (sieve, scratch, buffers, record, spare_lists) = Default::default();
            Worker { sieve, scratch, buffers, record, spare_lists }
        });
        let result = task(&mut worker);
        self.idle().push(worker);
        result
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Worker<A>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
