//! Distribution functions and quantiles in one dimension.
//! `docs/mathematics/domains.md` derives their bounds.
//!
//! `tail` gives one kernel's mass, `descent` adds many for many queries, `line` supplies the images,
//! and `quantiles` inverts the result.

mod descent;
mod line;
mod quantiles;
mod tail;

use dualtree_core::{Double, Options, Queries, Sums};

use super::{KernelDensity, check_shares};
use crate::Error;
use crate::sums::domains::expect_dim;
use crate::sums::domains::meter::Meter;
use crate::sums::domains::mixture::{Tally, express};
use line::{Line, Side};
use tail::Mass;

/// The rounds of a search for quantiles that halve its progress.
const QUANTILE_STAGES: f64 = 4.0;

impl KernelDensity {
    /// The share of the mass at or below each query, in one dimension, or its logarithm if the
    /// options ask. It is within `rtol` of itself however small it is, or 1e-12 if that is 0. On a
    /// period it is counted from the lower end, and a query outside is first brought inside.
    ///
    /// The time is about linear in the points and the queries together, so ask for many at once.
    ///
    /// ```
    /// use dfgt::{KernelDensity, Options, Points};
    ///
    /// let estimate = KernelDensity::new(&Points::new(vec![0.0], 1)?, 1.0)?;
    /// let below = estimate.cdf(&Points::new(vec![-10.0], 1)?, &Options::new())?;
    /// assert!((below.values[0] / 7.61985302e-24 - 1.0).abs() < 1e-6);
    /// # Ok::<(), dfgt::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there are several dimensions, the kernel is a custom one, the queries leave one out, the
    /// options are wrong, or the run is cancelled.
    pub fn cdf<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Sums, Error> {
        self.tail_masses(queries.into(), Side::Lower, options)
    }

    /// The share of the mass above each query: 1 less the [`cdf`](Self::cdf), but within `rtol` of
    /// itself in the upper tail.
    ///
    /// # Errors
    /// As [`cdf`](Self::cdf).
    pub fn sf<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Sums, Error> {
        self.tail_masses(queries.into(), Side::Upper, options)
    }

    /// For each share, a coordinate with that much of the mass below it. The mass of the lesser tail
    /// is right to `rtol`, or 4e-12 if that is less, unless no float comes so near. The shares 0 and
    /// 1 give the ends of the estimate, which may be infinite.
    ///
    /// ```
    /// use dfgt::{KernelDensity, Options, Points};
    ///
    /// let estimate = KernelDensity::new(&Points::new(vec![0.0], 1)?, 1.0)?;
    /// assert!((estimate.quantiles(&[0.975], &Options::new())?[0] - 1.959964).abs() < 1e-5);
    /// # Ok::<(), dfgt::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`cdf`](Self::cdf), and if a share is not from 0 to 1.
    pub fn quantiles(&self, shares: &[f64], options: &Options) -> Result<Vec<f64>, Error> {
        options.check()?;
        check_shares(shares)?;
        let meter = Meter::new(options, QUANTILE_STAGES);
        let mut quantiles = vec![0.0; shares.len()];
        for side in [Side::Lower, Side::Upper] {
            let is_on_side = |&row: &usize| (shares[row] <= 0.5) == (side == Side::Lower);
            let rows = Vec::from_iter((0..shares.len()).filter(is_on_side));
            let tails = Vec::from_iter(rows.iter().map(|&row| shares[row].min(1.0 - shares[row])));
            let found = Line::new(self, side)?.quantiles(&tails, options.rtol, &meter)?;
            // Adding 0 turns −0 into 0.
            rows.iter().zip(found).for_each(|(&row, at)| quantiles[row] = side.sign() * at + 0.0);
        }
        meter.finish()?;
        Ok(quantiles)
    }

    fn tail_masses(
        &self,
        queries: Queries<'_>,
        side: Side,
        options: &Options,
    ) -> Result<Sums, Error> {
        options.check()?;
        let line = Line::new(self, side)?;
        let points = match queries {
            Queries::Points(points) => points.clone(),
            Queries::Tree(tree) => tree.to_points(),
            Queries::References => self.points(),
            _ => return Err(Error::CumulativeLeavesOneOut),
        };
        expect_dim(&points, 1)?;
        // A seam counts as the period's lower end, which is the mirrored line's upper one.
        let seam = if side == Side::Lower { line.low } else { line.high };
        let mirror =
            |x: &f64| Some(side.sign() * x).filter(|&x| !line.is_on_a_far_seam(x)).unwrap_or(seam);
        let coordinates = Vec::from_iter(points.coordinates().iter().map(mirror));

        let meter = Meter::new(options, 1.0);
        let rtol = options.rtol.max(Options::LEAST_RTOL);
        let tally =
            |Mass { factor, log }| Tally { exponent: log, value: factor, error: rtol * factor };
        let tallies =
            Vec::from_iter(line.masses(&coordinates, rtol, &meter)?.into_iter().map(tally));
        let mut sums = express(&tallies, Double::ZERO, &[], 0.0, options)?;
        let whole = if options.log { 0.0 } else { 1.0 };
        let upper_bounds = sums.bounds.iter_mut().flat_map(|bounds| &mut bounds.upper);
        sums.values.iter_mut().chain(upper_bounds).for_each(|share| *share = share.min(whole));
        meter.finish()?;
        Ok(sums)
    }
}
