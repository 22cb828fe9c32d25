//! Far-field moments, computed for a node when they are first needed and then kept.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hermite_series::FarField;
use spatial_tree::{KdTree, NodeId};

use super::costs::Side;

#[derive(Debug)]
pub(super) struct Moments(Vec<Slot>);

#[derive(Debug, Default)]
struct Slot {
    side: OnceLock<Option<Side>>,
    claimed: AtomicBool,
    far_field: OnceLock<Option<Box<FarField>>>,
}

impl Moments {
    pub fn new(tree: &KdTree) -> Self {
        Self(tree.nodes().map(|_| Slot::default()).collect())
    }

    /// How a node can be expanded.
    #[inline]
    pub fn side(&self, node: NodeId, compute: impl FnOnce() -> Option<Side>) -> Option<Side> {
        *self.0[node.index()].side.get_or_init(compute)
    }

    /// True for the first caller alone. Threads that need the same nodes each compute those they
    /// claim before they wait for any, and so share the work.
    #[inline]
    pub fn claim(&self, node: NodeId) -> bool {
        let claimed = &self.0[node.index()].claimed;
        !claimed.load(Relaxed) && !claimed.swap(true, Relaxed)
    }

    /// `compute` must not use rayon, which could run a task here that waits for this very node.
    #[inline]
    pub fn get(
        &self,
        node: NodeId,
        compute: impl FnOnce() -> Option<FarField>,
    ) -> Option<&FarField> {
        self.0[node.index()].far_field.get_or_init(|| compute().map(Box::new)).as_deref()
    }
}
