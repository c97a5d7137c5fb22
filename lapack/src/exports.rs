//! The symbols. Each routine has LAPACK's name, and the same with the prefix `rqrcp_`. With the suffix
//! `_64_`, its integers have 64 bits.

use rqrcp::{Scalar, c32, c64};

use crate::integer::Integer;
use crate::interface::Call;

/// # Safety
/// The pointer must be valid.
unsafe fn wide(integer: *const impl Integer) -> i64 {
    // SAFETY: the caller promises it.
    unsafe { *integer }.into()
}

/// Defines both routines for one type, under one pair of names. Complex types have an `RWORK`.
macro_rules! routines {
    ($type:ty, $integer:ty, $letter:literal, $geqp3:ident, $geqp3rk:ident $(, $rwork:ident)?) => {
        /// # Safety
        /// The arguments must be as LAPACK documents them.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $geqp3(
            m: *const $integer, n: *const $integer, a: *mut $type, lda: *const $integer, pivots: *mut $integer,
            tau: *mut $type, work: *mut $type, lwork: *const $integer,
            $($rwork: *mut <$type as Scalar>::Real,)? info: *mut $integer,
        ) {
            let name = concat!($letter, "GEQP3");
            // SAFETY: the caller promises it.
            unsafe { Call { name, m: wide(m), n: wide(n), a, lda: wide(lda), pivots, tau, work, lwork: wide(lwork), info }.geqp3() }
        }

        /// # Safety
        /// The arguments must be as LAPACK documents them.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $geqp3rk(
            m: *const $integer, n: *const $integer, nrhs: *const $integer, kmax: *const $integer,
            abstol: *const <$type as Scalar>::Real, reltol: *const <$type as Scalar>::Real,
            a: *mut $type, lda: *const $integer, k: *mut $integer,
            longest: *mut <$type as Scalar>::Real, relative: *mut <$type as Scalar>::Real,
            pivots: *mut $integer, tau: *mut $type, work: *mut $type, lwork: *const $integer,
            $($rwork: *mut <$type as Scalar>::Real,)? _iwork: *mut $integer, info: *mut $integer,
        ) {
            let name = concat!($letter, "GEQP3RK");
            // SAFETY: the caller promises it.
            unsafe {
                let call = Call { name, m: wide(m), n: wide(n), a, lda: wide(lda), pivots, tau, work, lwork: wide(lwork), info };
                call.geqp3rk(wide(nrhs), wide(kmax), [(*abstol).real(), (*reltol).real()], k, [longest, relative]);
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

    routines!(f32, i32, "S", sgeqp3_, sgeqp3rk_);
    routines!(f64, i32, "D", dgeqp3_, dgeqp3rk_);
    routines!(c32, i32, "C", cgeqp3_, cgeqp3rk_, _rwork);
    routines!(c64, i32, "Z", zgeqp3_, zgeqp3rk_, _rwork);
    routines!(f32, i64, "S", sgeqp3_64_, sgeqp3rk_64_);
    routines!(f64, i64, "D", dgeqp3_64_, dgeqp3rk_64_);
    routines!(c32, i64, "C", cgeqp3_64_, cgeqp3rk_64_, _rwork);
    routines!(c64, i64, "Z", zgeqp3_64_, zgeqp3rk_64_, _rwork);
}
