//! The low-rank approximations.

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rqrcp::{Cur, Id, Svd};

use crate::arrays::{Number, index_array, into_array};
use crate::fields::{common, dict};
use crate::input::Matrix;
use crate::options::Settings;

#[pyfunction]
pub(crate) fn svd<'py>(a: Bound<'py, PyAny>, keywords: Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let (a, settings) = (Matrix(a), Settings::new(&keywords)?);
    with_scalar!(a, T => svd_fields::<T>(a.py(), &settings, a.lend(|a| settings.options.svd(a))?))
}

pub(crate) fn svd_fields<'py, T: Number<Real: Number>>(
    py: Python<'py>,
    settings: &Settings,
    svd: Svd<T>,
) -> PyResult<Bound<'py, PyDict>> {
    let mut conjugate_v = svd.v;
    conjugate_v.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.conjugate());
    Ok(dict! {..common::<T>(py, settings, svd.report, &svd.warnings)?;
        factored: svd.s.len(),
        u: into_array(py, svd.u)?,
        s: PyArray1::from_slice(py, &svd.s),
        vt: into_array(py, conjugate_v)?.getattr(pyo3::intern!(py, "T"))?,
        rank: svd.rank,
        error: svd.error,
        accuracy: svd.accuracy,
        passes: svd.passes,
        method: svd.method.name(),
        mean: svd.mean.map(|mean| PyArray1::from_vec(py, mean)),
        explained_variance_ratio: PyArray1::from_slice(py, &svd.explained_variance_ratio),
    })
}

/// `U`, the singular values in double precision, and `V`.
#[pyfunction]
pub(crate) fn normwise_svd<'py>(a: Bound<'py, PyAny>, vectors: usize) -> PyResult<[Bound<'py, PyAny>; 3]> {
    let (py, settings, a) = (a.py(), Settings::new(&PyDict::new(a.py()))?, Matrix(a));
    with_scalar!(a, T => {
        let (u, s, v) = a.lend::<T, _>(|a| settings.options.normwise_svd(a, vectors))?;
        Ok([into_array(py, u)?, PyArray1::from_vec(py, s).into_any(), into_array(py, v)?])
    })
}

#[pyfunction]
pub(crate) fn id<'py>(a: Bound<'py, PyAny>, keywords: Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let (a, settings) = (Matrix(a), Settings::new(&keywords)?);
    with_scalar!(a, T => id_fields::<T>(a.py(), &settings, a.lend(|a| settings.options.id(a))?))
}

pub(crate) fn id_fields<'py, T: Number>(
    py: Python<'py>,
    settings: &Settings,
    id: Id<T>,
) -> PyResult<Bound<'py, PyDict>> {
    Ok(dict! {..common::<T>(py, settings, id.report, &id.warnings)?;
        columns: index_array(py, &id.columns),
        coefficients: into_array(py, id.coefficients)?,
        rank: id.rank,
        factored: id.columns.len(),
        error: id.error,
        method: id.method.name(),
    })
}

#[pyfunction]
pub(crate) fn cur<'py>(a: Bound<'py, PyAny>, keywords: Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let (py, a, settings) = (a.py(), Matrix(a), Settings::new(&keywords)?);
    with_scalar!(a, T => {
        let cur: Cur<T> = a.lend(|a| settings.options.cur(a))?;
        Ok(dict! {..common::<T>(py, &settings, cur.report, &cur.warnings)?;
            columns: index_array(py, &cur.columns),
            rows: index_array(py, &cur.rows),
            core: into_array(py, cur.core)?,
            factored: cur.columns.len(),
            error: cur.error,
        })
    })
}
