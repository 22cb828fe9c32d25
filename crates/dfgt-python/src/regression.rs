//! A fitted kernel regression.

use std::num::NonZeroUsize;
use std::sync::Arc;

use dfgt::{KernelRegression, Options};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::array::{Array1, Array2, ArrayDyn};
use crate::convert;
use crate::run::run;

/// It never changes, so threads may share it and a call may be abandoned.
#[derive(Debug)]
#[pyclass(frozen, module = "dfgt._native")]
pub struct Regression {
    fit: Arc<KernelRegression>,
    dim: usize,
}

#[pymethods]
impl Regression {
    /// With no bandwidth, one is chosen by cross-validation.
    #[new]
    fn new(
        py: Python<'_>,
        points: Array2<'_, f64>,
        targets: Array2<'_, f64>,
        weights: Option<Array1<'_, f64>>,
        bandwidth: Option<ArrayDyn<'_, f64>>,
        degree: usize,
        threads: NonZeroUsize,
    ) -> PyResult<Self> {
        let bandwidth = bandwidth.map(convert::bandwidth).transpose()?;
        let points = convert::points(points, "X")?;
        let dim = points.dim();
        let targets = convert::table(targets);
        let weights = weights.map(convert::entries);
        let fit = run(py, threads, move |caller| {
            let mut builder = KernelRegression::builder().degree(degree).columns(targets.columns);
            if let Some(bandwidth) = bandwidth {
                builder = builder.bandwidth(bandwidth);
            }
            if let Some(weights) = &weights {
                builder = builder.weights(weights);
            }
            builder.fit(&points, &targets.entries, &Options::new().monitor(caller.monitor()))
        })?;
        Ok(Self { fit: Arc::new(fit), dim })
    }

    fn bandwidth<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        convert::from_bandwidth(py, self.fit.bandwidth().clone(), self.dim)
    }

    /// A row of predictions for each query, in row-major order.
    fn predict<'py>(
        &self,
        py: Python<'py>,
        queries: Array2<'py, f64>,
        rtol: f64,
        threads: NonZeroUsize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let options = convert::options((rtol, 0.0))?;
        let queries = convert::points(queries, "X")?;
        let fit = Arc::clone(&self.fit);
        let predictions = run(py, threads, move |caller| {
            fit.predict(&queries, &options.monitor(caller.monitor()))
        })?;
        Ok(predictions.into_pyarray(py))
    }
}
