//! Products by plain calls to the `gemm` crate, which is how the paper's code uses its BLAS.

use core::fmt;

use gemm::Parallelism;

use super::{Lhs, Mode, Rhs};
use crate::tuning::{GATHERED_COLS, TILE_DEPTH};
use crate::{Mat, MatMut, MatRef, Scalar};

/// A copy of a left factor that the library can read, with the ones and zeros of reflections written out.
pub(super) struct PlainLhs<T> {
    stored: Mat<T>,
    is_adjoint: bool,
}

impl<T> fmt::Debug for PlainLhs<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PlainLhs").finish_non_exhaustive()
    }
}

impl<T> Default for PlainLhs<T> {
    fn default() -> Self {
        Self { stored: Mat::default(), is_adjoint: false }
    }
}

impl<T: Scalar> PlainLhs<T> {
    /// Copies `lhs`, with `source` for its stored columns.
    pub(super) fn copy(&mut self, lhs: Lhs<'_, T>, source: Rhs<'_, T>) {
        self.is_adjoint = lhs.is_adjoint;
        self.stored.try_reshape(source.rows(), source.cols()).unwrap_or_else(|error| error.panic());
        match source.picked {
            Some(picked) => {
                assert!(lhs.is_plain(), "only a plain matrix has its columns listed");
                self.stored.as_mut().gather_from(lhs.stored, picked);
            }
            None => Lhs { is_adjoint: false, ..lhs }.copy_to(self.stored.as_mut()),
        }
    }

    pub(super) fn as_lhs(&self) -> Lhs<'_, T> {
        Lhs { is_adjoint: self.is_adjoint, ..Lhs::new(self.stored.as_ref()) }
    }
}

/// Multiplies a plain left factor by `rhs`, into `dst`.
pub(super) fn multiply<T: Scalar>(mut dst: MatMut<'_, T>, mode: Mode, lhs: Lhs<'_, T>, rhs: Rhs<'_, T>) {
    if rhs.picked.is_none() {
        return multiply_stored(dst, mode, lhs, rhs.stored);
    }
    let mut copy = Mat::zeros(rhs.rows(), rhs.cols().min(GATHERED_COLS));
    for first in (0..rhs.cols()).step_by(GATHERED_COLS) {
        let cols = first..rhs.cols().min(first + GATHERED_COLS);
        copy.as_mut().columns_mut().zip(cols.clone()).for_each(|(to, j)| to.copy_from_slice(rhs.col(j)));
        multiply_stored(dst.block_mut(.., cols.clone()), mode, lhs, copy.block(.., ..cols.len()));
    }
}

/// The library would cut long sums into runs by itself. Doing it here bounds their length.
#[rustfmt::skip]
fn multiply_stored<T: Scalar>(mut dst: MatMut<'_, T>, mode: Mode, lhs: Lhs<'_, T>, rhs: MatRef<'_, T>) {
    assert!(lhs.is_plain());
    assert_eq!((dst.rows(), lhs.cols(), dst.cols()), (lhs.rows(), rhs.rows(), rhs.cols()));
    let (down, across) =
        if lhs.is_adjoint { (lhs.stored.stride() as isize, 1) } else { (1, lhs.stored.stride() as isize) };
    let multiple    = if mode == Mode::Subtract { -T::ONE } else { T::ONE };
    for first in (0..lhs.cols()).step_by(TILE_DEPTH) {
        let terms = first..lhs.cols().min(first + TILE_DEPTH);
        let (left, right) = (lhs.block(0..lhs.rows(), terms.clone()).stored, rhs.block(terms.clone(), ..));
        let dst_stride        = dst.as_ref().stride() as isize;
        let adds       = mode.for_terms_from(first) != Mode::Set;
        // SAFETY: the shapes agree, each pointer and its strides are a view's own, `dst` is exclusive,
        // and `T` is one of the four types that the library takes.
        unsafe {
            gemm::gemm(
                dst.rows(), dst.cols(), terms.len(),
                dst.address(0, 0), dst_stride, 1, adds,
                left.address(0, 0), across, down,
                right.address(0, 0), right.stride() as isize, 1,
                T::ONE, multiple,
                false, lhs.is_adjoint, false,
                Parallelism::None,
            );
        }
    }
}
