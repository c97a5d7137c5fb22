//! Finding the LAPACK and the BLAS of the program that calls us, to report a bad argument or ask about integers and threads.

use std::ffi::{CStr, c_int, c_void};
use std::mem::transmute;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use crate::integer::Integer;
use crate::warning::warn;

/// What it takes to search the host, and to read the settings and the system's description of the processor.
pub const START_BYTES: usize = 64 << 10;

/// A function of the host's, if it has one of that name.
pub type Function = Option<NonNull<c_void>>;

/// Defines a function that gives the address of `$symbol` if the program, or a library that it was linked with,
/// has one. That is a weak reference, which stable Rust cannot spell.
macro_rules! linked {
    ($function:ident, $symbol:literal) => {
        #[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
        std::arch::global_asm!(
            concat!(".weak ", $symbol),
            concat!(".pushsection .data.rel.ro.rqrcp_host_", $symbol, ", \"aw\""),
            ".balign 8",
            concat!(".globl rqrcp_host_", $symbol),
            concat!(".hidden rqrcp_host_", $symbol),
            concat!("rqrcp_host_", $symbol, ": .quad ", $symbol),
            ".popsection",
        );

        #[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
        fn $function() -> Function {
            // SAFETY: the word is defined above, and the loader sets it once, to null or to the address.
            unsafe extern "C" {
                #[link_name = concat!("rqrcp_host_", $symbol)]
                safe static ADDRESS: Function;
            }
            ADDRESS
        }

        #[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
        fn $function() -> Function {
            None
        }
    };
}

linked!(linked_xerbla, "xerbla_");

/// Fortran passes the length of a string after the other arguments.
type Xerbla = unsafe extern "C" fn(name: *const u8, argument: *const c_void, name_len: usize);

/// Says that argument number `argument` of the routine `name` is illegal, to the host's `handler` of that symbol. A LAPACK
/// that was loaded later has to be searched for.
///
/// A host's handler may stop the program or jump out of the call, so the caller must hold nothing
/// that needs dropping.
pub fn xerbla<I: Integer>(handler: &CStr, name: &'static str, argument: I) {
    let Some(address) =
        linked_xerbla().filter(|_| handler == c"xerbla_").or_else(|| rqrcp::find_symbol(handler))
    else {
        return warn(format_args!("argument {} of {name} has an illegal value", argument.into()));
    };
    // SAFETY: a symbol of that name is such a function, and both pointers outlive the call.
    unsafe {
        transmute::<NonNull<c_void>, Xerbla>(address)(name.as_ptr(), (&raw const argument).cast(), name.len())
    }
}

/// The threads that the host's OpenBLAS may now use, if it has one. One that was built without threads, or that sees
/// only the core to which OpenMP has bound the program, sets no limit.
pub fn blas_threads() -> Option<usize> {
    /// The function that tells. It is null until the search, and dangling if there is none.
    static THREADS: AtomicPtr<c_void> = AtomicPtr::new(std::ptr::null_mut());
    // SAFETY: these functions of OpenBLAS take nothing and return an `int`.
    let ask = |function: NonNull<c_void>| unsafe {
        transmute::<NonNull<c_void>, extern "C" fn() -> c_int>(function)()
    };
    let function = NonNull::new(THREADS.load(Relaxed)).unwrap_or_else(|| {
        let exceeds = |name: &CStr, least: c_int| {
            rqrcp::find_symbol(name).is_some_and(|function| ask(function) > least)
        };
        let is_threaded = exceeds(c"openblas_get_parallel", 0) && exceeds(c"openblas_get_num_procs", 1);
        let found = is_threaded.then(|| rqrcp::find_symbol(c"openblas_get_num_threads")).flatten();
        let found = found.unwrap_or(NonNull::dangling());
        THREADS.store(found.as_ptr(), Relaxed);
        found
    });
    (function != NonNull::dangling()).then(|| ask(function) as usize)
}

#[cfg(feature = "drop-in")]
pub use width::has_wide_integers;

#[cfg(feature = "drop-in")]
mod width {
    use std::sync::atomic::AtomicU8;

    use super::*;

    linked!(linked_ilaver, "ilaver_");
    linked!(linked_isamax, "isamax_");

