//! Queries that are taken together, and what they leave out.

use std::ops::Range;
use std::panic::AssertUnwindSafe;

use spatial_tree::{BoundingBox, NodeId};

use crate::QueryNode;
use crate::omission::Omission;
use crate::problem::Problem;

/// A node of the query tree, or one site of a leaf.
pub(super) struct Group<'a> {
    pub node: QueryNode<'a>,
    /// The number of input rows that it is summed for.
    pub rows: u64,
    pub omission: Omission,
    /// The greatest weight of a site that its own query leaves out.
    pub omitted_weight: f64,
}

impl<'a> Group<'a> {
    pub fn of_node(problem: &Problem<'a>, node: NodeId, rows: u64) -> Self {
        let tree = problem.queries;
        let queries = QueryNode {
            tree,
            sites: tree.sites(node),
            bounds: tree.bounds(node),
            leaf: tree.children(node).is_none(),
            watch: AssertUnwindSafe(problem.watch),
        };
        Self::new(problem, queries, rows, || problem.masses.nodes[node.index()].heaviest)
    }

    /// `point` holds the site's coordinates.
    pub fn of_site(problem: &Problem<'a>, site: usize, point: &'a [f64]) -> Self {
        let query = QueryNode {
            tree: problem.queries,
            sites: site..site + 1,
            bounds: BoundingBox::point(point),
            leaf: true,
            watch: AssertUnwindSafe(problem.watch),
        };
        let rows = problem.queries.rows(site..site + 1).len() as u64;
        Self::new(problem, query, rows, || problem.masses.sites[site])
    }

    fn new(
        problem: &Problem<'_>,
        node: QueryNode<'a>,
        rows: u64,
        own_weight: impl FnOnce() -> f64,
    ) -> Self {
        let omission = problem.omission;
        let omitted_weight = if omission == Omission::Nothing { 0.0 } else { own_weight() };
        Self { node, rows, omission, omitted_weight }
    }

    /// Whether it is a leaf that could be taken a query at a time.
    pub fn is_divisible_leaf(&self) -> bool {
        self.node.is_leaf() && self.node.count() > 1
    }

    /// Whether each of its queries leaves out all of these reference sites.
    #[inline(always)]
    pub fn omits_all(&self, sites: Range<usize>) -> bool {
        self.omission == Omission::OwnAndLaterSites && sites.start >= self.node.sites.end
    }

    /// Whether these reference sites hold weight that one of its queries leaves out as its own.
    #[inline(always)]
    pub fn omits_some(&self, sites: Range<usize>) -> bool {
        let own = &self.node.sites;
        self.omitted_weight > 0.0 && own.start < sites.end && sites.start < own.end
    }

    /// Whether the own weights can be taken out again, once a node of that many sites has put them
    /// in. It must hold them all, and they must not swamp sums with this floor.
    #[inline(always)]
    pub fn can_subtract_own_weights(&self, sites: usize, floor: f64) -> bool {
        self.omission == Omission::OwnSite
            && sites >= self.node.count()
            && self.omitted_weight <= floor
    }
}
