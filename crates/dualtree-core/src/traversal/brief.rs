//! What a traversal is asked to do.

use spatial_tree::NodeId;

use crate::budget::{Budget, Floor};
use crate::omission::Omission;
use crate::problem::Problem;

#[derive(Clone, Copy)]
pub(crate) struct Brief<'a> {
    pub problem: Problem<'a>,
    pub budget: Budget,
    /// For each query node, the floor that all the summands share. Empty if there is only one.
    pub shared_floors: &'a [f64],
    /// For each query node, how many rows earlier parts have left. Empty if that is all of them.
    pub open_rows: &'a [u32],
    /// Queries that get nearly all their sum from kernel values below this are left to a later part.
    pub faint_below: f64,
}

impl Brief<'_> {
    /// What is known of a query node's sums before any is begun.
    #[inline]
    pub(super) fn floor(&self, node: NodeId) -> Floor {
        let Problem { masses, omission, .. } = self.problem;
        let meets_itself = self.problem.queries_are_references() && omission == Omission::Nothing;
        Floor {
            own: if meets_itself { masses.nodes[node.index()].lightest } else { 0.0 },
            shared: self.shared_floor(node),
        }
    }

    #[inline]
    pub fn shared_floor(&self, node: NodeId) -> f64 {
        self.shared_floors.get(node.index()).copied().unwrap_or(0.0)
    }

    /// The number of a query node's rows that are to be summed.
    #[inline]
    pub(super) fn rows(&self, node: NodeId) -> u64 {
        let queries = self.problem.queries;
        match self.open_rows.get(node.index()) {
            Some(&open) => open.into(),
            None => queries.rows(queries.sites(node)).len() as u64,
        }
    }
}
