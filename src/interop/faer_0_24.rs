//! faer 0.24: its matrices in, its matrices out, and our factors in its Householder form.
//!
//! ```
//! # use faer_0_24 as faer;
//! use rqrcp::interop::faer_0_24::ToFaer;
//!
//! let a = faer::Mat::from_fn(6, 4, |i, j| (i + j) as f64);
//! let qr = rqrcp::qr(&a)?;
//! let null: faer::Mat<f64> = qr.null_basis()?.to_faer();
//! assert!(null.ncols() == 2 && (&a * &null).norm_l2() < 1e-13);
//! # Ok::<(), rqrcp::Error>(())
//! ```
//!
//! A sparse matrix, by columns or by rows, goes in as `&Sparse::try_from(a.as_ref())?`.

use ::faer_0_24 as faer;
use rqrcp_kernels::householder::unit_lower;
use rqrcp_kernels::{Mat, MatMut, Scalar};

use super::Layout;
use super::sealed::Sealed;
use crate::compiled::routines;
use crate::{Error, Input, Qr, Sparse};

fn layout<T>(a: faer::MatRef<'_, T>) -> Layout {
    Layout { rows: a.nrows(), cols: a.ncols(), row_stride: a.row_stride(), col_stride: a.col_stride() }
}

impl<'a, T: Scalar> From<faer::MatRef<'a, T>> for Input<'a, T> {
    fn from(a: faer::MatRef<'a, T>) -> Self {
        // SAFETY: the view borrows these entries for `'a`.
        unsafe { layout(a).input(a.as_ptr()) }
    }
}

impl<'a, T: Scalar> From<&'a faer::Mat<T>> for Input<'a, T> {
    fn from(a: &'a faer::Mat<T>) -> Self {
        a.as_ref().into()
    }
}

impl<'a, T: Scalar> From<&'a faer::Col<T>> for Input<'a, T> {
    fn from(a: &'a faer::Col<T>) -> Self {
        a.as_mat().into()
    }
}

/// A view of `a` to factor in place or apply `Q` to, if its columns are contiguous.
pub fn view_mut<T: Scalar>(a: faer::MatMut<'_, T>) -> Result<MatMut<'_, T>, Error> {
    // SAFETY: the view is consumed, and it borrowed these entries exclusively.
    unsafe { layout(a.as_ref()).view_mut(a.as_ptr_mut()) }
}

/// Copies a result into faer's type.
pub trait ToFaer<T>: Sealed {
    /// The same matrix.
    fn to_faer(&self) -> faer::Mat<T>;
}

impl<T: Scalar> ToFaer<T> for Mat<T> {
    fn to_faer(&self) -> faer::Mat<T> {
        faer::Mat::from_fn(self.rows(), self.cols(), |i, j| self[(i, j)])
    }
}

/// A factorization as the functions in `faer::linalg::qr::col_pivoting` take it.
///
/// faer writes a block of reflections as `I − Y·S⁻¹·Yᴴ`. So its `τ` is the reciprocal of ours, and
/// its block factor `S` the inverse of our `T`: the upper triangle of `Yᴴ·Y`, with `1/τ` on the
/// diagonal.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Householder<T> {
    /// `Q_basis`: m×k, unit lower trapezoidal.
    pub basis: faer::Mat<T>,
    /// `Q_coeff`: each block's `S`, side by side.
    pub coefficients: faer::Mat<T>,
    /// `R`: k×n.
    pub r: faer::Mat<T>,
    /// `col_perm`.
    pub permutation: faer::perm::Perm<usize>,
}

impl<T: Scalar> Householder<T> {
    /// Converts the factors.
    ///
    /// A reflection with `τ = 0` has no reciprocal. It becomes a change of sign, which its row of
    /// `R` takes too.
    pub fn new(qr: &Qr<'_, T>) -> Result<Self, Error> {
        let (y, mut r, block) = (unit_lower(qr.reflectors()), qr.r()?, qr.0.plan.block);
        let mut coefficients = (routines().block_grams)(&qr.0, y.as_ref());
        for (j, &tau) in qr.tau().iter().enumerate() {
            let from_diagonal = &mut coefficients.col_mut(j)[j % block..];
            from_diagonal.fill(T::ZERO);
            from_diagonal[0] = if tau == T::ZERO { T::from_real(0.5) } else { T::ONE.divided_by(tau) };
            if tau == T::ZERO {
                r.block_mut(j..=j, j..).columns_mut().for_each(|entry| entry[0] = -entry[0]);
            }
        }

        let inverse = qr.0.factors.record.places();
        let permutation = faer::perm::Perm::new_checked(qr.permutation().into(), inverse.into(), qr.cols());
        Ok(Self { basis: y.to_faer(), coefficients: coefficients.to_faer(), r: r.to_faer(), permutation })
    }
}

impl<I: faer::Index, T: Scalar> TryFrom<faer::sparse::SparseColMatRef<'_, I, T>> for Sparse<T> {
    type Error = Error;

    fn try_from(a: faer::sparse::SparseColMatRef<'_, I, T>) -> Result<Self, Error> {
        let column = |j: usize| (&a.row_idx()[a.col_range(j)], &a.val()[a.col_range(j)]);
        Self::from_column_slices((a.nrows(), a.ncols()), column, |row| Some(row.zx()))
    }
}

impl<I: faer::Index, T: Scalar> TryFrom<faer::sparse::SparseRowMatRef<'_, I, T>> for Sparse<T> {
    type Error = Error;

    fn try_from(a: faer::sparse::SparseRowMatRef<'_, I, T>) -> Result<Self, Error> {
        Self::transposed(a.transpose().try_into())
    }
}
