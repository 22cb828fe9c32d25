//! Scanning the input, and sharing it out.

use dfgt::Points;
use dfgt::dualtree_core::Double;
use dfgt::shards::{Partition, Region, Split, Tally};
use numpy::{IntoPyArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::arrays::{Matrix, Vector, index_array, region_array};
use crate::array::{Array1, Array2};
use crate::convert;
use crate::run::refusal;

/// A [`Tally`] as plain numbers, which Python only passes on.
pub type TallyTuple = (u64, u64, (f64, f64), (f64, f64), bool);

pub fn read_tally((count, heaviest_row, heaviest, rest, is_signed): TallyTuple) -> Tally {
    let double = |(high, low)| Double { high, low };
    Tally { count, heaviest_row, log_heaviest: double(heaviest), log_rest: double(rest), is_signed }
}

fn tally_tuple(tally: Tally) -> TallyTuple {
    let pair = |Double { high, low }| (high, low);
    (
        tally.count,
        tally.heaviest_row,
        pair(tally.log_heaviest),
        pair(tally.log_rest),
        tally.is_signed,
    )
}

/// Checks and tallies a chunk's weights, or `count` weights of 1.
#[pyfunction]
pub fn tally_weights(
    count: u64,
    weights: Option<Array1<'_, f64>>,
    are_logs: bool,
    allows_negative: bool,
) -> PyResult<TallyTuple> {
    let tally = match weights.map(convert::entries) {
        None => Ok(Tally::of_ones(count)),
        Some(logs) if are_logs => Tally::of_logs(&logs),
        Some(weights) => Tally::of_weights(&weights, allows_negative),
    };
    tally.map(tally_tuple).map_err(refusal)
}

/// The tally of chunks that follow one another.
#[pyfunction]
pub fn merge_tallies(chunks: Vec<TallyTuple>) -> TallyTuple {
    tally_tuple(Tally::of_chunks(&Vec::from_iter(chunks.into_iter().map(read_tally))))
}

/// Checks points, and returns the corners of their box. A refusal starts with `name`.
#[pyfunction]
pub fn bounding_box<'py>(
    py: Python<'py>,
    points: Array2<'py, f64>,
    name: &str,
) -> PyResult<Matrix<'py>> {
    // The GIL is held throughout, so there is no need of a copy.
    let points = Points::new(points.as_slice()?, points.shape()[1])
        .map_err(|error| refusal(format_args!("{name}: {error}")))?;
    region_array(py, Region::of(&points))
}

/// The axis, the value and the row of a [`Split`].
type SplitTuple = (usize, f64, u64);

/// A partition of space into shards.
#[derive(Debug)]
#[pyclass(frozen, module = "dfgt._native")]
pub struct ShardPartition(Partition);

#[pymethods]
impl ShardPartition {
    #[new]
    fn new(splits: Vec<SplitTuple>) -> Self {
        let splits = splits.into_iter().map(|(axis, value, row)| Split { axis, value, row });
        Self(Partition(splits.collect()))
    }

    fn __getnewargs__(&self) -> (Vec<SplitTuple>,) {
        (self.0.0.iter().map(|split| (split.axis, split.value, split.row)).collect(),)
    }

    #[staticmethod]
    fn of_sample(
        sample: Array2<'_, f64>,
        rows: Array1<'_, u64>,
        stands_for: Array1<'_, f64>,
        widths: Vec<f64>,
        shards: usize,
    ) -> PyResult<Self> {
        let sample = convert::points(sample, "points")?;
        let rows = rows.as_array().to_vec();
        Ok(Self(Partition::new(&sample, &rows, &convert::entries(stands_for), &widths, shards)))
    }

    /// A chunk's rows in the order of their shards, and the number for each shard.
    fn route<'py>(
        &self,
        py: Python<'py>,
        points: Array2<'py, f64>,
        first_row: u64,
    ) -> PyResult<(Vector<'py, u32>, Vector<'py, isize>)> {
        let points = convert::points(points, "points")?;
        let (order, counts) = py.detach(|| self.0.route(&points, first_row));
        Ok((order.into_pyarray(py), index_array(py, counts)))
    }

    fn cell<'py>(&self, py: Python<'py>, shard: usize, dim: usize) -> PyResult<Matrix<'py>> {
        region_array(py, self.0.cell(shard, dim))
    }
}
