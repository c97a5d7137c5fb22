//! `rqrcp._native`: the calls of the Rust library, on NumPy arrays.
//!
//! The Python code in `../rqrcp` has brought every matrix to one of the four scalar types and a contiguous
//! layout. The calls here borrow it, run without the global interpreter lock, and return the fields of a result.

/// Evaluates `$body` with `$T` standing for the scalar type of a [`Matrix`](input::Matrix) or a [`Held`](arrays::Held).
macro_rules! with_scalar {
    ($matrix:expr, $T:ident => $body:expr) => {
        match $matrix.type_code()? {
            'f' => with_scalar!(@ f32, $T, $body),
            'F' => with_scalar!(@ rqrcp::c32, $T, $body),
            'D' => with_scalar!(@ rqrcp::c64, $T, $body),
            _ => with_scalar!(@ f64, $T, $body),
        }
    };
    (@ $scalar:ty, $T:ident, $body:expr) => {{
        type $T = $scalar;
        $body
    }};
}

mod arrays;
mod batch;
mod call;
mod exit;
mod fields;
mod input;
mod least_squares;
mod low_rank;
mod options;
mod qr;
mod stack;
mod teams;

use pyo3::prelude::*;
use pyo3::types::IntoPyDict;

// `exit` relies on the interpreter's lock, so a free-threaded Python must turn it on.
#[pymodule(gil_used = true)]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    rqrcp::thread_count::stand_in_for_blas();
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
    module.add_class::<stack::Stack>()?;
    module.add_class::<least_squares::Solver>()?;
    module.add_function(wrap_pyfunction!(teams::set_num_threads, module)?)?;
    module.add_function(wrap_pyfunction!(teams::get_num_threads, module)?)?;
    module.add_function(wrap_pyfunction!(qr::qr, module)?)?;
    module.add_function(wrap_pyfunction!(qr::restore, module)?)?;
    module.add_function(wrap_pyfunction!(least_squares::least_squares, module)?)?;
    module.add_function(wrap_pyfunction!(batch::batch, module)?)?;
    module.add_function(wrap_pyfunction!(low_rank::svd, module)?)?;
    module.add_function(wrap_pyfunction!(low_rank::normwise_svd, module)?)?;
    module.add_function(wrap_pyfunction!(low_rank::id, module)?)?;
    module.add_function(wrap_pyfunction!(low_rank::cur, module)?)
}
