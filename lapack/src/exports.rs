//! The symbols. Each routine has LAPACK's name, and the same with the prefix `rqrcp_`. With the suffix
//! `_64_`, its integers have 64 bits. Under LAPACK's plain names they are as wide as the host's.

use std::ffi::{CStr, c_void};

use rqrcp::{Scalar, c32, c64};

use crate::integer::Integer;
use crate::interface::Call;

/// # Safety
/// The pointer must be valid.
unsafe fn wide<I: Integer>(integer: *const c_void) -> i64 {
    // SAFETY: the caller promises it.
    unsafe { *integer.cast::<I>() }.into()
}

/// The error handler that goes with the routine of this `symbol`.
fn handler(symbol: &str) -> &'static CStr {
    if symbol.ends_with("_64_") { c"xerbla_64_" } else { c"xerbla_" }
}

/// Evaluates `$body` with `$I` standing for a type of integer, or for the one that the `host` has, such as its `$sizes`.
macro_rules! with_integer {
    (host, $sizes:expr, $I:ident => $body:expr) => {
        if crate::host::has_wide_integers($sizes) {
            with_integer!(i64, $sizes, $I => $body)
        } else {
            with_integer!(i32, $sizes, $I => $body)
        }
    };
    ($integer:ident, $sizes:expr, $I:ident => $body:expr) => {{
        type $I = $integer;
        $body
    }};
}

/// Defines both routines for one type, under one pair of names. Complex types have an `RWORK`.
macro_rules! routines {
    ($type:ty, $integer:ident, $letter:literal, $geqp3:ident, $geqp3rk:ident $(, $rwork:ident)?) => {
        /// # Safety
        /// The arguments must be as LAPACK documents them.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $geqp3(
            m: *const c_void, n: *const c_void, a: *mut $type, lda: *const c_void, pivots: *mut c_void,
            tau: *mut $type, work: *mut $type, lwork: *const c_void,
            $($rwork: *mut <$type as Scalar>::Real,)? info: *mut c_void,
        ) {
            let (name, handler) = (concat!($letter, "GEQP3"), handler(stringify!($geqp3)));
            // SAFETY: the caller promises it.
            unsafe {
                with_integer!($integer, [m, n, lda, lwork], I => {
                    let [m, n, lda, lwork] = [m, n, lda, lwork].map(|size| wide::<I>(size));
                    let call: Call<$type, I> = Call { name, handler, m, n, a, lda, pivots: pivots.cast(), tau, work, lwork, info: info.cast() };
                    call.geqp3();
                })
            }
        }

        /// # Safety
        /// The arguments must be as LAPACK documents them.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $geqp3rk(
            m: *const c_void, n: *const c_void, nrhs: *const c_void, kmax: *const c_void,
            abstol: *const <$type as Scalar>::Real, reltol: *const <$type as Scalar>::Real,
            a: *mut $type, lda: *const c_void, k: *mut c_void,
            longest: *mut <$type as Scalar>::Real, relative: *mut <$type as Scalar>::Real,
            pivots: *mut c_void, tau: *mut $type, work: *mut $type, lwork: *const c_void,
            $($rwork: *mut <$type as Scalar>::Real,)? _iwork: *mut c_void, info: *mut c_void,
        ) {
            let (name, handler) = (concat!($letter, "GEQP3RK"), handler(stringify!($geqp3)));
            // SAFETY: the caller promises it.
            unsafe {
                with_integer!($integer, [m, n, lda, lwork], I => {
                    let [m, n, lda, lwork] = [m, n, lda, lwork].map(|size| wide::<I>(size));
                    let call: Call<$type, I> = Call { name, handler, m, n, a, lda, pivots: pivots.cast(), tau, work, lwork, info: info.cast() };
                    let tolerances = [(*abstol).real(), (*reltol).real()];
                    call.geqp3rk(wide::<I>(nrhs), wide::<I>(kmax), tolerances, k.cast(), [longest, relative]);
                })
            }
        }
    };
}

routines!(f32, i32, "S", rqrcp_sgeqp3_, rqrcp_sgeqp3rk_);
routines!(f64, i32, "D", rqrcp_dgeqp3_, rqrcp_dgeqp3rk_);
routines!(c32, i32, "C", rqrcp_cgeqp3_, rqrcp_cgeqp3rk_, _rwork);
routines!(c64, i32, "Z", rqrcp_zgeqp3_, rqrcp_zgeqp3rk_, _rwork);
routines!(f32, i64, "S", rqrcp_sgeqp3_64_, rqrcp_sgeqp3rk_64_);
routines!(f64, i64, "D", rqrcp_dgeqp3_64_, rqrcp_dgeqp3rk_64_);
routines!(c32, i64, "C", rqrcp_cgeqp3_64_, rqrcp_cgeqp3rk_64_, _rwork);
routines!(c64, i64, "Z", rqrcp_zgeqp3_64_, rqrcp_zgeqp3rk_64_, _rwork);

#[cfg(feature = "drop-in")]
mod drop_in {
    use super::*;

    routines!(f32, host, "S", sgeqp3_, sgeqp3rk_);
    routines!(f64, host, "D", dgeqp3_, dgeqp3rk_);
    routines!(c32, host, "C", cgeqp3_, cgeqp3rk_, _rwork);
    routines!(c64, host, "Z", zgeqp3_, zgeqp3rk_, _rwork);
    routines!(f32, i64, "S", sgeqp3_64_, sgeqp3rk_64_);
    routines!(f64, i64, "D", dgeqp3_64_, dgeqp3rk_64_);
    routines!(c32, i64, "C", cgeqp3_64_, cgeqp3rk_64_, _rwork);
    routines!(c64, i64, "Z", zgeqp3_64_, zgeqp3rk_64_, _rwork);
}
