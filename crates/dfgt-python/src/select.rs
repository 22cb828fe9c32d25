//! Bandwidth selection.

use std::num::NonZeroUsize;

use dfgt::{Score, Selector};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::array::{Array1, Array2};
use crate::convert::{self, GivenDomain};
use crate::run::{refusal, run};

/// The fields of a `Selection`, by name. A score is its value, lower bound and upper bound.
#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "Python passes them by name")]
pub fn select<'py>(
    py: Python<'py>,
    points: Array2<'py, f64>,
    weights: Option<Array1<'py, f64>>,
    counts: bool,
    method: &str,
    shape: &str,
    kernel: &str,
    domain: GivenDomain,
    adaptive: bool,
    threads: NonZeroUsize,
) -> PyResult<Bound<'py, PyDict>> {
    let selector = Selector::new()
        .method(method.parse().map_err(refusal)?)
        .shape(shape.parse().map_err(refusal)?)
        .kernel(kernel.parse().map_err(refusal)?)
        .domain(convert::domain(domain)?)
        .adaptive(adaptive);
    let points = convert::points(points, "points")?;
    let (dim, weights) = (points.dim(), weights.map(convert::entries));
    let selection = run(py, threads, move |caller| {
        let selector = match weights.as_deref() {
            Some(tallies) if counts => selector.counts(tallies),
            weights => weighted(selector, weights),
        };
        selector.monitor(caller.monitor()).select(&points)
    })?;

    let fields = PyDict::new(py);
    fields.set_item("bandwidth", convert::from_bandwidth(py, selection.bandwidth, dim)?)?;
    let parts = |score: Score| (score.value, score.lower, score.upper);
    let curve = selection.curve.iter().map(|trial| (trial.factor, parts(trial.score)));
    let warnings = selection.warnings.iter().map(ToString::to_string);
    fields.set_item("factor", selection.factor)?;
    fields.set_item("method", selection.method.name())?;
    fields.set_item("score", selection.score.map(parts))?;
    fields.set_item("curve", curve.collect::<Vec<_>>())?;
    fields.set_item("warnings", warnings.collect::<Vec<_>>())?;
    Ok(fields)
}

fn weighted<'a>(selector: Selector<'a>, weights: Option<&'a [f64]>) -> Selector<'a> {
    weights.into_iter().fold(selector, Selector::weights)
}
