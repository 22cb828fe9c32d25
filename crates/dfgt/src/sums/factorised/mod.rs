//! The factorised approximator.
//!
//! Put a query at s from its box's centre, a reference at t from its own, and the first centre at d
//! from the second. Then
//!
//! ```text
//! exp(−|d + s − t|²/2) = exp(−|d + s|²/2) · exp(d·t − |t|²/2) · exp(s·t).
//! ```
//!
//! The first two factors are computed at each point. Only the last is approximated, by a polynomial
//! in s·t, which is a sum of products sᵅ·tᵅ. `docs/mathematics.md` derives the bound.

mod apply;
mod bound;
mod chunk;
mod evaluate;
mod moments;
mod monomials;
mod polynomial;
mod tables;

use std::cell::OnceCell;
use std::panic::AssertUnwindSafe;
use std::sync::OnceLock;

use bumpalo::Bump;
use dualtree_core::{
    Accepted, Approximator, Kernel, Offer, Pair, QueryNode, Setting, kernels_agree,
};
use smallvec::SmallVec;

use crate::sums::kernels::{Gaussian, ball_radius, pair_time};
use apply::{BATCH, add_batch};
use bound::{DOUBLE_EXP, Geometry, LEAST_RADIUS, SINGLE_EXP};
pub use tables::Plan;
use tables::Tables;

/// Covers the roundings of a node's weight, of the kernel's value, and of splitting an error in two.
const MARGIN: f64 = 1e-3;

// These affect only speed.

/// Nodes that can be split need lower degrees once they are. So a series for them must cost no more
/// than this share of summing every pair.
const SHARE_ABOVE_LEAVES: f64 = 0.2;
/// From this dimension on, translations are so dear that large nodes are always taken here.
const MANY_DIMENSIONS: usize = 4;
/// In fewer, they are taken where the sums are below this share of a node's weight. Then the sums come
/// from so far away that Hermite series fail at every size of box.
const DISTANT_SHARE: f64 = 2e-3;
/// Two nodes are balanced if neither has more than this many times the other's points.
const GREATEST_IMBALANCE: usize = 32;
/// A node that is just large may have this many terms in single precision, and larger ones in proportion.
const TERMS_OF_LARGE_NODE: usize = 160;

/// Approximates Gaussian sums by a series cut off by total degree. It refuses any other kernel.
///
/// Its error is relative, and depends on the sizes of two boxes but not on their distance. It serves
/// where [`Hermite`](crate::Hermite) series are poor: in many dimensions, and far from the
/// references. But it works through the points of both nodes for each pair.
#[derive(Debug)]
pub struct Factorised {
    tables: Tables,
    /// Each reference node's [`ball_radius`], once it is needed. Empty in few dimensions.
    radii: Vec<OnceLock<f64>>,
    /// A node with more sites than this is large. Translations serve it at a cost that does not grow
    /// with its points.
    most_sites: usize,
    /// The pairs of points that the base case sums in a nanosecond.
    pairs_per_time: f64,
}

/// One thread's memory.
#[derive(Debug, Default)]
pub struct Scratch {
    /// The query node's [`ball_radius`].
    radius: OnceCell<f64>,
    /// It is reset before each use, so no panic can leave it in a state that matters.
    bump: AssertUnwindSafe<Bump>,
}

impl Factorised {
    /// The name under which [`Stats`](crate::Stats) counts it.
    pub const METHOD: &'static str = "factorised";

    /// The approximator for [`Summation::with_approximator`](dualtree_core::Summation).
    pub fn new(setting: Setting) -> Self {
        let tree = setting.tree();
        let has_many_dimensions = tree.dim() >= MANY_DIMENSIONS;
        Self {
            radii: vec![OnceLock::new(); if has_many_dimensions { tree.node_count() } else { 0 }],
            most_sites: match tree.dim() {
                ..=2 => 256,
                3 => 512,
                4 => 2048,
                _ => 8192,
            },
            pairs_per_time: pair_time(tree.dim(), setting.rtol()).recip(),
            tables: Tables::new(setting),
        }
    }

    /// Whether two nodes with these numbers of sites are worth a look.
    #[inline(always)]
    fn takes(&self, pair: &Pair<'_>, [queries, references]: [usize; 2]) -> bool {
        let (fewer, more) = (queries.min(references), queries.max(references));
        let is_balanced = more <= GREATEST_IMBALANCE * fewer;
        match self.tables.scales.len() {
            _ if more <= self.most_sites => true,
            MANY_DIMENSIONS.. => is_balanced,
            _ => {
                pair.floor < DISTANT_SHARE * pair.weight && (is_balanced || fewer > self.most_sites)
            }
        }
    }

    /// Whether a series is short enough for nodes with that many sites. Splitting a large node
    /// multiplies its pairs, but a cut through its outskirts may lower the degree by more.
    #[inline(always)]
    fn is_short_enough(&self, sites: usize, terms: usize, single: bool) -> bool {
        let length = if single { terms } else { 2 * terms };
        sites <= self.most_sites || length * self.most_sites <= TERMS_OF_LARGE_NODE * sites
    }

