//! Weights that are numbers of repeats.

use dualtree_core::{Error as SumError, Points};

use crate::Error;

/// Up to here, `f64` holds every whole number.
const GREATEST_COUNT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// A table of points and counts, laid out so that leaving a row out omits one repeat and not all.
///
/// The given rows come first, each with weight 1, or 0 if its count is 0. After them come the
/// remaining repeats of each, as one weighted row. Sums over all these rows are those of the
/// expanded table, and so are the first [`given_rows`](Self::given_rows) leave-one-out results.
///
/// [`KernelDensityBuilder::counts`](crate::KernelDensityBuilder::counts) does this for a density.
///
/// ```
/// use dfgt::{CountedRows, Kernel, KernelSum, Options, Points, Queries, References};
///
/// let rows = CountedRows::new(&Points::new(vec![0.0, 5.0], 1)?, &[1000.0, 1.0])?;
/// let references = References::new(&rows.points)?.with_weights(&rows.weights)?;
/// let neighbours = KernelSum::new(&references, Kernel::Tophat, 1.0)?;
/// let sums = neighbours.sum(Queries::LeaveOneOut, &Options::new().rtol(0.0))?;
/// assert_eq!(sums.values[..rows.given_rows], [999.0, 0.0]);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CountedRows {
    /// At most twice as many as were given.
    pub points: Points<'static>,
    /// One for each of the points.
    pub weights: Vec<f64>,
    /// How many rows were given.
    pub given_rows: usize,
}

impl CountedRows {
    /// Sets one repeat of each point apart from the others.
    ///
    /// # Errors
    /// If there is not a count for each point, or one is not a whole number from 0 to 2⁵³.
    pub fn new(points: &Points<'_>, counts: &[f64]) -> Result<Self, Error> {
        Self::check(points, counts)?;
        let mut coordinates = points.coordinates().to_vec();
        let mut weights = Vec::from_iter(counts.iter().map(|count| count.min(1.0)));
        for (point, &count) in points.rows().zip(counts) {
            if count > 1.0 {
                coordinates.extend(point);
                weights.push(count - 1.0);
            }
        }
        let given_rows = points.len();
        Ok(Self { points: Points::new(coordinates, points.dim())?, weights, given_rows })
    }

    /// Checks that there is a count for each point.
    ///
    /// # Errors
    /// If there is not, or one is not a whole number from 0 to 2⁵³.
    #[doc(hidden)]
    pub fn check(points: &Points<'_>, counts: &[f64]) -> Result<(), Error> {
        if counts.len() != points.len() {
            let error = SumError::WeightCount { weights: counts.len(), points: points.len() };
            return Err(error.into());
        }
        let is_count = |count: &f64| (0.0..=GREATEST_COUNT).contains(count) && count.fract() == 0.0;
        match counts.iter().position(|count| !is_count(count)) {
            Some(row) => Err(Error::Count { row, value: counts[row] }),
            None => Ok(()),
        }
    }
}
