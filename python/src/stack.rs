//! The QR of each matrix in a stack, which comes as one array and whose factors go back as one.

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rqrcp::{Error, Input, Mat, MatMut, Qr};

use crate::arrays::{Held, Number, into_array};
use crate::call::call;
use crate::input::Matrix;
use crate::options::Settings;
use crate::qr::former;

/// At least one factorization, all of one shape.
#[pyclass(frozen, module = "rqrcp._native")]
pub(crate) struct Stack {
    each: Held,
    _settings: Settings,
}

#[pymethods]
impl Stack {
    /// `a` has three dimensions, in C's order.
    #[new]
    fn new<'py>(a: Bound<'py, PyAny>, keywords: Bound<'py, PyDict>) -> PyResult<Self> {
        let settings = Settings::new(&keywords)?;
        with_scalar!(Matrix(a.clone()), T => {
            let array: PyReadonlyArray3<'py, T> = a.extract()?;
            let (entries, count, rows, cols) = (array.as_slice()?, array.shape()[0], array.shape()[1], array.shape()[2]);
            let each: Vec<Qr<'static, T>> = call(a.py(), || {
                let input = |place: usize| Ok((Input::row_major(&entries[place * rows * cols..][..rows * cols], rows, cols)?, ()));
                let inputs = (0..count).map(input).collect::<Result<Vec<_>, Error>>()?;
                settings.options.batch().map(inputs, |options, a, ()| options.qr(a))
            })?;
            Ok(Self { each: Held::new::<T>(a.py(), each), _settings: settings })
        })
    }

    /// A row for each matrix.
    fn perm<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<isize>>> {
        with_scalar!(self.each, T => {
            let each: &Vec<Qr<'static, T>> = self.each.get();
            let all = each.iter().flat_map(|qr| qr.permutation()).map(|&column| column as isize);
            PyArray1::from_iter(py, all).reshape([each.len(), each.first().map_or(0, Qr::cols)])
        })
    }

    /// That matrix of each factorization, in one array in C's order.
    fn matrix<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        with_scalar!(self.each, T => stacked::<T>(py, self.each.get::<Vec<_>>(), name))
    }
}

fn stacked<'py, T: Number>(
    py: Python<'py>,
    each: &[Qr<'static, T>],
    name: &str,
) -> PyResult<Bound<'py, PyAny>> {
    let (form, mut all, mut shape) = (former::<T>(name)?, Mat::default(), (each.len(), 0, 0));
    call(py, || {
        for (place, qr) in each.iter().enumerate() {
            let own = form(qr)?;
            if place == 0 {
                (all, shape) =
                    (Mat::try_zeros(own.as_slice().len(), each.len())?, (each.len(), own.rows(), own.cols()));
            }
            MatMut::from_slice(all.col_mut(place), own.cols(), own.rows())?.copy_transpose_from(own.as_ref());
        }
        Ok(())
    })?;
    into_array(py, all)?.getattr("T")?.call_method1("reshape", (shape,))
}
