//! The Hermite approximator: the paper's far-field, direct local and far-to-local methods.

mod apply;
mod choose;
mod costs;
mod moments;

use dualtree_core::{Accepted, Approximator, Offer, Pair, QueryNode, Setting};
use hermite_series::Workspace;

pub use apply::Carry;
pub use choose::Plan;
use costs::{Costs, Side};
use moments::Moments;

/// Approximates Gaussian sums by Hermite series. Use it with [`Gaussian`](crate::Gaussian) only.
///
/// For each pair of nodes it offers the cheapest of three series that meets the tolerance, with an
/// order for each side and axis. If none does, the traversal goes deeper. It serves up to 16
/// dimensions. [`GaussTransform`](crate::GaussTransform) uses it beside
/// [`Factorised`](crate::Factorised).
#[derive(Debug)]
pub struct Hermite {
    setting: Setting,
    /// The reciprocals of the bandwidths.
    scales: Vec<f64>,
    costs: Costs,
    moments: Moments,
}

impl Hermite {
    /// The [`Stats`](crate::Stats) name for evaluating a far field at each query.
    pub const FAR_FIELD: &'static str = "far-field";
    /// The name for accumulating each reference into a local expansion.
    pub const DIRECT_LOCAL: &'static str = "direct-local";
    /// The name for converting a far field into a local expansion.
    pub const FAR_TO_LOCAL: &'static str = "far-to-local";

    /// The approximator for [`Summation::with_approximator`](dualtree_core::Summation).
    pub fn new(setting: Setting) -> Self {
        let scales = setting.bandwidths().iter().map(|h| h.recip()).collect();
        Self { scales, costs: Costs::new(&setting), moments: Moments::new(setting.tree()), setting }
    }
}

/// One thread's memory.
#[derive(Debug, Default)]
pub struct Scratch {
    workspace: Option<Workspace>,
    /// How the current query node can be expanded.
    queries: Option<Side>,
}

impl Approximator for Hermite {
    type Plan = Plan;
    type Carry = Carry;
    type Scratch = Scratch;

    fn begin(&self, queries: &QueryNode<'_>, scratch: &mut Scratch) {
        scratch.queries = self.side(queries.bounds(), queries.count(), usize::MAX);
    }

    #[inline]
    fn offer(&self, pair: &Pair<'_>, tolerance: f64, scratch: &Scratch) -> Option<Offer<Plan>> {
        self.choose(pair, tolerance, scratch.queries)
    }

    fn apply(
        &self,
        queries: &QueryNode<'_>,
        accepted: &[Accepted<Plan>],
        carry: &mut Carry,
        sums: &mut [f64],
        scratch: &mut Scratch,
    ) {
        self.at(queries, sums, &mut scratch.workspace, |target| target.add(accepted, carry));
    }

    fn finish(
        &self,
        queries: &QueryNode<'_>,
        mut carry: Carry,
        sums: &mut [f64],
        scratch: &mut Scratch,
    ) {
        if !carry.is_empty() {
            self.at(queries, sums, &mut scratch.workspace, |target| target.evaluate(&mut carry));
        }
    }
}
