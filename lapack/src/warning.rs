//! What we have to say where LAPACK's interface has no room for it.

use std::io::Write;

/// Writes a line to standard error, if there is one.
pub fn warn(message: std::fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stderr(), "rqrcp: {message}");
}
