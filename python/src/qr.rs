//! A pivoted QR, whose factors stay in Rust until they are asked for.

#![allow(unsafe_code, reason = "this is a foreign interface")]

use numpy::{PyArray1, PyReadonlyArray2, PyReadwriteArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rqrcp::{Error, Mat, MatMut, MatRef, Options, Qr, QrParts, Solution, Workspace};

use crate::arrays::{Number, index_array, into_array, view, view_mut};
use crate::call::{call, exception};
use crate::fields::{Named, common, dict, named};
use crate::input::Matrix;
use crate::options::Settings;

/// A factorization in any of the four types.
#[pyclass(frozen, module = "rqrcp._native")]
pub(crate) struct Factors {
    qr: Box<dyn AnyQr>,
    settings: Settings,
    /// The array that holds the factors, if they were made in place. It is dropped after them.
    _storage: Option<Py<PyAny>>,
}

/// Factors `a`. To be factored `in_place`, it must be a writeable array in Fortran's order.
#[pyfunction]
pub(crate) fn qr<'py>(
    a: Bound<'py, PyAny>,
    in_place: bool,
    keywords: Bound<'py, PyDict>,
) -> PyResult<Factors> {
    let (a, settings) = (Matrix(a), Settings::new(&keywords)?);
    let qr: Box<dyn AnyQr> = with_scalar!(a, T => {
        let qr: Qr<'static, T> = if in_place {
            let mut array: PyReadwriteArray2<'py, T> = a.0.extract()?;
            // SAFETY: only the lifetime changes. The factors keep a reference to the array, so its memory
            // outlives them, and after this call they only read it.
            let entries = unsafe { std::mem::transmute::<MatMut<'_, T>, MatMut<'static, T>>(view_mut(&mut array)?) };
            call(a.py(), || settings.options.qr_in_place(entries, &mut Workspace::new()))?
        } else {
            a.lend(|a| settings.options.qr(a))?
        };
        Box::new(qr) as Box<dyn AnyQr>
    });
    Ok(Factors { qr, settings, _storage: in_place.then(|| a.0.unbind()) })
}

/// A factorization from the arrays that [`Factors::matrix`] gave, which must be in Fortran's order.
#[pyfunction]
pub(crate) fn restore<'py>(
    parts: [Bound<'py, PyAny>; 3],
    permutation: Vec<usize>,
    error: f64,
    keywords: Bound<'py, PyDict>,
) -> PyResult<Factors> {
    let ([reflectors, tau, r], settings) = (parts, Settings::new(&keywords)?);
    let qr: Box<dyn AnyQr> = with_scalar!(Matrix(r.clone()), T => {
        let copy = |array: &Bound<'py, PyAny>| Matrix(array.clone()).lend(|part| Options::new().copy::<T>(part));
        let parts = QrParts { reflectors: copy(&reflectors)?, tau: copy(&tau)?.as_slice().to_vec(), r: copy(&r)?, permutation, error };
        Box::new(call(r.py(), || settings.options.restore(parts))?)
    });
    Ok(Factors::new(qr, settings))
}

impl Factors {
    pub(crate) fn new(qr: Box<dyn AnyQr>, settings: Settings) -> Self {
        Self { qr, settings, _storage: None }
    }
}

#[pymethods]
impl Factors {
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.qr.fields(py, &self.settings)
    }

    fn perm<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<isize>> {
        index_array(py, self.qr.perm())
    }

    fn matrix<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        self.qr.matrix(py, name)
    }

    fn rank_at(&self, py: Python<'_>, rcond: f64) -> PyResult<usize> {
        self.qr.rank_at(rcond).map_err(|error| exception(py, &error))
    }

    fn apply_q(&self, c: Bound<'_, PyAny>, adjoint: bool, on_the_right: bool) -> PyResult<()> {
        self.qr.apply_q(&c, adjoint, on_the_right)
    }

    fn determinant<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.qr.determinant(py)
    }

    fn log_determinant<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, f64)> {
        self.qr.log_determinant(py)
    }

    fn solve<'py>(&self, b: Bound<'py, PyAny>) -> PyResult<(Bound<'py, PyAny>, Vec<Named>)> {
        self.qr.solve(&b)
    }
}

