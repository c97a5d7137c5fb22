//! Dense matrices.

use std::any::Any;

use rqrcp_kernels::{Mat, Scalar, c32, c64};

use super::{Typed, with_dtype};
use crate::memory::{self, OutOfMemory};
use crate::with_mat;

/// A dense matrix of any of the four element types. [`with_mat!`](crate::with_mat) hands it to generic code.
pub type AnyMat = Typed<Mat<f32>, Mat<f64>, Mat<c32>, Mat<c64>>;

/// The bytes of an element of the type that `dtype` names.
pub fn element_bytes(dtype: &str) -> usize {
    with_dtype!(dtype, T => size_of::<T>())
}

/// The name of the type that has this precision, and is real or complex.
pub(crate) fn dtype_of(is_single: bool, is_complex: bool) -> &'static str {
    match (is_single, is_complex) {
        (true, false) => f32::NAME,
        (false, false) => f64::NAME,
        (true, true) => c32::NAME,
        (false, true) => c64::NAME,
    }
}

impl AnyMat {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        with_mat!(self, a => a.rows())
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        with_mat!(self, a => a.cols())
    }

    /// The matrix in type `T`, which takes no copy if it has that type already.
    pub fn convert<T: Scalar>(self) -> Result<Mat<T>, OutOfMemory> {
        fn from<S: Scalar, T: Scalar>(mut a: Mat<S>) -> Result<Mat<T>, OutOfMemory> {
            if let Some(same) = (&mut a as &mut dyn Any).downcast_mut() {
                return Ok(std::mem::take(same));
            }
            let mut converted = memory::zeros(a.rows(), a.cols())?;
            converted
                .as_mut_slice()
                .iter_mut()
                .zip(a.as_slice())
                .for_each(|(to, from)| *to = T::from_parts(from.real(), from.imag()));
            Ok(converted)
        }
        with_mat!(self, a => from(a))
    }
}
