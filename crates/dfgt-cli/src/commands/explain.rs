//! The library's errors in the command's terms. The library counts the rows and axes that it was
//! given, from 0; a user knows a file's lines and a column's name.

use dfgt::dualtree_core::Error as SumError;
use dfgt::dualtree_core::spatial_tree::Error as PointsError;
use dfgt::{Error, Points, Warning};

use crate::console::{exact, list, rounded};
use crate::failure::Failure;
use crate::input::Origin;

/// For an error about the points of `origin`.
pub fn explain(error: impl Into<Error>, origin: &Origin) -> Failure {
    explain_at(error, origin, |row| origin.place(row))
}

/// For an error about the points of `origin`, or about the query that `query` describes.
pub fn explain_at(
    error: impl Into<Error>,
    origin: &Origin,
    query: impl Fn(usize) -> String,
) -> Failure {
    let at = |place: String, cause: &str| Failure::Data(format!("{place}: {cause}"));
    let in_columns = |axes: &[usize], cause: &str| {
        at(
            format!("{}: {}", origin.source, list(axes.iter().map(|&axis| origin.column(axis)))),
            cause,
        )
    };
    match error.into() {
        Error::Sum(SumError::Points(PointsError::Coordinate { row, column, value })) => at(
            format!("{}, {}", query(row), origin.column(column)),
            &format!("{} is beyond ±{:e}", exact(value), Points::MAX_COORDINATE),
        ),
        Error::Sum(SumError::NegativeWeight { row, value }) => at(
            origin.weight_place(row),
            &format!(
                "the weight {} is negative; densities and --log need weights ≥ 0",
                exact(value)
            ),
        ),
        Error::Count { row, value } => at(
            origin.weight_place(row),
            &format!("--counts needs whole numbers from 0 to 2^53, not {}", exact(value)),
        ),
        Error::Sum(SumError::NoOtherWeight { row }) => at(
            origin.place(row),
            "this is the only point with weight, so --leave-one-out leaves no density",
        ),
        Error::Sum(SumError::Overflow { row }) => at(
            query(row),
            "the result is too large for a 64-bit float; \
             unless a weight is negative, --log gives its logarithm",
        ),
        Error::Sum(SumError::Bandwidth { value, .. }) => {
            Failure::Usage(format!("the bandwidth {} is not from 1e-300 to 1e300", exact(value)))
        }
        Error::OutsideSupport { row, axis, value, low, high } => {
            let end = |end: f64| if end.is_finite() { exact(end) } else { String::new() };
            at(
                format!("{}, {}", origin.place(row), origin.column(axis)),
                &format!("{} is outside --support {}:{}", exact(value), end(low), end(high)),
            )
        }
        Error::Latitude { row, value } => at(
            format!("{}, {}", query(row), origin.column(1)),
            &format!(
                "the latitude {} is beyond ±90\n  the columns may be swapped: longitude comes \
                 first, and --columns sets the order",
                exact(value)
            ),
        ),
        Error::Scale { row, value } => at(
            origin.place(row),
            &format!("the scale {} takes the bandwidth beyond 1e-300 to 1e300", exact(value)),
        ),
        Error::SupportAndPeriod { axis } => Failure::Usage(format!(
            "{} has both a --support and a --period; : leaves an axis out of either",
            origin.column(axis)
        )),
        Error::ObliqueLimit { axis } => Failure::Usage(format!(
            "--shape full cannot be used, as {} has a --support or a --period",
            origin.column(axis)
        )),
        error @ (Error::SphereBandwidth
        | Error::TooManyImages { .. }
        | Error::UnsuitedKernel { .. }
        | Error::NoGradient { .. }) => Failure::Usage(error.to_string()),
        Error::TooFar { row } => at(query(row), "this is over 1e300 bandwidths from the data"),
        Error::ConstantColumns { columns } => in_columns(
            &columns,
            "constant, so there is no spread to scale a bandwidth by\n  \
                 --columns, --shape isotropic or a given --bandwidth avoids this",
        ),
        Error::DependentColumns { columns } => in_columns(
            &columns,
            "linearly dependent, so a full bandwidth would be singular\n  \
                 --columns, --shape diagonal or a given --bandwidth avoids this",
        ),
        Error::Units { column, deviation } => in_columns(
            &[column],
            &format!(
                "a spread of {} is too extreme for a bandwidth; rescale it",
                rounded(deviation, 3)
            ),
        ),
        error @ Error::Sum(SumError::ZeroWeights) => {
            Failure::in_file(origin.weight_source(), error)
        }
        error => Failure::in_file(&origin.source, error),
    }
}

pub fn explain_warning(warning: &Warning, origin: &Origin) -> String {
    match *warning {
        Warning::Rounded { column, step } => format!(
            "{} is rounded to steps of about {}; better scores below that resolution were ignored",
            origin.column(column),
            rounded(step, 3),
        ),
        Warning::Isolated { row } => format!(
            "{}: this point is so far from all others that a bounded kernel wide enough to reach \
             them would blur the rest",
            origin.place(row),
        ),
        _ => warning.to_string(),
    }
}
