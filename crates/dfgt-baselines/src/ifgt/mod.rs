//! The improved fast Gauss transform of Yang, Duraiswami and Raykar.

mod clusters;
mod taylor;

use rayon::prelude::*;
use spatial_tree::Points;

use crate::columns::{Axes, sum_by_blocks};
use crate::error::expect_tolerance;
use crate::{Error, Limits, Method, Problem};
use clusters::{Cluster, squared_distance};
use taylor::{Monomials, term_count};

const MAX_CLUSTERS: usize = 4096;
const MAX_ORDER: usize = 100;
const MAX_TERMS: f64 = 65_536.0;
/// The cost for each point of doubling the number of clusters, in terms of a series.
const DOUBLING: f64 = 150.0;
/// The cost of a series' exponential and offsets, in its terms.
const OVERHEAD: f64 = 12.0;
/// The members of a cluster that one thread accumulates.
const SHARE: usize = 8192;

/// Clusters the references, and sums a Taylor series for each cluster within a cut-off of a query.
///
/// The error is at most τ·N, apart from rounding. The number of clusters, up to 4,096, is chosen by
/// a model of cost that is corrected by the true radii as clustering goes on. Each cluster has the
/// order that its own radius needs.
#[derive(Debug)]
pub struct Ifgt<'a> {
    problem: Problem<'a>,
    monomials: Monomials,
    expansions: Vec<Expansion>,
}

#[derive(Debug)]
struct Expansion {
    centre: Axes<f64>,
    /// A query farther from the centre ignores the cluster.
    reach: f64,
    coefficients: Vec<f64>,
}

/// What decides the parameters, with lengths in bandwidths.
struct Model {
    dim: usize,
    tolerance: f64,
    cutoff: f64,
    diameter: f64,
    max_order: usize,
}

impl Model {
    fn order(&self, radius: f64) -> Option<usize> {
        taylor::order(radius, self.diameter, self.tolerance, self.max_order)
    }

    /// The cost for each point after more doublings, which shrink the radius as for uniform points.
    fn cost(&self, clusters: usize, radius: f64, doublings: u32) -> f64 {
        let radius = radius * (-f64::from(doublings) / self.dim as f64).exp2();
        let near = (1.0 + self.cutoff / radius).powi(self.dim as i32);
        let near = near.min((clusters << doublings) as f64);
        self.order(radius).map_or(f64::INFINITY, |order| {
            DOUBLING * f64::from(doublings)
                + (1.0 + near) * (term_count(self.dim, order) + OVERHEAD)
        })
    }

    fn wants_more(&self, clusters: usize, radius: f64) -> bool {
        let now = self.cost(clusters, radius, 0);
        let mut doublings = (1..).take_while(|doublings| clusters << doublings <= MAX_CLUSTERS);
        doublings.any(|doublings| now.is_infinite() || self.cost(clusters, radius, doublings) < now)
    }
}

impl<'a> Ifgt<'a> {
    /// Chooses the parameters for an error of `tolerance` a reference, and forms the series.
    ///
    /// # Errors
    /// If the tolerance is not between 0 and 1, no parameters meet it, or a limit is passed.
    pub fn new(problem: &Problem<'a>, tolerance: f64, limits: &Limits) -> Result<Self, Error> {
        expect_tolerance(tolerance)?;
        let (dim, bandwidth) = (problem.dim(), problem.bandwidth);
        let model = Model {
            dim,
            tolerance,
            cutoff: (-2.0 * tolerance.ln()).sqrt(),
            diameter: problem.diameter(),
            max_order: (1..=MAX_ORDER).take_while(|&p| term_count(dim, p) <= MAX_TERMS).count(),
        };
        let clusters = cluster(problem, &model, limits)?;
        let orders = clusters.iter().map(|cluster| model.order(cluster.radius() / bandwidth));
        let orders: Vec<usize> = orders.collect::<Option<_>>().ok_or(Error::Unreachable)?;
        limits.expect_memory(orders.iter().map(|&order| 8.0 * term_count(dim, order)).sum())?;

        let monomials = Monomials::new(dim, orders.iter().copied().fold(1, usize::max), bandwidth);
        let expand = |(cluster, order): (&Cluster, usize)| {
            let terms = term_count(dim, order) as usize;
            let parts = cluster.members().par_chunks(SHARE * (dim + 1)).map(|members| {
                limits
                    .expect_time()
                    .map(|()| monomials.coefficients(&cluster.centre, members, terms))
            });
            let add = |a: Vec<f64>, b: Vec<f64>| Ok(a.iter().zip(b).map(|(x, y)| x + y).collect());
            Ok(Expansion {
                centre: cluster.centre.clone(),
                reach: cluster.radius() + model.cutoff * bandwidth,
                coefficients: parts.try_reduce(|| vec![0.0; terms], add)?,
            })
        };
        let expansions =
            clusters.par_iter().zip(orders).map(expand).collect::<Result<_, Error>>()?;
        Ok(Self { problem: problem.clone(), monomials, expansions })
    }

    /// The number of clusters chosen.
    pub fn clusters(&self) -> usize {
        self.expansions.len()
    }
}

fn cluster(problem: &Problem<'_>, model: &Model, limits: &Limits) -> Result<Vec<Cluster>, Error> {
    // The middle of the box halves the radius that a reference would give a single cluster.
    let middle = problem.extents.iter().map(|&(low, high)| low.midpoint(high)).collect();
    let mut clusters = vec![Cluster::whole(problem.references, middle)];
    loop {
        let radius = clusters.iter().map(Cluster::radius).fold(0.0, f64::max) / problem.bandwidth;
        if !model.wants_more(clusters.len(), radius) {
            return Ok(clusters);
        }
        for _ in 0..clusters.len() {
            limits.expect_time()?;
            if !clusters::split(&mut clusters) {
                return Ok(clusters);
            }
        }
    }
}

impl Method for Ifgt<'_> {
    fn sum(&self, queries: &Points<'_>, limits: &Limits) -> Result<Vec<f64>, Error> {
        self.problem.expect_queries(queries)?;
        // Queries share a list of clusters in blocks no wider than a cluster, if those fill vectors.
        let size = (self.problem.references.len() / self.clusters() / 2).clamp(24, 256);
        // With few clusters, sorting the queries costs more than skipping clusters saves.
        sum_by_blocks(queries, (size, self.clusters() > 8), limits, |block, sums, scratch| {
            let (middle, radius) = block.ball();
            for Expansion { centre, reach, coefficients } in &self.expansions {
                if squared_distance(centre, &middle) <= (reach + radius).powi(2) {
                    self.monomials.evaluate((centre, coefficients), block, sums, scratch);
                }
            }
        })
    }
}
