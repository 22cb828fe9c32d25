//! The references, as approximators and parts see them.

use std::sync::Arc;

use dfgt_simd::InstructionSet;
use spatial_tree::{KdTree, NodeId};

use crate::masses::Masses;
use crate::weights::Weights;
use crate::{Double, References};

/// The references of one summand, as an [`Approximator`](crate::Approximator) or a
/// [`Part`](crate::Part) sees them. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Setting {
    pub(crate) tree: Arc<KdTree>,
    pub(crate) masses: Arc<Masses>,
    pub(crate) bandwidths: Arc<[f64]>,
    pub(crate) rtol: f64,
    pub(crate) set: InstructionSet,
}

impl Setting {
    /// What the unit's logarithm may add to the size of a [rough one](Self::rough_log_weight).
    pub const ROUGH_LOG_SIZE: f64 = 650.0;

    /// The reference tree.
    #[inline]
    pub fn tree(&self) -> &KdTree {
        &self.tree
    }

    /// The coordinates of a node's sites, a column for each axis.
    #[inline]
    pub fn columns(&self, node: NodeId) -> impl ExactSizeIterator<Item = &[f64]> {
        (0..self.tree.dim()).map(move |axis| &self.tree.column(axis)[self.tree.sites(node)])
    }

    /// The weights of a node's sites, in a unit that puts the largest from 1 to 1e130. Sums, errors
    /// and tolerances are in that unit too.
    #[inline]
    pub fn weights(&self, node: NodeId) -> &[f64] {
        &self.masses.sites[self.tree.sites(node)]
    }

    /// A node's [`weights`](Self::weights) followed by [`KdTree::PADDING`] other finite values.
    #[inline]
    pub fn padded_weights(&self, node: NodeId) -> &[f64] {
        let sites = self.tree.sites(node);
        &self.masses.sites[sites.start..sites.end + KdTree::PADDING]
    }

    /// Their total, within 4 roundings.
    #[inline]
    pub fn weight(&self, node: NodeId) -> f64 {
        self.masses.nodes[node.index()].total
    }

    /// The logarithm of a site's weight as it was given, in no unit, within 8 roundings of 1. It is
    /// right where [`weights`](Self::weights) has underflowed.
    #[inline]
    pub fn log_weight(&self, site: usize) -> Double {
        self.masses.log_weight(&self.tree, site)
    }

    /// The same as one float, and sooner. It may be off by a further 4 roundings of its size plus
    /// [`ROUGH_LOG_SIZE`](Self::ROUGH_LOG_SIZE).
    #[inline]
    pub fn rough_log_weight(&self, site: usize) -> f64 {
        self.masses.rough_log_weight(&self.tree, site)
    }

    /// The greatest [`log_weight`](Self::log_weight) in a node, within 16 roundings of 1.
    #[inline]
    pub fn greatest_log_weight(&self, node: NodeId) -> Double {
        self.masses.heaviest_log(node)
    }

    /// The tree's sites with their [`weights`](Self::weights), for a part that poses sums of its own.
    /// The tree is shared, and suits any multiple of the [`bandwidths`](Self::bandwidths).
    pub fn references(&self) -> References {
        let mut weights = vec![0.0; self.tree.row_count()];
        for (site, &weight) in self.weights(NodeId::ROOT).iter().enumerate() {
            weights[self.tree.rows(site..site + 1)[0] as usize] = weight;
        }
        let tree = Arc::clone(&self.tree);
        References::of_tree(tree, Weights::plain(weights), Arc::clone(&self.bandwidths))
    }

    /// The bandwidth of each axis.
    #[inline]
    pub fn bandwidths(&self) -> &[f64] {
        &self.bandwidths
    }

    /// The relative accuracy aimed at, as a guide to what is worth preparing.
    pub fn rtol(&self) -> f64 {
        self.rtol
    }

    /// The vector instructions to use.
    pub fn instruction_set(&self) -> InstructionSet {
        self.set
    }
}
