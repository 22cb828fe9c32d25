//! A base case: a few queries, and the references near them.

use std::any::Any;
use std::ops::Range;

use dfgt_simd::InstructionSet;
use spatial_tree::KdTree;

use crate::compensated::two_sum;
use crate::metric::Metric;
use crate::omission::Omission;
use crate::{Kernel, QueryNode, differences};

/// The work handed to [`Kernel::sum_block`]: add wⱼ·K of every listed reference to every query.
pub struct Block<'a> {
    pub(crate) queries: &'a QueryNode<'a>,
    pub(crate) tree: &'a KdTree,
    pub(crate) weights: &'a [f64],
    pub(crate) references: &'a [Range<usize>],
    pub(crate) weight: f64,
    pub(crate) omission: Omission,
    pub(crate) tolerance: BlockError,
    pub(crate) kernel: &'a dyn Kernel,
    pub(crate) metric: &'a Metric,
    pub(crate) set: InstructionSet,
    pub(crate) sums: &'a mut [f64],
    /// What rounding has taken from each sum.
    pub(crate) residuals: &'a mut [f64],
    pub(crate) scratch: &'a mut BlockScratch,
}

/// One thread's memory for base cases: a value of each type that has been asked for.
pub(crate) type BlockScratch = Vec<Box<dyn Any + Send + Sync>>;

/// A bound on what a base case got wrong at any query: `relative`·(its true sum) + `absolute`.
///
/// The traversal charges for the rounding of squared distances that are summed from differences of
/// coordinates, and for underflow in `f64`. Everything else must be in here.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BlockError {
    /// The part that is proportional to the sum.
    pub relative: f64,
    /// The part that is not, as from references left out.
    pub absolute: f64,
}

impl BlockError {
    /// A bound with the given parts.
    pub fn new(relative: f64, absolute: f64) -> Self {
        Self { relative, absolute }
    }
}

impl<'a> Block<'a> {
    /// The queries.
    #[inline]
    pub fn queries(&self) -> &'a QueryNode<'a> {
        self.queries
    }

    /// The references, as ranges of sites in the [`tree`](Self::tree).
    #[inline]
    pub fn references(&self) -> &'a [Range<usize>] {
        self.references
    }

    /// The sites that a query must skip. It is empty except in a block for
    /// [`Kernel::sum_own_block`], where it is the query's own site, or that and all later ones.
    #[inline]
    pub fn skipped(&self, query: usize) -> Range<usize> {
        self.omission.sites(self.queries.sites.start + query)
    }

    /// The reference tree.
    #[inline]
    pub fn tree(&self) -> &'a KdTree {
        self.tree
    }

    /// The weight of every site of the tree, none negative, and then [`KdTree::PADDING`] zeros.
    #[inline]
    pub fn padded_weights(&self) -> &'a [f64] {
        self.weights
    }

    /// The total weight of the listed references. It is positive.
    #[inline]
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// One over the bandwidth of each axis, as rounded.
    #[inline]
    pub fn reciprocal_bandwidths(&self) -> &'a [f64] {
        &self.metric.reciprocals
    }

    /// The error to stay within. Queries where a larger one breaks the bound are redone, slowly.
    #[inline]
    pub fn tolerance(&self) -> BlockError {
        self.tolerance
    }

    /// The vector instructions to use.
    #[inline]
    pub fn instruction_set(&self) -> InstructionSet {
        self.set
    }

    /// Adds a partial sum for each query, in order, with no rounding error to account for.
    #[inline(always)]
    pub fn add(&mut self, partial_sums: &[f64]) {
        let totals = self.sums.iter_mut().zip(&mut *self.residuals);
        for ((sum, residual), &partial) in totals.zip(partial_sums) {
            let lost;
            (*sum, lost) = two_sum(*sum, partial);
            *residual += lost;
        }
    }

    /// Runs `work` with this thread's value of type `T`, which is kept from one block to the next.
    #[inline]
    pub fn with_scratch<T: Any + Default + Send + Sync, R>(
        &mut self,
        work: impl FnOnce(&mut Self, &mut T) -> R,
    ) -> R {
        let kept = self.scratch.iter().position(|value| value.is::<T>());
        let kept = kept.and_then(|at| self.scratch.swap_remove(at).downcast().ok());
        let mut value: Box<T> = kept.unwrap_or_default();
        let result = work(self, &mut value);
        self.scratch.push(value);
        result
    }

    /// Sums the block for any kernel, in `f64`, from differences of coordinates.
    pub fn sum_by_differences(&mut self) -> BlockError {
        self.with_scratch(differences::sum)
    }
}

impl std::fmt::Debug for Block<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (f.debug_struct("Block").field("queries", &self.queries.sites))
            .field("references", &self.references)
            .finish_non_exhaustive()
    }
}
