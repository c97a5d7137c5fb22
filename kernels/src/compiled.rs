//! Has the vector kernels compiled in this crate, once for each type.
//!
//! A generic function is compiled in each crate that names its type. But if it is never inlined and a
//! dependency has a copy already, the compiler uses that copy. `Backend::run` is such a
//! function, so listing a kernel here spares `rqrcp` and every test from compiling it. A kernel that is not
//! listed works just the same.

use crate::cholesky::Cholesky;
use crate::product::Multiplier;
use crate::selection::Candidates;
use crate::{
    Scalar, c32, c64, compensated, few_rows, householder, matvec, norms, peak, reconstruct, sparse,
    triangular,
};

/// Nothing calls this. It only has to exist.
#[doc(hidden)]
#[inline(never)]
pub fn kernels() -> [[*const (); 19]; 4] {
    [of::<f32>(), of::<f64>(), of::<c32>(), of::<c64>()]
}

/// Between them, these functions reach every kernel.
fn of<T: Scalar>() -> [*const (); 19] {
    [
        Candidates::<T, T>::project_out as _,
        Candidates::<T, T::Single>::project_out as _,
        Cholesky::<T>::new as _,
        Multiplier::<T>::listed_gram as _,
        Multiplier::<T>::multiply_by_triangle as _,
        compensated::subtract_combination::<T> as _,
        householder::factor_unblocked::<T> as _,
        matvec::add_weighted::<T> as _,
        matvec::dots::<T> as _,
        matvec::reflect::<T> as _,
        matvec::scale::<T> as _,
        matvec::subtract_combination::<T> as _,
        matvec::subtract_outer::<T> as _,
        norms::column_norms::<T> as _,
        peak::multiply_adds::<T> as _,
        reconstruct::reconstruct::<T> as _,
        sparse::multiply::<T> as _,
        triangular::solve_upper_from_right::<T> as _,
        few_rows::pass::<T> as _,
    ]
}
