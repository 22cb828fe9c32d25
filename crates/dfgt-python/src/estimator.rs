//! A built density estimate.

use std::num::NonZeroUsize;
use std::sync::Arc;

use dfgt::{HaversineDensity, KernelDensity, Queries};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::array::{Array1, Array2, ArrayDyn};
use crate::convert::{self, Measure};
use crate::run::{refusal, run};

/// An estimate with its tree. It never changes, so threads may share it and a call may be abandoned.
#[derive(Debug)]
#[pyclass(frozen, module = "dfgt._native")]
pub struct Estimator(Arc<Estimate>);

#[derive(Debug)]
enum Estimate {
    Euclidean(Box<KernelDensity>),
    Haversine(HaversineDensity),
}

#[pymethods]
impl Estimator {
    #[new]
    fn new(
        py: Python<'_>,
        points: Array2<'_, f64>,
        weights: Option<Array1<'_, f64>>,
        bandwidth: ArrayDyn<'_, f64>,
        meaning: &str,
        kernel: &str,
        threads: NonZeroUsize,
    ) -> PyResult<Self> {
        let kernel = kernel.parse().map_err(refusal)?;
        let measure = convert::measure(bandwidth, meaning)?;
        let points = convert::points(points, "points")?;
        let weights = weights.map(convert::entries);
        let estimate = run(py, threads, move |_| match measure {
            Measure::Euclidean(bandwidth) => {
                let mut builder = KernelDensity::builder(bandwidth).kernel(kernel);
                if let Some(weights) = &weights {
                    builder = builder.weights(weights);
                }
                builder.build(&points).map(Box::new).map(Estimate::Euclidean)
            }
            Measure::Haversine(angle) => {
                HaversineDensity::new(&points, weights.as_deref(), kernel, angle)
                    .map(Estimate::Haversine)
            }
        })?;
        Ok(Self(Arc::new(estimate)))
    }

    /// The density or its logarithm at each query, or with none at the estimate's own points.
    fn density<'py>(
        &self,
        py: Python<'py>,
        queries: Option<Array2<'py, f64>>,
        accuracy: (f64, f64),
        log: bool,
        threads: NonZeroUsize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let options = convert::options(accuracy)?.log(log);
        let queries = queries.map(|queries| convert::points(queries, "queries")).transpose()?;
        let estimate = Arc::clone(&self.0);
        let sums = run(py, threads, move |caller| {
            let queries = queries.as_ref().map_or(Queries::References, Queries::Points);
            let options = options.monitor(caller.monitor());
            match &*estimate {
                Estimate::Euclidean(estimate) => estimate.density(queries, &options),
                Estimate::Haversine(estimate) => estimate.density(queries, &options),
            }
        })?;
        Ok(sums.values.into_pyarray(py))
    }

    /// The coordinates of `count` draws, in row-major order.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        seed: u64,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let estimate = Arc::clone(&self.0);
        let draw = move |_| match &*estimate {
            Estimate::Euclidean(estimate) => {
                Ok(Some(estimate.sample(count, seed)?.coordinates().to_vec()))
            }
            Estimate::Haversine(_) => Ok(None),
        };
        let draws = run(py, NonZeroUsize::MIN, draw)?;
        Ok(draws.ok_or_else(|| refusal("only a Euclidean estimate has draws"))?.into_pyarray(py))
    }
}
