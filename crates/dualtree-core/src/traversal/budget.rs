//! How much error may be made, and how much has been.

use dfgt_simd::ROUNDOFF;

use super::{Problem, Relation};
use crate::{Options, Scale};

/// Plain results below this may be returned as 0.
pub(super) const NEGLIGIBLE: f64 = 1e-300;

/// The tolerances of a run, in the unit of the scaled weights.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// What a result is certified against.
    pub rtol: f64,
    pub atol: f64,
    /// Sums below this may be returned as 0.
    pub negligible: f64,
    /// The share of a sum that approximations may get wrong.
    approximations: f64,
    /// The relative error that each base case and each approximation may make besides.
    pub relative: f64,
    /// References where ln K is at most this add up to less than 2⁻⁶⁰ of any sum that matters.
    pub vanishing: f64,
    /// The squared distance beyond which that holds.
    pub horizon: f64,
}

impl Budget {
    pub fn new(problem: &Problem<'_>) -> Self {
        let Options { rtol, atol, log, .. } = *problem.options;
        // Leaving one out of a density's weight raises a result by up to a factor of 2.
        let raised = problem.integral.is_some() && problem.leaves_one_out();
        let scale = problem.scale() * Scale::power_of_two(raised.into());
        let scaled =
            |value: f64| if log { 0.0 } else { (Scale::ONE / scale).times(value).min(1e200) };
        // A part of a signed sum must be negligible even beside the other part's tolerance.
        let negligible = if problem.signed { NEGLIGIBLE * 1e-18 } else { NEGLIGIBLE };
        let vanishing = if log {
            f64::NEG_INFINITY
        } else {
            NEGLIGIBLE.ln() - scale.ln() - problem.masses.total().max(1.0).ln() - 42.0
        };
        // With an error e ≤ this share of the true sum, the result v has e ≤ rtol·(v − e).
        let allowance = rtol / (1.0 + 2.0 * rtol);
        // A sum over the earlier sites counts twice, though its floor may be that of the whole sum.
        let share = if problem.relation == Relation::Earlier { 0.3 } else { 0.6 };
        Self {
            rtol: rtol.max(Options::LEAST_RTOL),
            atol: scaled(atol),
            negligible: scaled(negligible),
            approximations: (share * allowance).max(ROUNDOFF / 2.0),
            relative: (0.35 * allowance).min(0.005),
            vanishing,
            horizon: problem.kernel.reach(vanishing),
        }
    }

    /// The error that approximations may make in all, for sums of at least `floor`. Under half of
    /// atol is spent, so that a result too small to tell from 0 can be returned as 0.
    #[inline]
    pub fn allowed(&self, floor: f64) -> f64 {
        self.approximations * floor.max(self.negligible) + 0.48 * self.atol
    }
}

/// What has been added so far to every query of a node.
#[derive(Clone, Copy, Default)]
pub(super) struct Account {
    /// A lower bound on the whole sums. Only speed depends on it being right.
    pub floor: f64,
    /// The part of that which comes from references already dealt with.
    pub settled: f64,
    /// The centroid approximator's total, not yet added to the sums.
    pub constant: f64,
    /// The absolute error so far.
    pub spent: f64,
    /// The weight and the number of references whose terms may have underflowed.
    pub exposed: f64,
    /// How many rounded additions a sum has met.
    pub additions: u64,
    /// Whether any pair was summed in a base case.
    pub summed_directly: bool,
    /// The greatest relative error of a base case or an approximation.
    pub relative: f64,
    /// Whether, in a leave-one-out sum, an approximation has put each query's own weight in.
    pub includes_self: bool,
}

impl Account {
    /// The error that may still be made.
    #[inline]
    pub fn available(&self, budget: &Budget) -> f64 {
        (budget.allowed(self.floor) - self.spent).max(0.0)
    }

    #[inline]
    pub fn raise_floor(&mut self, floor: f64) {
        if floor > self.floor {
            self.floor = floor;
        }
    }
}

/// Divides an allowance among the entries of a list: half evenly, and half by the most that each
/// can contribute. What an entry does not use goes to the others.
pub(super) struct Shares {
    pub left: f64,
    pub entries: usize,
    pub most: f64,
}

impl Shares {
    /// An entry may use the first number, plus the second times the most that it can contribute.
    #[inline]
    pub fn rates(&self) -> (f64, f64) {
        let half = 0.5 * self.left;
        (half / self.entries as f64, if self.most > half { half / self.most } else { 1.0 })
    }

    #[inline]
    pub fn take(&mut self, error: f64, most: f64) {
        self.left -= error;
        self.entries -= 1;
        self.most -= most;
    }
}
