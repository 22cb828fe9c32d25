//! Summing every term of a patch, in the log domain. Lanes run over the references.

use std::f64::consts::LOG2_E;

use dfgt_simd::{ROUNDOFF, dimension, exp2, exp2_error, for_dimension};
use dualtree_core::{Double, Error, Estimate};
use fearless_simd::{dispatch, prelude::*};

use super::frame::{Frame, Queries, Terms};
use super::job::Job;
use crate::sums::kernels::lane_numbers;

/// The references are taken in runs of this many, which stay in the cache for a batch of queries.
const RUN: usize = 512;
/// The queries are taken in batches of this many, between which the monitor is heard.
const BATCH: usize = 64;
/// Besides its logarithm's, a term meets one rounding for each vector of its run, of two lanes at
/// least, and 8 in joining the lanes and the runs. Its weight and the pivot's have 8 each.
const ROUNDINGS: usize = RUN / 2 + 8 + 16;
/// The degrees of the two exponentials. Both are exact at 0, so a lone term is its own sum.
const QUICK: usize = 8;
const PRECISE: usize = 12;
/// The share of the goal that the exponential may take.
const EXP_SHARE: f64 = 0.25;

/// Records an answer for each query. No term's logarithm is off by more than `doubt`.
pub(super) fn sum(
    job: &Job<'_>,
    frame: &Frame,
    queries: &Queries,
    terms: &Terms,
    doubt: f64,
) -> Result<(), Error> {
    let is_quick = exp2_error::<f64>(QUICK) <= EXP_SHARE * job.goal;
    let of_terms = (doubt + frame.exponent_error).exp_m1()
        + exp2_error::<f64>(if is_quick { QUICK } else { PRECISE })
        + ROUNDINGS as f64 * ROUNDOFF;
    // Those errors compound, and are shares of the truth and not of the value.
    let of_truth = of_terms * (1.0 + of_terms) + job.dropped;
    let relative = if of_truth < 1.0 { of_truth / (1.0 - of_truth) } else { f64::INFINITY };

    let numbers = queries.table.column(queries.dim);
    for (index, numbers) in numbers.chunks(BATCH).enumerate() {
        let mut batch = Batch {
            queries,
            first: index * BATCH,
            len: numbers.len(),
            peaks: [f64::MIN; BATCH],
            totals: [Double::ZERO; BATCH],
        };
        dispatch!(job.level, simd => for_dimension!(job.dim, D => match is_quick {
            true => batch.add::<_, D, QUICK>(simd, terms),
            false => batch.add::<_, D, PRECISE>(simd, terms),
        }));
        let mut ledger = job.ledger();
        for ((&number, total), peak) in numbers.iter().zip(batch.totals).zip(batch.peaks) {
            let estimate = Estimate { value: total.high, error: relative * total.high };
            let exponent = frame.exponents[number as usize] + Double::from(peak);
            ledger.set(frame.entries[number as usize] as usize, estimate, Some(exponent));
        }
        drop(ledger);
        let pairs = (numbers.len() * terms.table.len()) as u64;
        job.task.count_direct_pairs(pairs);
        job.task.report_work(pairs)?;
    }
    Ok(())
}

/// Each query's sum is exp(peak)·total, where the peak is the logarithm of its greatest term.
struct Batch<'a> {
    queries: &'a Queries,
    first: usize,
    len: usize,
    peaks: [f64; BATCH],
    totals: [Double; BATCH],
}

impl Batch<'_> {
    #[inline(always)]
    fn add<S: Simd, const D: usize, const DEGREE: usize>(&mut self, simd: S, terms: &Terms) {
        let count = terms.table.len();
        for start in (0..count).step_by(RUN) {
            for at in 0..self.len {
                let mut peak = S::f64s::splat(simd, self.peaks[at]);
                self.for_each_log::<S, D>(
                    simd,
                    terms,
                    (at, start),
                    #[inline(always)]
                    |logs| peak = peak.max(logs),
                );
                self.peaks[at] = peak.reduce_max();
            }
        }
        for start in (0..count).step_by(RUN) {
            for at in 0..self.len {
                let peak = self.peaks[at];
                let mut total = S::f64s::splat(simd, 0.0);
                // A term that underflows is raised to 2⁻¹⁰²⁰, which is nothing beside the peak's 1.
                self.for_each_log::<S, D>(
                    simd,
                    terms,
                    (at, start),
                    #[inline(always)]
                    |logs| total += exp2::<S, f64, DEGREE>(simd, (logs - peak) * LOG2_E),
                );
                self.totals[at] = self.totals[at] + Double::from(total.reduce_sum());
            }
        }
    }

    /// Gives the logarithms of the terms at one query, for the run from `start`. Lanes past its end
    /// have the least float.
    #[inline(always)]
    fn for_each_log<S: Simd, const D: usize>(
        &self,
        simd: S,
        terms: &Terms,
        (query, start): (usize, usize),
        mut take: impl FnMut(S::f64s),
    ) {
        let lanes = S::f64s::LEN;
        let dim = dimension::<D>(terms.dim);
        let len = RUN.min(terms.table.len() - start);
        let padded = len.next_multiple_of(lanes);
        let axis = |axis: usize| {
            let s = self.queries.table.column(axis)[self.first + query];
            (s, &terms.table.padded_column(axis)[start..][..padded])
        };
        let known_axes: [_; D] = std::array::from_fn(axis);
        let levels = &terms.levels()[start..][..padded];
        for first in (0..len).step_by(lanes) {
            let mut logs = S::f64s::from_slice(simd, &levels[first..][..lanes]);
            for at in 0..dim {
                let (s, column) = known_axes.get(at).copied().unwrap_or_else(|| axis(at));
                logs = S::f64s::from_slice(simd, &column[first..][..lanes]).mul_add(s, logs);
            }
            if first + lanes > len {
                let is_listed = lane_numbers::<S, f64>(simd).simd_lt((len - first) as f64);
                logs = is_listed.select(logs, S::f64s::splat(simd, f64::MIN));
            }
            take(logs);
        }
    }
}
