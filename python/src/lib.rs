//! `rqrcp._native`: the calls of the Rust library, on NumPy arrays.
//!
//! The Python code in `../rqrcp` has brought every matrix to one of the four scalar types and a contiguous
//! layout. The calls here borrow it, run without the global interpreter lock, and return the fields of a result.

/// Evaluates `$body` with `$T` standing for the scalar type of a [`Matrix`](input::Matrix).
macro_rules! with_scalar {
    ($matrix:expr, $T:ident => $body:expr) => {
        match $matrix.dtype_name()?.as_str() {
            "float32" => with_scalar!(@ f32, $T, $body),
            "complex64" => with_scalar!(@ rqrcp::c32, $T, $body),
            "complex128" => with_scalar!(@ rqrcp::c64, $T, $body),
            _ => with_scalar!(@ f64, $T, $body),
        }
    };
    (@ $scalar:ty, $T:ident, $body:expr) => {{
        type $T = $scalar;
        $body
    }};
}

mod arrays;
mod call;
mod exit;
mod fields;
mod input;
mod options;
mod qr;
mod solvers;
mod teams;

use pyo3::prelude::*;
use pyo3::types::IntoPyDict;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module
        .py()
        .import("atexit")?
        .call_method1("register", (wrap_pyfunction!(exit::finish_callbacks, module)?,))?;
    // Windows has no fork.
    if let Ok(register) = module.py().import("os")?.getattr("register_at_fork") {
        let hooks = [("after_in_child", wrap_pyfunction!(exit::forget_other_threads, module)?)];
        register.call((), Some(&hooks.into_py_dict(module.py())?))?;
    }
    module.add_class::<qr::Factors>()?;
    module.add_function(wrap_pyfunction!(teams::set_num_threads, module)?)?;
    module.add_function(wrap_pyfunction!(teams::get_num_threads, module)?)?;
    module.add_function(wrap_pyfunction!(qr::qr, module)?)?;
    module.add_function(wrap_pyfunction!(solvers::lstsq, module)?)?;
    module.add_function(wrap_pyfunction!(solvers::svd, module)?)?;
    module.add_function(wrap_pyfunction!(solvers::id, module)?)?;
    module.add_function(wrap_pyfunction!(solvers::cur, module)?)
}
