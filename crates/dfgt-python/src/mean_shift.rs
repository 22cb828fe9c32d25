//! Clusters by mean shift.

use std::num::NonZeroUsize;
use std::sync::Arc;

use dfgt::{MeanShift, Options};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::array::{Array1, Array2, ArrayDyn};
use crate::convert;
use crate::run::run;
use crate::sums::references_for;

/// They never change, so threads may share them and a call may be abandoned.
#[derive(Debug)]
#[pyclass(frozen, module = "dfgt._native")]
pub struct Clusters(Arc<MeanShift>);

#[pymethods]
impl Clusters {
    /// With modes that are known already, no point climbs, and there are no labels.
    #[new]
    fn new(
        py: Python<'_>,
        points: Array2<'_, f64>,
        weights: Option<Array1<'_, f64>>,
        bandwidth: ArrayDyn<'_, f64>,
        modes: Option<Array2<'_, f64>>,
        rtol: f64,
        threads: NonZeroUsize,
    ) -> PyResult<Self> {
        let options = convert::options((rtol, 0.0))?;
        let bandwidth = convert::bandwidth(bandwidth)?;
        let points = convert::points(points, "X")?;
        let weights = weights.map(convert::entries);
        let modes = modes.map(|modes| convert::points(modes, "cluster_centers_")).transpose()?;
        let clusters = run(py, threads, move |caller| {
            let mut references = references_for(&points, Some(&bandwidth))?;
            if let Some(weights) = &weights {
                references = references.with_weights(weights)?;
            }
            match &modes {
                Some(modes) => MeanShift::with_modes(&references, bandwidth, modes),
                None => MeanShift::new(&references, bandwidth, &options.monitor(caller.monitor())),
            }
        })?;
        Ok(Self(Arc::new(clusters)))
    }

    /// Their coordinates, in row-major order.
    fn modes<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, self.0.modes().coordinates())
    }

    fn labels<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u32>> {
        PyArray1::from_slice(py, self.0.labels())
    }

    fn iterations(&self) -> usize {
        self.0.iterations()
    }

    fn predict<'py>(
        &self,
        py: Python<'py>,
        queries: Array2<'py, f64>,
        rtol: f64,
        threads: NonZeroUsize,
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        let options = convert::options((rtol, 0.0))?;
        let queries = convert::points(queries, "X")?;
        let clusters = Arc::clone(&self.0);
        let labels = run(py, threads, move |caller| {
            clusters.predict(&queries, &options.monitor(caller.monitor()))
        })?;
        Ok(labels.into_pyarray(py))
    }
}

/// A bandwidth for finding modes.
#[pyfunction]
pub fn mode_bandwidth<'py>(
    py: Python<'py>,
    points: Array2<'py, f64>,
    weights: Option<Array1<'py, f64>>,
    threads: NonZeroUsize,
) -> PyResult<Bound<'py, PyAny>> {
    let points = convert::points(points, "X")?;
    let dim = points.dim();
    let weights = weights.map(convert::entries);
    let bandwidth = run(py, threads, move |caller| {
        let options = Options::new().monitor(caller.monitor());
        MeanShift::auto_bandwidth(&points, weights.as_deref(), &options)
    })?;
    convert::from_bandwidth(py, bandwidth, dim)
}
