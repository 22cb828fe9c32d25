//! The first round: a shard's queries, summed over the loose references and the nodes around them.

use dualtree_core::{Queries, References};

use super::cloud::points_from;
use super::job::of_sign;
use super::lattice::Lattice;
use super::{Cloud, Job, Partial, Region, Shard};
use crate::{Bandwidth, Error, KernelSum};

/// The share of the tolerance that the certificate hands out. The rest is for its own roundings
/// and the result's.
const CERTIFIED_SHARE: f64 = 15.0 / 16.0;
/// More than all that can underflow in one query's sums of scaled weights.
const UNDERFLOW: f64 = 1e-298;
/// The most sums that make up one query's: of the loose references and the nodes, for two signs.
const MOST_SUMS: f64 = 4.0;

/// What lies in the [surroundings](Job::surroundings) of a shard's queries.
#[derive(Clone, Debug)]
pub struct Halo {
    /// The other shards' loose references, with their weights as given.
    pub loose: Cloud,
    /// The nodes of all the shards, this one included.
    pub nodes: Cloud,
}

impl Job {
    /// The box whose loose references and nodes the first round needs, for queries in this one.
    pub fn surroundings(&self, queries: &Region) -> Option<Region> {
        self.lattice.as_ref().map(|lattice| queries.widened(&lattice.margins))
    }

    /// The sums at a shard's queries, and the queries at which they are not certified. Without a
    /// halo, that is all of them.
    ///
    /// # Errors
    /// If the run is cancelled.
    pub fn first_round(
        &self,
        shard: &Shard,
        is_spread: &[bool],
        halo: Option<&Halo>,
    ) -> Result<(Partial, Vec<usize>), Error> {
        let queries = shard.query_points();
        let (Some(lattice), Some(halo), false) = (&self.lattice, halo, queries.is_empty()) else {
            let nothing = vec![vec![self.units.zero(); queries.len()]; self.units.signs().len()];
            return Ok((nothing, (0..queries.len()).collect()));
        };
        let log_unit = self.units.log_unit();
        let log_total = (self.units.log_total() - log_unit).high;
        let beyond = |distance: f64| (log_total - 0.5 * distance * distance).exp();
        // Nodes are good only within the reach. Points are missing only outside the surroundings.
        let has_nodes = halo.nodes.len() > 0;
        let tail = beyond(lattice.reach);
        let atol = if has_nodes { tail / MOST_SUMS } else { 0.0 };
        let mut sums = self.sum_near(lattice, shard, is_spread, halo, atol)?;

        // Of the estimate, where each of its terms is within two relative errors.
        let relative = 1.0 / ((1.0 - self.local.rtol) * (1.0 - lattice.error)) - 1.0;
        let absolute = (self.units.log_absolute_tolerance - log_unit).exp();
        let region = Region::of(queries);
        let mut failures = Vec::new();
        for (query, point) in queries.rows().enumerate() {
            let size: f64 = sums.iter().map(|sums| sums[query]).sum();
            let mut own = 0.0;
            if self.leaves_one_out && is_spread[query] {
                own = self.units.scaled(shard.references.weights[query]);
                sums[usize::from(own < 0.0)][query] -= own.abs();
            }
            let passes = |missing: f64| {
                let error = relative * size + (1.0 + relative) * missing + UNDERFLOW;
                let floor = (size - own.abs() - error).max(0.0);
                error <= CERTIFIED_SHARE * self.rtol * floor + absolute
            };
            let is_certified = match has_nodes {
                true => passes(tail + MOST_SUMS * atol),
                false => passes(tail) || passes(beyond(lattice.reach + self.depth(&region, point))),
            };
            if !is_certified {
                failures.push(query);
            }
        }
        for sums in &mut sums {
            sums.iter_mut().for_each(|sum| *sum = sum.max(0.0));
            self.units.write(sums);
        }
        Ok((sums, failures))
    }

    /// Sums of scaled weights. A query that is to omit itself does so only if it is loose.
    fn sum_near(
        &self,
        lattice: &Lattice,
        shard: &Shard,
        is_spread: &[bool],
        halo: &Halo,
        atol: f64,
    ) -> Result<Partial, Error> {
        let mut totals = vec![vec![0.0; shard.query_points().len()]; self.units.signs().len()];
        let options = self.local.clone().atol(atol);
        let mut add = |tree: &References, weights: &[f64], at: Queries<'_>, width: &Bandwidth| {
            for (&sign, totals) in self.units.signs().iter().zip(&mut totals) {
                let sizes = of_sign(sign, weights.iter().copied());
                if sizes.iter().any(|&size| size > 0.0) {
                    let sum = KernelSum::with_any_kernel(
                        &tree.with_weights(&sizes)?,
                        self.kernel,
                        width,
                    )?;
                    let sums = sum.sum(at, &options)?.values;
                    totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
                }
            }
            Ok::<(), Error>(())
        };

        let loose = self.loose_references(shard, is_spread, halo)?;
        let query_tree = match &shard.queries {
            Some(queries) => {
                let tree = self.tree(queries)?;
                if loose.len() > 0 {
                    let at = Queries::Tree(tree.tree());
                    add(&self.tree(&loose.points)?, &loose.weights, at, &self.bandwidth)?;
                }
                tree
            }
            // The queries come first in this tree. The halo's sums are not read.
            None => {
                let tree = self.tree(&loose.points)?;
                let at =
                    if self.leaves_one_out { Queries::LeaveOneOut } else { Queries::References };
                add(&tree, &loose.weights, at, &self.bandwidth)?;
                tree
            }
        };
        drop(loose);
        if halo.nodes.len() > 0 {
            let at = Queries::Tree(query_tree.tree());
            add(&self.tree(&halo.nodes.points)?, &halo.nodes.weights, at, &lattice.bandwidth)?;
        }
        Ok(totals)
    }

    /// The shard's loose references and then the halo's, with scaled weights. Where the references
    /// are the queries, those on the lattice keep their places with a weight of 0.
    fn loose_references(
        &self,
        shard: &Shard,
        is_spread: &[bool],
        halo: &Halo,
    ) -> Result<Cloud, Error> {
        let own = shard.references.points.rows().zip(&shard.references.weights);
        let others = halo.loose.points.rows().zip(&halo.loose.weights);
        let is_spread = is_spread.iter().copied().chain(std::iter::repeat(false));
        let most = shard.references.len() + halo.loose.len();
        let mut coordinates = Vec::with_capacity(most * self.dim());
        let mut weights = Vec::with_capacity(most);
        for ((point, &weight), is_spread) in own.chain(others).zip(is_spread) {
            if !is_spread || shard.queries.is_none() {
                coordinates.extend(point.iter().copied());
                weights.push(if is_spread { 0.0 } else { self.units.scaled(weight) });
            }
        }
        Ok(Cloud { points: points_from(coordinates, self.dim())?, weights })
    }
}
