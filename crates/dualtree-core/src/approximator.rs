//! How a method of approximation plugs into the traversal.

use std::ops::{ControlFlow, Range};
use std::panic::AssertUnwindSafe;

use spatial_tree::{BoundingBox, KdTree, NodeId};

use crate::watch::Watch;
use crate::{Displacement, Kernel};

/// A way to add a whole reference node to a whole query node for less than summing every pair.
///
/// The traversal owns the error budget. It asks for an [`offer`](Self::offer) on each pair that
/// the [`Centroid`](crate::Centroid) cannot settle, and takes one that is accurate and cheap
/// enough. For the error bound to hold:
/// - at every query in the node, the true error, rounding included, is at most the offer's absolute
///   error plus its relative error times what the pair truly adds;
/// - in all, an approximator adds to a query's sum at most once for each accepted pair. The
///   traversal charges the rounding of those additions;
/// - results do not depend on the order of calls for different query nodes, or they would change
///   with the number of threads.
///
/// A pair's weight is always positive, and no single weight negative: each sign is summed on its own.
/// Leaving one out needs no care. If [`apply`](Self::apply) cannot go on, it sets sums to NaN, and
/// those queries are summed again.
pub trait Approximator: Send + Sync {
    /// What [`apply`](Self::apply) needs to know of an accepted offer.
    type Plan: Clone + Send;
    /// What a query node owes its queries and has not added yet, such as a local expansion. Each
    /// child gets a clone. `()` if everything is added at once.
    type Carry: Clone + Default + Send;
    /// Memory that one thread reuses. `()` if none is needed.
    type Scratch: Default + Send;

    /// Whether its bounds hold for this kernel. A [`Summation`](crate::Summation) is refused if they
    /// do not. The default is that they hold for any; see [`kernels_agree`](crate::kernels_agree) for one alone.
    fn serves(_kernel: &dyn Kernel) -> bool
    where
        Self: Sized,
    {
        true
    }

    /// Whether it errs by rounding alone. If so, it is asked in sums with no tolerance too.
    fn is_exact(&self) -> bool {
        false
    }

    /// Whether its offers allow for [`Pair::displacement`]. If not, it is not asked where there is one.
    fn covers_displacement(&self) -> bool {
        false
    }

    /// Called before the offers for a query node, to note in `scratch` what they have in common.
    fn begin(&self, _queries: &QueryNode<'_>, _scratch: &mut Self::Scratch) {}

    /// The cheapest way to bring the pair's error within `tolerance`, if there is one.
    fn offer(
        &self,
        pair: &Pair<'_>,
        tolerance: f64,
        scratch: &Self::Scratch,
    ) -> Option<Offer<Self::Plan>>;

    /// Carries out the offers accepted for one query node: adds to `sums`, which has an entry for
    /// each of its queries, or to `carry`.
    fn apply(
        &self,
        queries: &QueryNode<'_>,
        accepted: &[Accepted<Self::Plan>],
        carry: &mut Self::Carry,
        sums: &mut [f64],
        scratch: &mut Self::Scratch,
    );

    /// Adds what is carried to the sums, where the traversal goes no deeper.
    fn finish(
        &self,
        _queries: &QueryNode<'_>,
        _carry: Self::Carry,
        _sums: &mut [f64],
        _scratch: &mut Self::Scratch,
    ) {
    }
}

/// What an [`Approximator`] can do for a pair of nodes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Offer<P> {
    /// The name under which [`Stats`](crate::Stats) counts it.
    pub method: &'static str,
    /// The time it takes, counted in pairs of points summed directly.
    pub cost: f64,
    /// The error at any query in the node, besides the relative one.
    pub absolute: f64,
    /// A further error, as a share of what the pair truly adds to each query.
    pub relative: f64,
    /// What to do if it is accepted.
    pub plan: P,
}

impl<P> Offer<P> {
    /// An offer with the given fields, and no relative error.
    #[inline]
    pub fn new(method: &'static str, cost: f64, absolute: f64, plan: P) -> Self {
        Self { method, cost, absolute, relative: 0.0, plan }
    }

    /// Sets the [relative error](#structfield.relative).
    #[inline]
    #[must_use]
    pub fn relative(self, relative: f64) -> Self {
        Self { relative, ..self }
    }

