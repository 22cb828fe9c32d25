//! Finding the references that matter to one query, in the log domain.

use dfgt_simd::ROUNDOFF;
use spatial_tree::{BoundingBox, NodeId};

use super::cloud::Doubt;
use super::job::Job;

/// The share of the tolerance for all the references that are left out.
pub(super) const DROPPED_SHARE: f64 = 0.1;

pub(super) struct Search<'a> {
    job: &'a Job<'a>,
    /// The query, in the tree's coordinates.
    point: &'a [f64],
    doubt: Doubt,
    degree: f64,
    /// A term is dropped if its logarithm is this far below the greatest.
    pub depth: f64,
    /// The logarithm of the greatest term so far.
    pub peak: f64,
}

impl<'a> Search<'a> {
    pub fn new(job: &'a Job<'a>, point: &'a [f64], doubt: Doubt) -> Self {
        let of_squares = (point.len() + 16) as f64 * ROUNDOFF;
        Self {
            job,
            point,
            doubt: Doubt { stretch: doubt.stretch + of_squares, ..doubt },
            degree: job.layout.degree().into(),
            // The further 1 covers the rounding of logarithms of moderate size.
            depth: 1.0 + (job.cloud.load.row_count() as f64 / (DROPPED_SHARE * job.aim)).ln(),
            peak: f64::NEG_INFINITY,
        }
    }

    /// Visits each leaf that may matter, the most promising first. The visitor returns the logarithm
    /// of its greatest term.
    pub fn run(&mut self, visit: &mut dyn FnMut(&Self, NodeId) -> f64) {
        self.descend(NodeId::ROOT, visit);
    }

    fn descend(&mut self, node: NodeId, visit: &mut dyn FnMut(&Self, NodeId) -> f64) {
        let Some(children) = self.job.cloud.tree().children(node) else {
            self.peak = self.peak.max(visit(self, node));
            return;
        };
        let mut children = children.map(|child| (self.greatest_log(child), child));
        if children[1].0 > children[0].0 {
            children.swap(0, 1);
        }
        for (greatest, child) in children {
            if greatest > self.least_kept() {
                self.descend(child, visit);
            }
        }
    }

    /// No term is needed if its logarithm, raised by [`magnified`](Self::magnified), is below this.
    pub fn least_kept(&self) -> f64 {
        self.peak - self.doubt.stretch * self.peak.abs().min(f64::MAX) - self.depth
    }

    /// The logarithm of (1 + d)ᵏ for the greatest degree.
    pub fn magnified(&self, distance: f64) -> f64 {
        if self.degree == 0.0 { 0.0 } else { self.degree * distance.min(f64::MAX).ln_1p() }
    }

    /// K·(1 + d)ᵏ falls from d = 1 on.
    fn greatest_log(&self, node: NodeId) -> f64 {
        let cloud = self.job.cloud;
        let bounds = cloud.tree().bounds(node);
        let point = BoundingBox::point(self.point);
        let gaps = cloud.bandwidths.iter().enumerate().map(|(axis, h)| bounds.gap(point, axis) / h);
        let gap = gaps.map(|gap| gap * gap).sum::<f64>().sqrt();
        let gap = (gap * (1.0 - self.doubt.stretch).max(0.0) - self.doubt.shift).max(0.0);
        let heaviest = cloud.load.heaviest_logs[node.index()] * (1.0 - 4.0 * ROUNDOFF);
        heaviest - 0.5 * gap * gap + self.magnified(gap.max(1.0))
    }
}
