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
//! Each entry of a product is summed from left to right in runs of a fixed length. Its bits thus
//! depend on the back end alone: not on the cache, alignment, or how `C` is split among threads.

mod blocking;
mod operand;
mod pack;
mod tile;
mod transpose;

pub use blocking::Blocking;
pub use operand::{Lhs, Rhs};
pub use pack::Packed;
pub use tile::TILE_COLS;
pub(crate) use tile::Tiled;
use tile::Tiles;

use crate::{Backend, MatMut, Scalar};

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
pub fn multiply_packed<T: Scalar>(mut dst: MatMut<'_, T>, mode: Mode, lhs: &Packed<T>, rhs: Rhs<'_, T>) {
    assert_eq!(
        (dst.rows(), lhs.cols(), dst.cols()),
        (lhs.rows(), rhs.rows(), rhs.cols()),
        "shapes must agree"
    );
    if lhs.cols() == 0 && mode == Mode::Set {
        dst.fill(T::ZERO);
    } else if lhs.cols() > 0 && !dst.as_ref().is_empty() {
        let tiles = Tiles {
            dst: dst.into_parts(),
            mode,
            lhs: lhs.as_parts(),
            strips: lhs.strips,
            rhs: rhs.as_parts(),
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
        mut dst: MatMut<'_, T>,
        mode: Mode,
        lhs: impl Into<Lhs<'a, T>>,
        rhs: impl Into<Rhs<'a, T>>,
    ) {
        let (lhs, rhs) = (lhs.into(), rhs.into());
        assert_eq!(
            (dst.rows(), lhs.cols(), dst.cols()),
            (lhs.rows(), rhs.rows(), rhs.cols()),
            "shapes must agree"
        );
        for (rows, terms) in self.blocking.blocks::<T>(lhs.rows(), lhs.cols(), 1) {
            self.packed.pack(self.backend, lhs.block(rows.clone(), terms.clone()));
            let mode = mode.for_terms_from(terms.start);
            multiply_packed(dst.block_mut(rows, ..), mode, &self.packed, rhs.block(terms, 0..rhs.cols()));
        }
    }

    /// `A ← A·M` for a square `M`. The packed copy of `A` stands in for a temporary.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn multiply_in_place<'a>(&mut self, mut a: MatMut<'_, T>, m: impl Into<Rhs<'a, T>>) {
        let m = m.into();
        let (step, _) = self.blocking.block_shape::<T>(a.rows(), a.cols());
        for first in (0..a.rows()).step_by(step) {
            let rows = first..a.rows().min(first + step);
            self.packed.pack(self.backend, a.block(rows.clone(), ..).into());
            multiply_packed(a.block_mut(rows, ..), Mode::Set, &self.packed, m);
        }
    }
}
