//! The first round: the parts that go first, and the traversal for the leaves that they leave.

use rayon::prelude::*;
use spatial_tree::{KdTree, NodeId};

use super::displacement;
use super::summand::Helpers;
use crate::traversal::Brief;
use crate::tuning::SITES_A_STRAGGLER;
use crate::{Error, Estimate, Ledger, Stats};

/// The fewest leaves worth handing to another thread.
const LEAVES_A_TASK: usize = 128;

/// An entry for every query site.
pub(super) fn first_round(
    helpers: &Helpers<'_>,
    brief: &Brief<'_>,
    stats: &mut Stats,
) -> Result<Ledger, Error> {
    if displacement::needs_bracket(&brief.problem) {
        return displacement::bracket(helpers.approximator, brief, stats);
    }
    let head_start = HeadStart::take(helpers, brief, stats)?;
    head_start.complete(helpers, brief, stats)
}

/// Sums again the sites, in order, at which a joint part's entries have failed.
pub(super) fn first_round_at(
    helpers: &Helpers<'_>,
    brief: &Brief<'_>,
    failed: &[u32],
    mut ledger: Ledger,
    stats: &mut Stats,
) -> Result<Ledger, Error> {
    let queries = brief.problem.queries;
    let mut open = Vec::new();
    let mut nearly_closed = Vec::new();
    let mut later = failed;
    for leaf in queries.nodes().filter(|&node| queries.children(node).is_none()) {
        let sites = queries.sites(leaf);
        let own;
        (own, later) = later.split_at(later.partition_point(|&site| (site as usize) < sites.end));
        if own.len() > sites.len() / SITES_A_STRAGGLER {
            open.push(leaf);
        } else if !own.is_empty() {
            let rows = |&site: &u32| queries.rows(site as usize..site as usize + 1).len() as u32;
            nearly_closed.push((leaf, own.iter().map(rows).sum()));
        }
    }
    for &site in failed {
        ledger.set(site as usize, Estimate::OPEN, None);
    }
    let start = HeadStart { ledger: Some(ledger), closed_rows: 0, open, nearly_closed };
    start.complete(helpers, brief, stats)
}

/// What the first parts have done.
pub(super) struct HeadStart {
    /// The entries of the leaves that they have closed; `None` if they have closed none.
    ledger: Option<Ledger>,
    /// The number of query rows that need nothing more.
    pub closed_rows: u64,
    /// The leaves that are still wholly open, in order. They are not listed until a part answers.
    open: Vec<NodeId>,
    /// Leaves with only a few open sites, and the rows of those.
    nearly_closed: Vec<(NodeId, u32)>,
}

impl HeadStart {
    pub fn take(
        helpers: &Helpers<'_>,
        brief: &Brief<'_>,
        stats: &mut Stats,
    ) -> Result<Self, Error> {
        let queries = brief.problem.queries;
        let mut start =
            Self { ledger: None, closed_rows: 0, open: Vec::new(), nearly_closed: Vec::new() };
        for part in helpers.first_parts.iter().filter(|_| !brief.budget.is_exact()) {
            let sites = start.ledger.is_some().then(|| sites_of(queries, &start.open));
            let Some(answer) = helpers.ask(&**part, brief, sites.as_deref(), stats)? else {
                continue;
            };
            let (leaves, rows) = start.close_leaves(brief, answer, sites.as_deref());
            start.closed_rows += rows;
            let references = brief.problem.references.row_count() as u64;
            stats.count(part.method(), leaves, rows * references);
            stats.count_part(part.name(), leaves, rows * references);
            brief.problem.watch.advance(0, rows)?;
            if start.open.is_empty() {
                break;
            }
        }
        Ok(start)
    }

    /// Takes in a part's answer for `sites`, or for all, and closes each leaf that it has summed well.
    /// Returns the number of leaves and of rows that it has closed.
    fn close_leaves(
        &mut self,
        brief: &Brief<'_>,
        answer: Ledger,
        sites: Option<&[u32]>,
    ) -> (u64, u64) {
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
        // `None` for a leaf that stays wholly open.
        let stragglers = |&leaf: &NodeId| {
            let most = queries.sites(leaf).len() / SITES_A_STRAGGLER;
            let failed = queries.sites(leaf).filter(|&site| !is_close_enough(leaf, site));
            let failed: Vec<usize> = failed.take(most + 1).collect();
            (failed.len() <= most).then_some(failed)
        };
        let outcomes: Vec<_> =
            self.open.par_iter().with_min_len(LEAVES_A_TASK).map(stragglers).collect();

        let mut closed_leaves = 0;
        let mut closed_rows = 0;
        for (leaf, outcome) in std::mem::take(&mut self.open).into_iter().zip(outcomes) {
            let Some(stragglers) = outcome else {
                self.open.push(leaf);
                continue;
            };
            let mut open_rows = 0;
            for site in stragglers {
                ledger.set(site, Estimate::OPEN, None);
                open_rows += queries.rows(site..site + 1).len();
            }
            if open_rows > 0 {
                self.nearly_closed.push((leaf, open_rows as u32));
            }
            closed_leaves += 1;
            closed_rows += (queries.rows(queries.sites(leaf)).len() - open_rows) as u64;
        }
        (closed_leaves, closed_rows)
    }

    /// Runs the traversal on the leaves that are still open.
    pub fn complete(
        self,
        helpers: &Helpers<'_>,
        brief: &Brief<'_>,
        stats: &mut Stats,
    ) -> Result<Ledger, Error> {
        let queries = brief.problem.queries;
        let (mut ledger, open_rows) = match self.ledger {
            None => (Ledger::open(queries.site_count()), Vec::new()),
            Some(mut ledger) => {
                for site in self.open.iter().flat_map(|&leaf| queries.sites(leaf)) {
                    ledger.set(site, Estimate::OPEN, None);
                }
                (ledger, open_rows_by_node(queries, &self.open, &self.nearly_closed))
            }
        };
        let brief = &Brief { open_rows: &open_rows, ..*brief };
        stats.merge(&helpers.approximator.traverse(brief, None, &mut ledger)?);
        displacement::charge(&brief.problem, &mut ledger);
        Ok(ledger)
    }
}

fn sites_of(tree: &KdTree, leaves: &[NodeId]) -> Vec<u32> {
    leaves.iter().flat_map(|&leaf| tree.sites(leaf)).map(|site| site as u32).collect()
}

fn open_rows_by_node(
    tree: &KdTree,
    open_leaves: &[NodeId],
    nearly_closed: &[(NodeId, u32)],
) -> Vec<u32> {
    let mut rows = vec![0; tree.node_count()];
    for &leaf in open_leaves {
        rows[leaf.index()] = tree.rows(tree.sites(leaf)).len() as u32;
    }
    for &(leaf, open_rows) in nearly_closed {
        rows[leaf.index()] = open_rows;
    }
    for node in tree.nodes().rev() {
        if let Some([left, right]) = tree.children(node) {
            rows[node.index()] = rows[left.index()] + rows[right.index()];
        }
    }
    rows
}
