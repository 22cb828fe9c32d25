//! How a method that is no traversal takes part in a sum.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fearless_simd::dispatch;
use spatial_tree::{BoundingBox, KdTree, NodeId};

use crate::embedding::{Embedded, Original};
use crate::omission::Omission;
use crate::problem::Problem;
use crate::traversal::Brief;
use crate::{Displacement, Double, Error, Estimate, Ledger, Setting};

/// A way to sum all the references of one [`Setting`] at the queries that suit it.
///
/// A part writes an [`Estimate`] for each query that it takes, and leaves the others
/// [open](Estimate::OPEN). One last stage adds up the signs, certifies, normalises and redoes, so a
/// part need know nothing of signed weights, leaving one out, logarithms, densities or bounds. For
/// the guarantee to hold:
/// - each estimate's error covers all that the part got wrong, rounding included. It may be
///   greater than [`Task::rtol`] allows; the query is then summed again by other means;
/// - estimates do not depend on the number of threads.
pub trait Part: Send + Sync {
    /// The name under which [`Stats`](crate::Stats) counts the queries that it takes in the
    /// [first round](Round::First).
    fn method(&self) -> &'static str;

    /// Its own name in [`Stats::parts`](crate::Stats::parts), if it shares that one with an
    /// approximator.
    fn name(&self) -> &'static str {
        self.method()
    }

    /// A ledger with an entry for each of the task's [sites](Task::site), or `None` if it takes none.
    ///
    /// # Errors
    /// Only those of [`Task::report_work`].
    fn sum(&self, task: &Task<'_>) -> Result<Option<Ledger>, Error>;

    /// In the [second round](Round::Second), the kernel value below which this part is faster than
    /// the traversal. Queries that get nearly all their sum from such values are left to it. The
    /// default, 0, leaves it only those whose certificate has failed.
    fn faint_below(&self) -> f64 {
        0.0
    }
}

/// A way to sum several summands of the same references at once, which shares the work on each pair
/// of points. It is asked before the first round, whenever the weights have columns or both signs.
///
/// A query is done if its column's estimates pass the certificate together. The others go through
/// the rounds as usual. Its estimates are held to what a [`Part`]'s are, except that it leaves out
/// a query's [own site](Task::omits_own_site) by itself.
pub trait JointPart: Send + Sync {
    /// A ledger for each task, with an entry for every query site; or `None` if it takes none. The
    /// tasks differ only in their weights, and those of one [column](Task::column) are neighbours.
    ///
    /// # Errors
    /// Only those of [`Task::report_work`].
    fn sum(&self, tasks: &[Task<'_>]) -> Result<Option<JointSums>, Error>;
}

/// What a [`JointPart`] has found.
#[derive(Debug)]
#[non_exhaustive]
pub struct JointSums {
    /// One for each task.
    pub ledgers: Vec<Ledger>,
    /// The [method](Part::method) and the [name](Part::name) under which its queries are counted.
    pub names: (&'static str, &'static str),
}

impl JointSums {
    /// The given ledgers and names.
    pub fn new(ledgers: Vec<Ledger>, method: &'static str, name: &'static str) -> Self {
        Self { ledgers, names: (method, name) }
    }
}

/// When a [`Part`] is asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Round {
    /// Before the traversal, unless the sum is to be exact. The traversal then skips the
    /// [accepted](Task::accepts) estimates in each query leaf that has nearly no others. The part sums the trees'
    /// coordinates as they stand; an [`Embedding`](crate::Embedding)'s rounding is charged for it.
    First,
    /// After it, for the queries that are not yet certified. The part answers for the points as
    /// given, so it works from [`Task::offsets`] or charges [`Task::displacement`].
    Second,
}

/// A site of either tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    /// In [`Task::queries`].
    Query(usize),
    /// In [`Setting::tree`].
    Reference(usize),
}

/// Sites of one of the trees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sites<'a> {
    /// In [`Task::queries`].
    Queries(&'a [u32]),
    /// In [`Setting::tree`].
    References(&'a [u32]),
}

/// What a [`Part`] is asked to sum.
pub struct Task<'a> {
    pub(crate) brief: Brief<'a>,
    pub(crate) setting: &'a Setting,
    /// `None` for all of them.
    pub(crate) sites: Option<&'a [u32]>,
    pub(crate) column: usize,
    pub(crate) direct_pairs: AtomicU64,
}

