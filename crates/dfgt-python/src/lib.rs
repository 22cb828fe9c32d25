//! `dfgt._native`, the private extension module under the `dfgt` Python package.
//!
//! The Python side hands over `float64` arrays and owns the public names, defaults and pickles.
//! This side copies the arrays, runs the library off the GIL, and turns its errors into exceptions.
#![cfg(feature = "bindings")]

mod array;
mod convert;
mod density;
mod direct;
mod estimator;
mod matrix;
mod mean_shift;
mod pools;
mod regression;
mod run;
mod select;
mod shards;
mod sums;

use pyo3::prelude::*;

// The idle pools are safe across a fork only under the GIL.
#[pymodule(gil_used = true)]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<density::Density>()?;
    module.add_class::<direct::DirectEstimator>()?;
    module.add_class::<estimator::Estimator>()?;
    module.add_class::<matrix::Matrix>()?;
    module.add_class::<mean_shift::Clusters>()?;
    module.add_class::<regression::Regression>()?;
    module.add_function(wrap_pyfunction!(convert::check_accuracy, module)?)?;
    module.add_function(wrap_pyfunction!(convert::check_points, module)?)?;
    module.add_function(wrap_pyfunction!(density::parse_arc, module)?)?;
    module.add_function(wrap_pyfunction!(direct::has_few_queries, module)?)?;
    module.add_function(wrap_pyfunction!(direct::is_small, module)?)?;
    module.add_function(wrap_pyfunction!(mean_shift::mode_bandwidth, module)?)?;
    module.add_function(wrap_pyfunction!(pools::core_count, module)?)?;
    module.add_function(wrap_pyfunction!(pools::end_idle_threads, module)?)?;
    module.add_function(wrap_pyfunction!(select::select, module)?)?;
    shards::register(module)?;
    module.add_function(wrap_pyfunction!(sums::kernel_sums, module)?)
}
