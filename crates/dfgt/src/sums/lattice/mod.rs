//! The lattice as a part of Gaussian sums: it takes the dense regions, and leaves the rest.

mod census;
mod scene;
mod scribe;
mod tree_costs;

use std::ops::Range;

use dualtree_core::{Error, Ledger, Part, Task};
use gauss_lattice::{Density, Lattice, Plan};
use spatial_tree::{KdTree, NodeId};

use crate::Hermite;
use census::Census;
pub(crate) use census::series_cost_near;
pub(crate) use scene::{Report, Scene};
pub(crate) use scribe::{Scribe, Surcharge};
pub(crate) use tree_costs::TreeCosts;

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
        if task.site_count() < task.queries().site_count() {
            return Ok(None);
        }
        let scene = Scene::of(task);
        let tree_costs = TreeCosts::new(&scene, task.rtol());
        let Some(lattice) = promising_lattice(&scene, &tree_costs, task.rtol()) else {
            return Ok(None);
        };
        let sites = (0..scene.references.site_count(), 0..scene.queries.site_count());
        let Some(plan) = plan(&lattice, &scene, &tree_costs, sites) else { return Ok(None) };
        let mut ledger = Ledger::open(task.site_count());
        let (values, errors) = ledger.values_and_errors_mut();
        let scribe = Scribe::new(scene.watch, values, Some((errors, Surcharge::NONE)));
        let outcome = plan.sum_into(task.setting().weights(NodeId::ROOT), &scribe);
        task.report_work(0)?;
        Ok(outcome.is_ok().then_some(ledger))
    }
}

/// A lattice for this tolerance, if one is worth planning. It refuses many dimensions, tight
/// tolerances and extreme bandwidths.
pub(crate) fn promising_lattice(
    scene: &Scene<'_>,
    tree_costs: &TreeCosts,
    rtol: f64,
) -> Option<Lattice> {
    let rtol = TOLERANCE_SHARE * rtol;
    let costs = Lattice::forecast(scene.dim(), rtol).ok()?;
    let census = Census::if_promising(scene, &costs, tree_costs)?;
    let lattice = Lattice::for_density(scene.bandwidths, rtol, census.density).ok()?;
    Some(lattice.instruction_set(scene.set).memory_limit(memory_limit(scene)))
}

/// A plan for some sites of the references and of the queries, if it takes any of those.
pub(crate) fn plan<'a>(
    lattice: &'a Lattice,
    scene: &Scene<'a>,
    tree_costs: &TreeCosts,
    (references, queries): (Range<usize>, Range<usize>),
) -> Option<Plan<'a>> {
    // The traversal's series are cheapest on large nodes, which it would not have once the lattice
    // had taken the regions around them. So no block is left for being too dense.
    let costs = lattice.costs();
    let least_rival = 2.0 * (costs.reference + costs.query);
    let rival = |density: Density| {
        tree_costs.direct(density).min(tree_costs.series(density, 1.0).max(least_rival))
    };
    let references = columns(scene.references, references);
    let queries = columns(scene.queries, queries);
    lattice.plan_against(&references, &queries, &rival).ok().filter(|plan| plan.taken() > 0)
}

fn columns(tree: &KdTree, sites: Range<usize>) -> Vec<&[f64]> {
    (0..tree.dim()).map(|axis| &tree.column(axis)[sites.clone()]).collect()
}

fn memory_limit(scene: &Scene<'_>) -> usize {
    let points = scene.references.row_count().max(scene.queries.row_count());
    let usual = points.saturating_mul(BYTES_A_POINT.0).max(LEAST_MEMORY);
    if scene.dim() <= 3 {
        return usual;
    }
    usual.max(points.saturating_mul(BYTES_A_POINT.1).min(MOST_EXTRA_MEMORY))
}
