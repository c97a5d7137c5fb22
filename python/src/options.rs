//! The keywords of a call, as the library's options.

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use rqrcp::{Method, Options, Pinning, Products, Simd, Team, c64};

use crate::arrays::view;
use crate::call::{check_signals, exception};
use crate::teams::Request;

/// The options of a call, and those of its settings that its result reports.
#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) options: Options,
    pub(crate) team: Arc<Team>,
    pub(crate) seed: u64,
    /// The file for its trace.
    pub(crate) trace: Option<PathBuf>,
    /// Why the number of threads is not the one that the environment meant.
    pub(crate) thread_warning: Option<String>,
}

impl Settings {
    /// A keyword whose value is `None` keeps its default.
    pub(crate) fn new(keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        let py = keywords.py();
        let (mut options, mut request, mut seed) = (Options::new(), Request::default(), 0);
        let mut trace: Option<PathBuf> = None;
        for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
            let keyword = Keyword { name: name.extract()?, value };
            match keyword.name.as_str() {
                "threads" => request.threads = Some(keyword.count()?),
                "pin" => request.pinning = Some(keyword.choice(Pinning::ALL, Pinning::name)?),
                "rehearse" => request.rehearse = keyword.switch()?,
                "machine" => request.machine = Some(keyword.machine()?),
                "trace" => trace = Some(keyword.path()?),
                "seed" => seed = keyword.count()? as u64,
                _ => options = keyword.apply(options)?,
            }
        }
        let team = request.team().map_err(|error| exception(py, &error))?;
        // A result that names no team follows the limits as they are when it is used.
        let options = if request == Request::default() { options } else { options.team(&team) };
        let options = options.seed(seed).trace(trace.is_some());
        let thread_warning = request.threads.is_none().then(rqrcp::thread_count::warning).flatten();
        Ok(Self { options: options.cancellable_progress(check_signals), team, seed, trace, thread_warning })
    }
}

struct Keyword<'py> {
    name: String,
    value: Bound<'py, PyAny>,
}

impl Keyword<'_> {
    fn apply(&self, options: Options) -> PyResult<Options> {
        Ok(match self.name.as_str() {
            "rank" => options.rank(self.count()?),
            "tol" => options.tolerance(self.number()?),
            "atol" => options.atol(self.number()?),
            "cutoff" => options.cutoff(self.number()?),
            "center" => options.center(self.switch()?),
            "weights" => options.weights(self.value.extract::<PyReadonlyArray1<'_, f64>>()?.as_slice()?),
            "rcond" => options.rcond(self.number()?),
            "keep" => options.keep(self.count()?),
            "block" => options.block(self.count()?),
            "pad" => options.padding(self.count()?),
            "accuracy" => options.accuracy(self.number()?),
            "max_passes" => options.max_passes(self.count()?),
            "iters" => options.iterations(self.count()?),
            "oversample" => options.oversampling(self.count()?),
            "strong" => options.strong(self.switch()?),
            "refine" => options.refine(self.switch()?),
            "scale" => options.scale(self.switch()?),
            "as_published" => options.as_published(self.switch()?),
            "method" => options.method(self.choice(Method::ALL, Method::name)?),
            "products" => options.products(self.choice(Products::ALL, Products::name)?),
            "simd" if self.value.eq("auto")? => options,
            "simd" => options.simd(self.choice(Simd::ALL, Simd::name)?),
            "omega" => options.omega(view(&self.value.extract::<PyReadonlyArray2<'_, c64>>()?)?),
            name => return Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'"))),
        })
    }

    fn count(&self) -> PyResult<usize> {
        self.value.extract().map_err(|error: PyErr| {
            let message = self.must_be("an integer that is not negative");
            if error.is_instance_of::<PyOverflowError>(self.value.py()) {
                PyValueError::new_err(message)
            } else {
                PyTypeError::new_err(message)
            }
        })
    }

    fn machine(&self) -> PyResult<(usize, usize)> {
        self.value.extract::<[usize; 2]>().map(Into::into).map_err(|_| {
            PyTypeError::new_err(self.must_be("the sockets and the cores of each, such as (2, 12)"))
        })
    }

    fn path(&self) -> PyResult<PathBuf> {
        self.value.extract().map_err(|_| PyTypeError::new_err(self.must_be("the name of a file")))
    }

    fn number(&self) -> PyResult<f64> {
        self.value.extract().map_err(|_| PyTypeError::new_err(self.must_be("a real number")))
    }

    /// It also takes the command's words, since the string "off" would count as true.
    fn switch(&self) -> PyResult<bool> {
        if self.value.is_instance_of::<PyString>() {
            self.choice(&[true, false], |is_on| if is_on { "on" } else { "off" })
        } else {
            self.value.is_truthy()
        }
    }

    fn choice<C: Copy>(&self, choices: &[C], name_of: fn(C) -> &'static str) -> PyResult<C> {
        let given: Option<String> = self.value.extract().ok();
        choices.iter().copied().find(|&choice| Some(name_of(choice)) == given.as_deref()).ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|&choice| name_of(choice)).collect();
            PyValueError::new_err(self.must_be(format!("one of {}", names.join(", "))))
        })
    }

    fn must_be(&self, requirement: impl Display) -> String {
        format!("{} must be {requirement}, not {:?}", self.name, self.value)
    }
}
