//! The symbols. Each routine has LAPACK's name, and the same with the prefix `rqrcp_`.

use std::ffi::c_int;

use rqrcp::{Scalar, c32, c64};

use crate::interface::Call;

/// Defines both routines for one type, under one pair of names. Complex types have an `RWORK`.
macro_rules! routines {
    ($type:ty, $letter:literal, $geqp3:ident, $geqp3rk:ident $(, $rwork:ident)?) => {
        /// # Safety
        /// The arguments must be as LAPACK documents them.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $geqp3(
            m: *const c_int, n: *const c_int, a: *mut $type, lda: *const c_int, pivots: *mut c_int,
            tau: *mut $type, work: *mut $type, lwork: *const c_int,
            $($rwork: *mut <$type as Scalar>::Real,)? info: *mut c_int,
        ) {
            let name = concat!($letter, "GEQP3");
            // SAFETY: the caller promises it.
            unsafe { Call { name, m: *m, n: *n, a, lda: *lda, pivots, tau, work, lwork: *lwork, info }.geqp3() }
        }

        /// # Safety
        /// The arguments must be as LAPACK documents them.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $geqp3rk(
            m: *const c_int, n: *const c_int, nrhs: *const c_int, kmax: *const c_int,
            abstol: *const <$type as Scalar>::Real, reltol: *const <$type as Scalar>::Real,
            a: *mut $type, lda: *const c_int, k: *mut c_int,
            longest: *mut <$type as Scalar>::Real, relative: *mut <$type as Scalar>::Real,
            pivots: *mut c_int, tau: *mut $type, work: *mut $type, lwork: *const c_int,
            $($rwork: *mut <$type as Scalar>::Real,)? _iwork: *mut c_int, info: *mut c_int,
        ) {
            let name = concat!($letter, "GEQP3RK");
            // SAFETY: the caller promises it.
            unsafe {
                let call = Call { name, m: *m, n: *n, a, lda: *lda, pivots, tau, work, lwork: *lwork, info };
                call.geqp3rk(*nrhs, *kmax, [(*abstol).real(), (*reltol).real()], k, [longest, relative]);
            }
        }
    };
}

routines!(f32, "S", rqrcp_sgeqp3_, rqrcp_sgeqp3rk_);
routines!(f64, "D", rqrcp_dgeqp3_, rqrcp_dgeqp3rk_);
routines!(c32, "C", rqrcp_cgeqp3_, rqrcp_cgeqp3rk_, _rwork);
routines!(c64, "Z", rqrcp_zgeqp3_, rqrcp_zgeqp3rk_, _rwork);

#[cfg(feature = "drop-in")]
mod drop_in {
    use super::*;

    routines!(f32, "S", sgeqp3_, sgeqp3rk_);
    routines!(f64, "D", dgeqp3_, dgeqp3rk_);
    routines!(c32, "C", cgeqp3_, cgeqp3rk_, _rwork);
    routines!(c64, "Z", zgeqp3_, zgeqp3rk_, _rwork);
}
