//! The two factors of a product, as they lie in memory.

use core::ops::Range;

use crate::{MatMut, MatRef, Scalar};

/// The left factor of a product: a matrix, and how to read it while packing.
#[derive(Clone, Copy, Debug)]
pub struct Lhs<'a, T: Scalar> {
    pub(super) stored: MatRef<'a, T>,
    pub(super) is_adjoint: bool,
    pub(super) factor: f64,
    /// For reflectors: entry `(i, j)` of `stored` is one if `i − j` equals this, and zero if less.
    pub(super) unit_diagonal: Option<isize>,
}

impl<'a, T: Scalar> Lhs<'a, T> {
    /// A matrix as it stands.
    pub fn new(matrix: MatRef<'a, T>) -> Self {
        Self { stored: matrix, is_adjoint: false, factor: 1.0, unit_diagonal: None }
    }

    /// Householder vectors as LAPACK stores them: whatever lies on the diagonal reads as one,
    /// and whatever lies above it as zero.
    pub fn reflectors(matrix: MatRef<'a, T>) -> Self {
        Self::reflectors_from(matrix, 0)
    }

    /// Some rows of such vectors, the first of which meets the diagonal in column `diagonal`.
    pub fn reflectors_from(matrix: MatRef<'a, T>, diagonal: usize) -> Self {
        Self { unit_diagonal: Some(-(diagonal as isize)), ..Self::new(matrix) }
    }

    /// The conjugate transpose.
    pub fn adjoint(self) -> Self {
        Self { is_adjoint: !self.is_adjoint, ..self }
    }

    /// A real multiple.
    pub fn scaled(self, factor: f64) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    /// Whether it is the stored entries themselves, or their adjoint.
    #[cfg(feature = "gemm")]
    pub(super) fn is_plain(&self) -> bool {
        self.unit_diagonal.is_none() && self.factor == 1.0
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        if self.is_adjoint { self.stored.cols() } else { self.stored.rows() }
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        if self.is_adjoint { self.stored.rows() } else { self.stored.cols() }
    }

    /// Some of the rows and columns.
    pub fn block(self, rows: Range<usize>, cols: Range<usize>) -> Self {
        let (rows, cols) = if self.is_adjoint { (cols, rows) } else { (rows, cols) };
        let shift = cols.start as isize - rows.start as isize;
        Self {
            stored: self.stored.block(rows, cols),
            unit_diagonal: self.unit_diagonal.map(|diagonal| diagonal + shift),
            ..self
        }
    }

    /// Writes out the matrix that it stands for.
    #[doc(hidden)]
    pub fn copy_to(self, mut to: MatMut<'_, T>) {
        if self.is_adjoint {
            to.copy_adjoint_from(self.stored)
        } else {
            to.copy_from(self.stored)
        }
        if let Some(diagonal) = self.unit_diagonal {
            for j in 0..self.stored.cols() {
                let Some(one) = j.checked_add_signed(diagonal) else { continue };
                for i in 0..self.stored.rows().min(one + 1) {
                    let (row, col) = if self.is_adjoint { (j, i) } else { (i, j) };
                    to.col_mut(col)[row] = if i == one { T::ONE } else { T::ZERO };
                }
            }
        }
        if self.factor != 1.0 {
            to.columns_mut().flatten().for_each(|entry| *entry = entry.scaled(self.factor));
        }
    }
}

impl<'a, T: Scalar> From<MatRef<'a, T>> for Lhs<'a, T> {
    fn from(matrix: MatRef<'a, T>) -> Self {
        Self::new(matrix)
    }
}

/// The right factor of a product, which is read where it lies: a matrix, or a list of its columns.
#[derive(Clone, Copy, Debug)]
pub struct Rhs<'a, T: Scalar> {
    pub(super) stored: MatRef<'a, T>,
    pub(super) picked: Option<&'a [usize]>,
}

impl<'a, T: Scalar> Rhs<'a, T> {
    /// The columns `picked` of a matrix, in that order.
    pub fn gather(matrix: MatRef<'a, T>, picked: &'a [usize]) -> Self {
        Self { stored: matrix, picked: Some(picked) }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.stored.rows()
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.picked.map_or(self.stored.cols(), <[usize]>::len)
    }

    /// Column `j`.
    #[inline(always)]
    pub fn col(&self, j: usize) -> &'a [T] {
        self.stored.col(self.picked.map_or(j, |picked| picked[j]))
    }

    /// Some of the rows and columns.
    pub fn block(self, rows: Range<usize>, cols: Range<usize>) -> Self {
        match self.picked {
            Some(picked) => Self::gather(self.stored.block(rows, ..), &picked[cols]),
            None => self.stored.block(rows, cols).into(),
        }
    }

    pub(crate) fn as_parts(self) -> Rhs<'a, T::Real> {
        Rhs { stored: self.stored.as_parts(), picked: self.picked }
    }
}

impl<'a, T: Scalar> From<MatRef<'a, T>> for Rhs<'a, T> {
    fn from(matrix: MatRef<'a, T>) -> Self {
        Self { stored: matrix, picked: None }
    }
}
