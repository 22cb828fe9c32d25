//! The paper's own choice of series, as an approximator outside the library.

use std::sync::{Arc, OnceLock};

use dfgt::{Gaussian, Hermite};
use dfgt_simd::ROUNDOFF;
use dualtree_core::{
    Accepted, Approximator, Kernel, Offer, Pair, QueryNode, Setting, kernels_agree,
};
use hermite_series::{Error, FarField, Frame, Local, Orders, Workspace, paper::Lemma};
use spatial_tree::{BoundingBox, KdTree, NodeId};

use crate::columns::Axes;

/// Lee, Gray and Moore's rules for the Gaussian kernel: their three bounds, one order for all axes,
/// their limits on the order, and the cheapest series by their count of operations, taken greedily.
///
/// Two errors are mended: a series has pᴰ terms, and far-to-local needs sides below h. The tree, the
/// error budget, the base case and the operators are the library's, so this differs from
/// [`Hermite`] in its rules alone.
#[derive(Debug)]
pub struct PaperRules {
    setting: Setting,
    /// 0 where no series is offered.
    max_order: usize,
    /// The moments of each node that is small enough for a far field.
    far_fields: Vec<OnceLock<FarField>>,
}

impl PaperRules {
    /// Forms the moments from the leaves up. Pass it to `Summation::with_approximator`, with
    /// [`dfgt::Gaussian`].
    pub fn new(setting: Setting) -> Self {
        let (tree, root) = (setting.tree(), setting.tree().bounds(NodeId::ROOT));
        // The bound on rounding needs a child's box, about its rounded centre, within its parent's.
        let resolved = setting.bandwidths().iter().enumerate().all(|(axis, bandwidth)| {
            root.lower()[axis].abs().max(root.upper()[axis].abs()) * ROUNDOFF <= 1e-5 * bandwidth
        });
        let max_order = match tree.dim() {
            dim if !resolved || dim > Orders::MAX_DIM => 0,
            1 => 8,
            2 => 6,
            3 => 4,
            4 | 5 => 2,
            _ => 1,
        };
        let far_fields = tree.nodes().map(|_| OnceLock::new()).collect();
        let rules = Self { setting, max_order, far_fields };
        if max_order > 0 {
            rules.form_moments(NodeId::ROOT, &mut rules.workspace());
        }
        rules
    }

    fn workspace(&self) -> Workspace {
        Workspace::new(self.setting.instruction_set())
    }

    fn form_moments(&self, node: NodeId, workspace: &mut Workspace) {
        let tree = self.setting.tree();
        match tree.children(node) {
            Some([left, right]) if tree.sites(node).len() > 4096 => {
                rayon::join(
                    || self.form_moments(left, workspace),
                    || self.form_moments(right, &mut self.workspace()),
                );
            }
            children => {
                children.into_iter().flatten().for_each(|child| self.form_moments(child, workspace))
            }
        }
        if self.radius(tree.bounds(node)) < 1.0
            && let Some(far) = self.moments(node, workspace)
        {
            self.far_fields[node.index()].get_or_init(|| far);
        }
    }

    fn moments(&self, node: NodeId, workspace: &mut Workspace) -> Option<FarField> {
        let tree = self.setting.tree();
        let orders = Orders::uniform(tree.dim(), self.max_order).ok()?;
        let mut far = FarField::new(self.frame(tree.bounds(node)).ok()?, orders);
        if let Some(children) = tree.children(node) {
            for child in children {
                far.add_shifted(self.far_fields[child.index()].get()?, workspace).ok()?;
            }
        } else {
            let (columns, weights) = self.references(node);
            far.accumulate(&columns, weights, workspace).ok()?;
        }
        Some(far)
    }

    /// Half the longest side, in bandwidths.
    fn radius(&self, bounds: BoundingBox<'_>) -> f64 {
        let bandwidths = self.setting.bandwidths().iter().enumerate();
        bandwidths.map(|(axis, bandwidth)| bounds.radius(axis) / bandwidth).fold(0.0, f64::max)
    }

    fn frame(&self, bounds: BoundingBox<'_>) -> Result<Frame, Error> {
        let centre = Axes::from_iter((0..bounds.dim()).map(|axis| bounds.centre(axis)));
        Frame::new(&centre, self.setting.bandwidths())
    }

    fn references(&self, node: NodeId) -> (Axes<&[f64]>, &[f64]) {
        (self.setting.columns(node).collect(), self.setting.weights(node))
    }

