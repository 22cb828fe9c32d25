//! Brute force.

use spatial_tree::Points;

use crate::columns::{Columns, sum_by_blocks};
use crate::direct::{Direct, Pairs};
use crate::error::expect_tolerance;
use crate::{Error, Limits, Method, Problem};

/// Enough queries that centring the references on them costs little.
const BLOCK: usize = 512;

/// Sums every pair, with the arithmetic of the library's own base case: centred coordinates, single
/// precision where it serves, and an exponential no more precise than needed.
///
/// The error is at most rtol·max(G, 1), which is relative wherever a query is also a reference.
/// Where the set is too many bandwidths wide for one centre, queries are sorted into compact blocks.
/// No pair is ever skipped.
#[derive(Debug)]
pub struct Naive<'a> {
    problem: Problem<'a>,
    references: Columns,
    direct: Direct,
    rtol: f64,
}

impl<'a> Naive<'a> {
    /// A tolerance that asks for full double precision. Rounding then sets the error.
    pub const EXACT: f64 = 1e-16;

    /// Copies the references into columns.
    ///
    /// # Errors
    /// If `rtol` is not between 0 and 1.
    pub fn new(problem: &Problem<'a>, rtol: f64) -> Result<Self, Error> {
        expect_tolerance(rtol)?;
        let count = problem.references.len();
        Ok(Self {
            problem: problem.clone(),
            references: Columns::gather(problem.references, 0..count),
            direct: Direct::new(problem.bandwidth, 0.1 * rtol / count as f64),
            rtol: 0.9 * rtol,
        })
    }
}

impl Method for Naive<'_> {
    fn sum(&self, queries: &Points<'_>, limits: &Limits) -> Result<Vec<f64>, Error> {
        self.problem.expect_queries(queries)?;
        let radius = 0.5 * self.problem.diameter() * self.problem.bandwidth;
        let sort = !self.direct.is_compact(queries.dim(), radius, self.rtol);
        let everything = 0..self.references.len();
        sum_by_blocks(queries, (BLOCK, sort), limits, |block, sums, scratch| {
            let (centre, radius) = block.ball();
            let pairs = Pairs {
                queries: &block.slices(0..block.len()),
                centre: &centre,
                radius,
                references: &self.references,
                ranges: std::slice::from_ref(&everything),
            };
            self.direct.add(&pairs, self.rtol, sums, scratch);
        })
    }
}
