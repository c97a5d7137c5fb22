//! Reporting a bad argument as LAPACK does: through the program's `XERBLA`.

use std::ffi::{CStr, c_void};
use std::ptr::NonNull;

use crate::host;
use crate::integer::Integer;
use crate::warning::warn;

/// Fortran passes the length of a string after the other arguments.
type Xerbla = unsafe extern "C" fn(name: *const u8, argument: *const c_void, name_len: usize);

/// Says that argument number `argument` of the routine `name` is illegal, to the `handler` of that symbol.
///
/// A host's handler may stop the program or jump out of the call, so the caller must hold nothing
/// that needs dropping.
pub fn report<I: Integer>(handler: &CStr, name: &'static str, argument: I) {
    match host::xerbla(handler) {
        // SAFETY: a symbol of that name is such a function, and both pointers outlive the call.
        Some(address) => unsafe {
            std::mem::transmute::<NonNull<c_void>, Xerbla>(address)(
                name.as_ptr(),
                (&raw const argument).cast(),
                name.len(),
            );
        },
        None => warn(format_args!("argument {} of {name} has an illegal value", argument.into())),
    }
}
