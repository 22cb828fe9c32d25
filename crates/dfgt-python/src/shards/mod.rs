//! The steps that `dfgt.dask` schedules. Whatever passes between them is held in NumPy arrays, which
//! Dask can size, spill and send.

mod arrays;
mod job;
mod plan;

use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<job::ShardJob>()?;
    module.add_class::<plan::ShardPartition>()?;
    module.add_function(wrap_pyfunction!(plan::bounding_box, module)?)?;
    module.add_function(wrap_pyfunction!(plan::merge_tallies, module)?)?;
    module.add_function(wrap_pyfunction!(plan::tally_weights, module)?)
}
