//! Making and changing the solvers' own matrices entry by entry, on the calling thread.

use rqrcp_kernels::{AllocError, Mat, MatRef, Scalar};

use crate::Error;
use crate::steps::entrywise::is_finite;

pub(super) fn identity<T: Scalar>(order: usize) -> Result<Mat<T>, AllocError> {
    diagonal(std::iter::repeat_n(&1.0, order))
}

pub(super) fn diagonal<'v, T: Scalar>(
    values: impl ExactSizeIterator<Item = &'v f64>,
) -> Result<Mat<T>, AllocError> {
    let mut matrix = Mat::try_zeros(values.len(), values.len())?;
    values.enumerate().for_each(|(i, &value)| matrix[(i, i)] = T::from_real(value));
    Ok(matrix)
}

/// A copy of `x` in which each entry has been through `map`.
pub(super) fn mapped<T: Scalar, U: Scalar>(
    x: MatRef<'_, T>,
    map: impl Fn(T) -> U,
) -> Result<Mat<U>, AllocError> {
    Mat::try_from_fn(x.rows(), x.cols(), |i, j| map(x[(i, j)]))
}

pub(super) fn add<T: Scalar>(sum: &mut [T], terms: &[T]) {
    sum.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += term);
}

/// Passes a result on, unless it has overflowed.
pub(super) fn require_finite<T: Scalar>(result: Mat<T>) -> Result<Mat<T>, Error> {
    if is_finite(result.as_slice()) { Ok(result) } else { Err(Error::ResultOverflow) }
}
