//! The matrix of a call: an array, a compressed sparse matrix, or an operator.

use numpy::{PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::intern;
use pyo3::prelude::*;
use rqrcp::{BoxedError, Error, Input, Mat, MatMut, MatRef, Operator, Sparse};

use crate::arrays::{Number, into_array, view};
use crate::call::call;
use crate::exit::call_back;

/// What `rqrcp._inputs` makes of the user's matrix.
pub(crate) struct Matrix<'py>(pub(crate) Bound<'py, PyAny>);

impl<'py> Matrix<'py> {
    pub(crate) fn py(&self) -> Python<'py> {
        self.0.py()
    }

    /// NumPy's letter for its type.
    pub(crate) fn type_code(&self) -> PyResult<char> {
        self.0.getattr(intern!(self.py(), "dtype"))?.getattr(intern!(self.py(), "char"))?.extract()
    }

    /// Lends the matrix to `job`, which runs as a [`call`].
    pub(crate) fn lend<T: Number, V: Send>(
        &self,
        job: impl FnOnce(Input<'_, T>) -> Result<V, Error> + Send,
    ) -> PyResult<V> {
        let (py, matrix) = (self.py(), &self.0);
        let shape: (usize, usize) = matrix.getattr(intern!(py, "shape"))?.extract()?;
        if matrix.is_instance_of::<PyUntypedArray>() {
            let array: PyReadonlyArray2<'py, T> = matrix.extract()?;
            let (entries, is_fortran) = (array.as_slice()?, array.is_fortran_contiguous());
            call(py, || match is_fortran {
                true => job(MatRef::from_slice(entries, shape.0, shape.1)?.into()),
                false => job(Input::row_major(entries, shape.0, shape.1)?),
            })
        } else if matrix.hasattr("starts")? {
            let starts: PyReadonlyArray1<'py, i64> = matrix.getattr("starts")?.extract()?;
            let indices: PyReadonlyArray1<'py, i64> = matrix.getattr("indices")?.extract()?;
            let values: PyReadonlyArray1<'py, T> = matrix.getattr("values")?.extract()?;
            let compress = if matrix.getattr("by_rows")?.is_truthy()? {
                Sparse::from_rows::<i64>
            } else {
                Sparse::from_columns::<i64>
            };
            let (starts, indices, values) = (starts.as_slice()?, indices.as_slice()?, values.as_slice()?);
            call(py, || job((&compress(shape, starts, indices, values)?).into()))
        } else {
            let operator = Implicit { shape, object: matrix.clone().unbind() };
            call(py, || job(Input::implicit(&operator)))
        }
    }
}

/// An operator whose products Python computes.
struct Implicit {
    shape: (usize, usize),
    object: Py<PyAny>,
}

impl Implicit {
    /// Python gets a copy of `x`, which it may keep or change.
    fn product<T: Number>(
        &self,
        adjoint: bool,
        x: MatRef<'_, T>,
        mut y: MatMut<'_, T>,
    ) -> Result<(), BoxedError> {
        let mut copy = Mat::try_zeros(x.rows(), x.cols())?;
        copy.as_mut().copy_from(x);
        let multiply = |py: Python<'_>| -> PyResult<()> {
            let product = self.object.bind(py).call_method1("multiply", (into_array(py, copy)?, adjoint))?;
            y.copy_from(view(&product.cast::<numpy::PyArray2<T>>()?.try_readonly()?)?);
            Ok(())
        };
        Ok(call_back(multiply)?)
    }
}

impl<T: Number> Operator<T> for Implicit {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn multiply(&self, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Result<(), BoxedError> {
        self.product(false, x, y)
    }

    fn multiply_adjoint(&self, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Result<(), BoxedError> {
        self.product(true, x, y)
    }
}
