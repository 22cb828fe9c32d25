//! One sum with weights ≥ 0, as every stage sees it.

use dfgt_simd::InstructionSet;
use spatial_tree::{BoundingBox, KdTree, NodeId};

use crate::embedding::Embedded;
use crate::kernel::Profile;
use crate::masses::Masses;
use crate::metric::Metric;
use crate::omission::Omission;
use crate::watch::Watch;
use crate::{Displacement, Double, Kernel};

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub references: &'a KdTree,
    pub masses: &'a Masses,
    pub queries: &'a KdTree,
    pub omission: Omission,
    /// `None` if the trees hold the points themselves.
    pub embedded: Option<Embedded<'a>>,
    pub kernel: &'a dyn Kernel,
    pub profile: Profile,
    pub metric: &'a Metric,
    pub set: InstructionSet,
    pub watch: Watch<'a>,
}

impl Problem<'_> {
    pub fn queries_are_references(&self) -> bool {
        std::ptr::eq(self.queries, self.references)
    }

    /// The number of input rows in a reference node.
    #[inline(always)]
    pub fn reference_rows(&self, node: NodeId) -> u64 {
        self.references.rows(self.references.sites(node)).len() as u64
    }

    /// How far the distances from any point of a box may be off.
    pub fn displacement(&self, bounds: BoundingBox<'_>) -> Displacement {
        let Some(embedded) = self.embedded else { return Displacement::default() };
        let sides = bounds.lower().iter().zip(bounds.upper());
        let farthest_corner = sides.map(|(low, high)| low.abs().max(high.abs()));
        Displacement::from_image(farthest_corner, embedded.accuracy, self.metric)
    }

    /// The greatest error of a precise offset in bandwidths, as a share of its length.
    pub fn offset_error(&self) -> f64 {
        let of_embedding = self.embedded.map_or(0.0, |embedded| {
            embedded.offset_error() * self.metric.widest() / self.metric.narrowest()
        });
        of_embedding + 3.0 * Double::ROUNDOFF
    }
}
