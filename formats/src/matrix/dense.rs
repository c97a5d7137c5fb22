//! Dense matrices.

use std::any::Any;

use rqrcp_kernels::{Mat, Scalar, c32, c64};

use super::with_dtype;
use crate::memory::{self, OutOfMemory};

/// A dense matrix of any of the four element types. [`with_mat!`](crate::with_mat) hands it to generic code.
#[derive(Clone, Debug, PartialEq)]
pub enum AnyMat {
    /// Real, in single precision.
    F32(Mat<f32>),
    /// Real, in double precision.
    F64(Mat<f64>),
    /// Complex, in single precision.
    C32(Mat<c32>),
    /// Complex, in double precision.
    C64(Mat<c64>),
}

/// Evaluates an expression on the matrix inside an [`AnyMat`], whichever type it has.
///
/// The matrix is moved, borrowed or mutably borrowed as the `AnyMat` is.
///
/// ```
/// use rqrcp_kernels::{Mat, Scalar};
/// use rqrcp_formats::{AnyMat, with_mat};
///
/// let any = AnyMat::from(Mat::from_rows(&[[3.0_f32, -4.0]]));
/// assert_eq!(with_mat!(&any, a => a[(0, 1)].modulus()), 4.0);
/// ```
#[macro_export]
macro_rules! with_mat {
    ($any:expr, $matrix:pat => $body:expr) => {
        $crate::with_variant!(AnyMat, $any, $matrix => $body)
    };
}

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

    /// `"f32"`, `"f64"`, `"c32"` or `"c64"`.
    pub fn dtype(&self) -> &'static str {
        fn name<T: Scalar>(_: &Mat<T>) -> &'static str {
            T::NAME
        }
        with_mat!(self, a => name(a))
    }
}
