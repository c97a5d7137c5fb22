//! ndarray 0.17: arrays and views of one or two dimensions in, and `Array2` out.
//!
//! ndarray is row-major by default, and such an array is copied. One made with `.f()` is not.
//!
//! ```
//! # use ndarray_0_17 as ndarray;
//! use rqrcp::interop::ndarray_0_17::ToNdarray;
//!
//! let a = ndarray::array![[1.0, 2.0], [2.0, 4.0], [2.0, 4.0f64]];
//! let r = rqrcp::qr(&a)?.r()?.to_ndarray();
//! assert!((r[[0, 0]].abs() - 6.0).abs() < 1e-14);
//! # Ok::<(), rqrcp::Error>(())
//! ```

use ::ndarray_0_17::{
    Array2, ArrayBase, ArrayView1, ArrayView2, ArrayViewMut2, Axis, Data, Ix1, Ix2, ShapeBuilder,
};
use rqrcp_kernels::{Mat, MatMut, Scalar};

use super::Layout;
use super::sealed::Sealed;
use crate::{Error, Input};

fn layout<T>(a: &ArrayView2<'_, T>) -> Layout {
    Layout { rows: a.nrows(), cols: a.ncols(), row_stride: a.strides()[0], col_stride: a.strides()[1] }
}

impl<'a, T: Scalar> From<ArrayView2<'a, T>> for Input<'a, T> {
    fn from(a: ArrayView2<'a, T>) -> Self {
        // SAFETY: the view borrows these entries for `'a`.
        unsafe { layout(&a).input(a.as_ptr()) }
    }
}

impl<'a, T: Scalar> From<ArrayView1<'a, T>> for Input<'a, T> {
    fn from(column: ArrayView1<'a, T>) -> Self {
        column.insert_axis(Axis(1)).into()
    }
}

impl<'a, T: Scalar, S: Data<Elem = T>> From<&'a ArrayBase<S, Ix2>> for Input<'a, T> {
    fn from(a: &'a ArrayBase<S, Ix2>) -> Self {
        a.view().into()
    }
}

impl<'a, T: Scalar, S: Data<Elem = T>> From<&'a ArrayBase<S, Ix1>> for Input<'a, T> {
    fn from(column: &'a ArrayBase<S, Ix1>) -> Self {
        column.view().into()
    }
}

/// A view of `a` to factor in place or apply `Q` to, if its columns are contiguous.
pub fn view_mut<T: Scalar>(mut a: ArrayViewMut2<'_, T>) -> Result<MatMut<'_, T>, Error> {
    // SAFETY: the view is consumed, and it borrowed these entries exclusively.
    unsafe { layout(&a.view()).view_mut(a.as_mut_ptr()) }
}

/// Copies a result into ndarray's type.
pub trait ToNdarray<T>: Sealed {
    /// The same matrix, in column-major order.
    fn to_ndarray(&self) -> Array2<T>;
}

impl<T: Scalar> ToNdarray<T> for Mat<T> {
    fn to_ndarray(&self) -> Array2<T> {
        Array2::from_shape_vec((self.rows(), self.cols()).f(), self.as_slice().to_vec())
            .expect("a matrix has an entry for each place")
    }
}
