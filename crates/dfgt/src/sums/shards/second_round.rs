//! The second round: queries go to the real references, in every shard that can matter to them.
//!
//! A query's *allowance* is the error that it can afford from each other shard, twice over: once for
//! the references left out there, and once as the absolute tolerance of the sum over the rest. It is
//! kept as a logarithm, in the units of the weights as given.

use dualtree_core::{Kernel as _, Points, Queries};

use super::cloud::{points_from, row_of, select};
use super::job::of_sign;
use super::tally::Tally;
use super::units::Form;
use super::{Cloud, Job, Partial, Region, Shard};
use crate::{Error, KernelSum};

/// About how many references each shard shows to all the others.
const WITNESSES: usize = 16;
/// The most boxes of visitors that each reference is tested against.
const MOST_BOXES: usize = 16;
/// The tolerance of a sum that only serves as a floor.
const FLOOR_RTOL: f64 = 0.5;
/// An estimate times this is below the true sum, with room for the rounding of small logarithms.
const FLOOR_SHARE: f64 = 0.5;
/// More than the relative rounding of the logarithms from which an allowance is worked out.
const LOG_ROUNDING: f64 = 1e-13;

/// What all know of one shard's references.
#[derive(Clone, Debug)]
pub struct Source {
    /// The box around them.
    pub region: Region,
    /// The logarithm of the total size of their weights.
    pub log_weight: f64,
    /// A few of them, the heaviest included. They give far queries a floor.
    pub witnesses: Cloud,
}

/// The [`Source`] of every shard.
pub type Atlas = [Source];

/// Queries whose sums need other shards, in rising order of allowance.
#[derive(Clone, Debug)]
pub struct Travellers {
    /// Where they are.
    pub points: Points<'static>,
    /// The logarithm of each one's allowance.
    pub allowances: Vec<f64>,
}

impl Job {
    /// Describes a shard's references for the [`Atlas`].
    ///
    /// # Errors
    /// If a weight is not valid.
    pub fn source(&self, references: &Cloud) -> Result<Source, Error> {
        let tally = match self.units.has_log_weights() {
            true => Tally::of_logs(&references.weights)?,
            false => Tally::of_weights(&references.weights, true)?,
        };
        let stride = references.len().div_ceil(WITNESSES).max(1);
        let first = tally.heaviest_row as usize % stride;
        Ok(Source {
            region: Region::of(&references.points),
            log_weight: tally.log_total().high,
            witnesses: references
                .select(&Vec::from_iter((first..references.len()).step_by(stride)))?,
        })
    }

    /// Starts afresh at the queries that failed the first round: replaces their `sums` with those
    /// over the shard's own references. Returns the ones for which that is not enough, with their
    /// places in the shard. The shard is number `home` in the atlas, and has this cell.
    ///
    /// # Errors
    /// If the run is cancelled.
    pub fn second_round(
        &self,
        shard: &Shard,
        failures: &[usize],
        sums: &mut Partial,
        (home, cell): (usize, &Region),
        atlas: &Atlas,
    ) -> Result<(Vec<usize>, Travellers), Error> {
        let at_home = self.sum_at_home(shard, failures)?;
        for (sums, at_home) in sums.iter_mut().zip(&at_home) {
            failures.iter().zip(at_home).for_each(|(&query, &sum)| sums[query] = sum);
        }
        self.travellers(shard, (failures, &at_home), (home, cell), atlas)
    }