impl<'a> Task<'a> {
    /// The references.
    pub fn setting(&self) -> &'a Setting {
        self.setting
    }

    /// The tree of all the queries.
    pub fn queries(&self) -> &'a KdTree {
        self.brief.problem.queries
    }

    /// Whether that is the references' own tree.
    pub fn queries_are_references(&self) -> bool {
        self.brief.problem.queries_are_references()
    }

    /// Whether each query leaves out its own site. Only a [`JointPart`] need heed it.
    pub fn omits_own_site(&self) -> bool {
        self.brief.problem.omission != Omission::Nothing
    }

    /// The column of weights that this is a summand of.
    pub fn column(&self) -> usize {
        self.column
    }

    /// The logarithm of the unit of [`Setting::weights`]. The two signs of a column may differ in it.
    pub fn log_unit(&self) -> Double {
        self.brief.problem.masses.log_unit
    }

    /// The number of query sites that are asked for. The first part of all is asked for every one.
    pub fn site_count(&self) -> usize {
        self.sites.map_or(self.queries().site_count(), <[u32]>::len)
    }

    /// The site of each entry of the ledger. They are in rising order.
    #[inline]
    pub fn site(&self, entry: usize) -> usize {
        self.sites.map_or(entry, |sites| sites[entry] as usize)
    }

    /// The relative error to stay within; 0 if the sum is to be exact to rounding.
    pub fn rtol(&self) -> f64 {
        self.brief.budget.own_rtol()
    }

    /// The relative error that the summands of a column must stay within together.
    pub fn column_rtol(&self) -> f64 {
        self.brief.budget.tolerance.rtol
    }

    /// Whether an estimate with no exponent is close enough for a query in this node. One beyond
    /// [`rtol`](Self::rtol) may be, by an absolute tolerance or beside the other sign's sum.
    #[inline]
    pub fn accepts(&self, node: NodeId, estimate: Estimate) -> bool {
        self.brief.budget.is_kept_by(estimate, self.brief.shared_floor(node))
    }

    /// Lets the monitor be heard, after about as much work as summing `pairs` pairs of points.
    ///
    /// # Errors
    /// If the sum is cancelled.
    pub fn report_work(&self, pairs: u64) -> Result<(), Error> {
        let problem = &self.brief.problem;
        problem.watch.advance(pairs.saturating_mul(problem.queries.dim() as u64), 0)
    }

    /// Counts pairs that were summed directly: for [`Stats::redone_pairs`](crate::Stats::redone_pairs),
    /// or from a [`JointPart`] for the base case's count.
    pub fn count_direct_pairs(&self, pairs: u64) {
        self.direct_pairs.fetch_add(pairs, Relaxed);
    }

    /// How far the trees' distances from any point of a box may be from the true ones.
    pub fn displacement(&self, bounds: BoundingBox<'_>) -> Displacement {
        self.brief.problem.displacement(bounds)
    }

    /// The greatest error of one of the [`offsets`](Self::offsets), as a share of its length.
    pub fn offset_error(&self) -> f64 {
        self.brief.problem.offset_error()
    }

    /// Sets `offsets` to where some sites truly lie from an origin, in bandwidths: a column for each
    /// axis, as long as the list. They are NaN for a site whose rows are different points, which
    /// an embedding has given one image.
    ///
    /// # Panics
    /// If a site is out of range, or `offsets` is too short.
    pub fn offsets(&self, origin: Site, sites: Sites<'_>, offsets: &mut [Double]) {
        let problem = &self.brief.problem;
        let (Sites::Queries(list) | Sites::References(list)) = sites;
        if list.is_empty() {
            return;
        }
        match problem.embedded {
            Some(embedded) => embedded_differences(problem, embedded, origin, sites, offsets),
            None => differences(problem, origin, sites, offsets),
        }
        let columns = offsets.chunks_exact_mut(list.len()).zip(problem.metric.bandwidths.iter());
        dispatch!(problem.set.level(), _simd => {
            for (column, &bandwidth) in columns {
                let reciprocal = Double::from(1.0) / Double::from(bandwidth);
                column.iter_mut().for_each(|offset| *offset = *offset * reciprocal);
            }
        });
    }
}

impl std::fmt::Debug for Task<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Task").field("site_count", &self.site_count()).finish_non_exhaustive()
    }
}

fn differences(problem: &Problem<'_>, origin: Site, sites: Sites<'_>, offsets: &mut [Double]) {
    let (tree, list) = match sites {
        Sites::Queries(list) => (problem.queries, list),
        Sites::References(list) => (problem.references, list),
    };
    for (axis, offsets) in offsets.chunks_exact_mut(list.len()).take(tree.dim()).enumerate() {
        let from = match origin {
            Site::Query(site) => problem.queries.column(axis)[site],
            Site::Reference(site) => problem.references.column(axis)[site],
        };
        let column = tree.column(axis);
        for (offset, &site) in offsets.iter_mut().zip(list) {
            *offset = Double::sum(column[site as usize], -from);
        }
    }
}

fn embedded_differences(
    problem: &Problem<'_>,
    embedded: Embedded<'_>,
    origin: Site,
    sites: Sites<'_>,
    offsets: &mut [Double],
) {
    let original = |site: Site| {
        let (tree, originals, site) = match site {
            Site::Query(site) => (problem.queries, embedded.queries, site),
            Site::Reference(site) => (problem.references, embedded.references, site),
        };
        let row = tree.rows(site..site + 1)[0];
        (!originals.is_mixed(site)).then_some(Original { originals, tree, site, row })
    };
    let (list, site_of): (_, fn(usize) -> Site) = match sites {
        Sites::Queries(list) => (list, Site::Query),
        Sites::References(list) => (list, Site::Reference),
    };
    let from = original(origin);
    let mut offset = vec![Double::ZERO; problem.references.dim()];
    for (at, &site) in list.iter().enumerate() {
        match from.zip(original(site_of(site as usize))) {
            Some((from, to)) => embedded.offset(from, to, &mut offset),
            None => offset.fill(f64::NAN.into()),
        }
        for (axis, &component) in offset.iter().enumerate() {
            offsets[axis * list.len() + at] = component;
        }
    }
}
