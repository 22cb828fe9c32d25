//! Where the points of a Gaussian sum lie, whatever their weights.

use dualtree_core::{Error, InstructionSet, Task};
use spatial_tree::KdTree;

/// Lets the monitor be heard, after about as much work as summing some pairs of points.
pub(crate) trait Report: Sync {
    fn report_work(&self, pairs: u64) -> Result<(), Error>;
}

impl Report for Task<'_> {
    fn report_work(&self, pairs: u64) -> Result<(), Error> {
        self.report_work(pairs)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Scene<'a> {
    pub references: &'a KdTree,
    pub queries: &'a KdTree,
    pub bandwidths: &'a [f64],
    pub set: InstructionSet,
    pub watch: &'a dyn Report,
}

impl<'a> Scene<'a> {
    pub fn of(task: &'a Task<'a>) -> Self {
        let setting = task.setting();
        Self {
            references: setting.tree(),
            queries: task.queries(),
            bandwidths: setting.bandwidths(),
            set: setting.instruction_set(),
            watch: task,
        }
    }

    pub fn dim(&self) -> usize {
        self.references.dim()
    }

    pub fn queries_are_references(&self) -> bool {
        std::ptr::eq(self.queries, self.references)
    }
}
