//! The moments of one query site at a time, in the unit of its greatest term.

use dfgt_simd::ROUNDOFF;
use rayon::prelude::*;

use super::cloud::Doubt;
use super::entries::{Entries, Entry};
use super::job::Job;
use super::search::{DROPPED_SHARE, Search};
use crate::Error;
use crate::sums::lattice::Report;

/// The sites whose entries are held at once, before they are written.
const ROUND: usize = 1 << 14;
/// The terms that are added up before they join the total.
const RUN: usize = 256;
/// A site's weight is at most 2³¹ times the unit.
const GREATEST_LOG_WEIGHT: f64 = 22.0;
/// Besides its additions, a term meets this many roundings in its exponential and its product.
const FURTHER_ROUNDINGS: usize = 16;
/// The nanoseconds to look at a reference, and to add it to one moment.
const LOOK: f64 = 6.0;
const ADD: f64 = 2.0;

/// One thread's memory.
#[derive(Default)]
pub(super) struct Scratch {
    squares: Vec<f64>,
    /// The sites that matter, and the logarithms of their terms.
    terms: Vec<(u32, f64)>,
}

pub(super) fn sum(job: &Job<'_>, sites: &[u32], entries: &mut Entries) -> Result<(), Error> {
    for sites in sites.chunks(ROUND) {
        let entry = |scratch: &mut Scratch, &site: &u32| {
            let (entry, nanoseconds) = entry(job, site as usize, scratch);
            job.meter.report_work(nanoseconds as u64).map(|()| entry)
        };
        let found: Vec<Entry> =
            sites.par_iter().map_init(Scratch::default, entry).collect::<Result<_, _>>()?;
        sites.iter().zip(&found).for_each(|(&site, entry)| entries.write(site as usize, entry));
    }
    Ok(())
}

/// A site's entry, and about the nanoseconds that it took.
pub(super) fn entry(job: &Job<'_>, site: usize, scratch: &mut Scratch) -> (Entry, f64) {
    let cloud = job.cloud;
    let (tree, load) = (cloud.tree(), &*cloud.load);
    let point: Vec<f64> = job.queries.tree.site(site).collect();
    let omitted = job.queries.leaves_one_out.then_some(site);
    let Scratch { squares, terms } = scratch;
    terms.clear();
    let mut looked_at = 0;
    let mut search = Search::new(job, &point, Doubt::default());
    let mut farthest: f64 = 0.0;
    search.run(&mut |search, leaf| {
        let sites = tree.sites(leaf);
        looked_at += sites.len();
        squares.clear();
        squares.resize(sites.len(), 0.0);
        for (axis, width) in cloud.bandwidths.iter().enumerate() {
            let (from, scale) = (point[axis], width.recip());
            for (square, x) in squares.iter_mut().zip(&tree.column(axis)[sites.clone()]) {
                *square += ((x - from) * scale).powi(2);
            }
        }
        let span = squares.iter().copied().fold(0.0, f64::max).sqrt();
        let least = search.least_kept() - search.magnified(span);
        let mut greatest = f64::NEG_INFINITY;
        for (site, square) in sites.zip(&*squares).filter(|&(site, _)| Some(site) != omitted) {
            let log = load.logs[site] - 0.5 * square;
            if log > least {
                terms.push((site as u32, log));
                greatest = greatest.max(log);
                farthest = farthest.max(*square);
            }
        }
        greatest
    });
    let least = search.least_kept() - search.magnified(farthest.sqrt());
    terms.retain(|&(_, log)| log > least);

    let nanoseconds = LOOK * looked_at as f64 + ADD * (terms.len() * job.layout.len()) as f64;
    let magnification = search.magnified(farthest.sqrt()).exp();
    let exponent_size = least.abs() + 2.0 * GREATEST_LOG_WEIGHT;
    let of_logs = (point.len() + 10) as f64 * ROUNDOFF * exponent_size;
    if of_logs > 1.0 && !terms.is_empty() {
        // Only a ceiling is known, which may be enough beside the site's twins.
        let error = (load.row_count() as f64 * magnification).min(f64::MAX);
        let exponent = (search.peak + 2.0 * of_logs).into();
        return (Entry { sums: vec![0.0; job.layout.len()], error, exponent }, nanoseconds);
    }

    let sums = add_up(job, &point, terms, search.peak);
    let roundings = RUN + terms.len() / RUN + FURTHER_ROUNDINGS;
    let mut relative =
        (2.0 * (of_logs + roundings as f64 * ROUNDOFF)).exp_m1() + DROPPED_SHARE * job.aim;
    // An entry that fails by itself may still pass beside its twins, which add nothing to a moment.
    let has_twins = omitted.is_some() && tree.rows(site..site + 1).len() > 1;
    if has_twins && relative > 0.5 * job.aim {
        relative *= magnification;
    }
    let error = if terms.is_empty() { 0.0 } else { relative * sums[0] };
    (Entry { sums, error, exponent: search.peak.into() }, nanoseconds)
}

fn add_up(job: &Job<'_>, point: &[f64], terms: &[(u32, f64)], peak: f64) -> Vec<f64> {
    let cloud = job.cloud;
    let mut sums = vec![0.0; job.layout.len()];
    let mut run_sums = sums.clone();
    let mut offset = vec![0.0; point.len()];
    for run in terms.chunks(RUN) {
        run_sums.fill(0.0);
        for &(site, log) in run {
            let site = site as usize;
            for (axis, x) in cloud.tree().site(site).enumerate() {
                offset[axis] = (x - point[axis]) / cloud.bandwidths[axis];
            }
            let term = (log - peak).exp();
            for (sum, monomial) in run_sums.iter_mut().zip(job.layout.monomials()) {
                *sum += term * monomial.value(|factor| cloud.load.factors[factor][site], &offset);
            }
        }
        sums.iter_mut().zip(&run_sums).for_each(|(sum, part)| *sum += part);
    }
    sums
}
