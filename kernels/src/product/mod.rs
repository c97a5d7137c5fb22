//! Matrix products: `C = A·B`, `C += A·B` and `C −= A·B`.
//!
//! In a blocked QR one factor of every large product is thin, and the other is the matrix itself
//! or as wide as it. So only the left factor is packed, and the right one is read where it lies:
//!
//! | product                     | packed | read in place |
//! |-----------------------------|--------|---------------|
//! | sketch, `B = Ω·A`           | `Ω`    | `A`           |
//! | inner products, `Yᴴ·A`      | `Yᴴ`   | `A`           |
//! | trailing update, `A −= Y·W` | `Y`    | `W`           |
//! | sample update, `B −= V·R₁₂` | `V`    | `R₁₂`         |
//!
//! The Gram matrix and the products in place pack nothing if the matrix is real and has few columns.
//!
//! Each entry of a product is summed in a fixed order, in runs of a fixed length. Its bits thus
//! depend on the back end alone: not on the cache, alignment, or how `C` is split among threads.
//! All this is of our own products. A back end may pass them to the `gemm` crate instead; see
//! [`Products`](crate::Products).

mod blocking;
#[cfg(feature = "gemm")]
mod library;
mod narrow;
mod operand;
mod pack;
mod shared;
mod strips;
mod sums;
mod tile;
mod transpose;

use alloc::vec;

pub use blocking::Blocking;
pub use operand::{Lhs, Rhs};
pub use pack::Packed;
pub use shared::PackedLhs;
pub(crate) use tile::Tiled;
use tile::{Tiles, Triangle};

use crate::matvec::{dots, subtract_combination};
#[doc(hidden)]
pub use crate::tuning::{GRAM_BAND, TILE_COLS, has_narrow_gram};
use crate::tuning::{RUN, TILE_DEPTH, VECTOR_BLOCK, is_narrow};
use crate::{Backend, MatMut, MatRef, Scalar};

/// What a product does to its destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// `C = A·B`, whatever `C` held.
    Set,
    /// `C += A·B`
    Add,
    /// `C −= A·B`
    Subtract,
}

impl Mode {
    /// The mode for the terms of a sum from number `first` on: only the first ones may overwrite.
    #[doc(hidden)]
    pub fn for_terms_from(self, first: usize) -> Self {
        if first > 0 && self == Self::Set { Self::Add } else { self }
    }
}

/// Multiplies one packed block by `rhs`, into `dst`.
///
/// # Panics
/// If the shapes disagree.
pub fn multiply_packed<T: Scalar>(dst: MatMut<'_, T>, mode: Mode, lhs: &Packed<T>, rhs: Rhs<'_, T>) {
    multiply_tiles(dst, mode, lhs, rhs, Triangle::None);
}

fn multiply_tiles<T: Scalar>(
    mut dst: MatMut<'_, T>,
    mode: Mode,
    lhs: &Packed<T>,
    rhs: Rhs<'_, T>,
    triangle: Triangle,
) {
    assert_eq!(
        (dst.rows(), lhs.cols(), dst.cols()),
        (lhs.rows(), rhs.rows(), rhs.cols()),
        "shapes must agree"
    );
    if lhs.cols() == 0 && mode == Mode::Set {
        dst.fill(T::ZERO);
    } else if lhs.cols() > 0 && !dst.as_ref().is_empty() {
        #[cfg(feature = "gemm")]
        if lhs.backend.products() == crate::Products::Gemm {
            return library::multiply(dst, mode, lhs.plain.as_lhs(), rhs);
        }
        let tiles = Tiles {
            dst: dst.into_parts(),
            mode,
            lhs: lhs.as_parts(),
            strips: lhs.strips,
            rhs: rhs.as_parts(),
            triangle,
            parts: T::PARTS,
        };
        Tiled::run(lhs.backend, tiles);
    }
}

