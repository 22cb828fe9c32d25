//! A kernel matrix with its two trees.

use std::num::NonZeroUsize;

use dfgt::KernelMatrix;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::array::{Array1, Array2, ArrayDyn};
use crate::convert;
use crate::run::{refusal, run};

/// It never changes, and a job's clone of it shares the trees.
#[derive(Debug)]
#[pyclass(frozen, module = "dfgt._native")]
pub struct Matrix(KernelMatrix);

#[pymethods]
impl Matrix {
    #[new]
    fn new(
        py: Python<'_>,
        points: Array2<'_, f64>,
        queries: Option<Array2<'_, f64>>,
        bandwidth: ArrayDyn<'_, f64>,
        kernel: &str,
        threads: NonZeroUsize,
    ) -> PyResult<Self> {
        let kernel: dfgt::Kernel = kernel.parse().map_err(refusal)?;
        let bandwidth = convert::bandwidth(bandwidth)?;
        let points = convert::points(points, "points")?;
        let queries = queries.map(|queries| convert::points(queries, "queries")).transpose()?;
        let build = move |_| KernelMatrix::new(&points, queries.as_ref(), kernel, bandwidth);
        run(py, threads, build).map(Self)
    }

    fn transpose(&self) -> Self {
        Self(self.0.transpose())
    }

    fn with_bandwidth(
        &self,
        py: Python<'_>,
        bandwidth: ArrayDyn<'_, f64>,
        threads: NonZeroUsize,
    ) -> PyResult<Self> {
        let bandwidth = convert::bandwidth(bandwidth)?;
        let matrix = self.0.clone();
        run(py, threads, move |_| matrix.with_bandwidth(bandwidth)).map(Self)
    }

    /// The product with columns of weights, in row-major order.
    fn product<'py>(
        &self,
        py: Python<'py>,
        weights: Array2<'py, f64>,
        rtol: f64,
        threads: NonZeroUsize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let options = convert::options((rtol, 0.0))?;
        let weights = convert::table(weights);
        let matrix = self.0.clone();
        let sums = run(py, threads, move |caller| {
            matrix.product(&weights.entries, weights.columns, &options.monitor(caller.monitor()))
        })?;
        Ok(sums.values.into_pyarray(py))
    }

    fn log_product<'py>(
        &self,
        py: Python<'py>,
        log_weights: Array1<'py, f64>,
        rtol: f64,
        threads: NonZeroUsize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let options = convert::options((rtol, 0.0))?;
        let log_weights = convert::entries(log_weights);
        let matrix = self.0.clone();
        let sums = run(py, threads, move |caller| {
            matrix.log_product(&log_weights, &options.monitor(caller.monitor()))
        })?;
        Ok(sums.values.into_pyarray(py))
    }
}