    /// The rounding error for each unit of weight, which the lemmas leave out.
    ///
    /// By Cramér's inequality an axis's terms add up in size to at most 1.09·Σ 1/√n! < 4, or to 1 at
    /// order 1, and shifts between nested boxes keep that. A term meets one addition for each
    /// reference and each node at most, 4p operations an axis in each shift down either tree, and
    /// under 200p an axis in its Hermite function, the translation and the evaluation.
    fn rounding(&self, references: usize) -> f64 {
        let (tree, order) = (self.setting.tree(), self.max_order);
        let size = if order == 1 { 1.0 } else { 4.0_f64.powi(tree.dim() as i32) };
        let for_each_axis = order * (8 * KdTree::MAX_DEPTH + 200);
        size * (references + tree.node_count() + tree.dim() * for_each_axis) as f64 * ROUNDOFF
    }

    fn add(
        &self,
        queries: &QueryNode<'_>,
        accepted: &[Accepted<(Lemma, Orders)>],
        carry: &mut Option<Arc<Local>>,
        sums: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        let (columns, mut local) = (Axes::from_iter(queries.columns()), None);
        let frame = self.frame(queries.bounds())?;
        let most = Orders::uniform(columns.len(), self.max_order)?;
        for &Accepted { reference, offer: Offer { plan: (lemma, orders), .. }, .. } in accepted {
            let empty = || Local::new(frame, most);
            match (lemma, self.far_fields[reference.index()].get()) {
                (Lemma::FarField, Some(far)) => far.evaluate(orders, &columns, sums, workspace),
                (Lemma::FarToLocal, Some(far)) => {
                    local.get_or_insert_with(empty).add_far_field(orders, far, orders, workspace)
                }
                _ => {
                    let (points, weights) = self.references(reference);
                    local.get_or_insert_with(empty).accumulate(orders, &points, weights, workspace)
                }
            }?;
        }
        if let Some(mut local) = local {
            if let Some(above) = carry {
                local.add_shifted(above, workspace)?;
            }
            *carry = Some(Arc::new(local));
        }
        Ok(())
    }
}

impl Approximator for PaperRules {
    type Plan = (Lemma, Orders);
    type Carry = Option<Arc<Local>>;
    type Scratch = Option<Workspace>;

    fn serves(kernel: &dyn Kernel) -> bool {
        kernels_agree(kernel, &Gaussian)
    }

    fn offer(
        &self,
        pair: &Pair<'_>,
        tolerance: f64,
        _: &Self::Scratch,
    ) -> Option<Offer<Self::Plan>> {
        let (tree, queries) = (self.setting.tree(), pair.queries);
        let (a, b) = (self.radius(tree.bounds(pair.reference)), self.radius(queries.bounds()));
        if self.max_order == 0 || a.min(b) >= 1.0 {
            return None;
        }
        let (dim, references) = (tree.dim(), tree.sites(pair.reference).len());
        let rounding = self.rounding(references);
        let allowed = 0.999 * tolerance / pair.weight - rounding;
        let has_moments = self.far_fields[pair.reference.index()].get().is_some();
        let series = [
            (Lemma::FarField, Hermite::FAR_FIELD, a, Some(queries.count())),
            (Lemma::DirectLocal, Hermite::DIRECT_LOCAL, b, Some(references)),
            (Lemma::FarToLocal, Hermite::FAR_TO_LOCAL, a.max(b), None),
        ];
        let possible = series.into_iter().filter(|s| has_moments || s.0 == Lemma::DirectLocal);
        let offers = possible.filter_map(|(lemma, name, radius, points)| {
            let order = lemma.order(radius, dim, allowed, self.max_order)?;
            let orders = Orders::uniform(dim, order).ok()?;
            // A series costs its terms at each point, and a translation their square.
            let cost = orders.terms() * points.unwrap_or(orders.terms());
            let error = pair.weight * (lemma.bound(radius, dim, order) + rounding);
            Some(Offer::new(name, cost as f64, error, (lemma, orders)))
        });
        offers.min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    fn apply(
        &self,
        queries: &QueryNode<'_>,
        accepted: &[Accepted<Self::Plan>],
        carry: &mut Self::Carry,
        sums: &mut [f64],
        scratch: &mut Self::Scratch,
    ) {
        // The plans rule out a failure. Were there one, NaN would have these queries redone.
        let workspace = scratch.get_or_insert_with(|| self.workspace());
        if self.add(queries, accepted, carry, sums, workspace).is_err() {
            sums.fill(f64::NAN);
        }
    }

    fn finish(
        &self,
        queries: &QueryNode<'_>,
        carry: Self::Carry,
        sums: &mut [f64],
        scratch: &mut Self::Scratch,
    ) {
        let workspace = scratch.get_or_insert_with(|| self.workspace());
        if carry.is_some_and(|local| {
            local.evaluate(&Axes::from_iter(queries.columns()), sums, workspace).is_err()
        }) {
            sums.fill(f64::NAN);
        }
    }
}