    /// Whether it is accurate and cheap enough to accept.
    #[inline(always)]
    pub(crate) fn suits(&self, pair: &Pair<'_>, tolerance: f64) -> bool {
        self.is_accurate(pair, tolerance) && self.cost <= pair.cost_to_beat
    }

    #[inline(always)]
    pub(crate) fn is_accurate(&self, pair: &Pair<'_>, tolerance: f64) -> bool {
        (0.0..=tolerance).contains(&self.absolute)
            && (0.0..=pair.relative_tolerance).contains(&self.relative)
    }

    #[inline(always)]
    pub(crate) fn map<Q>(self, change: impl FnOnce(P) -> Q) -> Offer<Q> {
        let Self { method, cost, absolute, relative, plan } = self;
        Offer { method, cost, absolute, relative, plan: change(plan) }
    }
}

/// An offer that the traversal took.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Accepted<P> {
    /// The reference node, in [`Setting::tree`](crate::Setting::tree).
    pub reference: NodeId,
    /// The offer.
    pub offer: Offer<P>,
}

/// Queries that are treated together: a node of the query tree, or one query of a leaf.
#[derive(Debug)]
pub struct QueryNode<'a> {
    pub(crate) tree: &'a KdTree,
    pub(crate) sites: Range<usize>,
    pub(crate) bounds: BoundingBox<'a>,
    pub(crate) leaf: bool,
    pub(crate) watch: AssertUnwindSafe<Watch<'a>>,
}

impl Clone for QueryNode<'_> {
    fn clone(&self) -> Self {
        Self { sites: self.sites.clone(), watch: AssertUnwindSafe(*self.watch), ..*self }
    }
}

impl<'a> QueryNode<'a> {
    /// The number of queries, at least 1. Many equal queries may count as one.
    #[inline]
    pub fn count(&self) -> usize {
        self.sites.len()
    }

    /// A box around the queries.
    #[inline]
    pub fn bounds(&self) -> BoundingBox<'a> {
        self.bounds
    }

    /// Whether the node has no children.
    #[inline]
    pub fn is_leaf(&self) -> bool {
        self.leaf
    }

    /// One coordinate of each query.
    #[inline]
    pub fn column(&self, axis: usize) -> &'a [f64] {
        &self.tree.padded_column(axis)[self.sites.clone()]
    }

    /// The [`column`](Self::column) of each axis.
    #[inline]
    pub fn columns(&self) -> impl ExactSizeIterator<Item = &'a [f64]> {
        (0..self.tree.dim()).map(|axis| self.column(axis))
    }

    /// A [`column`](Self::column) followed by [`KdTree::PADDING`] other finite values.
    #[inline]
    pub fn padded_column(&self, axis: usize) -> &'a [f64] {
        &self.tree.padded_column(axis)[self.sites.start..self.sites.end + KdTree::PADDING]
    }

    /// Lets the sum's monitor be heard during a long [`apply`](Approximator::apply), after about as
    /// much work as summing `pairs` pairs of points directly. On `Break` the sum is cancelled, and
    /// `apply` may return with its work unfinished.
    pub fn report_work(&self, pairs: u64) -> ControlFlow<()> {
        match self.watch.advance(pairs.saturating_mul(self.tree.dim() as u64), 0) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }
}

/// A query node and a reference node.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Pair<'a> {
    /// The queries.
    pub queries: &'a QueryNode<'a>,
    /// The reference node, in [`Setting::tree`](crate::Setting::tree).
    pub reference: NodeId,
    /// The reference node's total weight.
    pub weight: f64,
    /// The kernel at the greatest distance between the boxes: no pair of points has less.
    pub least_value: f64,
    /// The kernel at the least distance between the boxes: no pair of points has more.
    pub greatest_value: f64,
    /// A lower bound on the queries' whole sums of |w|·K, as a guide to how far away they come from.
    pub floor: f64,
    /// The cost of summing every pair of points, or of a cheaper offer already in hand. A dearer
    /// offer is declined.
    pub cost_to_beat: f64,
    /// The greatest [relative error](Offer#structfield.relative) that is accepted. All pairs may use
    /// it in full, since relative errors do not add up.
    pub relative_tolerance: f64,
    /// With an [`Embedding`](crate::Embedding) and a kernel that does not
    /// [fall gently](Kernel::falls_gently), an offer must hold however this changes each distance.
    pub displacement: Option<Displacement>,
}
