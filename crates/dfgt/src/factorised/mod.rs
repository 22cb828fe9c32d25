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

mod bound;
mod monomials;
mod polynomial;
mod series;

use std::cell::OnceCell;
use std::sync::OnceLock;

use dualtree_core::{
    Accepted, Approximator, Kernel, Offer, Pair, QueryNode, Setting, kernels_agree,
};
use fearless_simd::dispatch;

use crate::kernels::{Gaussian, TO_BASE_TWO, ball_radius, pair_time};
use bound::{DOUBLE_EXP, Geometry, LEAST_RADIUS, MAX_REFERENCES, SINGLE_EXP};
use monomials::Monomials;
use polynomial::Polynomials;
use series::Series;

/// Nodes that can be split need lower degrees once they are. So a series for them must cost no more
/// than this share of summing every pair.
const SHARE_ABOVE_LEAVES: f64 = 0.2;

/// Approximates Gaussian sums by a series cut off by total degree. It refuses any other kernel.
///
/// Its error is relative, and depends on the sizes of two boxes but not on their distance. It serves
/// where [`Hermite`](crate::Hermite) series are poor: in many dimensions, and far from the
/// references. But it works through the points of both nodes for each pair.
#[derive(Debug)]
pub struct Factorised {
    setting: Setting,
    /// What differences of coordinates are multiplied by, so that K = 2^−|q − r|².
    scales: Vec<f64>,
    monomials: Monomials,
    /// Each reference node's [`ball_radius`], once it is needed. Empty in few dimensions.
    radii: Vec<OnceLock<f64>>,
    /// The most sites in a node that it takes.
    most_sites: usize,
    /// The pairs of points that the base case sums in a nanosecond.
    pairs_per_time: f64,
}

/// The series chosen for a pair of nodes.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    polynomials: &'static Polynomials,
    degree: usize,
    single: bool,
}

/// One thread's memory.
#[derive(Debug, Default)]
pub struct Scratch {
    /// The query node's [`ball_radius`].
    radius: OnceCell<f64>,
}

impl Factorised {
    /// The name under which [`Stats`](crate::Stats) counts it.
    pub const METHOD: &'static str = "factorised";

    /// The approximator for [`Summation::with_approximator`](dualtree_core::Summation).
    pub fn new(setting: Setting) -> Self {
        let (dim, nodes) = (setting.tree().dim(), setting.tree().node_count());
        Self {
            scales: setting.bandwidths().iter().map(|h| TO_BASE_TWO / h).collect(),
            monomials: Monomials::new(dim),
            radii: vec![OnceLock::new(); if dim > 3 { nodes } else { 0 }],
            // Larger nodes are left to translations, whose cost does not grow with their points.
            most_sites: match dim {
                ..=2 => 256,
                3 => 512,
                4 => 2048,
                _ => MAX_REFERENCES,
            },
            pairs_per_time: pair_time(dim, setting.rtol()).recip(),
            setting,
        }
    }

    /// Bounds |s·t| by Cauchy's inequality, for many dimensions, where no point is near a corner.
    fn product_of_balls(&self, pair: &Pair<'_>, scratch: &Scratch) -> f64 {
        let (queries, node, setting) = (pair.queries, pair.reference, &self.setting);
        let own = || ball_radius(queries.bounds(), queries.columns(), &self.scales);
        let other =
            || ball_radius(setting.tree().bounds(node), setting.columns(node), &self.scales);
        (scratch.radius.get_or_init(own) + LEAST_RADIUS)
            * self.radii[node.index()].get_or_init(other)
    }

    /// The measured time for a pair of nodes, in pairs of points.
    #[inline(always)]
    fn cost(&self, [queries, references]: [usize; 2], terms: usize, single: bool) -> f64 {
        let (dim, chunk) = (self.scales.len(), if single { 64 } else { 32 });
        let cycles = queries.div_ceil(chunk) * (6 * terms + 8 * dim + 70)
            + references.div_ceil(chunk) * (13 * terms + 55 * dim + 100)
            + 15 * terms
            + 600;
        0.2 * cycles as f64 * self.pairs_per_time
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
        let (tree, monomials) = (self.setting.tree(), &self.monomials);
        let sites = [pair.queries.count(), tree.sites(pair.reference).len()];
        let leaves = pair.queries.is_leaf() && tree.children(pair.reference).is_none();
        let to_beat = pair.cost_to_beat * if leaves { 1.0 } else { SHARE_ABOVE_LEAVES };
        if sites[0].max(sites[1]) > self.most_sites || self.cost(sites, 1, true) > to_beat {
            return None;
        }
        let mut geometry =
            Geometry::new(pair.queries.bounds(), tree.bounds(pair.reference), &self.scales);
        if !self.radii.is_empty() && geometry.product < 3.0 * polynomial::GREATEST {
            geometry.product = geometry.product.min(self.product_of_balls(pair, scratch));
        }
        let polynomials = geometry.polynomials(pair.weight)?;

        // What the relative tolerance does not cover is charged to the absolute one.
        let most = 1.001 * pair.weight * pair.greatest_value;
        let allowed = (pair.relative_tolerance + 0.999 * tolerance / most).min(1.0);
        let in_single = geometry.degree::<f32>(polynomials, monomials, sites[1], allowed);
        let (degree, error) = in_single
            .or_else(|| geometry.degree::<f64>(polynomials, monomials, sites[1], allowed))?;
        let plan = Plan { polynomials, degree, single: in_single.is_some() };
        let cost = self.cost(sites, monomials.count(degree), plan.single);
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
        _: &mut Scratch,
    ) {
        let (single, double): (Vec<_>, Vec<_>) =
            accepted.iter().partition(|pair| pair.offer.plan.single);
        let level = self.setting.instruction_set().level();
        dispatch!(level, simd => Series::<_, f32, SINGLE_EXP>::add(simd, self, queries, &single, sums));
        dispatch!(level, simd => Series::<_, f64, DOUBLE_EXP>::add(simd, self, queries, &double, sums));
    }
}
