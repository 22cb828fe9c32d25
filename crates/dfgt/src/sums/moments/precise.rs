//! The last resort: one query row's moments from the points as given, in twice the precision.

use dualtree_core::Double;

use super::entries::Entry;
use super::job::Job;
use super::search::Search;
use crate::Error;
use crate::sums::lattice::Report;

/// A term here takes as long as this many pairs of a base case.
const PAIRS_A_TERM: u64 = 200;

pub(super) fn entry(job: &Job<'_>, row: u32, site: usize) -> Result<Entry, Error> {
    let cloud = job.cloud;
    let (tree, load) = (cloud.tree(), &*cloud.load);
    let image: Vec<f64> = job.queries.tree.site(site).collect();
    let span = |row: u32| row as usize * cloud.dim()..(row as usize + 1) * cloud.dim();
    let query = job.queries.originals.as_deref().map_or(&image[..], |all| &all[span(row)]);
    let omitted = job.queries.leaves_one_out.then_some(row);

    let mut coordinates = Vec::new();
    let mut offset = vec![Double::ZERO; cloud.dim()];
    // Each reference row that may matter with the logarithm of its term, and all their offsets.
    let mut terms: Vec<(u32, Double)> = Vec::new();
    let mut offsets: Vec<f64> = Vec::new();
    Search::new(job, &image, cloud.doubt(image.iter().copied())).run(&mut |_, leaf| {
        let mut greatest = f64::NEG_INFINITY;
        for site in tree.sites(leaf) {
            coordinates.clear();
            coordinates.extend(tree.site(site));
            for &row in tree.rows(site..site + 1).iter().filter(|&&row| Some(row) != omitted) {
                let reference = cloud
                    .matrix
                    .as_ref()
                    .map_or(&coordinates[..], |matrix| &matrix.points.coordinates()[span(row)]);
                cloud.offset(query, reference, &mut offset);
                let square: Double = offset.iter().map(|&x| x * x).sum();
                let log = load.row_log(row) - square * 0.5.into();
                if log.high.is_finite() {
                    greatest = greatest.max(log.high);
                    terms.push((row, log));
                    offsets.extend(offset.iter().map(|x| x.high));
                }
            }
        }
        greatest
    });
    job.meter.report_work(PAIRS_A_TERM * terms.len() as u64)?;

    let exponent = terms.iter().map(|&(_, log)| log).fold(Double::NEG_INFINITY, Double::max);
    let mut sums = vec![Double::ZERO; job.layout.len()];
    for (&(row, log), offset) in terms.iter().zip(offsets.chunks_exact(cloud.dim())) {
        let term = (log - exponent).exp();
        for (sum, monomial) in sums.iter_mut().zip(job.layout.monomials()) {
            let value = monomial.value(|factor| load.row_factors[factor][row as usize], offset);
            *sum = *sum + (term * value).into();
        }
    }
    Ok(Entry { sums: sums.iter().map(|sum| sum.high).collect(), error: 0.0, exponent })
}