/// The methods of [`Factors`], for each scalar type.
pub(crate) trait AnyQr: Send + Sync {
    fn fields<'py>(&self, py: Python<'py>, settings: &Settings) -> PyResult<Bound<'py, PyDict>>;
    fn perm(&self) -> &[usize];
    /// One of the matrices that the factorization can form.
    fn matrix<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>>;
    fn rank_at(&self, rcond: f64) -> Result<usize, Error>;
    /// Overwrites `c`.
    fn apply_q(&self, c: &Bound<'_, PyAny>, adjoint: bool, on_the_right: bool) -> PyResult<()>;
    fn determinant<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>>;
    fn log_determinant<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, f64)>;
    /// The solution, and its warnings.
    fn solve<'py>(&self, b: &Bound<'py, PyAny>) -> PyResult<(Bound<'py, PyAny>, Vec<Named>)>;
}

impl<T: Number> AnyQr for Qr<'static, T> {
    fn fields<'py>(&self, py: Python<'py>, settings: &Settings) -> PyResult<Bound<'py, PyDict>> {
        let warnings = call(py, || Ok(self.warnings()))?;
        Ok(dict! {..common::<T>(py, settings, self.report().clone(), warnings)?;
            perm: index_array(py, self.permutation()),
            diagonal: PyArray1::from_slice(py, self.diagonal()),
            rank: self.rank(),
            factored: self.factored(),
            error: self.error(),
            method: self.method().name(),
        })
    }

    fn perm(&self) -> &[usize] {
        self.permutation()
    }

    fn matrix<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        let form: fn(&Self) -> Result<Mat<T>, Error> = match name {
            "r" => Self::r,
            "q" => Self::thin_q,
            "full_q" => Self::full_q,
            "unpermuted_r" => Self::unpermuted_r,
            "null_basis" => Self::null_basis,
            "range_basis" => Self::range_basis,
            "pseudo_inverse" => Self::pseudo_inverse,
            "reflectors" => {
                |qr| Ok(Mat::try_from_fn(qr.rows(), qr.factored(), |i, j| qr.reflectors()[(i, j)])?)
            }
            "tau" => |qr| Ok(MatRef::from_column(qr.tau()).to_mat()),
            _ => return Err(PyValueError::new_err(format!("a factorization has no matrix named {name}"))),
        };
        into_array(py, call(py, || form(self))?)
    }

    fn rank_at(&self, rcond: f64) -> Result<usize, Error> {
        Qr::rank_at(self, rcond)
    }

    fn apply_q(&self, c: &Bound<'_, PyAny>, adjoint: bool, on_the_right: bool) -> PyResult<()> {
        let mut array: PyReadwriteArray2<'_, T> = c.extract()?;
        let entries = view_mut(&mut array)?;
        call(c.py(), || match (adjoint, on_the_right) {
            (false, false) => Qr::apply_q(self, entries),
            (true, false) => self.apply_q_adjoint(entries),
            (false, true) => self.apply_q_on_the_right(entries),
            (true, true) => self.apply_q_adjoint_on_the_right(entries),
        })
    }

    fn determinant<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        scalar(py, call(py, || Qr::determinant(self))?)
    }

    fn log_determinant<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, f64)> {
        let (sign, logarithm) = call(py, || Qr::log_determinant(self))?;
        Ok((scalar(py, sign)?, logarithm))
    }

    fn solve<'py>(&self, b: &Bound<'py, PyAny>) -> PyResult<(Bound<'py, PyAny>, Vec<Named>)> {
        let array: PyReadonlyArray2<'py, T> = b.extract()?;
        let entries = view(&array)?;
        let Solution { x, warnings, .. } = call(b.py(), || Qr::solve(self, entries))?;
        Ok((into_array(b.py(), x)?, named(&warnings)))
    }
}

/// NumPy's scalar of the same type.
fn scalar<T: Number>(py: Python<'_>, value: T) -> PyResult<Bound<'_, PyAny>> {
    PyArray1::from_slice(py, &[value]).get_item(0)
}
