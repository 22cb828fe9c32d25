//! Finishing a group of queries: what is carried, then the base cases.

use std::ops::Range;

use spatial_tree::NodeId;

use super::Relation;
use super::budget::Account;
use super::results::Slots;
use super::score::{Entry, Group};
use super::walk::{Debt, Walk, Worker};
use super::watch::REPORT_WORK;
use crate::{Approximator, Block, BlockError, Error, Stats, differences};

#[derive(Default)]
pub(super) struct BlockBuffers {
    ranges: Vec<Range<usize>>,
    residuals: Vec<f64>,
    differences: differences::Buffers,
}

/// The sums of a leaf while its base cases run.
struct Running<'a> {
    group: &'a Group<'a>,
    account: &'a mut Account,
    sums: &'a mut [f64],
    buffers: &'a mut BlockBuffers,
}

impl<A: Approximator> Walk<'_, A> {
    pub(super) fn leaf(
        &self,
        group: &Group<'_>,
        open: &[NodeId],
        Debt { account: inherited, mut carry }: Debt<A::Carry>,
        slots: Slots<'_>,
        worker: &mut Worker<A>,
    ) -> Result<(), Error> {
        let (mut account, sums) = (inherited, &mut *slots.sums);
        let together =
            self.sift(group, open, &mut account, &mut worker.sieve, &mut worker.scratch).is_ok();
        if together {
            self.apply(group, &mut carry, sums, worker)?;
        }
        if let Some(approximator) = self.approximator {
            approximator.finish(&group.node, carry, sums, &mut worker.scratch);
        }
        if !together {
            return self.one_by_one(group, open, inherited, slots, worker);
        }
        sums.iter_mut().for_each(|sum| *sum += account.constant);
        account.additions += 1;

        let near = &mut worker.sieve.kept;
        if !near.is_empty() {
            let rows: u64 = near.iter().map(|entry| self.rows(entry.node)).sum();
            worker.record.stats.count(
                Stats::DIRECT,
                near.len() as u64,
                rows * self.query_rows(group),
            );
            account.exposed += near.iter().map(|entry| entry.weight).sum::<f64>() + rows as f64;
            let buffers = &mut worker.buffers;
            self.base_cases(near, Running { group, account: &mut account, sums, buffers })?;
        }
        let (first, record) = (group.node.sites.start, &mut worker.record);
        if self.problem.relation == Relation::Earlier {
            let error = |sum: f64| self.output.error(sum, &account);
            record.subtotals.push(self.problem.subtotal(first, sums, error));
        } else {
            record.stats.redone +=
                self.output.write(first, slots, &account, &mut record.exceptions)?;
        }
        let rows = self.query_rows(group);
        self.problem.watch.advance(256 * rows, rows)
    }

    fn one_by_one(
        &self,
        group: &Group<'_>,
        open: &[NodeId],
        account: Account,
        mut slots: Slots<'_>,
        worker: &mut Worker<A>,
    ) -> Result<(), Error> {
        let mut point = Vec::new();
        for site in group.node.sites.clone() {
            let slot;
            (slot, slots) = slots.split_at(1);
            point.clear();
            point.extend(self.problem.queries.site(site));
            let debt = Debt { account, carry: Default::default() };
            self.leaf(&self.alone(site, &point), open, debt, slot, worker)?;
        }
        Ok(())
    }

    /// Sums the nearest nodes first where the floor is weak. The sums so far are then a better
    /// floor, which lets the rest be cut off sooner.
    fn base_cases(&self, near: &mut [Entry], mut leaf: Running<'_>) -> Result<(), Error> {
        leaf.buffers.residuals.clear();
        leaf.buffers.residuals.resize(leaf.sums.len(), 0.0);
        let own = move_to_front(near, |entry| self.problem.overlaps(leaf.group, entry));
        let (own, mut rest) = near.split_at_mut(own);
        if !own.is_empty() {
            self.blocks(own, 0.125, true, &mut leaf)?;
            leaf.raise_floor();
        }
        let most: f64 = rest.iter().map(Entry::most).sum();
        if own.is_empty() && rest.len() > 2 && most > 16.0 * leaf.account.floor {
            let gap = rest.iter().map(|entry| entry.gap).fold(f64::MAX, f64::min);
            let (count, nearest) = (move_to_front(rest, |entry| entry.gap <= gap), rest);
            let (nearest, later) = nearest.split_at_mut(count);
            self.blocks(nearest, 0.125, false, &mut leaf)?;
            leaf.raise_floor();
            rest = later;
        }
        // A quarter of what is left may go on whole nodes that the new floor makes negligible.
        let share = 0.25 * leaf.account.available(&self.budget) / rest.len() as f64;
        let needed = move_to_front(rest, |entry| entry.most() > share);
        leaf.account.spent += 1.001 * rest[needed..].iter().map(Entry::most).sum::<f64>();
        self.blocks(&rest[..needed], 1.0, false, &mut leaf)?;

        leaf.sums.iter_mut().zip(&leaf.buffers.residuals).for_each(|(sum, rest)| *sum += rest);
        leaf.account.additions += 2;
        leaf.account.summed_directly = true;
        Ok(())
    }

    /// Runs the base case on `entries` with a share of the error left, in blocks short enough for
    /// the monitor to be heard.
    fn blocks(
        &self,
        entries: &[Entry],
        share: f64,
        omits_self: bool,
        leaf: &mut Running<'_>,
    ) -> Result<(), Error> {
        let (problem, tree) = (&self.problem, self.problem.references);
        let allowed = share * leaf.account.available(&self.budget);
        let sites: usize = entries.iter().map(|entry| tree.sites(entry.node).len()).sum();
        let node_work = (sites / entries.len().max(1) * leaf.sums.len() * tree.dim()).max(1) as u64;
        for part in entries.chunks((REPORT_WORK / node_work).max(1) as usize) {
            let BlockBuffers { ranges, residuals, differences } = &mut *leaf.buffers;
            ranges.clear();
            for sites in part.iter().map(|entry| tree.sites(entry.node)) {
                match ranges.last_mut() {
                    Some(last) if last.end == sites.start => last.end = sites.end,
                    _ => ranges.push(sites),
                }
            }
            let weight = part.iter().map(|entry| entry.weight).sum::<f64>() * (1.0 + 1e-9);
            let absolute = allowed * (part.len() as f64 / entries.len() as f64);
            let absolute = absolute.max(weight * problem.profile.underflow);
            let mut block = Block {
                queries: &leaf.group.node,
                tree,
                weights: &problem.masses.sites,
                references: ranges,
                weight,
                omits_self,
                omits_later: omits_self && problem.relation == Relation::Earlier,
                tolerance: BlockError::new(self.budget.relative, absolute),
                kernel: problem.kernel,
                metric: problem.metric,
                set: problem.options.set,
                sums: leaf.sums,
                residuals,
                buffers: differences,
            };
            let error = if omits_self {
                problem.kernel.sum_own_block(&mut block)
            } else {
                problem.kernel.sum_block(&mut block)
            };
            leaf.account.spent += error.absolute;
            let relative = if error.relative.is_nan() { f64::INFINITY } else { error.relative };
            leaf.account.relative = leaf.account.relative.max(relative);
            problem.watch.advance(node_work * part.len() as u64, 0)?;
        }
        Ok(())
    }
}

impl Running<'_> {
    fn raise_floor(&mut self) {
        let least =
            self.sums.iter().copied().fold(f64::MAX, f64::min) * (1.0 - self.account.relative);
        let own = if self.account.includes_self { self.group.omitted } else { 0.0 };
        self.account.raise_floor(least - own - self.account.spent);
    }
}

/// Moves the chosen entries to the front, in order, and returns their number.
fn move_to_front(entries: &mut [Entry], chosen: impl Fn(&Entry) -> bool) -> usize {
    let mut count = 0;
    for at in 0..entries.len() {
        if chosen(&entries[at]) {
            entries.swap(count, at);
            count += 1;
        }
    }
    count
}
