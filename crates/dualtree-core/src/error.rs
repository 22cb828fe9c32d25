//! Why a sum was refused.

/// A fault in the input, or a cancelled run. Rows and axes count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The points themselves are at fault.
    #[error(transparent)]
    Points(#[from] spatial_tree::Error),
    /// There is nothing to sum over.
    #[error("there are no reference points")]
    NoReferences,
    /// The queries and the references differ in dimension.
    #[error("the queries have {queries} dimensions, but the references have {references}")]
    QueryDimension {
        /// The queries' dimension.
        queries: usize,
        /// The references' dimension.
        references: usize,
    },
    /// The number of weights is not the number of references.
    #[error("there are {weights} weights for {points} points")]
    WeightCount {
        /// How many weights were given.
        weights: usize,
        /// How many references there are.
        points: usize,
    },
    /// A weight is NaN or infinite.
    #[error("row {row}: the weight {value:?} is not finite")]
    Weight {
        /// The reference.
        row: usize,
        /// Its weight.
        value: f64,
    },
    /// The logarithm of a weight is NaN or +∞.
    #[error("row {row}: the log weight {value:?} is neither finite nor -inf")]
    LogWeight {
        /// The reference.
        row: usize,
        /// Its log weight.
        value: f64,
    },
    /// The values given do not make one or more whole columns of weights.
    #[error("{weights} weights do not make {columns} columns for {points} points")]
    WeightColumns {
        /// How many weights were given in all.
        weights: usize,
        /// How many columns they were to make.
        columns: usize,
        /// How many references there are.
        points: usize,
    },
    /// There are several columns of weights, where only one has a meaning.
    #[error("there are {columns} columns of weights, but this needs one")]
    SeveralColumns {
        /// How many there are.
        columns: usize,
    },
    /// A logarithm or a density was asked for, and a weight is below 0.
    #[error(
        "row {row}: the weight {value:?} is negative; densities and logarithms need weights ≥ 0"
    )]
    NegativeWeight {
        /// The first such reference.
        row: usize,
        /// Its weight.
        value: f64,
    },
    /// A density was asked for, and there is no weight to divide by.
    #[error("all the weights are 0")]
    ZeroWeights,
    /// A leave-one-out density was asked for, and leaving one point out leaves no weight.
    #[error("row {row} is the only point with weight, so leaving it out leaves no density")]
    NoOtherWeight {
        /// The one reference with weight.
        row: usize,
    },
    /// The number of bandwidths is neither 1 nor the dimension.
    #[error("there are {bandwidths} bandwidths for {dim} dimensions; give one, or one an axis")]
    BandwidthCount {
        /// How many bandwidths were given.
        bandwidths: usize,
        /// The references' dimension.
        dim: usize,
    },
    /// A bandwidth is not positive and finite, or is beyond the limits.
    #[error(
        "the bandwidth {value:?}{} is not a positive number from 1e-300 to 1e300",
        axis.map_or(String::new(), |axis| format!(" on axis {axis}"))
    )]
    Bandwidth {
        /// The axis, if each had its own bandwidth.
        axis: Option<usize>,
        /// The bandwidth given.
        value: f64,
    },
    /// The relative tolerance is out of range.
    #[error("rtol must be 0, or at least 1e-12 and below 1, not {value:?}")]
    RelativeTolerance {
        /// The tolerance given.
        value: f64,
    },
    /// The absolute tolerance is negative or not finite.
    #[error("atol must be finite and at least 0, not {value:?}")]
    AbsoluteTolerance {
        /// The tolerance given.
        value: f64,
    },
    /// The kernel was seen to break the contract of [`Kernel`](crate::Kernel).
    #[error(
        "the kernel is {value:?} at the squared distance {squared_distance:?}; \
         it must be 1 at 0, never rise, and stay at least 0"
    )]
    Kernel {
        /// Where it was evaluated.
        squared_distance: f64,
        /// What it returned.
        value: f64,
    },
    /// The kernel does not have a form that it claims, such as a [polynomial](crate::Kernel::polynomial).
    #[error(
        "the kernel is {value:?} at the squared distance x = {squared_distance:?}, \
         but its {form} is {claimed:?}"
    )]
    KernelForm {
        /// What it claims to be.
        form: &'static str,
        /// Where they were evaluated.
        squared_distance: f64,
        /// The kernel's value.
        value: f64,
        /// That of the form.
        claimed: f64,
    },
    /// An [`Embedding`](crate::Embedding) did not give one image for each point.
    #[error("the embedding gave {images} images for {points} points")]
    ImageCount {
        /// How many images it gave.
        images: usize,
        /// How many points there are.
        points: usize,
    },
    /// The approximator [does not serve](crate::Approximator::serves) the kernel.
    #[error("the approximator was derived for another kernel than this one")]
    WrongKernel,
    /// A result is too large for an `f64`.
    #[error(
        "query {row}: the result is too large for a 64-bit float; \
         unless a weight is negative, ask for its logarithm"
    )]
    Overflow {
        /// The first such query.
        row: usize,
    },
    /// The [monitor](crate::Options::monitor) asked to stop.
    #[error("the computation was cancelled")]
    Cancelled,
}

impl Error {
    /// Whether a monitor stopped the run, as opposed to a fault in the input.
    pub fn is_cancelled(&self) -> bool {
        matches!(self, Self::Cancelled)
    }
}
