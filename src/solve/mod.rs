//! What is built on a pivoted QR.

mod columns;
mod cur;
mod determinant;
mod equilibrate;
mod footprint;
mod independent;
mod interpolative;
mod inverse;
mod least_squares;
mod orthonormal;
mod subspaces;
#[cfg(feature = "svd")]
pub(crate) mod svd;
mod tuxv;
mod uneven;

pub(crate) use cur::cur;
pub use footprint::Call;
pub(crate) use footprint::footprint;
pub(crate) use interpolative::id;
pub(crate) use least_squares::{Precision, Solver};
use rqrcp_kernels::{Mat, Scalar};
pub(crate) use tuxv::tuxv;

use crate::Error;

/// Passes a result on, unless it has overflowed.
fn require_finite<T: Scalar>(result: Mat<T>) -> Result<Mat<T>, Error> {
    let is_finite =
        result.as_slice().iter().all(|entry| entry.real().is_finite() && entry.imag().is_finite());
    if is_finite { Ok(result) } else { Err(Error::ResultOverflow) }
}
