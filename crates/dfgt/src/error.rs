//! Why a computation was refused.

use crate::{AnyKernel, Kernel};

/// A fault in the input, or a cancelled run. Rows, columns and axes count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A fault in the points, weights, bandwidths or options of a sum, or its cancellation.
    #[error(transparent)]
    Sum(#[from] dualtree_core::Error),
    /// A word is not the name of a kernel, a method or a shape.
    #[error("unknown {what} {given:?}; the choices are {}", choices.join(", "))]
    UnknownName {
        /// What was to be named.
        what: &'static str,
        /// The word given.
        given: String,
        /// The names that there are.
        choices: &'static [&'static str],
    },
    /// The entries given for a bandwidth matrix do not fill it.
    #[error("{entries} entries do not make a bandwidth matrix of {dim} × {dim}")]
    MatrixEntries {
        /// How many were given.
        entries: usize,
        /// The dimension given.
        dim: usize,
    },
    /// A bandwidth matrix does not have a row and a column for each axis.
    #[error("the bandwidth matrix is {rows} × {columns}, but the points have {dim} dimensions")]
    MatrixShape {
        /// Its rows.
        rows: usize,
        /// Its columns.
        columns: usize,
        /// The points' dimension.
        dim: usize,
    },
    /// An entry of a bandwidth matrix is NaN or infinite.
    #[error("row {row}, column {column} of the bandwidth matrix: {value:?} is not finite")]
    MatrixEntry {
        /// The entry's row.
        row: usize,
        /// Its column.
        column: usize,
        /// What was found there.
        value: f64,
    },
    /// A bandwidth matrix differs from its transpose.
    #[error("the bandwidth matrix is not symmetric at row {row}, column {column}")]
    NotSymmetric {
        /// The first such entry's row.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// A bandwidth matrix is indefinite, or singular within rounding.
    #[error("the bandwidth matrix is not positive definite: it leaves axis {axis} no width")]
    NotPositiveDefinite {
        /// An axis with no positive variance, given those before it.
        axis: usize,
    },
    /// A bandwidth matrix was given for references that are already embedded.
    #[error("embedded references take no bandwidth matrix; make it part of their embedding")]
    EmbeddedMatrix,
    /// A bandwidth matrix takes a point beyond the range of coordinates.
    #[error("row {row} is more than 1e300 bandwidths from the middle of the data")]
    TooFar {
        /// The point.
        row: usize,
    },
    /// Points for the haversine distance are not pairs.
    #[error("the haversine distance takes a latitude and a longitude, not {dim} coordinates")]
    HaversineDimension {
        /// Their dimension.
        dim: usize,
    },
    /// A latitude or a longitude is too large to be one.
    #[error("row {row}, column {column}: {value:?} is not an angle in radians within ±1e6")]
    Angle {
        /// The point.
        row: usize,
        /// The coordinate within it.
        column: usize,
        /// What was found there.
        value: f64,
    },
    /// An axis of a grid has fewer than 2 values.
    #[error("a grid needs at least 2 values an axis, but axis {axis} has {count}")]
    GridCount {
        /// The axis.
        axis: usize,
        /// How many values were asked for.
        count: usize,
    },
    /// The ends of a grid's axis are out of order, or not finite.
    #[error("axis {axis} of the grid: {first:?} to {last:?} is not a rising range within ±1e300")]
    GridRange {
        /// The axis.
        axis: usize,
        /// Its first value.
        first: f64,
        /// Its last value.
        last: f64,
    },
    /// A grid would pass [`Grid::MAX_COORDINATES`](crate::Grid::MAX_COORDINATES).
    #[error("the grid would have {points:.3e} points; the limit in {dim} dimensions is {limit}")]
    GridSize {
        /// How many points it would have.
        points: f64,
        /// Its dimension.
        dim: usize,
        /// The most points in that dimension.
        limit: usize,
    },
    /// There is no room for a sample or a grid.
    #[error("there is no room for {count} points of {dim} dimensions")]
    Memory {
        /// How many points were asked for.
        count: usize,
        /// Their dimension.
        dim: usize,
    },
    /// Least-squares cross-validation was asked for with a kernel other than the Gaussian.
    #[error(
        "least-squares cross-validation (lscv) is offered only for the gaussian kernel; \
         for {kernel}, use auto, likelihood, scott or silverman"
    )]
    LeastSquaresKernel {
        /// The kernel given.
        kernel: Kernel,
    },
    /// A density or a bandwidth was asked for with a kernel that [is no density](AnyKernel::is_density).
    #[error("the {kernel} kernel is for sums only: it has no integral to divide a density by")]
    NotADensity {
        /// The kernel given.
        kernel: AnyKernel,
    },
    /// A number of repeats is negative, fractional or too large to be exact.
    #[error("row {row}: the count {value:?} is not a whole number from 0 to 2^53")]
    Count {
        /// The point.
        row: usize,
        /// What was found there.
        value: f64,
    },
    /// A bandwidth was to be chosen, and all the points that have weight are equal.
    #[error("choosing a bandwidth needs at least two distinct points with weight")]
    TooFewDistinctPoints,
    /// A full bandwidth matrix was to be chosen from too few points to span the space.
    #[error("a full bandwidth in {dim} dimensions needs more than {points} points with weight")]
    TooFewPointsForMatrix {
        /// How many points have weight.
        points: usize,
        /// Their dimension.
        dim: usize,
    },
    /// A diagonal or full bandwidth was to be chosen, and some columns have no spread.
    #[error(
        "{}: constant, so there is no spread to scale a bandwidth by; \
         leave it out, use the isotropic shape, or give a bandwidth",
        list(columns)
    )]
    ConstantColumns {
        /// Every such column.
        columns: Vec<usize>,
    },
    /// A full bandwidth matrix was to be chosen, and the data's covariance is singular.
    #[error(
        "{}: linearly dependent, so a full bandwidth would be singular; \
         leave one out, use the diagonal shape, or give a bandwidth",
        list(columns)
    )]
    DependentColumns {
        /// The columns of one linear relation.
        columns: Vec<usize>,
    },
    /// The chosen bandwidth, or for a matrix its square, would be beyond the range of `f64`.
    #[error(
        "column {column}: a spread of {deviation:?} is too extreme for a bandwidth; rescale it"
    )]
    Units {
        /// The first such column.
        column: usize,
        /// Its standard deviation.
        deviation: f64,
    },
    /// A gradient was asked of a kernel other than the Gaussian, or of a density that has none here.
    #[error(
        "gradients are offered only for the gaussian kernel in free space at one bandwidth, not for {what}"
    )]
    NoGradient {
        /// What it was asked of.
        what: String,
    },
    /// An array does not have a row for each point.
    #[error("{what}: {values} values do not make {columns} column(s) for {rows} rows")]
    Rows {
        /// The array.
        what: &'static str,
        /// How many values it has.
        values: usize,
        /// How many columns it should have.
        columns: usize,
        /// How many rows.
        rows: usize,
    },
    /// A regression's target is not a number in range.
    #[error(
        "row {row}, column {column} of the targets: {value:?} is not a finite number within ±1e300"
    )]
    Target {
        /// The point.
        row: usize,
        /// The column of targets.
        column: usize,
        /// What was found there.
        value: f64,
    },
    /// A regression's degree is not 0 or 1.
    #[error("the degree is 0 (local constant) or 1 (local linear), not {degree}")]
    Degree {
        /// The degree given.
        degree: usize,
    },
    /// A domain does not have an entry for each axis.
    #[error("the support or period has {entries} entries for {dim} axes; give one, or one an axis")]
    AxisCount {
        /// How many were given.
        entries: usize,
        /// The number of axes.
        dim: usize,
    },
    /// The ends of a support or a period are out of order, or out of range.
    #[error(
        "axis {axis}: {low:?} to {high:?} is not a rising range within ±1e300; \
         only a support may have an infinite end"
    )]
    AxisRange {
        /// The axis.
        axis: usize,
        /// The lower end.
        low: f64,
        /// The upper end.
        high: f64,
    },
    /// An axis was given both limits and a period.
    #[error("axis {axis} has both a support and a period; it can have only one")]
    SupportAndPeriod {
        /// The axis.
        axis: usize,
    },
    /// A point lies beyond a limit.
    #[error("row {row}, column {axis}: {value:?} is outside the support, {low:?} to {high:?}")]
    OutsideSupport {
        /// The point.
        row: usize,
        /// The axis.
        axis: usize,
        /// What was found there.
        value: f64,
        /// The lower end.
        low: f64,
        /// The upper end.
        high: f64,
    },
    /// A bandwidth matrix ties a limited or periodic axis to another.
    #[error(
        "axis {axis} has a support or a period, so a full bandwidth matrix cannot tie it to \
         other axes; use a width for each axis"
    )]
    ObliqueLimit {
        /// The axis.
        axis: usize,
    },
    /// A kernel other than the Gaussian spans a support or a period too many times.
    #[error(
        "the {kernel} kernel is so wide that each point has about {images:.0e} images in the \
         limits or periods; use a narrower one, or the gaussian, which needs none there"
    )]
    TooManyImages {
        /// The kernel given.
        kernel: AnyKernel,
        /// About how many would matter.
        images: f64,
    },
    /// Too little is known of a kernel for what was asked.
    #[error("the {kernel} kernel is not offered for {what}")]
    UnsuitedKernel {
        /// The kernel given.
        kernel: AnyKernel,
        /// What was asked.
        what: &'static str,
    },
    /// Points on the sphere are not pairs.
    #[error("the sphere takes two columns, longitude and then latitude, not {dim}")]
    SphereDimension {
        /// Their dimension.
        dim: usize,
    },
    /// A bandwidth on the sphere is not one number.
    #[error("a bandwidth on the sphere is one arc, not a width for each axis or a matrix")]
    SphereBandwidth,
    /// A latitude is beyond a pole.
    #[error(
        "row {row}: the latitude {value:?} is beyond ±90; the columns may be swapped, \
         as longitude comes first"
    )]
    Latitude {
        /// The point.
        row: usize,
        /// What was found there.
        value: f64,
    },
    /// A text is not the length of an arc.
    #[error("{given:?} is not an arc: give degrees, or a length such as 50km or 200m")]
    Arc {
        /// The text given.
        given: String,
    },
    /// There is not one scale for each point.
    #[error("there are {scales} scales for {points} points")]
    ScaleCount {
        /// How many scales were given.
        scales: usize,
        /// How many points there are.
        points: usize,
    },
    /// A scale is not positive, or takes the bandwidth out of range.
    #[error(
        "row {row}: the scale {value:?} must be positive, and keep the bandwidth from 1e-300 to 1e300"
    )]
    Scale {
        /// The point.
        row: usize,
        /// What was found there.
        value: f64,
    },
    /// Scales were given for an adaptive estimate.
    #[error("an adaptive estimate chooses its own scales; give scales or adaptive, not both")]
    ScalesAndAdaptive,
    /// Scales were given for references that are embedded.
    #[error("embedded references take no scales")]
    EmbeddedScales,
    /// A distribution function was asked to leave one out.
    #[error("cdf and sf cannot leave one out")]
    CumulativeLeavesOneOut,
    /// A distribution function or a quantile was asked for in several dimensions.
    #[error("cdf, sf and quantiles need one dimension, not {dim}")]
    CumulativeDimension {
        /// The estimate's dimension.
        dim: usize,
    },
    /// A share of the mass is out of range.
    #[error("{value:?} is not a share of the mass, between 0 and 1")]
    Share {
        /// The share given.
        value: f64,
    },
    /// Over shards, a density was to leave out a log weight that is too far above the others.
    #[error(
        "row {row}: its log weight is {lead:e} above all the others, too far to leave it out of a density over shards at this rtol"
    )]
    DominantLogWeight {
        /// The point.
        row: u64,
        /// How far its log weight is above that of all the others together.
        lead: f64,
    },
    /// [`Kernel::Custom`] was given as a kernel.
    #[error("Kernel::Custom holds no function; give the AnyKernel that AnyKernel::custom returned")]
    BareCustomKernel,
}

impl Error {
    /// Whether a monitor stopped the run, as opposed to a fault in the input.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// let points = dfgt::Points::new(vec![0.0, 1.0], 1)?;
    /// let estimate = dfgt::KernelDensity::new(&points, 1.0)?;
    /// let stop = dfgt::Options::new().monitor(|_| ControlFlow::Break(()));
    /// assert!(estimate.density(&points, &stop).unwrap_err().is_cancelled());
    /// assert!(!estimate.density(&points, &stop.rtol(2.0)).unwrap_err().is_cancelled());
    /// # Ok::<(), dfgt::Error>(())
    /// ```
    pub fn is_cancelled(&self) -> bool {
        matches!(self, Self::Sum(error) if error.is_cancelled())
    }
}

fn list(columns: &[usize]) -> String {
    let numbers: Vec<String> = columns.iter().map(usize::to_string).collect();
    format!("column{} {}", if columns.len() == 1 { "" } else { "s" }, numbers.join(", "))
}

impl From<spatial_tree::Error> for Error {
    fn from(error: spatial_tree::Error) -> Self {
        Self::Sum(error.into())
    }
}
