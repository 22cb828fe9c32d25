//! The paper's ChooseBestMethod, by sharper bounds and measured costs.

use dualtree_core::{Offer, Pair};
use hermite_series::{Orders, Separation, Truncation};
use spatial_tree::{BoundingBox, NodeId};

use super::Hermite;

/// A node keeps no more moments than this for each of its points, which bounds their memory.
const MOMENTS_PER_POINT: usize = 4;

/// The series chosen for a pair of nodes.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// The orders of the far field, unless references are taken one by one.
    pub(super) far: Option<Orders>,
    /// The orders of the local expansion, unless queries are taken one by one.
    pub(super) local: Option<Orders>,
}

/// A box's radius on each axis, in bandwidths.
type Radii = [f64; Orders::MAX_DIM];

impl Hermite {
    #[inline]
    pub(super) fn choose(&self, pair: &Pair<'_>, tolerance: f64) -> Option<Offer<Plan>> {
        let (tree, costs, queries) = (self.setting.tree(), &self.costs, pair.queries);
        let (dim, direct) = (tree.dim(), pair.direct_cost * costs.pair);
        if direct < costs.least(dim) || dim > Orders::MAX_DIM {
            return None;
        }
        let (own, other) = (queries.bounds(), tree.bounds(pair.reference));
        let (b, a) = (self.radii(own), self.radii(other));
        let (b, a) = (&b[..dim], &a[..dim]);
        let (count, references) = (queries.count(), tree.sites(pair.reference).len());
        let far_limit = self.far_limit(a, references);
        let local_limit = costs.limit(b).filter(|&limit| !costs.too_full(b, count, limit));
        // A one-sided series works through the other side point by point. One more split and a
        // translation cost far less, so it is only for a side that cannot be split.
        let far_only = far_limit.filter(|_| queries.is_leaf());
        let local_only = local_limit.filter(|_| tree.children(pair.reference).is_none());
        let both = far_limit.zip(local_limit);
        if both.is_none() && far_only.is_none() && local_only.is_none() {
            return None;
        }

        let mut axes = [Separation::default(); Orders::MAX_DIM];
        for axis in 0..dim {
            let offset = (own.centre(axis) - other.centre(axis)) * self.scales[axis];
            axes[axis] = Separation::new(offset, a[axis], b[axis]);
        }
        let underflow = Truncation::UNDERFLOW * (1.0 + pair.weight);
        let (axes, allowed) = (&axes[..dim], 0.999 * (tolerance - underflow) / pair.weight);
        // An expansion is made once and evaluated once, for all the pairs that share it.
        let shared = |radii: &[f64], points: usize, limit: Option<Orders>| {
            limit.map_or(0.0, |limit| {
                costs.at_points(points, limit) / costs.neighbours(radii, points)
            })
        };
        let (making, evaluating) =
            (shared(a, references, far_limit), shared(b, count, local_limit));
        let offer = |method, cost: f64, series: Truncation, far: bool, local: bool| {
            let plan = Plan {
                far: far.then(|| series.far_orders()),
                local: local.then(|| series.local_orders()),
            };
            let error = series.error() * pair.weight + underflow;
            (cost < direct).then(|| Offer::new(method, cost / costs.pair, error, plan))
        };

        let far_to_local = || {
            let (far, local) = both.filter(|_| making + evaluating < direct)?;
            let series = Truncation::far_to_local(axes, allowed, far, local)?;
            let cost = costs.translation(series.far_orders(), series.local_orders());
            offer(Self::FAR_TO_LOCAL, making + cost + evaluating, series, true, true)
        };
        let far_field = || {
            let series =
                Truncation::far_field(axes, allowed, far_only.filter(|_| making < direct)?)?;
            let cost = costs.at_points(count, series.far_orders());
            offer(Self::FAR_FIELD, making + cost, series, true, false)
        };
        let direct_local = || {
            let limit = local_only.filter(|_| evaluating < direct)?;
            let series = Truncation::direct_local(axes, allowed, limit)?;
            let cost = costs.at_points(references, series.local_orders());
            offer(Self::DIRECT_LOCAL, cost + evaluating, series, false, true)
        };
        far_to_local().or_else(far_field).or_else(direct_local)
    }

    /// The orders at which a reference node's moments are kept, if it is worth having any.
    pub(super) fn moment_orders(&self, node: NodeId) -> Option<Orders> {
        let tree = self.setting.tree();
        self.far_limit(&self.radii(tree.bounds(node))[..tree.dim()], tree.sites(node).len())
    }

    #[inline(always)]
    fn far_limit(&self, radii: &[f64], points: usize) -> Option<Orders> {
        self.costs.limit(radii).filter(|&limit| {
            limit.terms() <= MOMENTS_PER_POINT * points
                && !self.costs.too_full(radii, points, limit)
        })
    }

    #[inline(always)]
    fn radii(&self, bounds: BoundingBox<'_>) -> Radii {
        let mut radii = [0.0; Orders::MAX_DIM];
        for (axis, (radius, scale)) in radii.iter_mut().zip(&self.scales).enumerate() {
            *radius = bounds.radius(axis) * scale;
        }
        radii
    }
}
