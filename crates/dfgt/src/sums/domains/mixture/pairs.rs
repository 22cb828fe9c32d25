//! Summing pair by pair, for groups of queries that lie together.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use dualtree_core::KdTree;
use rayon::prelude::*;

use super::Run;
use super::band::{Band, has_bit};
use super::group::{Group, MOST_QUERIES};
use super::search::Search;
use super::tally::Tally;
use crate::Error;

/// The monitor is called after this many queries.
const QUERIES_IN_A_REPORT: usize = 1 << 10;

/// Some of the queries, in a tree.
pub(super) struct QueryTree {
    pub tree: KdTree,
    /// The query that each of the tree's rows is.
    pub rows: Vec<u32>,
}

impl Run<'_> {
    pub fn tree_of(&self, rows: Vec<u32>) -> Result<QueryTree, Error> {
        let builder = KdTree::builder().leaf_size(MOST_QUERIES).units(&self.mixture.space.widths);
        Ok(QueryTree { tree: builder.build(&self.queries.select(&rows)?)?, rows })
    }

    /// The tree of all the queries, which is built on its first use.
    pub fn tree_of_all<'t>(&self, tree: &'t mut Option<QueryTree>) -> Result<&'t QueryTree, Error> {
        match tree {
            Some(tree) => Ok(tree),
            None => Ok(tree.insert(self.tree_of((0..self.queries.len() as u32).collect())?)),
        }
    }

    /// Adds the bands to the tallies of the queries in a tree, except those that are
    /// [`Taken`](super::nodes::Taken), which are the same throughout a leaf. What the tallies hold is
    /// a floor.
    pub fn add_pairs(
        &self,
        bands: &[&Band],
        taken: &[u64],
        queries: &QueryTree,
        tallies: &mut [Tally],
    ) -> Result<(), Error> {
        let QueryTree { tree, rows } = queries;
        // The rows of a site have one sum, unless they differ in more than the tree sees.
        let are_twins_alike = !self.leaves_out && self.queries.low_parts.is_empty();
        let twins_by_lane = |leaf| -> Vec<&[u32]> {
            let sites = tree.sites(leaf);
            match are_twins_alike {
                true => sites.map(|site| tree.rows(site..site + 1)).collect(),
                false => tree.rows(sites).chunks(1).collect(),
            }
        };
        let leaves = tree.nodes().filter(|&node| tree.children(node).is_none());
        let leaves: Vec<_> = leaves.map(twins_by_lane).collect();
        let groups: Vec<_> = leaves.iter().flat_map(|lanes| lanes.chunks(MOST_QUERIES)).collect();

        let (stage, done) = (self.meter.next_stage(), AtomicUsize::new(0));
        let sum = |group: &mut Group<'_>, lanes: &&[&[u32]]| {
            let members = lanes.iter().map(|twins| rows[twins[0] as usize]);
            let taken = taken.get(rows[lanes[0][0] as usize] as usize).copied().unwrap_or(0);
            let bands = bands.iter().copied().filter(|band| !has_bit(taken, band.index));
            if bands.clone().next().is_none() {
                return Ok(Vec::new());
            }
            group.start(members.clone(), members.clone().map(|row| tallies[row as usize].floor()));
            let mut search = Search::new(self.mixture, bands, self.queries.extent(members));
            let progress = (done.load(Relaxed), rows.len());
            while let Some(lot) = search.next_leaf(group.allowed().ln(), &stage, progress)? {
                group.add(&lot, &search.extent);
            }
            let before = done.fetch_add(lanes.len(), Relaxed);
            if before % QUERIES_IN_A_REPORT + lanes.len() >= QUERIES_IN_A_REPORT {
                stage.report(before, rows.len())?;
            }
            Ok(group.finish(search.log_rest()))
        };
        let sums = groups.par_iter().map_init(|| Group::new(self), sum);
        for (lanes, sums) in groups.iter().zip(sums.collect::<Result<Vec<_>, Error>>()?) {
            for (twins, (value, error)) in lanes.iter().zip(sums) {
                for &twin in *twins {
                    tallies[rows[twin as usize] as usize].add(Tally::plain(value, error));
                }
            }
        }
        Ok(())
    }
}
