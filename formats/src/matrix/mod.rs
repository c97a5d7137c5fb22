//! Matrices whose type of entry and storage are known only at run time.

mod dense;
mod sparse;

pub(crate) use dense::dtype_of;
pub use dense::{AnyMat, element_bytes};
pub(crate) use sparse::Entry;
pub use sparse::{AnySparse, SparseMat};

use rqrcp_kernels::{Mat, Scalar, c32, c64};

use crate::memory::OutOfMemory;
use crate::with_mat;

/// A matrix, held as its file held it.
#[derive(Clone, Debug, PartialEq)]
pub enum Stored {
    /// Every entry is stored.
    Dense(AnyMat),
    /// Only some entries are stored, and the others are zero.
    Sparse(AnySparse),
}

impl Stored {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        match self {
            Self::Dense(a) => a.rows(),
            Self::Sparse(a) => with_mat!(a, a => a.rows()),
        }
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        match self {
            Self::Dense(a) => a.cols(),
            Self::Sparse(a) => with_mat!(a, a => a.cols()),
        }
    }

    /// `"f32"`, `"f64"`, `"c32"` or `"c64"`.
    pub fn dtype(&self) -> &'static str {
        match self {
            Self::Dense(a) => a.dtype(),
            Self::Sparse(a) => a.dtype(),
        }
    }

    /// The matrix with every entry stored, if that fits in memory.
    pub fn into_dense(self) -> Result<AnyMat, OutOfMemory> {
        match self {
            Self::Dense(a) => Ok(a),
            Self::Sparse(a) => with_mat!(a, a => a.to_dense().map(AnyMat::from)),
        }
    }
}

impl From<AnyMat> for Stored {
    fn from(matrix: AnyMat) -> Self {
        Self::Dense(matrix)
    }
}

impl From<AnySparse> for Stored {
    fn from(matrix: AnySparse) -> Self {
        Self::Sparse(matrix)
    }
}

/// A matrix with one of the four element types. [`AnyMat`] and [`AnySparse`] are its two forms.
#[derive(Clone, Debug, PartialEq)]
pub enum Typed<F32, F64, C32, C64> {
    /// Real, in single precision.
    F32(F32),
    /// Real, in double precision.
    F64(F64),
    /// Complex, in single precision.
    C32(C32),
    /// Complex, in double precision.
    C64(C64),
}

impl<F32, F64, C32, C64> Typed<F32, F64, C32, C64> {
    /// `"f32"`, `"f64"`, `"c32"` or `"c64"`.
    pub fn dtype(&self) -> &'static str {
        match self {
            Self::F32(_) => f32::NAME,
            Self::F64(_) => f64::NAME,
            Self::C32(_) => c32::NAME,
            Self::C64(_) => c64::NAME,
        }
    }
}

/// Evaluates an expression on the matrix inside an [`AnyMat`] or an [`AnySparse`], whichever type it has.
///
/// The matrix is moved, borrowed or mutably borrowed as its holder is.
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
        match $any {
            $crate::Typed::F32($matrix) => $body,
            $crate::Typed::F64($matrix) => $body,
            $crate::Typed::C32($matrix) => $body,
            $crate::Typed::C64($matrix) => $body,
        }
    };
}

/// Evaluates an expression in which a type stands for the scalar that `dtype` names. The second form lists the
/// types, each with the value that chooses it.
macro_rules! with_dtype {
    ($dtype:expr, $scalar:ident => $body:expr) => {
        with_dtype!($dtype, $scalar => $body; "f32": f32, "c32": rqrcp_kernels::c32, "c64": rqrcp_kernels::c64, _: f64)
    };
    ($dtype:expr, $scalar:ident => $body:expr; $($name:tt: $type:ty),*) => {
        match $dtype {
            $($name => {
                type $scalar = $type;
                $body
            })*
        }
    };
}
pub(crate) use with_dtype;

/// Lets a matrix of each type of entry become the enum that has a variant for it, and a [`Stored`].
macro_rules! impl_from {
    ($matrix:ident => $any:ident) => {
        impl_from!($matrix => $any: F32(f32), F64(f64), C32(c32), C64(c64));
    };
    ($matrix:ident => $any:ident: $($variant:ident($scalar:ty)),*) => {$(
        impl From<$matrix<$scalar>> for $any {
            fn from(matrix: $matrix<$scalar>) -> Self {
                Self::$variant(matrix)
            }
        }

        impl From<$matrix<$scalar>> for Stored {
            fn from(matrix: $matrix<$scalar>) -> Self {
                $any::from(matrix).into()
            }
        }
    )*};
}

impl_from!(Mat => AnyMat);
impl_from!(SparseMat => AnySparse);
