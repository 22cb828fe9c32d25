//! NumPy's arrays as arguments.

use std::ops::Deref;

use numpy::ndarray::{Dimension, Ix1, Ix2, IxDyn};
use numpy::{Element, PyArray, PyArrayMethods, PyReadonlyArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

/// An array that Rust may read. One that is not aligned, as when it is a view of a message between
/// processes, has been copied.
pub struct Array<'py, T: Element, D: Dimension>(PyReadonlyArray<'py, T, D>);

pub type Array1<'py, T> = Array<'py, T, Ix1>;
pub type Array2<'py, T> = Array<'py, T, Ix2>;
pub type ArrayDyn<'py, T> = Array<'py, T, IxDyn>;

impl<'py, T: Element, D: Dimension> FromPyObject<'_, 'py> for Array<'py, T, D> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let mut array = object.to_owned().cast_into::<PyArray<T, D>>()?;
        // NumPy calls an empty array aligned, wherever it starts.
        if !array.is_aligned() || !array.data().is_aligned() {
            array = array.call_method0("copy")?.cast_into()?;
        }
        Ok(Self(array.try_readonly()?))
    }
}

impl<'py, T: Element, D: Dimension> Deref for Array<'py, T, D> {
    type Target = PyReadonlyArray<'py, T, D>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
