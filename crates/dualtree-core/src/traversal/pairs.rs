//! The mean over all pairs of references, from sums in which each site takes the earlier ones.
//!
//! Only the total is certified, so no query is summed again.

use dfgt_simd::ROUNDOFF;

use super::Problem;
use super::budget::NEGLIGIBLE;
use crate::compensated::{accurate_sum, two_sum};
use crate::{PairMean, Stats};

/// The roundings of a share, of a product, and of the totals over a leaf and over all leaves.
const ROUNDINGS: f64 = 32.0;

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
