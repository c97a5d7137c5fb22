//! Classical pivoting that allocates nothing, for when the library refuses: the input is not finite, or there
//! is no memory. With nowhere to keep the norms, it computes them anew for each pivot.

use rqrcp::{MatMut, MatRef, Scalar};
use rqrcp_kernels::Backend;
use rqrcp_kernels::householder::factor_unblocked;
use rqrcp_kernels::norms::norm;

/// The place and value of the first NaN, or else of the first largest norm.
pub fn longest(norms: impl Iterator<Item = f64>) -> (usize, f64) {
    let is_better = |best: f64, next: f64| !best.is_nan() && (next.is_nan() || next > best);
    norms.enumerate().fold((0, 0.0), |best, next| if is_better(best.1, next.1) { next } else { best })
}

/// Column norms, which are infinite if `T` could not hold them.
pub fn norms_of<T: Scalar>(a: MatRef<'_, T>) -> impl Iterator<Item = f64> {
    let backend = Backend::best();
    a.columns()
        .map(move |column| norm(backend, column))
        .map(|norm| if norm > T::MAX { f64::INFINITY } else { norm })
}

/// Brings column `pivot` to place `done`, reflects it and the columns after it, and returns its `τ`.
pub fn step<T: Scalar, I>(mut a: MatMut<'_, T>, numbers: &mut [I], done: usize, pivot: usize) -> T {
    let mut tau = [T::ZERO];
    a.swap_cols(done, pivot);
    numbers.swap(done, pivot);
    factor_unblocked(Backend::best(), a.block_mut(done.., done..), &mut tau);
    tau[0]
}
