//! The last stage: each row's moments are tested, redone if they fail, and digested.

use dfgt_simd::{EXP_FLOOR, ROUNDOFF};
use dualtree_core::Double;
use rayon::prelude::*;
use spatial_tree::NodeId;

use super::entries::{Entries, Entry};
use super::job::Job;
use super::load::{Merged, WEIGHT_ERROR, twin_sites};
use super::{Digest, Moments, precise};
use crate::Error;

/// The sites or rows in one task.
const GRAIN: usize = 1024;
/// Terms from further away than where the kernel is e⁻⁸⁰ of the sum's share of all the weight are
/// nothing beside it, wherever a matrix's rounding has put them.
const NEGLIGIBLE_LOG: f64 = 80.0;

/// A row of results for each query, in input order.
pub(super) fn digest_all(
    job: &Job<'_>,
    entries: &Entries,
    digest: &dyn Digest,
) -> Result<Vec<f64>, Error> {
    let tree = &*job.queries.tree;
    let width = digest.width();
    let finish = |row: u32, site: usize, entry: &mut Entry, results: &mut [f64]| {
        if !is_certified(job, site, entry) {
            *entry = precise::entry(job, row, site)?;
        }
        digest.digest(
            row as usize,
            Moments { exponent: entry.exponent, sums: &entry.sums },
            results,
        );
        Ok::<(), Error>(())
    };
    // The rows of one site differ if each leaves itself out, or a matrix has rounded them together.
    let twins_differ = job.queries.leaves_one_out || job.cloud.matrix.is_some();

    let mut by_site = vec![0.0; tree.site_count() * width];
    by_site.par_chunks_mut(GRAIN * width).enumerate().try_for_each(|(task, results)| {
        let mut entry = Entry::default();
        for (site, results) in (task * GRAIN..).zip(results.chunks_exact_mut(width)) {
            let rows = tree.rows(site..site + 1);
            if rows.len() == 1 || !twins_differ {
                entries.read(site, &mut entry);
                finish(rows[0], site, &mut entry, results)?;
            }
        }
        Ok::<(), Error>(())
    })?;
    let mut by_row = vec![0.0; tree.row_count() * width];
    let rows = by_row.par_chunks_exact_mut(width).zip(tree.sites_by_row()).with_min_len(GRAIN);
    rows.for_each(|(to, &site)| to.copy_from_slice(&by_site[site as usize * width..][..width]));

    for site in twin_sites(tree).filter(|_| twins_differ) {
        let rows = tree.rows(site..site + 1);
        let others = job.queries.leaves_one_out.then(|| job.cloud.load.others(rows));
        let mut results = vec![0.0; rows.len() * width];
        let twins = results.par_chunks_exact_mut(width).zip(rows).with_min_len(GRAIN);
        twins.try_for_each_init(Entry::default, |entry, (results, &row)| {
            entries.read(site, entry);
            if let Some(others) = &others {
                add_twins(job, entry, &others(row));
            }
            finish(row, site, entry, results)
        })?;
        for (results, &row) in results.chunks_exact(width).zip(rows) {
            by_row[row as usize * width..][..width].copy_from_slice(results);
        }
    }
    Ok(by_row)
}

/// Puts back the other rows of a query's own site.
fn add_twins(job: &Job<'_>, entry: &mut Entry, twins: &Merged) {
    /// In the twins' total less one row, the two exponentials, and the addition.
    const ROUNDINGS: f64 = 32.0;
    if twins.size == 0.0 {
        return;
    }
    let exponent = entry.exponent.max(twins.exponent);
    let rescale = (entry.exponent - exponent).exp();
    entry.sums.iter_mut().for_each(|sum| *sum *= rescale);
    let twin_scale = (twins.exponent - exponent).exp();
    for (place, factor) in job.layout.constants() {
        entry.sums[place] +=
            twin_scale * factor.map_or(twins.size, |factor| twins.products[factor]);
    }
    let underflow = EXP_FLOOR * job.cloud.load.row_count() as f64;
    entry.error = entry.error * rescale + ROUNDINGS * ROUNDOFF * entry.sums[0].abs() + underflow;
    entry.exponent = exponent;
}

fn is_certified(job: &Job<'_>, site: usize, entry: &Entry) -> bool {
    let least = entry.sums[0] - entry.error;
    let allowed = job.rtol - WEIGHT_ERROR - displacement(job, site, entry.exponent, least);
    least > 0.0 && entry.error <= allowed * least
}

/// The most that the rounding of a matrix's images changes the moments by, as a share of their bound.
fn displacement(job: &Job<'_>, site: usize, exponent: Double, least: f64) -> f64 {
    if job.cloud.matrix.is_none() {
        return 0.0;
    }
    let doubt = job.cloud.doubt(job.queries.tree.site(site));
    let log_share = exponent.high + (least / job.cloud.load.node_sizes[NodeId::ROOT.index()]).ln();
    let farthest = (2.0 * (NEGLIGIBLE_LOG - log_share)).sqrt();
    let moved = doubt.shift + doubt.stretch * farthest;
    (2.0 * moved * (farthest + f64::from(job.layout.degree()) + 1.0)).exp_m1()
}
