//! The fields of a result, under the names that the command's JSON report gives them.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use rqrcp::{PhaseReport, Report, Scalar, Warning, WorkerReport};

use crate::options::Settings;

/// A dictionary with the given entries, after those of another if one is named.
macro_rules! dict {
    (..$base:expr; $($name:ident: $value:expr),+ $(,)?) => {{
        let fields: Bound<'_, PyDict> = $base;
        $(fields.set_item(stringify!($name), $value)?;)+
        fields
    }};
    ($py:ident; $($entries:tt)+) => {
        dict!(..PyDict::new($py); $($entries)+)
    };
}
pub(crate) use dict;

/// The fields that every result has.
pub(crate) fn common<'py, T: Scalar>(
    py: Python<'py>,
    settings: &Settings,
    report: &Report,
    warnings: &[Warning],
) -> PyResult<Bound<'py, PyDict>> {
    let phases: Vec<Bound<'py, PyDict>> =
        report.phases.iter().map(|report| phase(py, report)).collect::<PyResult<_>>()?;
    let (threads, missing): (usize, usize) = (settings.team.threads(), settings.team.missing_threads());
    let mut warnings: Vec<String> = warnings.iter().map(Warning::to_string).collect();
    if missing > 0 {
        warnings.push(format!(
            "only {threads} of {} threads could be started, which changes the time but not the result; raise the \
             limits on processes and memory, or pass threads={threads}",
            threads + missing
        ));
    }
    warnings.extend(settings.thread_warning.clone());
    if let Some((trace, path)) = report.trace.as_ref().zip(settings.trace.as_ref()) {
        let mut json: Vec<u8> = Vec::new();
        trace.write_json(&mut json)?;
        // The result is worth more than its trace, and the input may have been overwritten for it.
        if let Err(error) =
            py.import("rqrcp._files")?.call_method1("write_whole", (path, PyBytes::new(py, &json)))
        {
            warnings.push(format!("the trace could not be written: {error}"));
        }
    }
    Ok(dict! {py;
        dtype: T::NAME,
        warnings: warnings,
        threads: threads,
        pinning: settings.team.pinning().name(),
        seed: settings.seed,
        workers: report.workers,
        simd: report.simd.name(),
        products: report.products.name(),
        seconds: report.seconds,
        flops: report.flops(),
        words: report.words(),
        cache_bytes: report.cache_bytes,
        block: report.block,
        resketches: report.resketches,
        phases: phases,
    })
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
