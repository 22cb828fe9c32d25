//! Where the sums of some consecutive query sites are written.

use std::ops::Range;

use dfgt_simd::ROUNDOFF;

use super::table::Table;

pub(crate) struct Sheet<'a> {
    /// The site of the first entry.
    pub first: usize,
    /// One for each column.
    pub values: Vec<&'a mut [f64]>,
    /// One for each summand.
    pub errors: Vec<&'a mut [f64]>,
}

impl Sheet<'_> {
    /// The entries before a site, and those from it on.
    pub(super) fn split_at(self, site: usize) -> (Self, Self) {
        let at = site - self.first;
        let (values, later_values) = self.values.into_iter().map(|x| x.split_at_mut(at)).unzip();
        let (errors, later_errors) = self.errors.into_iter().map(|x| x.split_at_mut(at)).unzip();
        let earlier = Self { first: self.first, values, errors };
        (earlier, Self { first: site, values: later_values, errors: later_errors })
    }

    /// Whether a group of summands is within the tolerance at a site.
    #[inline]
    pub(super) fn meets(
        &self,
        table: &Table<'_>,
        group: Range<usize>,
        site: usize,
        rtol: f64,
    ) -> bool {
        let (mut value, mut error) = (0.0, 0.0);
        for summand in group {
            let ratio = table.summands[summand].ratio;
            value += ratio * self.values[summand][site - self.first];
            error += ratio * self.errors[summand][site - self.first];
        }
        error <= rtol * (value - error)
    }

    /// Takes each query's own site out of sums that have included it. It adds nothing to a moment.
    pub(super) fn omit_own_sites(&mut self, table: &Table<'_>, sites: Range<usize>) {
        let entries = sites.start - self.first..sites.end - self.first;
        for (errors, column) in self.errors.iter_mut().zip(&self.values) {
            for (error, value) in errors[entries.clone()].iter_mut().zip(&column[entries.clone()]) {
                *error += 2.0 * ROUNDOFF * value;
            }
        }
        for (values, column) in self.values.iter_mut().zip(&table.columns) {
            if column.axes.is_empty() {
                let own_weights = &column.weights[sites.clone()];
                values[entries.clone()].iter_mut().zip(own_weights).for_each(|(x, own)| *x -= own);
            }
        }
    }
}
