//! What all the patches of one task share.

use std::sync::{Mutex, MutexGuard, PoisonError};

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Error, Estimate, KdTree, Ledger, Options, References, Task};
use fearless_simd::Level;

use super::choices::Counts;

/// Estimates, by ordinary means, the sums at bandwidth 1 for a tree of queries and a tolerance.
pub(crate) type Nest = fn(&References, &KdTree, f64, &Task<'_>) -> Result<Vec<Estimate>, Error>;

/// The share of the tolerance that is aimed at. The rest is for taking out a query's own weight.
const GOAL_SHARE: f64 = 0.75;
/// The share of the goal that all the references which are dropped may add up to.
const DROPPED_SHARE: f64 = 0.1;
/// Halves are offered to other threads if their parent has at least this many queries and references.
const FORK_ABOVE: usize = 4096;

pub(super) struct Job<'a> {
    pub task: &'a Task<'a>,
    pub nest: Nest,
    pub dim: usize,
    pub level: Level,
    /// The relative error to stay within.
    pub goal: f64,
    /// What the references that are dropped add up to at most, as a share of the sum.
    pub dropped: f64,
    /// A reference is dropped if its term's logarithm is always this far below an anchor's.
    pub depth: f64,
    ledger: Mutex<Ledger>,
}

impl<'a> Job<'a> {
    pub fn new(task: &'a Task<'a>, nest: Nest) -> Self {
        let tree = task.setting().tree();
        let is_exact = task.rtol() == 0.0;
        let goal = GOAL_SHARE * if is_exact { Options::LEAST_RTOL } else { task.rtol() };
        let dropped = if is_exact { ROUNDOFF } else { DROPPED_SHARE * goal };
        // Each site is dropped once at most, and no anchor's term exceeds the sum. The hundredth
        // covers the few roundings of 1 in the logarithms of the weights.
        let depth = (tree.site_count() as f64 / dropped).ln() + 0.01;
        Self {
            task,
            nest,
            dim: tree.dim(),
            level: task.setting().instruction_set().level(),
            goal,
            dropped,
            depth,
            ledger: Mutex::new(Ledger::open(task.site_count())),
        }
    }

    /// No entry is set twice, so the order in which threads take this does not matter.
    pub fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn into_ledger(self) -> Ledger {
        self.ledger.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Visits both halves of a patch.
pub(super) fn visit_halves<T: Send>(
    [first, second]: [T; 2],
    counts: Counts,
    visit: impl Fn(T) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    if counts.queries + counts.references < FORK_ABOVE {
        return visit(first).and_then(|()| visit(second));
    }
    let (first, second) = rayon::join(|| visit(first), || visit(second));
    first.and(second)
}
