//! The mean over all pairs of references, from sums in which each site takes the earlier ones.
//!
//! Only the total is certified. If it fails, it is taken again from leave-one-out sums.

use dfgt_simd::ROUNDOFF;

use super::Problem;
use super::budget::NEGLIGIBLE;
use crate::compensated::{accurate_sum, two_sum};
use crate::{Options, PairMean, Scale, Stats, Sums};

/// The roundings of a share, of a product, and of the totals over a leaf and over all leaves.
const ROUNDINGS: f64 = 32.0;

/// Two roundings each of two logarithms of at most 800 in size, and those above.
const ROUNDING_OF_LOGS: f64 = (3200.0 + ROUNDINGS) * ROUNDOFF;
/// The least relative tolerance of a mean.
const LEAST_RTOL: f64 = 1e-11;

/// What the pairs of one leaf add to the mean.
pub(super) struct Subtotal {
    first_site: usize,
    value: f64,
    error: f64,
}

impl Problem<'_> {
    /// `error` bounds the error of a sum.
    pub(super) fn subtotal(
        &self,
        first_site: usize,
        sums: &[f64],
        error: impl Fn(f64) -> f64,
    ) -> Subtotal {
        let per_weight = self.masses.total().recip();
        let sites = (first_site..).zip(sums);
        let twice = |site: usize, sum: f64| {
            2.0 * (self.masses.sites[site] * per_weight) * (sum * per_weight)
        };
        let value = |(site, &sum): (usize, &f64)| twice(site, sum.max(0.0)) + self.twins(site);
        let error = |(site, &sum): (usize, &f64)| twice(site, error(sum));
        Subtotal {
            first_site,
            value: accurate_sum(sites.clone().map(value)),
            error: sites.map(error).sum(),
        }
    }

    /// The mean, from the logarithms of leave-one-out sums and their bounds.
    pub(super) fn mean_of_logs(&self, logs: Sums) -> PairMean {
        let (masses, bounds) = (self.masses, logs.bounds.unwrap_or_default());
        let log_weight =
            Scale::new(masses.total()).map_or(0.0, |total| (total * masses.unit()).ln());
        let [value, lower, upper] = [logs.values, bounds.lower, bounds.upper].map(|logs| {
            let term = |(log, row): (f64, u32)| {
                masses.row(row) / masses.total() * (log - log_weight).exp()
            };
            accurate_sum(logs.into_iter().zip(0..).map(term))
        });
        let lower = (lower * (1.0 - ROUNDING_OF_LOGS) - NEGLIGIBLE).max(0.0);
        let upper = upper * (1.0 + ROUNDING_OF_LOGS) + NEGLIGIBLE;
        PairMean { value, lower, upper, stats: logs.stats }
    }

    /// What the pairs of rows within one site add.
    #[inline]
    fn twins(&self, site: usize) -> f64 {
        let rows @ [_, _, ..] = self.references.rows(site..site + 1) else { return 0.0 };
        let shares = rows.iter().map(|&row| self.masses.row(row) / self.masses.total());
        2.0 * accurate_sum(shares.scan((0.0, 0.0), |(earlier, rest), share| {
            let (pairs, (sum, lost)) = (share * *earlier, two_sum(*earlier, share));
            (*earlier, *rest) = two_sum(sum, *rest + lost);
            Some(pairs)
        }))
    }
}

pub(super) fn mean(mut subtotals: Vec<Subtotal>, stats: Stats) -> PairMean {
    // Threads finish leaves in any order.
    subtotals.sort_unstable_by_key(|subtotal| subtotal.first_site);
    let value = accurate_sum(subtotals.iter().map(|subtotal| subtotal.value));
    let error = accurate_sum(subtotals.iter().map(|subtotal| subtotal.error));
    let error = error * (1.0 + 1e-9) + ROUNDINGS * ROUNDOFF * value + NEGLIGIBLE;
    // `max` and `min` drop a NaN, which an approximator may leave.
    let (lower, upper) = ((value - error).max(0.0), (value + error).min(1.0));
    PairMean { value: value.max(lower).min(upper), lower, upper, stats }
}

pub(super) fn is_certified(mean: &PairMean, options: &Options) -> bool {
    let error = (mean.upper - mean.value).max(mean.value - mean.lower);
    error <= options.rtol.max(LEAST_RTOL) * mean.lower + options.atol + 2.0 * NEGLIGIBLE
}
