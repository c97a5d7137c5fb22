//! The fields of a result, under the names that the command's JSON report gives them.

use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBytes, PyDict};
use rqrcp::{PhaseReport, Report, Scalar, Warning, WorkerReport};

use crate::options::Settings;

/// A dictionary with the given entries, after those of another if one is named.
macro_rules! dict {
    (..$base:expr; $($name:ident: $value:expr),+ $(,)?) => {{
        let fields                    = $base;
        $(fields.set_item(pyo3::intern!(fields.py(), stringify!($name)), $value)?;)+
        fields
    }};
    ($py:ident; $($entries:tt)+) => {
        dict!(..PyDict::new($py); $($entries)+)
    };
}
pub(crate) use dict;

/// The fields that every result has and that few callers read. They become Python's objects on first use.
#[pyclass(frozen, module = "rqrcp._native")]
pub(crate) struct Details {
    report: Report,
    dtype: &'static str,
    threads: usize,
    pinning: &'static str,
    seed: u64,
}

/// The warnings of a result, each with its kind, and its [`Details`]. It writes any trace.
pub(crate) fn common<'py, T: Scalar>(
    py: Python<'py>,
    settings: &Settings,
    report: Report,
    warnings: &[Warning],
) -> PyResult<Bound<'py, PyDict>> {
    let (threads, missing) = (settings.team.threads(), settings.team.missing_threads());
    let mut warnings = named(warnings);
    if missing > 0 {
        warnings.push(("Threads", format!(
            "only {threads} of {} threads could be started, which changes the time but not the result; raise the \
             limits on processes and memory, or pass threads={threads}",
            threads + missing
        )));
    }
    warnings.extend(settings.thread_warning.clone().map(|text| ("Threads", text)));
    if let Some((trace, path)) = report.trace.as_ref().zip(settings.trace.as_ref()) {
        let mut json = Vec::new();
        trace.write_json(&mut json)?;
        // The result is worth more than its trace, and the input may have been overwritten for it.
        if let Err(error) =
            py.import("rqrcp._files")?.call_method1("write_whole", (path, PyBytes::new(py, &json)))
        {
            warnings.push(("Trace", format!("the trace could not be written: {error}")));
        }
    }
    let details = Details {
        report,
        dtype: T::NAME,
        threads,
        pinning: settings.team.pinning().name(),
        seed: settings.seed,
    };
    Ok(dict! {py; warnings: warnings, _details: details })
}

/// The kind of a warning, and its text.
pub(crate) type Named = (&'static str, String);

pub(crate) fn named(warnings: &[Warning]) -> Vec<Named> {
    warnings.iter().map(|warning| (warning.name(), warning.to_string())).collect()
}

#[pymethods]
impl Details {
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let report = &self.report;
        let phases: Vec<Bound<'py, PyDict>> =
            report.phases.iter().map(|report| phase(py, report)).collect::<PyResult<_>>()?;
        Ok(dict! {py;
            dtype: self.dtype,
            threads: self.threads,
            pinning: self.pinning,
            seed: self.seed,
            workers: report.workers,
            simd: report.simd.name(),
            products: report.products.name(),
            seconds: report.seconds,
            flops: report.flops(),
            words: report.words(),
            cache_bytes: report.cache_bytes,
            block: report.block,
            resketches: report.resketches,
            routes: report.routes.iter().map(|&(route, times)| (route.name(), times)).into_py_dict(py)?,
            phases: phases,
        })
    }
}

fn phase<'py>(py: Python<'py>, report: &PhaseReport) -> PyResult<Bound<'py, PyDict>> {
    let workers: Vec<Bound<'py, PyDict>> =
        report.workers.iter().map(|report| worker(py, report)).collect::<PyResult<_>>()?;
    Ok(dict! {py;
        name: report.phase.name(),
        seconds: report.seconds,
        serial_seconds: report.serial_seconds,
        flops: report.flops(),
        words: report.words(),
        shared_words: report.shared_words(),
        barriers: report.barriers,
        workers: workers,
    })
}

fn worker<'py>(py: Python<'py>, report: &WorkerReport) -> PyResult<Bound<'py, PyDict>> {
    Ok(dict! {py;
        flops: report.flops,
        words: report.words,
        shared_words: report.shared_words,
        busy_seconds: report.busy_seconds,
        waiting_seconds: report.waiting_seconds,
    })
}
