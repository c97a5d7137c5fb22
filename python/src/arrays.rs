//! Views of NumPy's arrays as matrices, and of matrices as NumPy's arrays. Neither copies.

#![allow(unsafe_code, reason = "this is a foreign interface")]

use std::any::Any;

use numpy::ndarray::{ArrayView2, ShapeBuilder};
use numpy::{
    Element, PyArray1, PyArray2, PyArrayDescrMethods, PyArrayMethods, PyReadonlyArray2, PyReadwriteArray2,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rqrcp::{Error, Input, Mat, MatMut, MatRef, Scalar};

/// One of the four scalar types, which NumPy has too.
pub(crate) trait Number: Scalar + Element {}

impl<T: Scalar + Element> Number for T {}

/// A value of the library's in any of the four types, for a class of Python's, which cannot be generic.
pub(crate) struct Held {
    type_code: char,
    value: Box<dyn Any + Send + Sync>,
}

impl Held {
    pub(crate) fn new<T: Number>(py: Python<'_>, value: impl Any + Send + Sync) -> Self {
        Self { type_code: T::get_dtype(py).char().into(), value: Box::new(value) }
    }

    pub(crate) fn type_code(&self) -> PyResult<char> {
        Ok(self.type_code)
    }

    pub(crate) fn get<V: Any>(&self) -> &V {
        self.value.downcast_ref().expect("the type code is that of the value")
    }
}

/// The base of an array, which keeps the matrix alive as long as any view of it.
#[pyclass(frozen, module = "rqrcp._native")]
struct Owner {
    _matrix: Box<dyn Any + Send + Sync>,
}

/// An array in Fortran's order that takes over the memory of `matrix`.
pub(crate) fn into_array<T: Number>(py: Python<'_>, mut matrix: Mat<T>) -> PyResult<Bound<'_, PyAny>> {
    let (shape, entries) = ((matrix.rows(), matrix.cols()), matrix.as_mut_slice().as_mut_ptr());
    let owner = Bound::new(py, Owner { _matrix: Box::new(matrix) })?;
    // SAFETY: the entries are contiguous and on the heap, so moving the matrix has left them in place. Nothing
    // reaches them through the owner, which frees them only when NumPy has let go of it.
    Ok(unsafe {
        PyArray2::borrow_from_array(&ArrayView2::from_shape_ptr(shape.f(), entries), owner.into_any())
    }
    .into_any())
}

/// An array of NumPy's type for indices.
pub(crate) fn index_array<'py>(py: Python<'py>, indices: &[usize]) -> Bound<'py, PyArray1<isize>> {
    PyArray1::from_iter(py, indices.iter().map(|&index| index as isize))
}

/// A view of an array in Fortran's order.
pub(crate) fn view<'a, T: Number>(array: &'a PyReadonlyArray2<'_, T>) -> PyResult<MatRef<'a, T>> {
    let (rows, cols) = fortran_shape(array.is_fortran_contiguous(), array.shape())?;
    MatRef::from_slice(array.as_slice()?, rows, cols)
        .map_err(|error| PyValueError::new_err(error.to_string()))
}

/// An array in either order as an input, without the record of borrows. That takes a time in proportion to the borrows
/// of the same memory, of which a stack has thousands.
pub(crate) fn unrecorded_input<'a, T: Number>(array: &'a Bound<'_, PyAny>) -> PyResult<Input<'a, T>> {
    let array: &Bound<'_, PyArray2<T>> = array.cast()?;
    // SAFETY: the reference keeps the array alive, and the library only reads it. As with any array that is lent, the
    // user must not write to it meanwhile.
    let (entries, rows, cols) = (unsafe { array.as_slice() }?, array.shape()[0], array.shape()[1]);
    let input = match array.is_fortran_contiguous() {
        true => MatRef::from_slice(entries, rows, cols).map(Input::from).map_err(Error::from),
        false => Input::row_major(entries, rows, cols),
    };
    input.map_err(|error| PyValueError::new_err(error.to_string()))
}

/// A view for writing of an array in Fortran's order.
pub(crate) fn view_mut<'a, T: Number>(array: &'a mut PyReadwriteArray2<'_, T>) -> PyResult<MatMut<'a, T>> {
    let (rows, cols) = fortran_shape(array.is_fortran_contiguous(), array.shape())?;
    MatMut::from_slice(array.as_slice_mut()?, rows, cols)
        .map_err(|error| PyValueError::new_err(error.to_string()))
}

fn fortran_shape(is_fortran: bool, shape: &[usize]) -> PyResult<(usize, usize)> {
    if is_fortran {
        Ok((shape[0], shape[1]))
    } else {
        Err(PyValueError::new_err("expected an array in Fortran's order"))
    }
}
