//! The running record of a group's sums: what is known of them, and what may be wrong with them.

use std::f64::consts::LN_2;

use dfgt_simd::ROUNDOFF;

use crate::budget::{Budget, Floor};
use crate::margins::ROUNDING_OF_TOTALS;
use crate::powers_of_two::biased_exponent;
use crate::problem::Problem;

/// It holds for every query of a group. Each child of a query node starts from a copy.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    /// Lower bounds on the finished sums. Only speed depends on them being right.
    pub floor: Floor,
    /// The part of the own floor that comes from references already dealt with.
    pub settled_floor: f64,
    /// The centroid approximator's total, not yet added to the sums.
    pub constant: f64,
    /// The absolute errors so far.
    pub spent: f64,
    /// The greatest relative error of a base case or an approximation.
    pub relative: f64,
    /// The weight plus the number of the references used so far. Any of their terms may underflow.
    pub used_weight: f64,
    /// How many rounded additions a sum has met.
    pub additions: u64,
    /// Whether any pair was summed in a base case.
    pub summed_directly: bool,
    /// Whether an approximation has put in the own weights that the queries are to leave out.
    pub includes_own_weights: bool,
}

impl Tally {
    /// The absolute error that may still be made.
    #[inline]
    pub fn available(&self, budget: &Budget) -> f64 {
        (budget.allowed(self.floor) - self.spent).max(0.0)
    }

    #[inline]
    pub fn raise_floor(&mut self, own: f64) {
        if own > self.floor.own {
            self.floor.own = own;
        }
    }

    /// All the absolute errors, for a kernel whose values may underflow by this much.
    fn absolute_error(&self, underflow: f64) -> f64 {
        (self.spent + self.used_weight * underflow) * ROUNDING_OF_TOTALS
    }

    /// The errors of the finished sums.
    pub fn errors(&self, problem: &Problem<'_>) -> ErrorRecord {
        ErrorRecord {
            absolute: self.absolute_error(problem.profile.underflow),
            relative: self.relative + self.additions as f64 * ROUNDOFF,
            of_distances: if self.summed_directly { problem.metric.rounding } else { 0.0 },
            weight_exponent: biased_exponent(problem.masses.total()),
        }
    }
}

/// The error of a sum, as a function of the sum.
#[derive(Clone, Copy)]
pub(super) struct ErrorRecord {
    absolute: f64,
    relative: f64,
    /// The relative error of a squared distance.
    of_distances: f64,
    /// That of the total weight W.
    weight_exponent: i32,
}

impl ErrorRecord {
    /// The most that a computed sum can be off by.
    #[inline(always)]
    pub fn of(self, sum: f64) -> f64 {
        // A rounded distance changes K by a share (1 + |ln K|) as large, and by Jensen's
        // inequality the terms of a sum G have a mean |ln K| of at most ln(W/G). Whole doublings
        // understate that by less than 1.
        let doublings = self.weight_exponent - biased_exponent(sum.max(0.0));
        let steepness = 2.0 + LN_2 * f64::from(doublings.max(0));
        let relative = self.relative + self.of_distances * steepness;
        // e ≤ absolute + relative·(sum + e), solved for e.
        let growth = if relative <= 0.5 { 1.0 + 2.0 * relative } else { f64::INFINITY };
        (self.absolute + relative * sum.abs()) * growth
    }
}

/// Divides an allowance among the nodes of a list: half evenly, and half by the most that each can
/// add. What a node does not use goes to the others.
pub(super) struct Shares {
    pub left: f64,
    pub nodes: usize,
    /// The most that those nodes can add.
    pub most: f64,
}

/// A node may use `each`, plus `per_most` times the most that it can add.
#[derive(Clone, Copy)]
pub(super) struct Rates {
    each: f64,
    per_most: f64,
}

impl Shares {
    #[inline]
    pub fn rates(&self) -> Rates {
        let half = 0.5 * self.left;
        let per_most = if self.most > half { half / self.most } else { 1.0 };
        Rates { each: half / self.nodes as f64, per_most }
    }

    /// Takes a node off the list.
    #[inline]
    pub fn take(&mut self, error: f64, most: f64) {
        self.left -= error;
        self.nodes -= 1;
        self.most -= most;
    }
}

impl Rates {
    #[inline(always)]
    pub fn share(self, most: f64) -> f64 {
        self.each + self.per_most * most
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_that_round_away_as_they_are_added_up_are_still_charged() {
        let small = 0.99 * ROUNDOFF;
        let count = 1 << 20;
        let spent = (0..count).fold(1.0, |spent, _| spent + small);
        assert_eq!(spent, 1.0);
        let tally = Tally { spent, ..Tally::default() };
        assert!(tally.absolute_error(0.0) >= 1.0 + f64::from(count) * small);
    }
}
