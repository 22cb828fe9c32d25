//! The lattice as a part of Gaussian sums: it takes the dense regions, and leaves the rest.

mod census;
mod scribe;
mod tree_costs;

use dualtree_core::{Error, Ledger, Part, Task};
use gauss_lattice::{Density, Lattice};
use spatial_tree::{KdTree, NodeId};

use crate::Hermite;
use census::Census;
use scribe::Scribe;
use tree_costs::TreeCosts;

/// The share of the tolerance that the lattice aims at. The rest is for the last stage.
const TOLERANCE_SHARE: f64 = 0.97;
/// The bytes of blocks for each point, up to three dimensions and above. Blocks at a region's edge
/// outnumber the others more and more as the dimension grows.
const BYTES_A_POINT: (usize, usize) = (150, 1500);
/// However few the points, blocks may take this many bytes.
const LEAST_MEMORY: usize = 32 << 20;
/// Above three dimensions, no more is allowed than this, or than three dimensions would get.
const MOST_EXTRA_MEMORY: usize = 1500 << 20;

/// Sums the Gaussian on a [`Lattice`], wherever that is expected to be faster than the traversal.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct DenseRegions;

impl Part for DenseRegions {
    /// Spreading, convolving and reading are a far-to-local translation between all nodes at once.
    fn method(&self) -> &'static str {
        Hermite::FAR_TO_LOCAL
    }

    fn name(&self) -> &'static str {
        "lattice"
    }

    fn sum(&self, task: &Task<'_>) -> Result<Option<Ledger>, Error> {
        let setting = task.setting();
        let rtol = TOLERANCE_SHARE * task.rtol();
        // A lattice refuses many dimensions, tight tolerances and extreme bandwidths. Those sums are
        // the traversal's.
        let Ok(costs) = Lattice::forecast(setting.tree().dim(), rtol) else { return Ok(None) };
        if task.site_count() < task.queries().site_count() {
            return Ok(None);
        }
        let tree_costs = TreeCosts::new(setting, task.rtol());
        let Some(census) = Census::if_promising(task, &costs, &tree_costs) else { return Ok(None) };
        let Ok(lattice) = Lattice::for_density(setting.bandwidths(), rtol, census.density) else {
            return Ok(None);
        };
        let lattice =
            lattice.instruction_set(setting.instruction_set()).memory_limit(memory_limit(task));

        // The traversal's series are cheapest on large nodes, which it would not have once the
        // lattice had taken the regions around them. So no block is left for being too dense.
        let least_rival = 2.0 * (costs.reference + costs.query);
        let rival = |density: Density| {
            tree_costs.direct(density).min(tree_costs.series(density, 1.0).max(least_rival))
        };
        let references = columns(setting.tree());
        let queries = columns(task.queries());
        let plan = match lattice.plan_against(&references, &queries, &rival) {
            Ok(plan) if plan.taken() > 0 => plan,
            _ => return Ok(None),
        };
        let mut ledger = Ledger::open(task.site_count());
        let outcome = plan.sum_into(setting.weights(NodeId::ROOT), &Scribe::new(task, &mut ledger));
        task.report_work(0)?;
        Ok(outcome.is_ok().then_some(ledger))
    }
}

fn columns(tree: &KdTree) -> Vec<&[f64]> {
    (0..tree.dim()).map(|axis| tree.column(axis)).collect()
}

fn memory_limit(task: &Task<'_>) -> usize {
    let points = task.setting().tree().row_count().max(task.queries().row_count());
    let usual = points.saturating_mul(BYTES_A_POINT.0).max(LEAST_MEMORY);
    if task.queries().dim() <= 3 {
        return usual;
    }
    usual.max(points.saturating_mul(BYTES_A_POINT.1).min(MOST_EXTRA_MEMORY))
}
