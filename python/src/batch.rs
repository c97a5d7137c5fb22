//! One call on each of many arrays of one type.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rqrcp::{Error, Input, Options};

use crate::arrays::{Number, unrecorded_input};
use crate::call::{call, exception};
use crate::input::Matrix;
use crate::least_squares::Fitted;
use crate::low_rank::{id_fields, svd_fields};
use crate::options::Settings;
use crate::qr::Factors;

/// A matrix, with its place in the user's list and any right-hand sides.
type Item<'py> = (usize, Bound<'py, PyAny>, Option<Bound<'py, PyAny>>);

/// What the call of this `name` gives for each of the `items`.
#[pyfunction]
pub(crate) fn batch<'py>(
    name: &str,
    items: Vec<Item<'py>>,
    keywords: Bound<'py, PyDict>,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let settings = Settings::new(&keywords)?;
    let Some((_, first, _)) = items.first() else { return Ok(Vec::new()) };
    with_scalar!(Matrix(first.clone()), T => Job { py: keywords.py(), items: &items, settings: &settings }.run::<T>(name))
}

struct Job<'j, 'py> {
    py: Python<'py>,
    items: &'j [Item<'py>],
    settings: &'j Settings,
}

impl<'py> Job<'_, 'py> {
    fn run<T: Number<Real: Number>>(&self, name: &str) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let (py, settings) = (self.py, self.settings);
        match name {
            "qr" => self.map::<T, _>(
                // The warnings take an estimate of the condition, which the workers can make too.
                |options, a, _| options.qr(a).inspect(|qr| _ = qr.warnings()),
                |qr| Ok(Bound::new(py, Factors::new(py, qr, settings.clone()))?.into_any()),
            ),
            "id" => self.map::<T, _>(
                |options, a, _| options.id(a),
                |id| id_fields(py, settings, id).map(Bound::into_any),
            ),
            "svd" => self.map::<T, _>(
                |options, a, _| options.svd(a),
                |svd| svd_fields(py, settings, svd).map(Bound::into_any),
            ),
            "lstsq" | "basic" => self.map::<T, _>(
                |options, a, b| {
                    Fitted::new(&options.least_squares(a)?, b.ok_or(Error::NotDense)?, name == "basic", true)
                },
                |fitted| fitted.into_fields(py, settings).map(Bound::into_any),
            ),
            _ => Err(PyValueError::new_err(format!("no batch is named {name}"))),
        }
    }

    /// Does the `work` on the team, and then converts each result.
    fn map<T: Number, V: Send>(
        &self,
        work: impl Fn(&Options, Input<'_, T>, Option<Input<'_, T>>) -> Result<V, Error> + Sync,
        convert: impl Fn(V) -> PyResult<Bound<'py, PyAny>>,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let inputs = self
            .items
            .iter()
            .map(|(_, a, b)| Ok((unrecorded_input(a)?, b.as_ref().map(unrecorded_input).transpose()?)));
        let (inputs, options): (Vec<_>, &Options) =
            (inputs.collect::<PyResult<_>>()?, &self.settings.options);
        match call(self.py, || Ok(options.batch().map(inputs, &work)))? {
            Ok(results) => results.into_iter().map(convert).collect(),
            Err(Error::InBatch { index, cause, .. }) => {
                let message =
                    format!("matrix {} of the batch (counting from 0): {cause}", self.items[index].0);
                Err(PyErr::from_type(exception(self.py, &cause).get_type(self.py), message))
            }
            Err(error) => Err(exception(self.py, &error)),
        }
    }
}
