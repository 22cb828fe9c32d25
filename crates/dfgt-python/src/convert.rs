//! Between NumPy's arrays and the library's types.
//!
//! Every array is copied before it is checked: once the GIL is released another thread may write
//! to the original, and an interrupted job outlives the call that lent it.

use dfgt::nalgebra::DMatrix;
use dfgt::{ArcUnit, Bandwidth, Domain, Options, Points};
use numpy::ndarray::{Dimension, Ix2};
use numpy::{IntoPyArray, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::array::{Array, Array2, ArrayDyn};
use crate::run::refusal;

/// The entries in row-major order.
pub fn entries<D: Dimension>(array: Array<'_, f64, D>) -> Vec<f64> {
    let view = array.as_array();
    view.as_slice().map_or_else(|| view.iter().copied().collect(), <[f64]>::to_vec)
}

/// A point for each row. A refusal starts with `name`.
pub fn points(array: Array2<'_, f64>, name: &str) -> PyResult<Points<'static>> {
    let dim = array.shape()[1];
    Points::new(entries(array), dim).map_err(|error| refusal(format_args!("{name}: {error}")))
}

/// Numbers in rows, such as columns of weights.
pub struct Table {
    /// Row-major.
    pub entries: Vec<f64>,
    pub columns: usize,
}

pub fn table(array: Array2<'_, f64>) -> Table {
    Table { columns: array.shape()[1], entries: entries(array) }
}

/// A number, a number for each axis, or a covariance matrix.
pub fn bandwidth(array: ArrayDyn<'_, f64>) -> PyResult<Bandwidth> {
    match *array.shape() {
        [rows, columns] => {
            let matrix = array.as_array().into_dimensionality::<Ix2>().map_err(refusal)?;
            Ok(Bandwidth::Full(DMatrix::from_fn(rows, columns, |row, column| {
                matrix[(row, column)]
            })))
        }
        _ => Ok(entries(array).into()),
    }
}

/// The inverse of [`bandwidth`], with a float for one number.
pub fn from_bandwidth(
    py: Python<'_>,
    bandwidth: Bandwidth,
    dim: usize,
) -> PyResult<Bound<'_, PyAny>> {
    match bandwidth {
        Bandwidth::Isotropic(width) => width.into_bound_py_any(py),
        Bandwidth::Diagonal(widths) => widths.into_pyarray(py).into_bound_py_any(py),
        matrix => {
            matrix.covariance(dim).into_pyarray(py).reshape([dim, dim])?.into_bound_py_any(py)
        }
    }
}

/// How a density measures distances.
pub enum Measure {
    Euclidean(Bandwidth),
    /// With this bandwidth, in radians.
    Haversine(f64),
}

/// A bandwidth, by what the array stands for: a "bandwidth" of any shape, the "cholesky" factor of
/// a covariance matrix, or an angle for the "haversine" distance.
pub fn measure(array: ArrayDyn<'_, f64>, meaning: &str) -> PyResult<Measure> {
    match (meaning, bandwidth(array)?) {
        ("bandwidth", any) => Ok(Measure::Euclidean(any)),
        ("cholesky", Bandwidth::Full(lower)) => Ok(Measure::Euclidean(Bandwidth::Cholesky(lower))),
        ("haversine", Bandwidth::Isotropic(angle)) => Ok(Measure::Haversine(angle)),
        ("haversine", _) => Err(refusal("bandwidth: the haversine distance takes one number")),
        _ => Err(refusal(format_args!("bandwidth: this is not a {meaning} matrix"))),
    }
}

type Ranges = Vec<Option<(f64, f64)>>;

/// A support, a period, and on the sphere the name of the bandwidth's unit.
pub type GivenDomain = (Ranges, Ranges, Option<String>);

pub fn domain((support, period, unit): GivenDomain) -> PyResult<Domain> {
    let Some(name) = unit else { return Domain::of_ranges(&support, &period).map_err(refusal) };
    if support.iter().chain(&period).any(Option::is_some) {
        return Err(refusal("the sphere has its own ends, so it takes no support or period"));
    }
    let units = [ArcUnit::Degree, ArcUnit::Kilometre, ArcUnit::Metre];
    let unit = units.into_iter().find(|&unit| unit_name(unit) == name);
    unit.map(Domain::Sphere).ok_or_else(|| refusal(format_args!("unknown unit {name:?}")))
}

pub fn unit_name(unit: ArcUnit) -> &'static str {
    if unit == ArcUnit::Degree { "degree" } else { unit.suffix() }
}

/// Checked options with this `rtol` and `atol`.
pub fn options((rtol, atol): (f64, f64)) -> PyResult<Options> {
    let options = Options::new().rtol(rtol).atol(atol);
    options.check().map_err(refusal)?;
    Ok(options)
}

/// Refuses an `rtol` or `atol` that a later sum would.
#[pyfunction]
pub fn check_accuracy(accuracy: (f64, f64)) -> PyResult<()> {
    options(accuracy).map(drop)
}

/// Refuses coordinates that a later sum would, without copying any that are sound.
#[pyfunction]
pub fn check_points(array: Array2<'_, f64>, name: &str) -> PyResult<()> {
    let in_range = |all: bool, value: &f64| all & (value.abs() <= Points::MAX_COORDINATE);
    if array.as_array().fold(true, in_range) { Ok(()) } else { points(array, name).map(drop) }
}