    /// Bounds |s·t| by Cauchy's inequality, for many dimensions, where no point is near a corner.
    fn product_of_balls(&self, pair: &Pair<'_>, scratch: &Scratch) -> f64 {
        let Tables { setting, scales, .. } = &self.tables;
        let Pair { queries, reference, .. } = *pair;
        let own = || ball_radius(queries.bounds(), queries.columns(), scales);
        let other =
            || ball_radius(setting.tree().bounds(reference), setting.columns(reference), scales);
        (scratch.radius.get_or_init(own) + LEAST_RADIUS)
            * self.radii[reference.index()].get_or_init(other)
    }

    /// The measured time for a pair of nodes, in pairs of points.
    #[inline(always)]
    fn cost(&self, [queries, references]: [usize; 2], terms: usize, single: bool) -> f64 {
        const NANOSECONDS_IN_A_CYCLE: f64 = 0.2;
        let dim = self.tables.scales.len();
        let chunk = if single { 64 } else { 32 };
        let at_queries = queries.div_ceil(chunk) * (6 * terms + 8 * dim + 70);
        let at_references = references.div_ceil(chunk) * (13 * terms + 55 * dim + 100);
        let for_the_pair = 15 * terms + 600;
        NANOSECONDS_IN_A_CYCLE
            * (at_queries + at_references + for_the_pair) as f64
            * self.pairs_per_time
    }
}

impl Approximator for Factorised {
    type Plan = Plan;
    type Carry = ();
    type Scratch = Scratch;

    fn serves(kernel: &dyn Kernel) -> bool {
        kernels_agree(kernel, &Gaussian)
    }

    fn begin(&self, _: &QueryNode<'_>, scratch: &mut Scratch) {
        scratch.radius.take();
    }

    #[inline]
    fn offer(&self, pair: &Pair<'_>, tolerance: f64, scratch: &Scratch) -> Option<Offer<Plan>> {
        let Tables { setting, scales, monomials } = &self.tables;
        let tree = setting.tree();
        let sites = [pair.queries.count(), tree.sites(pair.reference).len()];
        let leaves = pair.queries.is_leaf() && tree.children(pair.reference).is_none();
        let to_beat = pair.cost_to_beat * if leaves { 1.0 } else { SHARE_ABOVE_LEAVES };
        if !self.takes(pair, sites) || self.cost(sites, 1, true) > to_beat {
            return None;
        }
        let mut geometry =
            Geometry::new(pair.queries.bounds(), tree.bounds(pair.reference), scales);
        if !self.radii.is_empty() && geometry.product < 3.0 * polynomial::GREATEST {
            geometry.product = geometry.product.min(self.product_of_balls(pair, scratch));
        }
        let polynomials = geometry.polynomials(pair.weight)?;

        // What the relative tolerance does not cover is charged to the absolute one.
        let most = (1.0 + MARGIN) * pair.weight * pair.greatest_value;
        let allowed = (pair.relative_tolerance + (1.0 - MARGIN) * tolerance / most).min(1.0);
        let in_single = geometry.degree::<f32>(polynomials, monomials, sites[1], allowed);
        let (degree, error) = in_single
            .or_else(|| geometry.degree::<f64>(polynomials, monomials, sites[1], allowed))?;
        let plan = Plan { polynomials, degree, single: in_single.is_some() };
        let terms = monomials.count(degree);
        if !self.is_short_enough(sites[0].max(sites[1]), terms, plan.single) {
            return None;
        }
        let cost = self.cost(sites, terms, plan.single);
        let relative = error.min(pair.relative_tolerance);
        let offer = Offer::new(Self::METHOD, cost, (error - relative) * most, plan);
        (cost < to_beat).then_some(offer.relative(relative))
    }

    fn apply(
        &self,
        queries: &QueryNode<'_>,
        accepted: &[Accepted<Plan>],
        (): &mut (),
        sums: &mut [f64],
        scratch: &mut Scratch,
    ) {
        for single in [true, false] {
            let pairs = accepted.iter().map(|pair| (pair.reference, pair.offer.plan));
            let mut pairs = pairs.filter(|(_, plan)| plan.single == single).peekable();
            while pairs.peek().is_some() {
                let batch: SmallVec<[_; BATCH]> = pairs.by_ref().take(BATCH).collect();
                scratch.bump.reset();
                if single {
                    add_batch::<f32, SINGLE_EXP>(
                        &self.tables,
                        queries,
                        &batch,
                        sums,
                        &scratch.bump,
                    );
                } else {
                    add_batch::<f64, DOUBLE_EXP>(
                        &self.tables,
                        queries,
                        &batch,
                        sums,
                        &scratch.bump,
                    );
                }
            }
        }
    }
}