    /// Whether the host takes 64-bit integers under the plain names, as Debian's `liblapack64` does.
    ///
    /// If that cannot be told, this stops the program, as LAPACK's `XERBLA` does. Not even `INFO` could be set, and a
    /// guess would give wrong pivots or write beyond them.
    ///
    /// # Safety
    /// Each of the `sizes` must point to one of the host's integers.
    pub unsafe fn has_wide_integers(sizes: [*const c_void; 4]) -> bool {
        /// The bytes of an integer, or zero until that is known.
        static WIDTH: AtomicU8 = AtomicU8::new(0);
        if WIDTH.load(Relaxed) == 0 {
            if linked_ilaver().is_none() && rqrcp::require_room(START_BYTES).is_err() {
                // The search allocates, and can wait for the next call.
                return false;
            }
            // SAFETY: the caller promises it.
            let by_sizes = || unsafe { !could_be_wide(sizes) }.then_some(false);
            let is_wide =
                by_lapack().or_else(by_sizes).or_else(by_blas).or_else(|| (!is_linked()).then_some(false));
            let Some(is_wide) = is_wide else {
                warn(format_args!(
                    "cannot tell whether this program's integers have 32 or 64 bits; link it with -Wl,-u,ilaver_ ahead \
                     of its static LAPACK, or call rqrcp_dgeqp3_, rqrcp_dgeqp3_64_ and the like"
                ));
                std::process::exit(1);
            };
            WIDTH.store(if is_wide { 8 } else { 4 }, Relaxed);
        }
        WIDTH.load(Relaxed) == 8
    }

    /// `ILAVER` writes three small integers, so we see how much of a 64-bit one it overwrites. The linker leaves it out of
    /// a program whose LAPACK is static.
    fn by_lapack() -> Option<bool> {
        let ilaver = linked_ilaver().or_else(|| rqrcp::find_symbol(c"ilaver_"))?;
        let [mut major, mut minor, mut patch] = [-1; 3];
        // SAFETY: this is the signature of ILAVER, and each argument has room for either kind of integer.
        let ilaver: extern "C" fn(&mut i64, &mut i64, &mut i64) = unsafe { transmute(ilaver) };
        ilaver(&mut major, &mut minor, &mut patch);
        Some((0..1000).contains(&major))
    }

    /// `ISAMAX` is given a length that is 1 in 32 bits and negative in 64, for which it returns 1 or 0.
    fn by_blas() -> Option<bool> {
        let isamax = linked_isamax().or_else(|| rqrcp::find_symbol(c"isamax_"))?;
        // SAFETY: this is the signature of ISAMAX but for the upper half of its result, and it reads at most one entry.
        let isamax: extern "C" fn(&i64, &f32, &i64) -> i32 = unsafe { transmute(isamax) };
        Some(isamax(&(-1 << 32 | 1), &1.0, &1) == 0)
    }

    /// Whether all the `sizes` are aligned as 64-bit integers, and none would be absurd as one.
    ///
    /// # Safety
    /// As for [`has_wide_integers`].
    unsafe fn could_be_wide(sizes: [*const c_void; 4]) -> bool {
        let sizes = sizes.map(<*const c_void>::cast::<i64>);
        // SAFETY: an aligned word lies in one page, so the processor can read it even if only half is the integer.
        let is_plausible = |size: &*const i64| (-1 << 31..1 << 36).contains(&unsafe { size.read_volatile() });
        cfg!(target_pointer_width = "64")
            && sizes.iter().all(|size| size.is_aligned())
            && sizes.iter().all(is_plausible)
    }

    /// Whether the program was linked with us or has preloaded us. One that opens us for private use, as Python's
    /// `ctypes` does, has no LAPACK in mind.
    #[cfg(target_os = "linux")]
    fn is_linked() -> bool {
        let name = c"rqrcp_dgeqp3_";
        // SAFETY: a null path opens the program itself, and the name ends in zero.
        let global = unsafe { libc::dlsym(libc::dlopen(std::ptr::null(), libc::RTLD_LAZY), name.as_ptr()) };
        // A static copy of ours exports nothing.
        !global.is_null() || rqrcp::find_symbol(name).is_none()
    }

    #[cfg(not(target_os = "linux"))]
    fn is_linked() -> bool {
        false
    }
}
