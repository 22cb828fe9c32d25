//! The first round: the parts that go first, and the traversal for the leaves that they leave.

use spatial_tree::{KdTree, NodeId};

use super::displacement;
use super::summand::Helpers;
use crate::traversal::Brief;
use crate::{Error, Ledger, Stats};

/// An entry for every query site.
pub(super) fn first_round(
    helpers: &Helpers<'_>,
    brief: &Brief<'_>,
    stats: &mut Stats,
) -> Result<Ledger, Error> {
    if displacement::needs_bracket(&brief.problem) {
        return displacement::bracket(brief, stats);
    }
    let head_start = HeadStart::take(helpers, brief, stats)?;
    head_start.complete(helpers, brief, stats)
}

/// What the first parts have done.
pub(super) struct HeadStart {
    /// The entries of the leaves that they have closed; `None` if they have closed none.
    ledger: Option<Ledger>,
    closed: Vec<NodeId>,
    /// The other leaves, in order. They are not listed until one is closed.
    open: Vec<NodeId>,
}

impl HeadStart {
    pub fn take(
        helpers: &Helpers<'_>,
        brief: &Brief<'_>,
        stats: &mut Stats,
    ) -> Result<Self, Error> {
        let queries = brief.problem.queries;
        let mut start = Self { ledger: None, closed: Vec::new(), open: Vec::new() };
        for part in helpers.first_parts.iter().filter(|_| !brief.budget.is_exact()) {
            let sites = start.ledger.is_some().then(|| sites_of(queries, &start.open));
            let Some(answer) = helpers.ask(&**part, brief, sites.as_deref(), stats)? else {
                continue;
            };
            let closed_before = start.closed.len();
            start.close_leaves(brief, answer, sites.as_deref());

            let closed = &start.closed[closed_before..];
            let rows = rows_of(queries, closed);
            let references = brief.problem.references.row_count() as u64;
            stats.count(part.method(), closed.len() as u64, rows * references);
            brief.problem.watch.advance(0, rows)?;
            if start.open.is_empty() {
                break;
            }
        }
        Ok(start)
    }

    /// The number of query rows that need nothing more.
    pub fn closed_rows(&self, queries: &KdTree) -> u64 {
        rows_of(queries, &self.closed)
    }

    /// Takes in a part's answer for `sites`, or for all, and closes each leaf that it has summed well.
    fn close_leaves(&mut self, brief: &Brief<'_>, answer: Ledger, sites: Option<&[u32]>) {
        let queries = brief.problem.queries;
        let ledger = match (&mut self.ledger, sites) {
            (Some(ledger), Some(sites)) => {
                for (entry, &site) in sites.iter().enumerate() {
                    ledger.set(site as usize, answer.get(entry), answer.exponent(entry));
                }
                ledger
            }
            (ledger, _) => {
                self.open =
                    queries.nodes().filter(|&node| queries.children(node).is_none()).collect();
                ledger.insert(answer)
            }
        };
        let is_close_enough = |leaf: NodeId, site: usize| match ledger.exponent(site) {
            None => brief.budget.is_kept_by(ledger.get(site), brief.shared_floor(leaf)),
            Some(_) => brief.budget.is_kept_in_any_unit_by(ledger.get(site)),
        };
        let is_closed =
            |leaf: &mut NodeId| queries.sites(*leaf).all(|site| is_close_enough(*leaf, site));
        self.closed.extend(self.open.extract_if(.., is_closed));
    }

    /// Runs the traversal on the leaves that are still open.
    pub fn complete(
        self,
        helpers: &Helpers<'_>,
        brief: &Brief<'_>,
        stats: &mut Stats,
    ) -> Result<Ledger, Error> {
        let queries = brief.problem.queries;
        let mut traverse = |open_rows: &[u32]| -> Result<Ledger, Error> {
            let mut ledger = Ledger::open(queries.site_count());
            stats.merge(
                &helpers.approximator.traverse(&Brief { open_rows, ..*brief }, &mut ledger)?,
            );
            Ok(ledger)
        };
        let mut ledger = match self.ledger {
            None => traverse(&[])?,
            Some(ledger) if self.open.is_empty() => ledger,
            Some(mut ledger) => {
                let traversed = traverse(&open_rows_by_node(queries, &self.open))?;
                for site in self.open.iter().flat_map(|&leaf| queries.sites(leaf)) {
                    ledger.set(site, traversed.get(site), None);
                }
                ledger
            }
        };
        displacement::charge(&brief.problem, &mut ledger);
        Ok(ledger)
    }
}

fn sites_of(tree: &KdTree, leaves: &[NodeId]) -> Vec<u32> {
    leaves.iter().flat_map(|&leaf| tree.sites(leaf)).map(|site| site as u32).collect()
}

fn rows_of(tree: &KdTree, leaves: &[NodeId]) -> u64 {
    leaves.iter().map(|&leaf| tree.rows(tree.sites(leaf)).len() as u64).sum()
}

fn open_rows_by_node(tree: &KdTree, open_leaves: &[NodeId]) -> Vec<u32> {
    let mut rows = vec![0; tree.node_count()];
    for &leaf in open_leaves {
        rows[leaf.index()] = tree.rows(tree.sites(leaf)).len() as u32;
    }
    for node in tree.nodes().rev() {
        if let Some([left, right]) = tree.children(node) {
            rows[node.index()] = rows[left.index()] + rows[right.index()];
        }
    }
    rows
}
