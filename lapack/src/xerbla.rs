//! Reporting a bad argument as LAPACK does: through the program's `XERBLA`.

use std::ffi::c_void;
use std::io::Write;
use std::ptr::NonNull;

use crate::integer::Integer;

/// Fortran passes the length of a string after the other arguments.
type Xerbla = unsafe extern "C" fn(name: *const u8, argument: *const c_void, name_len: usize);

// A weak reference, which stable Rust cannot spell: the word below holds the address of `xerbla_`
// if the program or a LAPACK that it was linked with defines one, and is null if not.
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
std::arch::global_asm!(
    ".weak xerbla_",
    ".pushsection .data.rel.ro.rqrcp_host_xerbla, \"aw\"",
    ".balign 8",
    ".globl rqrcp_host_xerbla",
    ".hidden rqrcp_host_xerbla",
    "rqrcp_host_xerbla: .quad xerbla_",
    ".popsection",
);

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
// SAFETY: the word is defined above, and the loader sets it once to null or to such a function.
unsafe extern "C" {
    #[link_name = "rqrcp_host_xerbla"]
    safe static HOST_XERBLA: Option<Xerbla>;
}

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
static HOST_XERBLA: Option<Xerbla> = None;

/// Says that argument number `argument` of the routine `name` is illegal.
///
/// A host's handler may stop the program or jump out of the call, so the caller must hold nothing
/// that needs dropping.
pub fn report<I: Integer>(name: &'static str, argument: I) {
    // A LAPACK that was loaded later has to be searched for.
    let search = || {
        let address: NonNull<c_void> = rqrcp::find_symbol(I::XERBLA)?;
        // SAFETY: a symbol of that name is such a function.
        Some(unsafe { std::mem::transmute::<NonNull<c_void>, Xerbla>(address) })
    };
    match HOST_XERBLA.filter(|_| size_of::<I>() == size_of::<i32>()).or_else(search) {
        // SAFETY: this is XERBLA's calling sequence, and both pointers outlive the call.
        Some(xerbla) => unsafe { xerbla(name.as_ptr(), (&raw const argument).cast(), name.len()) },
        None => warn(format_args!("argument {} of {name} has an illegal value", argument.into())),
    }
}

/// Writes a line to standard error, if there is one.
pub fn warn(message: std::fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stderr(), "rqrcp: {message}");
}
