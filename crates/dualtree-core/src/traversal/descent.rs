//! The descent of the query tree, in parallel over its subtrees.

use std::sync::{Mutex, MutexGuard, PoisonError};

use fearless_simd::dispatch;
use spatial_tree::NodeId;

use super::base_case::{self, BaseCase};
use super::brief::Brief;
use super::faint::is_faint;
use super::group::Group;
use super::probe::{Manner, sift_leaf};
use super::sift::{Decisions, Sifter};
use super::tally::Tally;
use crate::tuning::{FINISH_WHOLE, MOST_TASKS, NODE_WORK, QUERY_WORK};
use crate::{Approximator, Centroid, Displacement, Error, Estimate, Ledger, Stats};

/// An approximator, by the one thing that the later stages need of it.
pub(crate) trait Traverse: Sync {
    /// Fills in the ledger's [open](Estimate::OPEN) entries, which the brief counts by node.
    ///
    /// With a displacement, the brief's kernel is the true one at distances that are moved by that.
    fn traverse(
        &self,
        brief: &Brief<'_>,
        displacement: Option<Displacement>,
        ledger: &mut Ledger,
    ) -> Result<Stats, Error>;
}

impl<A: Approximator> Traverse for A {
    fn traverse(
        &self,
        brief: &Brief<'_>,
        displacement: Option<Displacement>,
        ledger: &mut Ledger,
    ) -> Result<Stats, Error> {
        let Brief { problem, budget, .. } = *brief;
        let serves = (!budget.is_exact() || self.is_exact())
            && (displacement.is_none() || self.covers_displacement());
        let sifter = Sifter { problem, budget, approximator: serves.then_some(self), displacement };
        let descent = Descent { brief, sifter, idle_workers: Mutex::default() };
        let (sums, errors) = ledger.values_and_errors_mut();
        descent.with_worker(|worker| {
            let entries = Entries { sums, errors };
            descent.visit(NodeId::ROOT, &[NodeId::ROOT], Inheritance::default(), entries, worker)
        })?;
        let mut stats = Stats::default();
        descent.idle_workers().iter().for_each(|worker| stats.merge(&worker.stats));
        Ok(stats)
    }
}

struct Descent<'a, A: Approximator> {
    brief: &'a Brief<'a>,
    sifter: Sifter<'a, A>,
    idle_workers: Mutex<Vec<Worker<A>>>,
}

/// What a query node gets from its ancestors, besides the open nodes.
#[derive(Clone, Default)]
struct Inheritance<C> {
    tally: Tally,
    /// What the approximator has yet to add.
    carry: C,
}

/// The ledger's entries for one group.
struct Entries<'a> {
    /// Running sums, until their leaf is finished.
    sums: &'a mut [f64],
    errors: &'a mut [f64],
}

/// One thread's memory and counts.
struct Worker<A: Approximator> {
    decisions: Decisions<A::Plan>,
    scratch: A::Scratch,
    base_case: base_case::Buffers,
    spare_lists: Vec<Vec<NodeId>>,
    stats: Stats,
}

