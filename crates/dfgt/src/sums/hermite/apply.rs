//! Carrying out the chosen series, within the limits that their rounding bound assumes.

use std::sync::Arc;

use dualtree_core::{Accepted, QueryNode};
use hermite_series::{FarField, Frame, Local, Orders, Truncation, Workspace};
use smallvec::SmallVec;
use spatial_tree::{BoundingBox, NodeId};

use super::{Hermite, Plan};

/// Pairs are added in batches of this many, and as many batches make an expansion. With one more
/// addition for each shift, a term stays within [`Truncation::ADDITIONS`].
const BATCH: usize = 32;
const _: () = assert!(2 * BATCH + 1 + Truncation::SHIFTS <= Truncation::ADDITIONS);

/// A box may reach beyond the last by this share of its radius. Over all shifts that raises the rounding
/// bound by less than its own 2% allows for.
const OVERHANG: f64 = 1e-5;

type Axes<T> = SmallVec<[T; 4]>;

/// The local expansion that a query node's ancestors have gathered.
#[derive(Clone, Debug, Default)]
pub struct Carry(Option<Arc<Gathered>>);

#[derive(Debug)]
struct Gathered {
    local: Local,
    /// The radius of its box on each axis.
    radii: Axes<f64>,
    /// The most local-to-local shifts that any of its terms has passed.
    shifts: usize,
}

impl Carry {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_none()
    }
}

/// One query node's sums.
pub(super) struct Target<'a> {
    hermite: &'a Hermite,
    bounds: BoundingBox<'a>,
    columns: Axes<&'a [f64]>,
    sums: &'a mut [f64],
    workspace: &'a mut Workspace,
}

impl Hermite {
    /// Runs `work` on a query node. The operators fail only on mismatched arguments, which a plan
    /// rules out; were one to fail, NaN would send these queries to be summed again.
    pub(super) fn at(
        &self,
        queries: &QueryNode<'_>,
        sums: &mut [f64],
        scratch: &mut Option<Workspace>,
        work: impl FnOnce(&mut Target<'_>) -> Option<()>,
    ) {
        let workspace =
            scratch.get_or_insert_with(|| Workspace::new(self.setting.instruction_set()));
        let bounds = queries.bounds();
        let columns = queries.columns().collect();
        let mut target = Target { hermite: self, bounds, columns, sums, workspace };
        if work(&mut target).is_none() {
            target.sums.fill(f64::NAN);
        }
    }

    fn frame(&self, bounds: BoundingBox<'_>) -> Option<Frame> {
        let centre: Axes<f64> = (0..bounds.dim()).map(|axis| bounds.centre(axis)).collect();
        Frame::new(&centre, self.setting.bandwidths()).ok()
    }

    /// The coordinates and weights of a reference node.
    fn references(&self, node: NodeId) -> (Axes<&[f64]>, &[f64]) {
        (self.setting.columns(node).collect(), self.setting.weights(node))
    }

    fn far_field(&self, node: NodeId, workspace: &mut Workspace) -> Option<&FarField> {
        self.moments.get(node, || {
            let frame = self.frame(self.setting.tree().bounds(node))?;
            let mut far = FarField::new(frame, self.reference_side(node)?.limit);
            let (columns, weights) = self.references(node);
            far.accumulate(&columns, weights, workspace).ok()?;
            Some(far)
        })
    }
}

impl Target<'_> {
    pub fn add(&mut self, accepted: &[Accepted<Plan>], carry: &mut Carry) -> Option<()> {
        for pair in accepted.iter().filter(|pair| pair.offer.plan.far.is_some()) {
            if self.hermite.moments.claim(pair.reference) {
                self.hermite.far_field(pair.reference, self.workspace)?;
            }
        }
        for pairs in accepted.chunks(BATCH * BATCH) {
            self.add_expansion(pairs, carry)?;
        }
        Some(())
    }

    pub fn evaluate(&mut self, carry: &mut Carry) -> Option<()> {
        let Some(gathered) = carry.0.take() else { return Some(()) };
        gathered.local.evaluate(&self.columns, self.sums, self.workspace).ok()
    }

    /// Gathers the pairs, and what is carried, into one new local expansion.
    fn add_expansion(&mut self, pairs: &[Accepted<Plan>], carry: &mut Carry) -> Option<()> {
        let mut wanted = pairs.iter().filter_map(|pair| pair.offer.plan.local);
        let Some(first) = wanted.next() else { return self.add_batch(pairs, None) };
        let mut orders = wanted.try_fold(first, Orders::union).ok()?;
        if carry.0.as_ref().is_some_and(|above| !self.may_shift(above)) {
            self.evaluate(carry)?;
        }
        let above = carry.0.take();
        if let Some(above) = &above {
            orders = orders.union(above.local.orders()).ok()?;
        }

        let mut local = Local::new(self.hermite.frame(self.bounds)?, orders);
        let mut batches = pairs.chunks(BATCH);
        self.add_batch(batches.next()?, Some(&mut local))?;
        for batch in batches {
            let mut part = Local::new(*local.frame(), orders);
            self.add_batch(batch, Some(&mut part))?;
            local.add_shifted(&part, self.workspace).ok()?;
        }
        if let Some(above) = &above {
            local.add_shifted(&above.local, self.workspace).ok()?;
        }
        let radii = (0..self.bounds.dim()).map(|axis| self.bounds.radius(axis)).collect();
        let shifts = above.map_or(0, |above| above.shifts + 1);
        carry.0 = Some(Arc::new(Gathered { local, radii, shifts }));
        Some(())
    }

    /// The bound needs this box, about its own centre, to lie within the one above. It does unless
    /// they are so few floats wide that their centres round.
    fn may_shift(&self, above: &Gathered) -> bool {
        let reach = |axis: usize| {
            (self.bounds.centre(axis) - above.local.frame().centre()[axis]).abs()
                + self.bounds.radius(axis)
        };
        above.shifts < Truncation::SHIFTS
            && above
                .radii
                .iter()
                .enumerate()
                .all(|(axis, radius)| reach(axis) <= radius * (1.0 + OVERHANG))
    }

    fn add_batch(&mut self, pairs: &[Accepted<Plan>], mut local: Option<&mut Local>) -> Option<()> {
        let hermite = self.hermite;
        let workspace = &mut *self.workspace;
        for &Accepted { reference, offer, .. } in pairs {
            let result = match (offer.plan.far, offer.plan.local) {
                (Some(far_orders), Some(orders)) => {
                    let far = hermite.far_field(reference, workspace)?;
                    local.as_mut()?.add_far_field(orders, far, far_orders, workspace)
                }
                (Some(orders), None) => {
                    let far = hermite.far_field(reference, workspace)?;
                    far.evaluate(orders, &self.columns, self.sums, workspace)
                }
                (None, orders) => {
                    let (columns, weights) = hermite.references(reference);
                    local.as_mut()?.accumulate(orders?, &columns, weights, workspace)
                }
            };
            result.ok()?;
        }
        Some(())
    }
}