    /// The sums over a shard's own references, at some of its queries in rising order.
    fn sum_at_home(&self, shard: &Shard, chosen: &[usize]) -> Result<Partial, Error> {
        let references = &shard.references;
        let exactly = |references: &Cloud, at: Queries<'_>, count: usize| {
            self.sum_over(references, at, count, f64::NEG_INFINITY)
        };
        if shard.queries.is_none() && 2 * chosen.len() > references.len() {
            let at = if self.leaves_one_out { Queries::LeaveOneOut } else { Queries::References };
            let all = exactly(references, at, references.len())?;
            let of_chosen = |sums: &Vec<f64>| chosen.iter().map(|&query| sums[query]).collect();
            return Ok(all.iter().map(of_chosen).collect());
        }
        let points = select(shard.query_points(), chosen)?;
        if !self.leaves_one_out || chosen.is_empty() {
            return exactly(references, Queries::Points(&points), chosen.len());
        }
        let others = (0..references.len()).filter(|row| chosen.binary_search(row).is_err());
        let others = references.select(&Vec::from_iter(others))?;
        let parts = [
            exactly(&others, Queries::Points(&points), chosen.len())?,
            exactly(&references.select(chosen)?, Queries::LeaveOneOut, chosen.len())?,
        ];
        Ok(self.add(chosen.len(), &parts.map(|part| (Vec::from_iter(0..chosen.len()), part))))
    }

    /// Those of the `chosen` queries whose [sums at home](Self::sum_at_home) are not enough.
    fn travellers(
        &self,
        shard: &Shard,
        (chosen, sums): (&[usize], &Partial),
        (home, cell): (usize, &Region),
        atlas: &Atlas,
    ) -> Result<(Vec<usize>, Travellers), Error> {
        let queries = shard.query_points();
        let log_total = self.units.log_total().high;
        let rough_log = self.units.rough_logs();
        let log_share = FLOOR_SHARE.ln() + self.log_omissible_share();
        let log_absolute = self.units.log_absolute_tolerance.high;
        let log_tolerance = |log_sum: f64| {
            let log = (log_sum + log_share).max(log_absolute);
            log - LOG_ROUNDING * (log.abs() + log_total.abs())
        };

        // Every other shard lies outside the cell, so most queries can stay by one test.
        let mut leaving = Vec::new();
        for (at, &query) in chosen.iter().enumerate() {
            let greatest = sums.iter().map(|sums| sums[at]).fold(self.units.zero(), f64::max);
            let tolerance = log_tolerance(rough_log(greatest));
            let depth = self.depth(cell, row_of(queries, query));
            if log_total + self.kernel.log_value(depth * depth) > tolerance {
                leaving.push((query, tolerance));
            }
        }

        let places = Vec::from_iter(leaving.iter().map(|&(query, _)| query));
        let floors = self.witnessed_sums(&select(queries, &places)?, home, atlas)?;
        let log_shares = (2.0 * atlas.len() as f64).ln();
        for ((_, tolerance), floor) in leaving.iter_mut().zip(floors) {
            *tolerance = tolerance.max(log_tolerance(floor)) - log_shares;
        }
        leaving.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (places, allowances): (Vec<_>, Vec<_>) = leaving.into_iter().unzip();
        let points = select(queries, &places)?;
        Ok((places, Travellers { points, allowances }))
    }

    /// The logarithms of rough sums over the other shards' witnesses.
    fn witnessed_sums(
        &self,
        queries: &Points<'_>,
        home: usize,
        atlas: &Atlas,
    ) -> Result<Vec<f64>, Error> {
        let mut coordinates = Vec::new();
        let mut logs = Vec::new();
        for (_, Source { witnesses, .. }) in atlas.iter().enumerate().filter(|&(at, _)| at != home)
        {
            coordinates.extend_from_slice(witnesses.points.coordinates());
            logs.extend(witnesses.weights.iter().map(|&weight| self.units.log_size(weight).high));
        }
        if logs.is_empty() || queries.is_empty() || self.kernel.is_bounded() {
            return Ok(vec![f64::NEG_INFINITY; queries.len()]);
        }
        let witnesses =
            self.tree(&points_from(coordinates, self.dim())?)?.with_log_weights(&logs)?;
        let options = self.local.clone().rtol(FLOOR_RTOL).log(true);
        Ok(KernelSum::with_any_kernel(&witnesses, self.kernel, &self.bandwidth)?
            .sum(queries, &options)?
            .values)
    }

    /// For each of these shards, the travellers to whom it can matter.
    pub fn visitors<'a>(
        &'a self,
        travellers: &'a Travellers,
        sources: &'a [Source],
    ) -> impl Iterator<Item = Vec<usize>> + 'a {
        let all = Region::of(&travellers.points);
        sources.iter().map(move |Source { region, log_weight, .. }| {
            let nearest = self.least_squared_distance(region.gaps(&all.lower, &all.upper));
            let most = log_weight + self.kernel.log_value(nearest);
            let candidates = travellers.allowances.partition_point(|&allowance| allowance < most);
            let is_needed = |&at: &usize| {
                let point = row_of(&travellers.points, at);
                log_weight + self.greatest_log_kernel(region, point) > travellers.allowances[at]
            };
            (0..candidates).filter(is_needed).collect()
        })
    }

    /// The sums over one shard's references for parties of visitors, one party after another.
    ///
    /// # Errors
    /// If the run is cancelled.
    pub fn visit(
        &self,
        references: &Cloud,
        log_weight: f64,
        parties: &[Travellers],
    ) -> Result<Partial, Error> {
        let least_allowance = |parties: &[Travellers]| {
            let allowances = parties.iter().flat_map(|party| &party.allowances);
            allowances.copied().fold(f64::INFINITY, f64::min)
        };
        let need = |parties: &[Travellers]| {
            let points = parties.iter().flat_map(|party| party.points.rows());
            let horizon = self.kernel.reach((least_allowance(parties) - log_weight).min(0.0));
            (Region::around(points, self.dim()), horizon)
        };
        let together = parties.len().div_ceil(MOST_BOXES).max(1);
        let needs = Vec::from_iter(parties.chunks(together).map(need));
        let is_needed = |point: &[f64]| {
            needs.iter().any(|(region, horizon)| {
                self.least_squared_distance(region.gaps(point, point)) <= *horizon
            })
        };
        let needed = references.select(&references.rows_where(is_needed))?;

        let coordinates = parties.iter().flat_map(|party| party.points.coordinates());
        let queries = points_from(coordinates.copied().collect(), self.dim())?;
        self.sum_over(&needed, Queries::Points(&queries), queries.len(), least_allowance(parties))
    }

    /// The partial sums at `count` queries. The absolute tolerance is for both signs together.
    fn sum_over(
        &self,
        references: &Cloud,
        queries: Queries<'_>,
        count: usize,
        log_atol: f64,
    ) -> Result<Partial, Error> {
        let signs = self.units.signs();
        if references.len() == 0 || count == 0 {
            return Ok(vec![vec![self.units.zero(); count]; signs.len()]);
        }
        let tree = self.tree(&references.points)?;
        let given = references.weights.iter().copied();
        let sum_sign = |&sign: &f64| {
            let options = self.local.clone();
            let (weighted, options) = match self.units.form {
                Form::Plain { .. } => {
                    let scaled =
                        of_sign(sign, given.clone().map(|weight| self.units.scaled(weight)));
                    let atol = (log_atol - self.units.log_unit().high).exp() / signs.len() as f64;
                    (tree.with_weights(&scaled)?, options.atol(atol.min(f64::MAX)))
                }
                Form::Log { shift } if self.units.has_log_weights() => {
                    let logs = Vec::from_iter(given.clone().map(|log| log - shift));
                    (tree.with_log_weights(&logs)?, options.log(true))
                }
                Form::Log { .. } => {
                    (tree.with_weights(&of_sign(sign, given.clone()))?, options.log(true))
                }
            };
            Ok(KernelSum::with_any_kernel(&weighted, self.kernel, &self.bandwidth)?
                .sum(queries, &options)?
                .values)
        };
        signs.iter().map(sum_sign).collect()
    }
}
