//! Least squares and the low-rank approximations.

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rqrcp::{Cur, Id, LeastSquares, Mat, MatRef, Phase, Report, Scalar, Solution, Svd};

use crate::arrays::{index_array, into_array, view};
use crate::call::{call, exception};
use crate::fields::{common, dict};
use crate::input::Matrix;
use crate::options::Settings;

#[pyfunction]
pub(crate) fn lstsq<'py>(
    a: Bound<'py, PyAny>,
    b: Bound<'py, PyAny>,
    basic: bool,
    keywords: Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, a, settings): (Python<'py>, Matrix<'py>, Settings) =
        (a.py(), Matrix(a), Settings::new(&keywords)?);
    with_scalar!(a, T => {
        let solver: LeastSquares<T> = a.lend(|a| settings.options.least_squares(a))?;
        let b: PyReadonlyArray2<'py, T> = b.extract()?;
        let b: MatRef<'_, T> = view(&b)?;
        let solution: Solution<T> = call(py, || Ok(if basic { solver.solve_basic(b) } else { solver.solve(b) }))?
            .map_err(|error| PyErr::from_type(exception(py, &error).get_type(py), format!("b: {error}")))?;
        let mut report: Report = solver.report().clone();
        report.absorb(&solution.report);
        Ok(dict! {..common::<T>(py, &settings, &report, &solution.warnings)?;
            x: into_array(py, solution.x)?,
            residuals: numpy::PyArray1::from_vec(py, solution.residuals),
            rank: solution.rank,
            dependent_columns: index_array(py, &solver.dependent_columns()),
            method: solver.method().name(),
        })
    })
}

#[pyfunction]
pub(crate) fn svd<'py>(a: Bound<'py, PyAny>, keywords: Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let (py, a, settings): (Python<'py>, Matrix<'py>, Settings) =
        (a.py(), Matrix(a), Settings::new(&keywords)?);
    with_scalar!(a, T => {
        let svd: Svd<T> = a.lend(|a| settings.options.svd(a))?;
        let mut conjugate_v: Mat<T> = svd.v;
        conjugate_v.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.conjugate());
        Ok(dict! {..common::<T>(py, &settings, &svd.report, &svd.warnings)?;
            factored: svd.s.len(),
            u: into_array(py, svd.u)?,
            s: numpy::PyArray1::from_vec(py, svd.s),
            vt: into_array(py, conjugate_v)?.getattr("T")?,
            rank: svd.rank,
            error: svd.error,
            accuracy: svd.accuracy,
            passes: svd.passes,
            method: if svd.report.phase(Phase::Orthogonalize).is_some() { "block-krylov" } else { "tuxv" },
        })
    })
}

#[pyfunction]
pub(crate) fn id<'py>(a: Bound<'py, PyAny>, keywords: Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let (py, a, settings): (Python<'py>, Matrix<'py>, Settings) =
        (a.py(), Matrix(a), Settings::new(&keywords)?);
    with_scalar!(a, T => {
        let id: Id<T> = a.lend(|a| settings.options.id(a))?;
        Ok(dict! {..common::<T>(py, &settings, &id.report, &id.warnings)?;
            columns: index_array(py, &id.columns),
            coefficients: into_array(py, id.coefficients)?,
            rank: id.rank,
            factored: id.columns.len(),
            error: id.error,
            method: id.method.name(),
        })
    })
}

#[pyfunction]
pub(crate) fn cur<'py>(a: Bound<'py, PyAny>, keywords: Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let (py, a, settings): (Python<'py>, Matrix<'py>, Settings) =
        (a.py(), Matrix(a), Settings::new(&keywords)?);
    with_scalar!(a, T => {
        let cur: Cur<T> = a.lend(|a| settings.options.cur(a))?;
        Ok(dict! {..common::<T>(py, &settings, &cur.report, &cur.warnings)?;
            columns: index_array(py, &cur.columns),
            rows: index_array(py, &cur.rows),
            core: into_array(py, cur.core)?,
            factored: cur.columns.len(),
            error: cur.error,
        })
    })
}
