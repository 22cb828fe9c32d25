//! Moments from ordinary certified sums, for crowds that no shared method has taken.
//!
//! With x measured from a patch's centre, a moment's term t of degree k is at most the envelope
//! e = (1 + |x|∞)ᵏ in size. So 2e + t is positive, and its sum and that of e can be had as logarithms,
//! from series or by tilting. The shift to a query magnifies their errors, so they are held tighter.

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Double, Options, Points, Queries, References};
use rayon::prelude::*;
use spatial_tree::{KdTree, NodeId};

use super::alone;
use super::entries::{Entries, Entry};
use super::job::Job;
use super::layout::Monomial;
use crate::Error;
use crate::sums::gaussian_sum;

/// A term's error is at most that of 2e + t ≤ 3e, and twice that of e.
const ENVELOPES: f64 = 5.0;
/// The share of the tolerance for the sums. The rest is for the rounding of logarithms.
const SUMS_SHARE: f64 = 0.4;
/// The terms that matter have log weights within this much of the sum's logarithm, or above it.
const LOG_RANGE: f64 = 200.0;
/// No patch is split to a smaller radius than this, in bandwidths.
const LEAST_RADIUS: f64 = 2.0;
/// The queries whose time alone is sampled.
const SAMPLES: usize = 8;
/// The nanoseconds of one sum: in all, for a reference, and for a query.
const SUM_COST: (f64, f64, f64) = (1e5, 150.0, 500.0);

/// Whether the tolerance leaves room for a patch of any useful size.
pub(super) fn serves(job: &Job<'_>) -> bool {
    sums_rtol(job, LEAST_RADIUS) >= Options::LEAST_RTOL
}

/// Takes those of the open sites, in order, that are faster this way than alone.
pub(super) fn sum(job: &Job<'_>, open: &[u32], entries: &mut Entries) -> Result<(), Error> {
    if serves(job) { visit(job, NodeId::ROOT, open, entries) } else { Ok(()) }
}

fn visit(job: &Job<'_>, node: NodeId, open: &[u32], entries: &mut Entries) -> Result<(), Error> {
    let queries = &*job.queries.tree;
    if !is_worthwhile(job, open) {
        return Ok(());
    }
    let bounds = queries.bounds(node);
    let radii = job.cloud.bandwidths.iter().enumerate().map(|(axis, h)| bounds.radius(axis) / h);
    let radius = radii.fold(0.0, f64::max);
    if sums_rtol(job, radius) >= Options::LEAST_RTOL {
        let centre = (0..queries.dim()).map(|axis| bounds.centre(axis)).collect();
        return Patch { job, sites: open, centre, radius }.sum(entries);
    }
    let Some([left, right]) = queries.children(node) else { return Ok(()) };
    let middle = queries.sites(right).start;
    let (earlier, later) = open.split_at(open.partition_point(|&site| (site as usize) < middle));
    visit(job, left, earlier, entries)?;
    visit(job, right, later, entries)
}

fn is_worthwhile(job: &Job<'_>, open: &[u32]) -> bool {
    let sums = (job.layout.len() as i32 + job.layout.degree()) as f64;
    let references = job.cloud.load.row_count() as f64;
    let cost = sums * (SUM_COST.0 + SUM_COST.1 * references + SUM_COST.2 * open.len() as f64);
    if open.len() <= SAMPLES {
        return false;
    }
    let sample = |at: usize| {
        let site = open[(2 * at + 1) * open.len() / (2 * SAMPLES)] as usize;
        alone::entry(job, site, &mut alone::Scratch::default()).1
    };
    let times: Vec<f64> = (0..SAMPLES).into_par_iter().map(sample).collect();
    cost < times.iter().sum::<f64>() * open.len() as f64 / SAMPLES as f64
}

fn sums_rtol(job: &Job<'_>, radius: f64) -> f64 {
    SUMS_SHARE * job.aim / magnification(job, radius)
}

fn magnification(job: &Job<'_>, radius: f64) -> f64 {
    ENVELOPES * (1.0 + 2.0 * radius).powi(job.layout.degree())
}

struct Patch<'a> {
    job: &'a Job<'a>,
    sites: &'a [u32],
    centre: Vec<f64>,
    radius: f64,
}

