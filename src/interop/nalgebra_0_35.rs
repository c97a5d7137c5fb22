//! nalgebra 0.35: any matrix, vector or view in, and `DMatrix` out.
//!
//! ```
//! # use nalgebra_0_35 as nalgebra;
//! use rqrcp::interop::nalgebra_0_35::ToNalgebra;
//!
//! let a = nalgebra::Matrix3x2::new(1.0, 1.0, 1.0, 1.0, 1.0, 1.0);
//! let x = rqrcp::lstsq(&a, &nalgebra::Vector3::new(1.0, 2.0, 3.0f64))?.x.to_nalgebra();
//! assert!((x - nalgebra::Vector2::new(1.0, 1.0)).norm() < 1e-15);
//! # Ok::<(), rqrcp::Error>(())
//! ```

use ::nalgebra_0_35::{DMatrix, Dim, Matrix, Storage, StorageMut};
use rqrcp_kernels::{Mat, MatMut, Scalar};

use super::Layout;
use super::sealed::Sealed;
use crate::{Error, Input};

fn layout<T: Scalar, R: Dim, C: Dim, S: Storage<T, R, C>>(a: &Matrix<T, R, C, S>) -> Layout {
    let (row_stride, col_stride) = a.strides();
    Layout {
        rows: a.nrows(),
        cols: a.ncols(),
        row_stride: row_stride as isize,
        col_stride: col_stride as isize,
    }
}

impl<'a, T: Scalar, R: Dim, C: Dim, S: Storage<T, R, C>> From<&'a Matrix<T, R, C, S>> for Input<'a, T> {
    fn from(a: &'a Matrix<T, R, C, S>) -> Self {
        // SAFETY: `Storage` promises initialised entries at these strides, borrowed here for `'a`.
        unsafe { layout(a).input(a.as_ptr()) }
    }
}

/// A view of `a` to factor in place or apply `Q` to, if its columns are contiguous.
pub fn view_mut<T: Scalar, R: Dim, C: Dim, S: StorageMut<T, R, C>>(
    a: &mut Matrix<T, R, C, S>,
) -> Result<MatMut<'_, T>, Error> {
    // SAFETY: `StorageMut` promises writable entries at these strides, borrowed here exclusively.
    unsafe { layout(a).view_mut(a.as_mut_ptr()) }
}

/// Copies a result into nalgebra's type.
pub trait ToNalgebra<T>: Sealed {
    /// The same matrix.
    fn to_nalgebra(&self) -> DMatrix<T>;
}

impl<T: Scalar> ToNalgebra<T> for Mat<T> {
    fn to_nalgebra(&self) -> DMatrix<T> {
        DMatrix::from_column_slice(self.rows(), self.cols(), self.as_slice())
    }
}
