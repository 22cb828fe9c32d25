//! Sums with no tree, for the problems that are too small to gain by one.
//!
//! Each of these may decline, and then the caller turns to the trees. Errors come from there.

use std::num::NonZeroUsize;
use std::sync::Arc;

use dfgt::direct::{DirectSum, Panels, Size};
use dfgt::{Bandwidth, Kernel, Options, Points, Queries, Sums};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::array::{Array1, Array2, ArrayDyn};
use crate::convert::{self, Measure};
use crate::run::run;

/// The input of one call for kernel sums.
pub struct Problem<'a> {
    pub points: &'a Points<'static>,
    pub weights: Option<&'a [f64]>,
    pub kernel: Kernel,
    pub bandwidths: &'a [Bandwidth],
    /// `None` for the points themselves.
    pub queries: Option<&'a Points<'static>>,
    pub leave_one_out: bool,
}

impl Problem<'_> {
    /// The sums at each bandwidth, unless trees would be faster.
    pub fn sums(
        &self,
        py: Python<'_>,
        options: &Options,
        threads: NonZeroUsize,
    ) -> PyResult<Option<Vec<Sums>>> {
        let size = Size {
            references: self.points.len(),
            queries: self.queries.unwrap_or(self.points).len(),
            dim: self.points.dim(),
        };
        // A sweep's bandwidths would share one tree, but here each costs as much as a query.
        let sweep = Size { queries: size.queries.max(1) * self.bandwidths.len(), ..size };
        let with_matrix = self.bandwidths.iter().all(|one| matches!(one, Bandwidth::Full(_)));
        if !size.is_small() && !sweep.has_few_queries(with_matrix) {
            return Ok(None);
        }
        let Some(references) = Panels::of(self.points) else { return Ok(None) };
        let Self { kernel, leave_one_out, .. } = *self;
        let weights = self.weights.map(<[f64]>::to_vec);
        let bandwidths = self.bandwidths.to_vec();
        let queries = self.queries.cloned();
        let options = options.clone();
        run_directly(py, sweep, threads, move || {
            let queries = match &queries {
                Some(points) => Queries::Points(points),
                None if leave_one_out => Queries::LeaveOneOut,
                None => Queries::References,
            };
            let inputs = std::iter::repeat_n((references, weights), bandwidths.len());
            let sums = inputs.zip(&bandwidths).map(|((references, weights), bandwidth)| {
                DirectSum::new(references, weights, kernel, bandwidth)?.sum(queries, &options)
            });
            sums.collect()
        })
    }
}

/// A density estimate with no tree.
#[derive(Debug)]
#[pyclass(frozen, module = "dfgt._native")]
pub struct DirectEstimator {
    sum: Arc<DirectSum>,
    /// With no queries.
    size: Size,
}

#[pymethods]
impl DirectEstimator {
    /// Takes what an `Estimator` does. The points may have any strides, and are copied only once.
    #[staticmethod]
    fn prepare(
        py: Python<'_>,
        points: Array2<'_, f64>,
        weights: Option<Array1<'_, f64>>,
        bandwidth: ArrayDyn<'_, f64>,
        meaning: &str,
        kernel: &str,
        threads: NonZeroUsize,
    ) -> PyResult<Option<Self>> {
        let points = points.as_array();
        let (count, dim) = points.dim();
        let references = Panels::gather(count, dim, |row, axis| points[(row, axis)]);
        let (Some(references), Ok(kernel)) = (references, kernel.parse()) else { return Ok(None) };
        let weights = weights.map(convert::entries);
        let measure = convert::measure(bandwidth, meaning)?;
        let size = Size { references: count, queries: 0, dim };
        let sum = run_directly(py, size, threads, move || match measure {
            Measure::Euclidean(bandwidth) => {
                DirectSum::new(references, weights, kernel, &bandwidth)
            }
            Measure::Haversine(angle) => DirectSum::haversine(references, weights, kernel, angle),
        })?;
        Ok(sum.filter(DirectSum::is_distribution).map(|sum| Self { sum: Arc::new(sum), size }))
    }

    /// The density or its logarithm at each query.
    fn density<'py>(
        &self,
        py: Python<'py>,
        queries: Array2<'py, f64>,
        accuracy: (f64, f64),
        log: bool,
        threads: NonZeroUsize,
    ) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
        let options = convert::options(accuracy)?.log(log);
        let queries = convert::points(queries, "queries")?;
        let size = Size { queries: queries.len(), ..self.size };
        let sum = Arc::clone(&self.sum);
        let sums = run_directly(py, size, threads, move || sum.density(&queries, &options))?;
        Ok(sums.map(|sums| sums.values.into_pyarray(py)))
    }
}

/// Whether a direct sum is no slower than the trees.
#[pyfunction]
pub fn is_small(references: usize, queries: usize, dim: usize, on_sphere: bool) -> bool {
    let size = Size { references, queries, dim };
    if on_sphere { size.is_small_on_sphere() } else { size.is_small() }
}

/// Whether a direct sum is done sooner than a tree could be built, for a bandwidth matrix.
#[pyfunction]
pub fn has_few_queries(references: usize, queries: usize, dim: usize) -> bool {
    Size { references, queries, dim }.has_few_queries(true)
}

/// Runs `job` off the GIL: on this thread if it is quick, and otherwise as [`run`] does.
fn run_directly<T: Send + 'static>(
    py: Python<'_>,
    size: Size,
    threads: NonZeroUsize,
    job: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    if size.is_quick() { Ok(py.detach(job)) } else { run(py, threads, |_| Ok(job())) }
}
