//! The Hermite approximator: the paper's far-field, direct local and far-to-local methods.

mod apply;
mod choose;
mod costs;
mod moments;

use dualtree_core::{
    Accepted, Approximator, Kernel, Offer, Pair, QueryNode, Setting, kernels_agree,
};
use hermite_series::Workspace;

use crate::Gaussian;
pub use apply::Carry;
pub use choose::Plan;
use costs::{Costs, Side};
use moments::Moments;

/// Approximates Gaussian sums by Hermite series. It refuses any other kernel.
///
/// For each pair of nodes it offers the first of three series that meets the tolerance: far-to-local,
/// the far field, then the direct local. Each side and axis has its own order. If none serves, the traversal goes deeper. It serves up to 16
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

    fn serves(kernel: &dyn Kernel) -> bool {
        kernels_agree(kernel, &Gaussian)
    }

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