impl<A: Approximator> Descent<'_, A> {
    fn visit(
        &self,
        node: NodeId,
        open: &[NodeId],
        mut inherited: Inheritance<A::Carry>,
        entries: Entries<'_>,
        worker: &mut Worker<A>,
    ) -> Result<(), Error> {
        let tree = self.brief.problem.queries;
        let group = Group::of_node(&self.brief.problem, node, self.brief.rows(node));
        if group.rows == 0 {
            return Ok(());
        }
        let known = self.brief.floor(node);
        inherited.tally.raise_floor(known.own);
        inherited.tally.floor.shared = known.shared.max(inherited.tally.floor.shared);

        // An approximation adds to every sum in a node, so none is made above a closed site.
        let is_all_open = group.rows == tree.rows(tree.sites(node)).len() as u64;
        let is_finished = is_all_open && open.is_empty() && group.node.count() <= FINISH_WHOLE;
        let Some([left, right]) = tree.children(node).filter(|_| !is_finished) else {
            if is_all_open {
                return self.finish(&group, open, inherited, entries, worker);
            }
            return self.finish_one_by_one(&group, open, inherited.tally, entries, worker);
        };
        let mut kept = worker.spare_lists.pop().unwrap_or_default();
        kept.clear();
        if is_all_open {
            let Worker { decisions, scratch, .. } = worker;
            self.sifter.sift(&group, open, &mut inherited.tally, decisions, scratch);
            if is_faint(self.brief, &group, &decisions.kept, &inherited.tally) {
                return self.leave_open(&group, open, entries, worker);
            }
            self.apply(&group, &mut inherited.carry, entries.sums, worker)?;
            kept.extend(worker.decisions.kept.iter().map(|scored| scored.node));
        } else {
            kept.extend(open);
        }

        let (left_entries, right_entries) = entries.split_at(tree.sites(left).len());
        let copy = inherited.clone();
        let visit_left = |worker: &mut _| self.visit(left, &kept, copy, left_entries, worker);
        let visit_right =
            |worker: &mut _| self.visit(right, &kept, inherited, right_entries, worker);
        if group.node.count() > tree.site_count() / MOST_TASKS {
            let (first, second) =
                rayon::join(|| visit_left(worker), || self.with_worker(visit_right));
            first.and(second)?;
        } else {
            visit_left(worker)?;
            visit_right(worker)?;
        }
        worker.spare_lists.push(kept);
        Ok(())
    }

    /// Completes the sums of a group that is not split further.
    fn finish(
        &self,
        group: &Group<'_>,
        open: &[NodeId],
        Inheritance { tally: inherited, mut carry }: Inheritance<A::Carry>,
        entries: Entries<'_>,
        worker: &mut Worker<A>,
    ) -> Result<(), Error> {
        let mut tally = inherited;
        let Worker { decisions, scratch, .. } = worker;
        let manner = sift_leaf(&self.sifter, group, open, &mut tally, decisions, scratch);
        if manner == Manner::Together {
            if is_faint(self.brief, group, &decisions.kept, &tally) {
                return self.leave_open(group, open, entries, worker);
            }
            self.apply(group, &mut carry, entries.sums, worker)?;
        }
        if let Some(approximator) = self.sifter.approximator {
            approximator.finish(&group.node, carry, entries.sums, &mut worker.scratch);
        }
        if manner == Manner::OneByOne {
            return self.finish_one_by_one(group, open, inherited, entries, worker);
        }
        entries.sums.iter_mut().for_each(|sum| *sum += tally.constant);
        tally.additions += 1;
        self.sum_directly(group, &mut tally, entries.sums, worker)?;
        self.record(group, tally, entries)
    }

    /// Completes the sums of those of a leaf's sites that are open.
    fn finish_one_by_one(
        &self,
        group: &Group<'_>,
        open: &[NodeId],
        tally: Tally,
        mut entries: Entries<'_>,
        worker: &mut Worker<A>,
    ) -> Result<(), Error> {
        let problem = &self.brief.problem;
        let mut point = Vec::new();
        for site in group.node.sites.clone() {
            let entry;
            (entry, entries) = entries.split_at(1);
            if entry.errors[0].is_finite() {
                continue;
            }
            point.clear();
            point.extend(problem.queries.site(site));
            let inherited = Inheritance { tally, carry: Default::default() };
            self.finish(&Group::of_site(problem, site, &point), open, inherited, entry, worker)?;
        }
        Ok(())
    }

    /// Carries out and counts the approximations that were just decided on.
    fn apply(
        &self,
        group: &Group<'_>,
        carry: &mut A::Carry,
        sums: &mut [f64],
        worker: &mut Worker<A>,
    ) -> Result<(), Error> {
        let Worker { decisions, scratch, stats, .. } = worker;
        let problem = &self.brief.problem;
        let Decisions { accepted, centroid_nodes, centroid_rows, .. } = &*decisions;
        stats.count(Centroid::METHOD, *centroid_nodes, group.rows * centroid_rows);
        stats.offers.merge(decisions.offers);
        let mut work = NODE_WORK * (centroid_nodes + decisions.kept.len() as u64);
        if let Some(approximator) = self.sifter.approximator.filter(|_| !accepted.is_empty()) {
            for pair in accepted {
                let point_pairs = group.rows * problem.reference_rows(pair.reference);
                stats.count(pair.offer.method, 1, point_pairs);
                work += NODE_WORK + pair.offer.cost as u64;
            }
            approximator.apply(&group.node, accepted, carry, sums, scratch);
        }
        problem.watch.advance(work, 0)
    }

    /// Runs and counts the base case on the nodes that were just kept.
    fn sum_directly(
        &self,
        group: &Group<'_>,
        tally: &mut Tally,
        sums: &mut [f64],
        worker: &mut Worker<A>,
    ) -> Result<(), Error> {
        let Brief { problem, budget, .. } = self.brief;
        let kept = &mut worker.decisions.kept;
        if kept.is_empty() {
            return Ok(());
        }
        let rows: u64 = kept.iter().map(|scored| problem.reference_rows(scored.node)).sum();
        worker.stats.count(Stats::DIRECT, kept.len() as u64, rows * group.rows);
        tally.used_weight += kept.iter().map(|scored| scored.weight).sum::<f64>() + rows as f64;
        BaseCase { problem, budget, group, tally, sums, buffers: &mut worker.base_case }.run(kept)
    }

    /// Turns finished sums into entries of the ledger.
    fn record(
        &self,
        group: &Group<'_>,
        mut tally: Tally,
        entries: Entries<'_>,
    ) -> Result<(), Error> {
        let Brief { problem, budget, .. } = self.brief;
        let Entries { sums, errors } = entries;
        tally.additions += u64::from(tally.includes_own_weights);
        let record = tally.errors(problem);
        let mut all_kept = true;
        dispatch!(problem.set.level(), _simd => {
            for (error, &sum) in errors.iter_mut().zip(&*sums) {
                *error = record.of(sum);
            }
            if tally.includes_own_weights {
                let own_weights = &problem.masses.sites[group.node.sites.clone()];
                sums.iter_mut().zip(own_weights).for_each(|(sum, own)| *sum -= own);
            }
            for (&value, &error) in sums.iter().zip(&*errors) {
                all_kept &= budget.is_kept_by(Estimate { value, error }, tally.floor.shared);
            }
        });
        // Queries that are likely to be redone are not done.
        problem.watch.advance(QUERY_WORK * group.rows, if all_kept { group.rows } else { 0 })
    }

    /// Gives up on a group, with these nodes still open.
    fn leave_open(
        &self,
        group: &Group<'_>,
        open: &[NodeId],
        entries: Entries<'_>,
        worker: &mut Worker<A>,
    ) -> Result<(), Error> {
        let problem = &self.brief.problem;
        entries.errors.fill(Estimate::OPEN.error);
        let rows: u64 = open.iter().map(|&node| problem.reference_rows(node)).sum();
        worker.stats.count(Centroid::METHOD, open.len() as u64, rows * group.rows);
        problem.watch.advance(NODE_WORK * worker.decisions.scored_count as u64, 0)
    }

    fn with_worker<T>(&self, task: impl FnOnce(&mut Worker<A>) -> T) -> T {
        let idle = self.idle_workers().pop();
        let mut worker = idle.unwrap_or_else(|| Worker {
            decisions: Decisions::default(),
            scratch: A::Scratch::default(),
            base_case: base_case::Buffers::default(),
            spare_lists: Vec::new(),
            stats: Stats::default(),
        });
        let result = task(&mut worker);
        self.idle_workers().push(worker);
        result
    }

    fn idle_workers(&self) -> MutexGuard<'_, Vec<Worker<A>>> {
        self.idle_workers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Entries<'_> {
    fn split_at(self, at: usize) -> (Self, Self) {
        let (sums, later_sums) = self.sums.split_at_mut(at);
        let (errors, later_errors) = self.errors.split_at_mut(at);
        (Self { sums, errors }, Self { sums: later_sums, errors: later_errors })
    }
}
