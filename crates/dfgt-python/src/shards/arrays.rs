//! Between the records of `dfgt.dask._records` and the library's types.

use dfgt::Points;
use dfgt::shards::{Cloud, Partial, Region, Shard, Source, Travellers};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods, ToPyArray};
use pyo3::prelude::*;

use crate::array::{Array1, Array2};
use crate::convert;
use crate::run::refusal;

pub type Vector<'py, T = f64> = Bound<'py, PyArray1<T>>;
pub type Matrix<'py> = Bound<'py, PyArray2<f64>>;
/// Points and their weights.
pub type CloudArrays<'py> = (Matrix<'py>, Vector<'py>);

#[derive(FromPyObject)]
pub struct CloudRecord<'py> {
    points: Array2<'py, f64>,
    weights: Option<Array1<'py, f64>>,
}

impl CloudRecord<'_> {
    pub fn read(self) -> PyResult<Cloud> {
        let points = convert::points(self.points, "points")?;
        Cloud::new(points, self.weights.map(convert::entries)).map_err(refusal)
    }
}

#[derive(FromPyObject)]
pub struct ShardRecord<'py> {
    references: CloudRecord<'py>,
    queries: Option<Array2<'py, f64>>,
}

impl ShardRecord<'_> {
    pub fn read(self) -> PyResult<Shard> {
        let queries = self.queries.map(|array| convert::points(array, "queries")).transpose()?;
        Ok(Shard { references: self.references.read()?, queries })
    }
}

#[derive(FromPyObject)]
pub struct SourceRecord<'py> {
    region: Array2<'py, f64>,
    log_weight: f64,
    witnesses: CloudRecord<'py>,
}

pub fn read_sources(records: Vec<SourceRecord<'_>>) -> PyResult<Vec<Source>> {
    let read = |SourceRecord { region, log_weight, witnesses }| {
        Ok(Source { region: read_region(region), log_weight, witnesses: witnesses.read()? })
    };
    records.into_iter().map(read).collect()
}

#[derive(FromPyObject)]
pub struct TravellersRecord<'py> {
    points: Array2<'py, f64>,
    allowances: Array1<'py, f64>,
}

impl TravellersRecord<'_> {
    pub fn read(self) -> PyResult<Travellers> {
        let points = convert::points(self.points, "queries")?;
        Ok(Travellers { points, allowances: convert::entries(self.allowances) })
    }
}

/// The two rows are the lower and the upper corner.
pub fn read_region(corners: Array2<'_, f64>) -> Region {
    let mut lower = convert::entries(corners);
    let upper = lower.split_off(lower.len() / 2);
    Region { lower, upper }
}

pub fn read_partial(sums: Array2<'_, f64>) -> Partial {
    sums.as_array().rows().into_iter().map(|row| row.to_vec()).collect()
}

pub fn region_array(py: Python<'_>, Region { lower, upper }: Region) -> PyResult<Matrix<'_>> {
    row_array(py, &[lower, upper])
}

/// A matrix from its rows.
pub fn row_array<'py>(py: Python<'py>, rows: &[Vec<f64>]) -> PyResult<Matrix<'py>> {
    rows.concat().into_pyarray(py).reshape([rows.len(), rows.first().map_or(0, Vec::len)])
}

pub fn point_array<'py>(py: Python<'py>, points: &Points<'_>) -> PyResult<Matrix<'py>> {
    points.coordinates().to_pyarray(py).reshape([points.len(), points.dim()])
}

pub fn cloud_arrays<'py>(py: Python<'py>, cloud: &Cloud) -> PyResult<CloudArrays<'py>> {
    Ok((point_array(py, cloud.points())?, cloud.weights().to_pyarray(py)))
}

pub fn index_array(py: Python<'_>, indices: Vec<usize>) -> Vector<'_, isize> {
    Vec::from_iter(indices.into_iter().map(usize::cast_signed)).into_pyarray(py)
}

pub fn read_indices(indices: Array1<'_, isize>) -> Vec<usize> {
    indices.as_array().iter().map(|index| index.cast_unsigned()).collect()
}
