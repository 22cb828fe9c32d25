//! The moments of the references about each query, under the Gaussian.
//!
//! With x = (r − q)/h, d = |x| and factors f in [−1, 1], they are the sums Σ |w|·f·K·xᵅ of degree
//! k = |α| ≤ 2. Each is within rtol·Σ |w|·K·(1 + d)ᵏ. Gradients, regression and mean shift are made of
//! them. Each method takes the queries that those before it have left:
//!
//! | method | takes |
//! | --- | --- |
//! | [shared columns](crate::sums::columns) | dense regions, and queries with few references near them |
//! | [`by_sums`] | crowds that series or tilting serve better |
//! | [`alone`] | any other site, with an exponent of its own |
//! | [`precise`] | rows that fail the [`certificate`], in twice the precision |

mod alone;
mod by_sums;
mod certificate;
mod cloud;
mod entries;
mod job;
mod layout;
mod load;
mod precise;
mod search;
mod vicinity;

use dualtree_core::{Double, Options, Queries};

use crate::Error;
use crate::sums::columns;
pub(crate) use cloud::Cloud;
use entries::Entries;
use job::{Job, Meter, QuerySet};
pub(crate) use layout::Layout;
pub(crate) use load::Load;
pub(crate) use vicinity::Vicinity;

/// The share of the tolerance that the methods aim at. The rest is for the weights' rounding, and
/// for a bandwidth matrix's.
const METHODS_SHARE: f64 = 0.7;
/// [`by_sums`] takes about this many plain sums for each column.
const PLAIN_SUMS_A_COLUMN: f64 = 4.0;

/// The moments about one query: exp(`exponent`) times the `sums`, in the unit of the [`Load`].
#[derive(Clone, Copy)]
pub(crate) struct Moments<'a> {
    pub exponent: Double,
    /// In the order of the [`Layout`]. The first is Σ |w|·K; all are 0 if that is.
    pub sums: &'a [f64],
}

impl Moments<'_> {
    /// The mean of x along an axis.
    pub fn mean(&self, layout: &Layout, axis: usize) -> f64 {
        self.sums[layout.place(None, &[axis])] / self.sums[0]
    }

    /// The covariance of x between two axes.
    pub fn covariance(&self, layout: &Layout, i: usize, j: usize) -> f64 {
        let product = self.sums[layout.place(None, &[i.max(j), i.min(j)])] / self.sums[0];
        product - self.mean(layout, i) * self.mean(layout, j)
    }
}

/// What becomes of each query's moments.
pub(crate) trait Digest: Sync {
    /// The number of results for a query.
    fn width(&self) -> usize;

    /// Equal queries may be digested once, unless they leave themselves out.
    fn digest(&self, row: usize, moments: Moments<'_>, results: &mut [f64]);
}

impl Cloud {
    /// The digest of each query's moments, a row to a query. The options give the monitor and the
    /// instructions.
    pub fn moments(
        &self,
        queries: Queries<'_>,
        layout: &Layout,
        rtol: f64,
        options: &Options,
        digest: &dyn Digest,
    ) -> Result<Vec<f64>, Error> {
        let Some(queries) = QuerySet::new(self, queries)? else { return Ok(Vec::new()) };
        let meter = Meter::new(options, queries.tree.row_count());
        let aim = METHODS_SHARE * rtol;
        let job = Job { cloud: self, queries: &queries, layout, rtol, aim, meter: &meter };

        let mut entries = Entries::open(queries.tree.site_count(), layout.len());
        let rival_sums = match by_sums::serves(&job) {
            true => PLAIN_SUMS_A_COLUMN * layout.len() as f64,
            false => f64::INFINITY,
        };
        columns::sum(&job.scene(), &job.table(), aim, rival_sums, entries.sheet())?;
        let open = entries.open_sites(aim);
        meter.leave(open.len())?;
        by_sums::sum(&job, &open, &mut entries)?;
        alone::sum(&job, &entries.open_among(open, aim), &mut entries)?;
        let results = certificate::digest_all(&job, &entries, digest)?;
        meter.leave(0)?;
        Ok(results)
    }
}
