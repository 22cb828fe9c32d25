//! Handing the nodes that a leaf has kept to the kernel, which sums every pair.

use std::ops::Range;

use super::group::Group;
use super::score::Scored;
use super::tally::Tally;
use crate::block::BlockScratch;
use crate::budget::Budget;
use crate::kernel::VALUE_ERROR;
use crate::margins::SMALL_ROUNDING;
use crate::omission::Omission;
use crate::problem::Problem;
use crate::tuning::{NEAREST_FIRST, SHARE_OF_DROPPED_NODES, SHARE_OF_FIRST_BLOCKS};
use crate::watch::REPORT_WORK;
use crate::{Block, BlockError, Error};

/// One thread's memory for base cases.
#[derive(Default)]
pub(super) struct Buffers {
    ranges: Vec<Range<usize>>,
    residuals: Vec<f64>,
    kernel: BlockScratch,
}

/// The sums of a leaf while its base cases run.
pub(super) struct BaseCase<'a> {
    pub problem: &'a Problem<'a>,
    pub budget: &'a Budget,
    pub group: &'a Group<'a>,
    pub tally: &'a mut Tally,
    pub sums: &'a mut [f64],
    pub buffers: &'a mut Buffers,
}

impl BaseCase<'_> {
    /// Sums the nearest nodes first where the floor is weak. The sums so far are then a better
    /// floor, which lets the rest be cut off sooner.
    pub fn run(mut self, kept: &mut [Scored]) -> Result<(), Error> {
        self.buffers.residuals.clear();
        self.buffers.residuals.resize(self.sums.len(), 0.0);

        let (own, mut rest) = partition(kept, |scored| scored.holds_own_sites);
        if !own.is_empty() {
            self.add(own, SHARE_OF_FIRST_BLOCKS, self.group.omission)?;
            self.raise_floor();
        } else if rest.len() > 2 && most(rest) > NEAREST_FIRST * self.tally.floor.own {
            let least_gap = rest.iter().map(|scored| scored.squared_gap).fold(f64::MAX, f64::min);
            let nearest;
            (nearest, rest) = partition(rest, |scored| scored.squared_gap <= least_gap);
            self.add(nearest, SHARE_OF_FIRST_BLOCKS, Omission::Nothing)?;
            self.raise_floor();
        }

        let for_dropping = SHARE_OF_DROPPED_NODES * self.tally.available(self.budget);
        let negligible = for_dropping / rest.len() as f64;
        let (needed, dropped) = partition(rest, |scored| scored.most() > negligible);
        // The kernel's value may be too low, and so may the node's weight, by far less.
        self.tally.spent += most(dropped) * (1.0 + 2.0 * VALUE_ERROR);
        self.add(needed, 1.0, Omission::Nothing)?;

        for (sum, residual) in self.sums.iter_mut().zip(&self.buffers.residuals) {
            *sum += residual;
        }
        self.tally.additions += 2;
        self.tally.summed_directly = true;
        Ok(())
    }

    /// Sums `nodes` with a share of the error left, in blocks short enough for the monitor to be
    /// heard.
    fn add(&mut self, nodes: &[Scored], share: f64, omission: Omission) -> Result<(), Error> {
        let tree = self.problem.references;
        let allowed = share * self.tally.available(self.budget);
        let sites: usize = nodes.iter().map(|scored| tree.sites(scored.node).len()).sum();
        let node_work = (sites / nodes.len().max(1) * self.sums.len() * tree.dim()).max(1) as u64;
        for block in nodes.chunks((REPORT_WORK / node_work).max(1) as usize) {
            self.add_block(block, allowed * (block.len() as f64 / nodes.len() as f64), omission);
            self.problem.watch.advance(node_work * block.len() as u64, 0)?;
        }
        Ok(())
    }

    fn add_block(&mut self, nodes: &[Scored], allowed: f64, omission: Omission) {
        let problem = self.problem;
        let Buffers { ranges, residuals, kernel: scratch } = &mut *self.buffers;
        ranges.clear();
        for sites in nodes.iter().map(|scored| problem.references.sites(scored.node)) {
            match ranges.last_mut() {
                Some(last) if last.end == sites.start => last.end = sites.end,
                _ => ranges.push(sites),
            }
        }
        let weight = nodes.iter().map(|scored| scored.weight).sum::<f64>() * (1.0 + SMALL_ROUNDING);
        let absolute = allowed.max(weight * problem.profile.underflow);
        let mut block = Block {
            queries: &self.group.node,
            tree: problem.references,
            weights: &problem.masses.sites,
            references: ranges,
            weight,
            omission,
            tolerance: BlockError::new(self.budget.relative, absolute),
            kernel: problem.kernel,
            metric: problem.metric,
            set: problem.set,
            sums: self.sums,
            residuals,
            scratch,
        };
        let error = match omission {
            Omission::Nothing => problem.kernel.sum_block(&mut block),
            _ => problem.kernel.sum_own_block(&mut block),
        };
        self.tally.spent += error.absolute;
        let relative = if error.relative.is_nan() { f64::INFINITY } else { error.relative };
        self.tally.relative = self.tally.relative.max(relative);
    }

    fn raise_floor(&mut self) {
        let tally = &mut *self.tally;
        let least_sum = self.sums.iter().copied().fold(f64::MAX, f64::min);
        let own = if tally.includes_own_weights { self.group.omitted_weight } else { 0.0 };
        tally.raise_floor(least_sum * (1.0 - tally.relative) - own - tally.spent);
    }
}

/// The most that some nodes can add to a query.
fn most(nodes: &[Scored]) -> f64 {
    nodes.iter().map(Scored::most).sum()
}

/// The chosen nodes, in their order, and the others.
fn partition(
    nodes: &mut [Scored],
    is_chosen: impl Fn(&Scored) -> bool,
) -> (&mut [Scored], &mut [Scored]) {
    let mut chosen = 0;
    for at in 0..nodes.len() {
        if is_chosen(&nodes[at]) {
            nodes.swap(chosen, at);
            chosen += 1;
        }
    }
    nodes.split_at_mut(chosen)
}
