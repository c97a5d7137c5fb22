//! A pivoted QR, whose factors stay in Rust until they are asked for.

#![allow(unsafe_code, reason = "this is a foreign interface")]

use numpy::{PyArray1, PyReadonlyArray2, PyReadwriteArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rqrcp::{Error, Mat, MatMut, MatRef, Options, Qr, QrParts, Solution, Workspace};

use crate::arrays::{Held, Number, index_array, into_array, view, view_mut};
use crate::call::{call, exception};
use crate::fields::{Named, common, dict, named};
use crate::input::Matrix;
use crate::options::Settings;

/// A factorization in any of the four types.
#[pyclass(frozen, module = "rqrcp._native")]
pub(crate) struct Factors {
    qr: Held,
    settings: Settings,
    /// The array that holds the factors, if they were made in place. It is dropped after them.
    _storage: Option<Py<PyAny>>,
}

/// Factors `a`. To be factored `in_place`, it must be a writeable array in Fortran's order.
#[pyfunction(signature = (a, keywords, in_place = false))]
pub(crate) fn qr<'py>(
    a: Bound<'py, PyAny>,
    keywords: Bound<'py, PyDict>,
    in_place: bool,
) -> PyResult<Factors> {
    let (a, settings) = (Matrix(a), Settings::new(&keywords)?);
    with_scalar!(a, T => {
        let qr: Qr<'static, T> = if in_place {
            let mut array: PyReadwriteArray2<'py, T> = a.0.extract()?;
            // SAFETY: only the lifetime changes. The factors keep a reference to the array, so its memory
            // outlives them, and after this call they only read it.
            let entries = unsafe { std::mem::transmute::<MatMut<'_, T>, MatMut<'static, T>>(view_mut(&mut array)?) };
            call(a.py(), || settings.options.qr_in_place(entries, &mut Workspace::new()))?
        } else {
            a.lend(|a| settings.options.qr(a))?
        };
        Ok(Factors { _storage: in_place.then(|| a.0.clone().unbind()), ..Factors::new(a.py(), qr, settings) })
    })
}

/// A factorization from the arrays that [`Factors::matrix`] gave, which must be in Fortran's order.
#[pyfunction]
pub(crate) fn restore<'py>(
    parts: [Bound<'py, PyAny>; 3],
    first_rows: Option<Bound<'py, PyAny>>,
    permutation: Vec<usize>,
    error: f64,
    keywords: Bound<'py, PyDict>,
) -> PyResult<Factors> {
    let ([reflectors, tau, r], settings) = (parts, Settings::new(&keywords)?);
    with_scalar!(Matrix(r.clone()), T => {
        let copy = |array: &Bound<'py, PyAny>| Matrix(array.clone()).lend(|part| Options::new().copy::<T>(part));
        let first_rows = first_rows.as_ref().map(copy).transpose()?;
        let parts = QrParts { reflectors: copy(&reflectors)?, tau: copy(&tau)?.as_slice().to_vec(), r: copy(&r)?, permutation, error, first_rows };
        Ok(Factors::new(r.py(), call(r.py(), || settings.options.restore(parts))?, settings))
    })
}

impl Factors {
    pub(crate) fn new<T: Number>(py: Python<'_>, qr: Qr<'static, T>, settings: Settings) -> Self {
        Self { qr: Held::new::<T>(py, qr), settings, _storage: None }
    }

    fn typed<T: Number>(&self) -> &Qr<'static, T> {
        self.qr.get()
    }
}

#[pymethods]
impl Factors {
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        with_scalar!(self.qr, T => {
            let qr = self.typed::<T>();
            let warnings = call(py, || Ok(qr.warnings()))?;
            Ok(dict! {..common::<T>(py, &self.settings, qr.report().clone(), warnings)?;
                perm: index_array(py, qr.permutation()),
                diagonal: PyArray1::from_slice(py, qr.diagonal()),
                rank: qr.rank(),
                factored: qr.factored(),
                error: qr.error(),
                method: qr.method().name(),
            })
        })
    }

    fn perm<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<isize>>> {
        Ok(with_scalar!(self.qr, T => index_array(py, self.typed::<T>().permutation())))
    }

    fn matrix<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        with_scalar!(self.qr, T => {
            let form = former::<T>(name)?;
            into_array(py, call(py, || form(self.typed::<T>()))?)
        })
    }

    fn rank_at(&self, py: Python<'_>, rcond: f64) -> PyResult<usize> {
        with_scalar!(self.qr, T => self.typed::<T>().rank_at(rcond)).map_err(|error| exception(py, &error))
    }

    /// Overwrites `c`.
    fn apply_q(&self, c: Bound<'_, PyAny>, adjoint: bool, on_the_right: bool) -> PyResult<()> {
        with_scalar!(self.qr, T => {
            let mut array: PyReadwriteArray2<'_, T> = c.extract()?;
            let (qr, entries) = (self.typed::<T>(), view_mut(&mut array)?);
            call(c.py(), || match (adjoint, on_the_right) {
                (false, false) => qr.apply_q(entries),
                (true, false) => qr.apply_q_adjoint(entries),
                (false, true) => qr.apply_q_on_the_right(entries),
                (true, true) => qr.apply_q_adjoint_on_the_right(entries),
            })
        })
    }

    fn determinant<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        with_scalar!(self.qr, T => scalar(py, call(py, || self.typed::<T>().determinant())?))
    }

    fn log_determinant<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, f64)> {
        with_scalar!(self.qr, T => {
            let (sign, logarithm) = call(py, || self.typed::<T>().log_determinant())?;
            Ok((scalar(py, sign)?, logarithm))
        })
    }

    /// The solution, and its warnings.
    fn solve<'py>(&self, b: Bound<'py, PyAny>) -> PyResult<(Bound<'py, PyAny>, Vec<Named>)> {
        with_scalar!(self.qr, T => {
            let array: PyReadonlyArray2<'py, T> = b.extract()?;
            let entries = view(&array)?;
            let Solution { x, warnings, .. } = call(b.py(), || self.typed::<T>().solve(entries))?;
            Ok((into_array(b.py(), x)?, named(&warnings)))
        })
    }
}

/// Forms one of the matrices of a factorization.
type Former<T> = fn(&Qr<'static, T>) -> Result<Mat<T>, Error>;

/// That for the matrix of this `name`.
pub(crate) fn former<T: Number>(name: &str) -> PyResult<Former<T>> {
    Ok(match name {
        "r" => Qr::r,
        "q" => Qr::thin_q,
        "full_q" => Qr::full_q,
        "unpermuted_r" => Qr::unpermuted_r,
        "null_basis" => Qr::null_basis,
        "range_basis" => Qr::range_basis,
        "pseudo_inverse" => Qr::pseudo_inverse,
        "reflectors" => |qr| Ok(Mat::try_from_fn(qr.rows(), qr.factored(), |i, j| qr.reflectors()[(i, j)])?),
        "first_rows" => |qr| Ok(qr.first_rows().cloned().unwrap_or_default()),
        "tau" => |qr| Ok(MatRef::from_column(qr.tau()).to_mat()),
        _ => return Err(PyValueError::new_err(format!("a factorization has no matrix named {name}"))),
    })
}

/// NumPy's scalar of the same type.
fn scalar<T: Number>(py: Python<'_>, value: T) -> PyResult<Bound<'_, PyAny>> {
    PyArray1::from_slice(py, &[value]).get_item(0)
}
