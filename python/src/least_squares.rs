//! Least squares, the solver that factors once, and the statistics of a fit.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rqrcp::{Error, Input, LeastSquares, Report, Solution, Team};

use crate::arrays::{Held, Number, index_array, into_array};
use crate::call::{call, exception};
use crate::fields::{common, dict};
use crate::input::Matrix;
use crate::options::Settings;

/// A factored matrix in any of the four types.
#[pyclass(frozen, module = "rqrcp._native")]
pub(crate) struct Solver {
    solver: Held,
    settings: Settings,
}

/// What a solution's covariance comes from.
#[pyclass(frozen, module = "rqrcp._native")]
pub(crate) struct Statistics {
    solution: Held,
    /// The solution keeps the threads, so later calls should share them.
    _team: Arc<Team>,
}

/// A solution, with what its fields need of its solver.
pub(crate) struct Fitted<T: Number> {
    solution: Solution<T>,
    report: Report,
    method: &'static str,
}

#[pyfunction]
pub(crate) fn least_squares<'py>(a: Bound<'py, PyAny>, keywords: Bound<'py, PyDict>) -> PyResult<Solver> {
    let (a, settings) = (Matrix(a), Settings::new(&keywords)?);
    let solver =
        with_scalar!(a, T => Held::new::<T>(a.py(), a.lend::<T, _>(|a| settings.options.least_squares(a))?));
    Ok(Solver { solver, settings })
}

#[pymethods]
impl Solver {
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        with_scalar!(self.solver, T => {
            let solver: &LeastSquares<T> = self.solver.get();
            Ok(dict! {..common::<T>(py, &self.settings, solver.report().clone(), solver.warnings())?;
                rank: solver.rank(),
                dependent_columns: index_array(py, &solver.dependent_columns()),
                method: solver.method().name(),
            })
        })
    }

    /// The report is that of the solve, and `with_factoring` also that of the factorization.
    fn solve<'py>(
        &self,
        b: Bound<'py, PyAny>,
        basic: bool,
        with_factoring: bool,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (py, b) = (b.py(), Matrix(b));
        with_scalar!(self.solver, T => {
            b.lend(|b| Ok(Fitted::<T>::new(self.solver.get(), b, basic, with_factoring)))?
                .map_err(|error| PyErr::from_type(exception(py, &error).get_type(py), format!("b: {error}")))?
                .into_fields(py, &self.settings)
        })
    }
}

impl<T: Number> Fitted<T> {
    pub(crate) fn new(
        solver: &LeastSquares<T>,
        b: Input<'_, T>,
        basic: bool,
        with_factoring: bool,
    ) -> Result<Self, Error> {
        let solution = if basic { solver.solve_basic(b) } else { solver.solve(b) }?;
        let mut report = if with_factoring { solver.report() } else { &solution.report }.clone();
        if with_factoring {
            report.absorb(&solution.report);
        }
        Ok(Self { solution, report, method: solver.method().name() })
    }

    pub(crate) fn into_fields<'py>(
        self,
        py: Python<'py>,
        settings: &Settings,
    ) -> PyResult<Bound<'py, PyDict>> {
        let Self { mut solution, report, method } = self;
        Ok(dict! {..common::<T>(py, settings, report, &solution.warnings)?;
            x: into_array(py, std::mem::take(&mut solution.x))?,
            residuals: PyArray1::from_slice(py, &solution.residuals),
            _spreads: PyArray1::from_slice(py, &solution.deviations),
            rank: solution.rank,
            degrees_of_freedom: solution.degrees_of_freedom().ok(),
            dependent_columns: index_array(py, &solution.dependent_columns),
            method: method,
            _statistics: Statistics { solution: Held::new::<T>(py, solution), _team: Arc::clone(&settings.team) },
        })
    }
}

#[pymethods]
impl Statistics {
    fn unscaled_covariance<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        with_scalar!(self.solution, T => {
            into_array(py, call(py, || self.solution.get::<Solution<T>>().unscaled_covariance())?)
        })
    }

    fn unscaled_errors<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        with_scalar!(self.solution, T => {
            into_array(py, call(py, || self.solution.get::<Solution<T>>().unscaled_errors())?)
        })
    }
}