/// What one thread needs for products of any size: a back end, a blocking, and room to pack.
///
/// ```
/// use rqrcp_kernels::product::{Blocking, Lhs, Mode, Multiplier};
/// use rqrcp_kernels::{Backend, Mat};
///
/// let a = Mat::from_rows(&[[1.0, 2.0], [3.0, 4.0]]);
/// let mut gram = Mat::zeros(2, 2);
/// let mut multiplier = Multiplier::new(Backend::best(), Blocking::default());
/// multiplier.multiply(gram.as_mut(), Mode::Set, Lhs::new(a.as_ref()).adjoint(), a.as_ref());
/// assert_eq!(gram, Mat::from_rows(&[[10.0, 14.0], [14.0, 20.0]]));
/// ```
#[derive(Debug)]
pub struct Multiplier<T> {
    backend: Backend,
    blocking: Blocking,
    packed: Packed<T>,
}

impl<T: Scalar> Multiplier<T> {
    /// Allocates nothing until the first product.
    pub fn new(backend: Backend, blocking: Blocking) -> Self {
        Self { backend, blocking, packed: Packed::default() }
    }

    /// The back end.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The blocking.
    pub fn blocking(&self) -> Blocking {
        self.blocking
    }

    /// Multiplies `lhs` by `rhs`, into `dst`.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn multiply<'a>(
        &mut self,
        dst: MatMut<'_, T>,
        mode: Mode,
        lhs: impl Into<Lhs<'a, T>>,
        rhs: impl Into<Rhs<'a, T>>,
    ) {
        self.multiply_blocks(dst, mode, lhs.into(), rhs.into());
    }

    fn multiply_blocks(&mut self, mut dst: MatMut<'_, T>, mode: Mode, lhs: Lhs<'_, T>, rhs: Rhs<'_, T>) {
        assert_eq!(
            (dst.rows(), lhs.cols(), dst.cols()),
            (lhs.rows(), rhs.rows(), rhs.cols()),
            "shapes must agree"
        );
        #[cfg(feature = "gemm")]
        if self.backend.products() == crate::Products::Gemm && lhs.is_plain() && lhs.cols() > 0 {
            return library::multiply(dst, mode, lhs, rhs);
        }
        for (rows, terms) in self.blocking.blocks::<T>(lhs.rows(), lhs.cols(), 1) {
            self.packed.pack(self.backend, lhs.block(rows.clone(), terms.clone()));
            let mode = mode.for_terms_from(terms.start);
            multiply_packed(dst.block_mut(rows, ..), mode, &self.packed, rhs.block(terms, 0..rhs.cols()));
        }
    }

    /// The same for one column, reading `lhs` where it lies. The bits are not those of a wider product.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn multiply_vector(&mut self, y: &mut [T], mode: Mode, lhs: Lhs<'_, T>, x: &[T]) {
        // Rows that meet the triangle of stored reflections, and multiples, are left to the packing.
        let (stored, triangle) = (
            lhs.stored,
            lhs.unit_diagonal.map_or(0, |diagonal| (diagonal + lhs.stored.cols() as isize).max(0)),
        );
        let packed = if lhs.factor == 1.0 { stored.rows().min(triangle as usize) } else { stored.rows() };
        let (plain, sign) =
            (stored.block(packed.., ..), if mode == Mode::Subtract { -T::ONE } else { T::ONE });
        if lhs.is_adjoint {
            self.multiply(
                MatMut::from_column(y),
                mode,
                lhs.block(0..lhs.rows(), 0..packed),
                MatRef::from_column(&x[..packed]),
            );
            let mut products = vec![T::ZERO; y.len()];
            dots(self.backend, &x[packed..], plain, &mut products);
            y.iter_mut().zip(products).for_each(|(y, product)| *y += sign * product.conjugate());
            return;
        }
        let (top, rest) = y.split_at_mut(packed);
        self.multiply(
            MatMut::from_column(top),
            mode,
            lhs.block(0..packed, 0..lhs.cols()),
            MatRef::from_column(x),
        );
        if mode == Mode::Set {
            rest.fill(T::ZERO);
        }
        let (band, width) = VECTOR_BLOCK;
        let mut negated = vec![T::ZERO; rest.len().min(band)];
        for (y, top) in rest.chunks_mut(band).zip((0..).step_by(band)) {
            for (x, first) in x.chunks(RUN).zip((0..).step_by(RUN)) {
                let negated = &mut negated[..y.len()];
                negated.fill(T::ZERO);
                for (x, first) in x.chunks(width).zip((first..).step_by(width)) {
                    subtract_combination(
                        self.backend,
                        negated,
                        plain.block(top..top + y.len(), first..first + x.len()),
                        x,
                    );
                }
                y.iter_mut().zip(negated).for_each(|(y, negated)| *y -= sign * *negated);
            }
        }
    }

    /// `A ← A·M` for a square `M`. It copies only a few rows of `A` at a time.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn multiply_in_place<'a>(&mut self, a: MatMut<'_, T>, m: impl Into<Rhs<'a, T>>) {
        self.multiply_bands(a, None, m.into(), Triangle::None);
    }

    /// `A ← A[:, order]·U` for a square `U` with zeros below its diagonal, in about half the flops.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn multiply_by_triangle(&mut self, a: MatMut<'_, T>, order: &[usize], u: MatRef<'_, T>) {
        self.multiply_bands(a, Some(order), u.into(), Triangle::RightFactor);
    }

    fn multiply_bands(
        &mut self,
        mut a: MatMut<'_, T>,
        order: Option<&[usize]>,
        m: Rhs<'_, T>,
        triangle: Triangle,
    ) {
        if is_narrow::<T>(self.backend, a.cols()) {
            return narrow::multiply_in_place(self.backend, a, order, m, triangle == Triangle::RightFactor);
        }
        // A band and its packed copy share the cache.
        let (step, _) =
            Blocking::for_cache(self.blocking.cache_bytes() / 2).block_shape::<T>(a.rows(), a.cols());
        for first in (0..a.rows()).step_by(step) {
            let rows = first..a.rows().min(first + step);
            self.packed.pack_in_order(self.backend, a.block(rows.clone(), ..).into(), order);
            multiply_tiles(a.block_mut(rows, ..), Mode::Set, &self.packed, m, triangle);
        }
    }

    /// Sets the upper triangle of `gram` to that of `Aᴴ·A`, for an `A` with few columns. The entries
    /// below the diagonal become arbitrary.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn gram(&mut self, gram: MatMut<'_, T>, a: MatRef<'_, T>) {
        assert_eq!(gram.rows(), a.cols(), "shapes must agree");
        self.listed_gram(gram, a.into(), 0, false);
    }

    /// As [`gram`](Self::gram), for a matrix or a list of its columns. It sets `gram` to that, or `adds` that to it.
    /// `gram` may be just some rows, from row `top` on.
    #[doc(hidden)]
    pub fn listed_gram(&mut self, gram: MatMut<'_, T>, a: Rhs<'_, T>, top: usize, adds: bool) {
        let is_narrow = has_narrow_gram::<T>(self.backend, a.cols());
        let (mut gram, a) = (gram.into_block(.., top..), a.block(0..a.rows(), top..a.cols()));
        if is_narrow {
            return narrow::gram(self.backend, gram, a, adds);
        }
        let mode = if adds { Mode::Add } else { Mode::Set };
        let run = TILE_DEPTH / T::PARTS;
        for first in (0..a.rows().max(1)).step_by(run) {
            let band = a.block(first..a.rows().min(first + run), 0..a.cols());
            let left = band.block(0..band.rows(), 0..gram.rows());
            self.packed.pack_in_order(self.backend, Lhs::new(left.stored).adjoint(), left.picked);
            multiply_tiles(
                gram.as_mut(),
                mode.for_terms_from(first),
                &self.packed,
                band,
                Triangle::Destination,
            );
        }
    }
}
