//! The dual-tree traversal.
//!
//! It walks down the query tree with a list of open reference nodes. At each query node it
//! [scores](score) the list and [sifts](sift) it: an entry is approximated within its share of the
//! [budget], split, or kept for the children. What is left at a [leaf] is summed directly.
//!
//! The budget rests on a lower bound for the sums, but the guarantee does not: every error is
//! recorded, each result is [certified](output) against that record, and one that fails is summed
//! again [alone].

mod alone;
mod budget;
mod leaf;
mod output;
mod pairs;
mod probe;
mod results;
mod score;
mod sift;
mod walk;
mod watch;

use spatial_tree::KdTree;

use crate::kernel::Profile;
use crate::masses::Masses;
use crate::metric::Metric;
use crate::{Approximator, Error, Kernel, Options, PairMean, Scale, Sums};

use walk::Walk;

pub(crate) use watch::Watch;

/// How the queries relate to the references.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Relation {
    Same,
    LeaveOneOut,
    /// The references, each taking only the sites before its own.
    Earlier,
    Separate,
}

/// One sum with weights ≥ 0.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub references: &'a KdTree,
    pub masses: &'a Masses,
    pub queries: &'a KdTree,
    pub relation: Relation,
    /// Whether it is one of the two parts of a sum with signed weights.
    pub signed: bool,
    pub kernel: &'a dyn Kernel,
    pub profile: Profile,
    pub metric: &'a Metric,
    /// For a density, what to divide by besides the weight.
    pub integral: Option<Scale>,
    pub options: &'a Options,
    pub watch: &'a Watch<'a>,
}

impl Problem<'_> {
    fn leaves_one_out(&self) -> bool {
        self.relation == Relation::LeaveOneOut
    }

    /// Whether a query skips its own site.
    fn omits_self(&self) -> bool {
        matches!(self.relation, Relation::LeaveOneOut | Relation::Earlier)
    }

    /// What turns a sum of the scaled weights into a result.
    fn scale(&self) -> Scale {
        match (self.integral, Scale::new(self.masses.total())) {
            (Some(integral), Some(weight)) => Scale::ONE / (integral * weight),
            _ => self.masses.unit(),
        }
    }
}

pub(crate) fn run<A: Approximator>(problem: Problem<'_>, approximator: &A) -> Result<Sums, Error> {
    let walk = Walk::new(problem, approximator)?;
    // The way back to input order is found meanwhile.
    let (results, record) = rayon::join(|| walk.descend(), || problem.queries.sites_by_row()).0?;
    let sums = results.into_sums(problem.queries, &record.exceptions, record.stats);
    walk.output.expect_no_overflow(&sums.values)?;
    Ok(sums)
}

pub(crate) fn run_over_pairs<A: Approximator>(
    problem: Problem<'_>,
    approximator: &A,
) -> Result<PairMean, Error> {
    let (_, record) = Walk::new(problem, approximator)?.descend()?;
    let mean = pairs::mean(record.subtotals, record.stats);
    if pairs::is_certified(&mean, problem.options) {
        return Ok(mean);
    }
    let options = problem.options.clone().rtol(0.5 * problem.options.rtol).log(true).bounds(true);
    let each =
        Problem { relation: Relation::LeaveOneOut, integral: None, options: &options, ..problem };
    Ok(each.mean_of_logs(run(each, approximator)?))
}
