//! Kernel sums.

use std::num::NonZeroUsize;

use dfgt::{Bandwidth, Gradients, KdTree, KernelSum, Points, Queries, References, ScaledSum, Sums};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::array::{Array1, Array2, ArrayDyn};
use crate::run::{refusal, run};
use crate::{convert, direct};

/// For each bandwidth, the sums, followed by their gradients and their lower and upper bounds if
/// those are asked for. Each is flat, in row-major order.
#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "Python passes them by keyword")]
pub fn kernel_sums<'py>(
    py: Python<'py>,
    points: Array2<'py, f64>,
    weights: Option<Array2<'py, f64>>,
    log_weights: Option<Array1<'py, f64>>,
    bandwidths: Vec<ArrayDyn<'py, f64>>,
    scales: Option<Array1<'py, f64>>,
    kernel: &str,
    queries: Option<Array2<'py, f64>>,
    leave_one_out: bool,
    accuracy: (f64, f64),
    log: bool,
    gradient: bool,
    bounds: bool,
    threads: NonZeroUsize,
) -> PyResult<Vec<Vec<Bound<'py, PyArray1<f64>>>>> {
    let options = convert::options(accuracy)?.log(log).bounds(bounds);
    let kernel = kernel.parse().map_err(refusal)?;
    let bandwidths: Vec<_> =
        bandwidths.into_iter().map(convert::bandwidth).collect::<PyResult<_>>()?;
    let points = convert::points(points, "points")?;
    let weights = weights.map(convert::table);
    let log_weights = log_weights.map(convert::entries);
    let scales = scales.map(convert::entries);
    if gradient && scales.is_some() {
        return Err(refusal(dfgt::Error::NoGradient { what: "a sum with scales".into() }));
    }
    let queries = queries.map(|queries| convert::points(queries, "queries")).transpose()?;

    let arrays =
        |found: Vec<Vec<f64>>| found.into_iter().map(|flat| flat.into_pyarray(py)).collect();

    let problem = direct::Problem {
        points: &points,
        weights: weights.as_ref().map(|weights| &weights.entries[..]),
        kernel,
        bandwidths: &bandwidths,
        queries: queries.as_ref(),
        leave_one_out,
    };
    let has_one_column = weights.as_ref().is_none_or(|weights| weights.columns == 1);
    let is_plain = has_one_column && log_weights.is_none() && scales.is_none() && !gradient;
    if is_plain && let Some(results) = problem.sums(py, &options, threads)? {
        return Ok(results.into_iter().map(|sums| arrays(in_order(sums, None))).collect());
    }

    let results = run(py, threads, move |caller| {
        let mut references = references_for(&points, bandwidths.first())?;
        // The tree has its own copy, and the sums can use the room.
        drop(points);
        if let Some(weights) = weights {
            references = references.with_weight_columns(&weights.entries, weights.columns)?;
        }
        if let Some(logs) = log_weights {
            references = references.with_log_weights(&logs)?;
        }
        let shared;
        let queries = match &queries {
            // A sweep's bandwidths share the queries' tree too, if they favour no axis.
            Some(points)
                if isotropic_sweep(&bandwidths) && scales.is_none() && !points.is_empty() =>
            {
                shared = KdTree::new(points)?;
                Queries::Tree(&shared)
            }
            Some(points) => Queries::Points(points),
            None if leave_one_out => Queries::LeaveOneOut,
            None => Queries::References,
        };
        let options = options.monitor(caller.monitor());
        let sum = |width| {
            if let Some(scales) = &scales {
                let sum = ScaledSum::new(&references, kernel, width, scales)?;
                return Ok(in_order(sum.sum(queries, &options)?, None));
            }
            let sum = KernelSum::new(&references, kernel, width)?;
            if gradient {
                let Gradients { sums, gradients, .. } = sum.gradient(queries, &options)?;
                return Ok(in_order(sums, Some(gradients)));
            }
            Ok(in_order(sum.sum(queries, &options)?, None))
        };
        bandwidths.iter().map(sum).collect::<Result<Vec<_>, _>>()
    })?;
    Ok(results.into_iter().map(arrays).collect())
}

/// The points in a tree that has the bandwidth's proportions.
pub fn references_for(
    points: &Points<'_>,
    bandwidth: Option<&Bandwidth>,
) -> Result<References, dfgt::Error> {
    Ok(match bandwidth {
        Some(Bandwidth::Diagonal(widths)) => References::for_bandwidths(points, widths)?,
        _ => References::new(points)?,
    })
}

/// The arrays of one bandwidth, in the order that Python returns them.
fn in_order(sums: Sums, gradients: Option<Vec<f64>>) -> Vec<Vec<f64>> {
    let bounds = sums.bounds.into_iter().flat_map(|bounds| [bounds.lower, bounds.upper]);
    [sums.values].into_iter().chain(gradients).chain(bounds).collect()
}

fn isotropic_sweep(bandwidths: &[Bandwidth]) -> bool {
    bandwidths.len() > 1 && bandwidths.iter().all(|one| matches!(one, Bandwidth::Isotropic(_)))
}
