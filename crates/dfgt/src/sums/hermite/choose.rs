//! The paper's ChooseBestMethod, by sharper bounds and measured costs.

use dfgt_simd::{dimension, for_dimension};
use dualtree_core::{Offer, Pair};
use hermite_series::{Orders, Separation, Truncation};
use spatial_tree::{BoundingBox, NodeId};

use super::Hermite;
use super::costs::Side;

/// A series is asked for a little less than the tolerance, so that its offer is not refused for a rounding.
const TOLERANCE_SHARE: f64 = 0.999;

/// The series chosen for a pair of nodes.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// The orders of the far field, unless references are taken one by one.
    pub(super) far: Option<Orders>,
    /// The orders of the local expansion, unless queries are taken one by one.
    pub(super) local: Option<Orders>,
}

impl Hermite {
    /// Rules out, cheaply, the many pairs that no series can serve.
    #[inline(always)]
    pub(super) fn choose(
        &self,
        pair: &Pair<'_>,
        tolerance: f64,
        local: Option<Side>,
    ) -> Option<Offer<Plan>> {
        let direct = pair.cost_to_beat * self.costs.pair;
        if direct < self.costs.least || (local.is_none() && !pair.queries.is_leaf()) {
            return None;
        }
        let affordable = |side: &Side| self.costs.least + side.share < direct;
        // A lone query is not charged for moments. They serve the queries after it, and later calls.
        let lone = pair.queries.count() == 1;
        let far = self.reference_side(pair.reference);
        let far = far.map(|far| if lone { Side { share: 0.0, ..far } } else { far });
        let (far, local) = (far.filter(affordable), local.filter(affordable));
        let reference_leaf = self.setting.tree().children(pair.reference).is_none();
        // A one-sided series works through the other side point by point. One more split and a
        // translation cost far less, so it is only for a side that cannot be split.
        match (far, local) {
            (Some(_), Some(_)) => {}
            (Some(_), None) if pair.queries.is_leaf() => {}
            (None, Some(_)) if reference_leaf => {}
            _ => return None,
        }
        for_dimension!(self.scales.len(), D => self.cheapest::<D>(pair, tolerance, far, local))
    }

    fn cheapest<const D: usize>(
        &self,
        pair: &Pair<'_>,
        tolerance: f64,
        far: Option<Side>,
        local: Option<Side>,
    ) -> Option<Offer<Plan>> {
        let tree = self.setting.tree();
        let costs = &self.costs;
        let queries = pair.queries;
        let dim = dimension::<D>(tree.dim());
        let direct = pair.cost_to_beat * costs.pair;
        let (own, other) = (queries.bounds(), tree.bounds(pair.reference));
        let mut axes = [Separation::default(); Orders::MAX_DIM];
        for (axis, (separation, scale)) in axes[..dim].iter_mut().zip(&self.scales).enumerate() {
            let offset = own.centre(axis) - other.centre(axis);
            *separation = Separation::new(
                offset * scale,
                other.radius(axis) * scale,
                own.radius(axis) * scale,
            );
        }
        let underflow = Truncation::UNDERFLOW * (1.0 + pair.weight);
        let axes = &axes[..dim];
        let allowed = TOLERANCE_SHARE * (tolerance - underflow) / pair.weight;
        let offer = |method, cost: f64, series: Truncation, plan| {
            let error = series.error() * pair.weight + underflow;
            (cost < direct).then(|| Offer::new(method, cost / costs.pair, error, plan))
        };

        if let Some((far, local)) = far.zip(local)
            && let Some(series) = Truncation::far_to_local(axes, allowed, far.limit, local.limit)
        {
            let (from, to) = (series.far_orders(), series.local_orders());
            let cost = far.share + costs.translation(from, to) + local.share;
            return offer(
                Self::FAR_TO_LOCAL,
                cost,
                series,
                Plan { far: Some(from), local: Some(to) },
            );
        }
        if let Some(far) = far.filter(|_| queries.is_leaf())
            && let Some(series) = Truncation::far_field(axes, allowed, far.limit)
        {
            let cost = far.share + costs.at_points(queries.count(), series.far_orders());
            let plan = Plan { far: Some(series.far_orders()), local: None };
            return offer(Self::FAR_FIELD, cost, series, plan);
        }
        let local = local.filter(|_| tree.children(pair.reference).is_none())?;
        let series = Truncation::direct_local(axes, allowed, local.limit)?;
        let cost =
            costs.at_points(tree.sites(pair.reference).len(), series.local_orders()) + local.share;
        offer(
            Self::DIRECT_LOCAL,
            cost,
            series,
            Plan { far: None, local: Some(series.local_orders()) },
        )
    }

    /// How a reference node is expanded, if it is worth keeping moments for it.
    #[inline(always)]
    pub(super) fn reference_side(&self, node: NodeId) -> Option<Side> {
        self.moments.side(node, || {
            let points = self.setting.tree().sites(node).len();
            self.side(
                self.setting.tree().bounds(node),
                points,
                self.costs.moments_per_point * points,
            )
        })
    }

    pub(super) fn side(&self, bounds: BoundingBox<'_>, points: usize, room: usize) -> Option<Side> {
        let mut radii = [0.0; Orders::MAX_DIM];
        let radii = radii.get_mut(..bounds.dim())?;
        for (axis, (radius, scale)) in radii.iter_mut().zip(&self.scales).enumerate() {
            *radius = bounds.radius(axis) * scale;
        }
        self.costs.side(radii, points, room)
    }
}
