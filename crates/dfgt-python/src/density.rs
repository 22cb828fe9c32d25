//! A density estimate on any domain.

use std::num::NonZeroUsize;
use std::sync::Arc;

use dfgt::{ArcUnit, Domain, Error, Grid, KernelDensity, Options, Queries};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::array::{Array1, Array2, ArrayDyn};
use crate::convert::{self, GivenDomain};
use crate::run::{refusal, run};

type Flat<'py> = Bound<'py, PyArray1<f64>>;

/// It never changes, so threads may share it and a call may be abandoned.
#[derive(Debug)]
#[pyclass(frozen, module = "dfgt._native")]
pub struct Density(Arc<KernelDensity>);

#[pymethods]
impl Density {
    #[new]
    #[expect(clippy::too_many_arguments, reason = "Python passes them by keyword")]
    fn new(
        py: Python<'_>,
        points: Array2<'_, f64>,
        weights: Option<Array1<'_, f64>>,
        counts: bool,
        bandwidth: ArrayDyn<'_, f64>,
        kernel: &str,
        domain: GivenDomain,
        adaptive: bool,
        scales: Option<Array1<'_, f64>>,
        threads: NonZeroUsize,
    ) -> PyResult<Self> {
        let kernel = kernel.parse().map_err(refusal)?;
        let bandwidth = convert::bandwidth(bandwidth)?;
        let domain = convert::domain(domain)?;
        let points = convert::points(points, "points")?;
        let weights = weights.map(convert::entries);
        let scales = scales.map(convert::entries);
        let estimate = run(py, threads, move |_| {
            let mut builder =
                KernelDensity::builder(bandwidth).kernel(kernel).domain(domain).adaptive(adaptive);
            if let Some(weights) = &weights {
                builder = if counts { builder.counts(weights) } else { builder.weights(weights) };
            }
            if let Some(scales) = &scales {
                builder = builder.scales(scales);
            }
            builder.build(&points)
        })?;
        Ok(Self(Arc::new(estimate)))
    }

    fn scales<'py>(&self, py: Python<'py>) -> Option<Flat<'py>> {
        self.0.scales().map(|scales| PyArray1::from_slice(py, scales))
    }

    /// The density or its logarithm at each query, or with none at the estimate's own points.
    fn density<'py>(
        &self,
        py: Python<'py>,
        queries: Option<Array2<'py, f64>>,
        log: bool,
        effort: Effort,
    ) -> PyResult<Flat<'py>> {
        let queries = queries.map(|queries| convert::points(queries, "queries")).transpose()?;
        self.ask(py, effort, move |estimate, options| {
            let queries = queries.as_ref().map_or(Queries::References, Queries::Points);
            Ok(estimate.density(queries, &options.log(log))?.values)
        })
    }

    fn leave_one_out<'py>(
        &self,
        py: Python<'py>,
        log: bool,
        effort: Effort,
    ) -> PyResult<Flat<'py>> {
        self.ask(py, effort, move |estimate, options| {
            Ok(estimate.density(Queries::LeaveOneOut, &options.log(log))?.values)
        })
    }

    /// A row of components for each query, in row-major order.
    fn gradient<'py>(
        &self,
        py: Python<'py>,
        queries: Array2<'py, f64>,
        log: bool,
        effort: Effort,
    ) -> PyResult<Flat<'py>> {
        let queries = convert::points(queries, "queries")?;
        self.ask(py, effort, move |estimate, options| {
            Ok(estimate.gradient(&queries, &options.log(log))?.gradients)
        })
    }

    /// The mass below each query, or above it.
    fn tail<'py>(
        &self,
        py: Python<'py>,
        queries: Array2<'py, f64>,
        above: bool,
        effort: Effort,
    ) -> PyResult<Flat<'py>> {
        let queries = convert::points(queries, "queries")?;
        self.ask(py, effort, move |estimate, options| match above {
            true => Ok(estimate.sf(&queries, &options)?.values),
            false => Ok(estimate.cdf(&queries, &options)?.values),
        })
    }

    fn quantiles<'py>(
        &self,
        py: Python<'py>,
        shares: Array1<'py, f64>,
        effort: Effort,
    ) -> PyResult<Flat<'py>> {
        let shares = convert::entries(shares);
        self.ask(py, effort, move |estimate, options| estimate.quantiles(&shares, &options))
    }

    fn levels<'py>(
        &self,
        py: Python<'py>,
        shares: Array1<'py, f64>,
        effort: Effort,
    ) -> PyResult<Flat<'py>> {
        let shares = convert::entries(shares);
        self.ask(py, effort, move |estimate, options| estimate.levels(&shares, &options))
    }

    /// The values on each axis, the densities with the last axis changing fastest, and the count
    /// that would resolve the narrowest kernel.
    fn grid<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        effort: Effort,
    ) -> PyResult<(Vec<Flat<'py>>, Flat<'py>, f64)> {
        let grid = py.detach(|| self.0.grid(count)).map_err(refusal)?;
        let axes = grid.axes().iter().map(|axis| PyArray1::from_slice(py, axis)).collect();
        let needed = count_to_resolve(&self.0, &grid);
        let densities = self.ask(py, effort, move |estimate, options| {
            Ok(estimate.density(&grid.points()?, &options)?.values)
        })?;
        Ok((axes, densities, needed))
    }

    /// The coordinates of `count` draws, in row-major order.
    fn sample<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Flat<'py>> {
        let estimate = Arc::clone(&self.0);
        let draws = run(py, NonZeroUsize::MIN, move |_| estimate.sample(count, seed))?;
        Ok(PyArray1::from_slice(py, draws.coordinates()))
    }
}

/// An `rtol`, and a number of threads.
type Effort = (f64, NonZeroUsize);

impl Density {
    /// Runs a question off the GIL, with options that let Ctrl-C stop it.
    fn ask<'py>(
        &self,
        py: Python<'py>,
        (rtol, threads): Effort,
        question: impl FnOnce(&KernelDensity, Options) -> Result<Vec<f64>, Error> + Send + 'static,
    ) -> PyResult<Flat<'py>> {
        let options = convert::options((rtol, 0.0))?;
        let estimate = Arc::clone(&self.0);
        let answer =
            run(py, threads, move |caller| question(&estimate, options.monitor(caller.monitor())))?;
        Ok(answer.into_pyarray(py))
    }
}

/// How many values each axis needs for a kernel's samples to add up to its mass, to about 1%.
fn count_to_resolve(estimate: &KernelDensity, grid: &Grid) -> f64 {
    let widths_a_step = if estimate.kernel().is_bounded() { 1.0 } else { 2.0 };
    let least_scale = estimate.scales().into_iter().flatten().copied().reduce(f64::min);
    let in_a_coordinate = match estimate.domain() {
        Domain::Sphere(unit) => unit.in_a_degree(),
        _ => 1.0,
    };
    let step_a_width = widths_a_step * least_scale.unwrap_or(1.0) / in_a_coordinate;
    let widths = estimate.bandwidth().widths(estimate.dim());
    let steps = grid.axes().iter().zip(widths).map(|(values, width)| {
        let length = values[values.len() - 1] - values[0];
        length / (step_a_width * width)
    });
    steps.fold(0.0, f64::max).ceil() + 1.0
}

/// The number in an arc such as `50km`, and the name of its unit.
#[pyfunction]
pub fn parse_arc(text: &str) -> PyResult<(f64, &'static str)> {
    let (length, unit) = ArcUnit::parse_arc(text).map_err(refusal)?;
    Ok((length, convert::unit_name(unit)))
}
