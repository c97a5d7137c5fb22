//! Matrices of other crates, each behind a feature that names the crate's version.
//!
//! With the feature on, every call that takes an [`Input`] takes that crate's matrices and views.
//! One whose columns are contiguous goes in without a copy. Any other is copied first, and gives
//! the same bits. Each module also has a `view_mut` for factoring in place, and a trait that turns
//! results into the crate's own type.
//!
//! | feature | module |
//! |---|---|
//! | `faer-0_24` | `faer_0_24` |
//! | `nalgebra-0_35` | `nalgebra_0_35` |
//! | `ndarray-0_17` | `ndarray_0_17` |

#![allow(unsafe_code)]

#[cfg(feature = "faer-0_24")]
pub mod faer_0_24;
#[cfg(feature = "nalgebra-0_35")]
pub mod nalgebra_0_35;
#[cfg(feature = "ndarray-0_17")]
pub mod ndarray_0_17;

use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use crate::{Error, Input};

mod sealed {
    /// Keeps the conversion traits to our own matrices, so that they can gain methods.
    pub trait Sealed {}

    impl<T: rqrcp_kernels::Scalar> Sealed for rqrcp_kernels::Mat<T> {}
}

/// How another crate describes a matrix: entry `(i, j)` is at `i·row_stride + j·col_stride`.
#[derive(Clone, Copy)]
struct Layout {
    rows: usize,
    cols: usize,
    row_stride: isize,
    col_stride: isize,
}

impl Layout {
    /// The leading dimension, if the columns are contiguous and in order.
    fn leading_dimension(self) -> Option<usize> {
        let stride =
            if self.cols > 1 && self.rows > 0 { usize::try_from(self.col_stride).ok()? } else { self.rows };
        ((self.row_stride == 1 || self.rows <= 1 || self.cols == 0) && stride >= self.rows).then_some(stride)
    }

    /// Borrows the matrix if it can, and otherwise copies it.
    ///
    /// # Safety
    /// Every entry must be initialised, and free to be read and not written during `'a`.
    unsafe fn input<'a, T: Scalar>(self, first: *const T) -> Input<'a, T> {
        const BAND: usize = 16;
        let Self { rows, cols, row_stride, col_stride } = self;
        if let Some(stride) = self.leading_dimension() {
            // SAFETY: the columns of this view are the caller's entries.
            return unsafe { MatRef::from_raw_parts(first, rows, cols, stride) }.into();
        }
        // In bands of rows, so that a row-major source is read along a few cache lines at a time.
        let mut copy = match Mat::try_zeros(rows, cols) {
            Ok(copy) => copy,
            Err(error) => return Input(Err(error)),
        };
        for top in (0..rows).step_by(BAND) {
            for (j, column) in copy.block_mut(top..rows.min(top + BAND), ..).columns_mut().enumerate() {
                for (i, entry) in (top..).zip(column) {
                    // SAFETY: `(i, j)` is one of the caller's entries.
                    *entry = unsafe { *first.offset(i as isize * row_stride + j as isize * col_stride) };
                }
            }
        }
        copy.into()
    }

    /// # Safety
    /// Every entry must be initialised, and the caller's alone during `'a`.
    unsafe fn view_mut<'a, T: Scalar>(self, first: *mut T) -> Result<MatMut<'a, T>, Error> {
        let stride = self.leading_dimension().ok_or(Error::NotColumnMajor)?;
        // SAFETY: the columns of this view are the caller's entries, and do not overlap.
        Ok(unsafe { MatMut::from_raw_parts(first, self.rows, self.cols, stride) })
    }
}
