//! Fortran's calling convention: checking the arguments, and turning pointers into views.

use std::ffi::CStr;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rqrcp::{MatMut, Scalar, without_traps};

use crate::geqp3::geqp3;
use crate::geqp3rk::{Outcome, Rules, geqp3rk};
use crate::host;
use crate::integer::Integer;

/// The block size that LAPACK's own workspace query assumes.
const LAPACK_BLOCK: i64 = 32;

/// The arguments that both routines have. The pointers are as LAPACK documents them.
pub struct Call<T, I> {
    pub name: &'static str,
    /// The symbol of the error handler, which has the same suffix as the routine.
    pub handler: &'static CStr,
    pub m: i64,
    pub n: i64,
    pub a: *mut T,
    pub lda: i64,
    pub pivots: *mut I,
    pub tau: *mut T,
    pub work: *mut T,
    pub lwork: i64,
    pub info: *mut I,
}

impl<T: Scalar, I: Integer> Call<T, I> {
    /// # Safety
    /// The arguments must be as `?geqp3` documents them.
    pub unsafe fn geqp3(self) {
        let legal = [(1, self.m >= 0), (2, self.n >= 0), (4, self.lda >= self.m.max(1))];
        // SAFETY: the caller promises the pointers, and `admit` checks the sizes.
        unsafe {
            if self.admit(&legal, 8, None) {
                self.run(0, geqp3);
            }
        }
    }

    /// # Safety
    /// The arguments must be as `?geqp3rk` documents them. `norms` are `MAXC2NRMK` and
    /// `RELMAXC2NRMK`.
    pub unsafe fn geqp3rk(
        self,
        nrhs: i64,
        kmax: i64,
        [absolute, relative]: [f64; 2],
        k: *mut I,
        norms: [*mut T::Real; 2],
    ) {
        let legal = [
            (1, self.m >= 0),
            (2, self.n >= 0),
            (3, nrhs >= 0),
            (4, kmax >= 0),
            (5, !absolute.is_nan()),
            (6, !relative.is_nan()),
            (8, self.lda >= self.m.max(1)),
        ];
        let rules = Rules { most_columns: kmax as usize, absolute, relative };
        // SAFETY: the caller promises the pointers, and `admit` checks the sizes.
        unsafe {
            if self.admit(&legal, 15, Some(nrhs)) {
                let failed = Outcome { factored: 0, longest: f64::NAN, relative: f64::NAN, info: 1 };
                let outcome =
                    self.run(nrhs as usize, |a, jpiv, tau| geqp3rk(a, jpiv, tau, rules)).unwrap_or(failed);
                (*k, *self.info) =
                    (I::saturating(outcome.factored as i64), I::saturating(outcome.info as i64));
                (*norms[0], *norms[1]) =
                    (T::Real::from_real(outcome.longest), T::Real::from_real(outcome.relative));
            }
        }
    }

    /// Reports the first illegal argument or answers a workspace query, and says whether to go on.
    ///
    /// `nrhs` is `?geqp3rk`'s count of right-hand sides.
    ///
    /// # Safety
    /// The arguments must point where LAPACK's interface says.
    unsafe fn admit(&self, legal: &[(i64, bool)], lwork_place: i64, nrhs: Option<i64>) -> bool {
        let mut illegal = legal.iter().find(|(_, is_legal)| !is_legal).map(|&(place, _)| place);
        if illegal.is_none() {
            let (least, best) = self.workspace(nrhs);
            // In single precision the size must not be rounded down.
            let size = T::from_real(best as f64);
            let size = if size.real() < best as f64 { size.scaled(1.0 + T::EPSILON) } else { size };
            // SAFETY: WORK has at least one element.
            unsafe { *self.work = size };
            illegal = (self.lwork < least && self.lwork != -1).then_some(lwork_place);
        }
        // SAFETY: INFO is an output.
        unsafe { *self.info = I::saturating(-illegal.unwrap_or(0)) };
        illegal.inspect(|&place| host::xerbla(self.handler, self.name, I::saturating(place))).is_none()
            && self.lwork != -1
    }

    /// LAPACK's least and best `LWORK`. The routines use none of it, but callers pass the best on to
    /// `?orgqr`, which is slow with less.
    fn workspace(&self, nrhs: Option<i64>) -> (i64, i64) {
        if self.m.min(self.n) == 0 {
            return (1, 1);
        }
        let (norms, cols) = (self.n.saturating_mul(2), self.n.saturating_add(nrhs.unwrap_or(0)));
        let real_norms: i64 = if T::IS_COMPLEX { 0 } else { norms };
        let least = real_norms.saturating_add(cols).saturating_add(if nrhs.is_some() { -1 } else { 1 });
        let blocks = cols.saturating_add(1).saturating_mul(LAPACK_BLOCK);
        let best = blocks.saturating_add(if nrhs.is_some() { norms } else { real_norms });
        // The caller must be able to turn it into an integer again, even once it has been rounded up.
        (least, best.min(I::MAX.into() - (I::MAX.into() >> 20)).max(least))
    }

    /// Runs `routine` on views of the arrays, where `A` has `extra` more columns than `N`.
    ///
    /// A panic would be a bug of ours. It stops here, and leaves NaN in the results and `INFO = 1`,
    /// since many callers ignore `INFO`.
    ///
    /// # Safety
    /// The arguments must have been [admitted](Self::admit), and the arrays must be as large as they say.
    unsafe fn run<V>(
        &self,
        extra: usize,
        routine: impl FnOnce(MatMut<'_, T>, &mut [I], &mut [T]) -> V,
    ) -> Option<V> {
        let (m, n) = (self.m as usize, self.n as usize);
        // SAFETY: the sizes are legal, and Fortran's arrays do not overlap. An empty one is never
        // touched, so its pointer may be null.
        let (mut a, pivots, tau) = unsafe {
            (
                MatMut::from_raw_parts(self.a, m, n + extra, self.lda as usize),
                array(self.pivots, n),
                array(self.tau, m.min(n)),
            )
        };
        let value =
            catch_unwind(AssertUnwindSafe(|| without_traps(|| routine(a.as_mut(), pivots, tau)))).ok();
        if value.is_none() {
            a.fill(T::from_real(f64::NAN));
            tau.fill(T::from_real(f64::NAN));
            pivots.iter_mut().enumerate().for_each(|(j, number)| *number = I::number(j));
            // SAFETY: INFO is an output.
            unsafe { *self.info = I::saturating(1) };
        }
        value
    }
}

/// # Safety
/// Unless `len` is zero, so many elements must be the caller's alone during `'a`.
unsafe fn array<'a, E>(first: *mut E, len: usize) -> &'a mut [E] {
    // SAFETY: the caller promises it.
    if len == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(first, len) } }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_stops_at_the_boundary_and_shows() {
        let (mut a, mut pivots, mut tau, mut info) = ([1.0f64; 2], [0i32; 2], [0.0], 0);
        let (a_first, work) = (a.as_mut_ptr(), std::ptr::null_mut());
        let call = Call {
            name: "",
            handler: c"",
            m: 1,
            n: 2,
            a: a_first,
            lda: 1,
            pivots: pivots.as_mut_ptr(),
            tau: tau.as_mut_ptr(),
            work,
            lwork: 0,
            info: &mut info,
        };
        // SAFETY: the arrays have the sizes given, and `run` does not use WORK.
        let value: Option<()> = unsafe { call.run(0, |_, _, _| std::panic::resume_unwind(Box::new(()))) };
        assert!(value.is_none() && info == 1 && pivots == [1, 2] && a.iter().chain(&tau).all(|x| x.is_nan()));
    }
}
