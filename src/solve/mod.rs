//! What is built on a pivoted QR.

mod columns;
mod cur;
mod determinant;
mod equilibrate;
mod independent;
mod interpolative;
mod inverse;
mod least_squares;
mod orthonormal;
mod subspaces;
#[cfg(feature = "svd")]
mod svd;
mod tuxv;

pub use cur::Cur;
pub use interpolative::Id;
pub use least_squares::{LeastSquares, Solution};
use rqrcp_kernels::{Mat, Scalar};
#[cfg(feature = "svd")]
pub use svd::Svd;
pub use tuxv::Tuxv;

use crate::Error;

/// Passes a result on, unless it has overflowed.
fn require_finite<T: Scalar>(result: Mat<T>) -> Result<Mat<T>, Error> {
    let is_finite =
        result.as_slice().iter().all(|entry| entry.real().is_finite() && entry.imag().is_finite());
    if is_finite { Ok(result) } else { Err(Error::ResultOverflow) }
}