impl Patch<'_> {
    fn sum(&self, entries: &mut Entries) -> Result<(), Error> {
        let job = self.job;
        let references = self.plain_references()?;
        let queries = self.queries()?;
        let log_sums = |monomial: Option<&Monomial>, degree: usize| {
            let references = references.with_log_weights(&self.log_weights(monomial, degree))?;
            let options = job.meter.inner_options().rtol(sums_rtol(job, self.radius)).log(true);
            let summation = gaussian_sum::summation(&references, &job.cloud.bandwidths)?;
            Ok::<_, Error>(summation.sum(Queries::Tree(&queries), &options)?.values)
        };
        let envelopes: Vec<_> = (0..=job.layout.degree() as usize)
            .map(|degree| log_sums(None, degree))
            .collect::<Result<_, _>>()?;
        let columns: Vec<_> = (job.layout.monomials()[1..].iter())
            .map(|monomial| log_sums(Some(monomial), monomial.axes.len()))
            .collect::<Result<_, _>>()?;

        let shift = job.table().shift();
        let mut entry = Entry::default();
        for (at, &site) in self.sites.iter().enumerate() {
            let exponent = envelopes[0][at];
            let plain = |logs: &Vec<f64>| (logs[at] - exponent).exp();
            let moments = columns.iter().zip(&job.layout.monomials()[1..]);
            entry.sums.clear();
            entry.sums.push(1.0);
            entry.sums.extend(moments.map(|(logs, monomial)| {
                plain(logs) - 2.0 * plain(&envelopes[monomial.axes.len()])
            }));
            for step in &shift {
                let x = job.queries.tree.column(step.axis)[site as usize];
                entry.sums[step.to] -= self.offset(step.axis, x) * entry.sums[step.from];
            }
            let of_logs = 16.0 * ROUNDOFF * (exponent.abs() + LOG_RANGE);
            let relative =
                magnification(job, self.radius) * (sums_rtol(job, self.radius) + of_logs);
            entry.error = if relative < 1.0 { relative / (1.0 - relative) } else { f64::INFINITY };
            entry.exponent = exponent.into();
            if job.queries.leaves_one_out {
                self.omit_own_site(site as usize, &mut entry);
            }
            entries.write(site as usize, &entry);
        }
        Ok(())
    }

    /// The references' tree as it stands. The certificate charges for a matrix's rounding.
    fn plain_references(&self) -> Result<References, Error> {
        let references = &self.job.cloud.references;
        if !references.is_embedded() {
            return Ok(references.clone());
        }
        Ok(References::from_tree(references.tree().clone(), vec![1.0; references.count()])?)
    }

    fn queries(&self) -> Result<KdTree, Error> {
        let tree = &*self.job.queries.tree;
        let coordinates: Vec<f64> =
            self.sites.iter().flat_map(|&site| tree.site(site as usize)).collect();
        let builder = References::tree_builder(tree.dim()).units(&self.job.cloud.bandwidths);
        Ok(builder.build(&Points::new(coordinates, tree.dim())?)?)
    }

    /// By row: those of 2e + t, or with no monomial those of e.
    fn log_weights(&self, monomial: Option<&Monomial>, degree: usize) -> Vec<f64> {
        /// No reference matters from further away, and no power of this overflows.
        const FARTHEST: f64 = 1e100;
        let (tree, load) = (self.job.cloud.tree(), &*self.job.cloud.load);
        let log_weight = |offset: &mut Vec<f64>, (row, &site): (usize, &u32)| {
            let offsets =
                tree.site(site as usize).enumerate().map(|(axis, x)| self.offset(axis, x));
            offset.clear();
            offset.extend(offsets.map(|x| x.clamp(-FARTHEST, FARTHEST)));
            let envelope =
                (1.0 + offset.iter().fold(0.0, |most, x| x.abs().max(most))).powi(degree as i32);
            let weight = monomial.map_or(envelope, |monomial| {
                2.0 * envelope + monomial.value(|factor| load.row_factors[factor][row], offset)
            });
            load.row_log(row as u32).high + weight.ln()
        };
        tree.sites_by_row().par_iter().enumerate().map_init(Vec::new, log_weight).collect()
    }

    fn offset(&self, axis: usize, x: f64) -> f64 {
        (x - self.centre[axis]) / self.job.cloud.bandwidths[axis]
    }

    fn omit_own_site(&self, site: usize, entry: &mut Entry) {
        let load = &self.job.cloud.load;
        let own = (Double::from(load.logs[site]) - entry.exponent).exp();
        for (place, factor) in self.job.layout.constants() {
            entry.sums[place] -= own * factor.map_or(1.0, |factor| load.factors[factor][site]);
        }
        entry.error += own * ROUNDOFF * (8.0 + load.logs[site].abs().min(f64::MAX));
    }
}
