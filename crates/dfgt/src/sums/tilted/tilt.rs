//! Moving a patch of queries next to its references.

use dualtree_core::{Displacement, NodeId, Site, Sites};
use fearless_simd::dispatch;

use super::job::Job;
use super::number::Number;

/// A patch is tilted in plain `f64` if that is likely to cost no more than this share of the goal.
const PLAIN_SHARE: f64 = 0.05;
/// Its references are likely to be within this many times its radius of the pivot, plus this distance.
const LIKELY_RADII: f64 = 4.0;
const LIKELY_DISTANCE: f64 = 20.0;

/// Some queries and references, by their numbers in rising order.
pub(super) struct Members {
    /// The queries' entries in the ledger.
    pub entries: Vec<u32>,
    /// The references' sites.
    pub references: Vec<u32>,
    /// The entry of a query near their middle. It need not be one of them.
    pub origin: u32,
    /// The site of a reference that adds about the most to that query.
    pub pivot: u32,
    /// About the queries' radius, in bandwidths.
    pub radius: f64,
}

impl Members {
    /// Whether they must be tilted in twice the precision of `f64`.
    pub fn need_precision(&self, job: &Job<'_>) -> bool {
        let task = job.task;
        let is_embedded =
            task.displacement(task.queries().bounds(NodeId::ROOT)) != Displacement::default();
        is_embedded || {
            let pivot_log = task.setting().rough_log_weight(self.pivot as usize);
            let rounding = Rounding::new(job, &self.shift::<f64>(job), pivot_log);
            let likely = rounding.error(LIKELY_RADII * self.radius + LIKELY_DISTANCE, 0.0);
            likely > PLAIN_SHARE * job.goal
        }
    }

    /// d, the origin's offset from the pivot.
    fn shift<N: Number>(&self, job: &Job<'_>) -> Vec<N> {
        let origin = job.task.site(self.origin as usize) as u32;
        N::offsets(job.task, Site::Reference(self.pivot as usize), Sites::Queries(&[origin]))
    }
}

/// With each query at s from the origin and each reference at t from the pivot, a sum is
///
/// ```text
/// exp(exponent) · Σ exp(log weight) · exp(−|s − t|²/2).
/// ```
pub(super) struct Tilt<N> {
    /// The queries' sites.
    pub query_sites: Vec<u32>,
    /// s, a column for each axis.
    pub queries: Vec<N>,
    /// t, a column for each axis.
    pub references: Vec<N>,
    /// One for each query.
    pub exponents: Vec<N>,
    /// One for each reference. The pivot's is 0.
    pub log_weights: Vec<N>,
    pub rounding: Rounding,
}

impl<N: Number> Tilt<N> {
    pub fn new(job: &Job<'_>, members: &Members) -> Self {
        let task = job.task;
        let query_sites: Vec<u32> =
            members.entries.iter().map(|&entry| task.site(entry as usize) as u32).collect();
        let origin = Site::Query(task.site(members.origin as usize));
        let pivot = Site::Reference(members.pivot as usize);
        let shift = members.shift::<N>(job);
        let queries = N::offsets(task, origin, Sites::Queries(&query_sites));
        let references = N::offsets(task, pivot, Sites::References(&members.references));

        let log_weight = |&site: &u32| N::log_weight(task.setting(), site as usize);
        let pivot_log = log_weight(&members.pivot);
        let mut log_weights: Vec<N> = members.references.iter().map(log_weight).collect();
        let at_origin = shift.iter().fold(pivot_log, |log, &d| log - d * d.halved());
        let mut exponents = vec![at_origin; query_sites.len()];
        dispatch!(job.level, _simd => {
            log_weights.iter_mut().for_each(|log| *log = *log - pivot_log);
            for (&d, column) in shift.iter().zip(references.chunks_exact(log_weights.len())) {
                log_weights.iter_mut().zip(column).for_each(|(log, &t)| *log = *log + d * t);
            }
            for (&d, column) in shift.iter().zip(queries.chunks_exact(exponents.len())) {
                exponents.iter_mut().zip(column).for_each(|(log, &s)| *log = *log - d * s);
            }
        });
        let rounding = Rounding::new(job, &shift, pivot_log.rounded());
        Self { query_sites, queries, references, exponents, log_weights, rounding }
    }

    /// Divides s by a power of two on each axis, and multiplies t by it. That leaves s·t as it was, and
    /// the logarithms take up the change in the squares.
    pub fn stretch(&mut self, stretches: &[f64]) {
        let scale = |column: &mut [N], logs: &mut [N], factor: f64| {
            for (x, log) in column.iter_mut().zip(logs) {
                let scaled = *x * N::from(factor);
                *log = *log + scaled * scaled.halved() - *x * x.halved();
                *x = scaled;
            }
        };
        let queries = self.queries.chunks_exact_mut(self.exponents.len());
        let references = self.references.chunks_exact_mut(self.log_weights.len());
        for ((s, t), &stretch) in
            queries.zip(references).zip(stretches).filter(|(_, it)| **it != 1.0)
        {
            scale(s, &mut self.exponents, stretch.recip());
            scale(t, &mut self.log_weights, stretch);
        }
    }
}

/// The sizes that decide how far a tilt's logarithms may be off.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    /// At least the length of d.
    distance: f64,
    /// The size of the logarithm of the pivot's weight, with what the precision adds to it.
    pivot_log: f64,
    /// The relative error of a product of two offsets, with that of a sum of such products.
    relative: f64,
}

impl Rounding {
    fn new<N: Number>(job: &Job<'_>, shift: &[N], pivot_log: f64) -> Self {
        // Three additions for each axis, a product, a subtraction, and 4 in a weight's logarithm.
        let operations = 3 * job.dim + 6;
        Self {
            distance: shift.iter().map(|d| d.rounded().abs()).sum(),
            pivot_log: pivot_log.abs() + N::LOG_WEIGHT_SIZE,
            relative: 2.0 * N::offset_error(job.task) + operations as f64 * N::ROUNDOFF,
        }
    }

    /// The error of an exponent or a log weight, also once it is stretched or has half a squared offset taken from it, besides
    /// the roundings of 1 in the weights' logarithms. `offset` is at least the length of its s or t,
    /// and `log` is its log weight, or 0.
    #[inline(always)]
    pub fn error(self, offset: f64, log: f64) -> f64 {
        let reach = self.distance + offset;
        2.0 * self.relative * (reach * reach + self.pivot_log + log.abs())
    }
}
