//! The trailing update, in which a block of reflections meets the rest of the matrix.
//!
//! With `H = I − Y·T·Yᴴ`, the reflected matrix is `Hᴴ·A = A − Y·W`, where `W = Tᴴ·Yᴴ·A`. The paper writes
//! that `Wᵀ`. The three left factors are packed once. Each thread then takes a few columns of `A` at a
//! time, so that the subtraction finds them in the cache where the inner products left them.
//!
//! ```
//! use rqrcp_kernels::product::{Blocking, Multiplier};
//! use rqrcp_kernels::update::{PackedReflection, reflect};
//! use rqrcp_kernels::{Backend, Mat, householder};
//!
//! let (backend, blocking) = (Backend::best(), Blocking::default());
//! let (mut y, mut t) = (Mat::from_rows(&[[3.0], [4.0f64]]), Mat::zeros(1, 1));
//! householder::factor_panel(&mut Multiplier::new(backend, blocking), y.as_mut(), t.as_mut());
//!
//! let mut h = PackedReflection::default();
//! h.pack(backend, blocking, y.as_ref(), t.as_ref());
//! let mut a = Mat::from_rows(&[[6.0], [8.0]]);
//! reflect(&h, a.as_mut(), Mat::zeros(1, 2).as_mut());
//! assert!((a[(0, 0)] + 10.0).abs() < 1e-14 && a[(1, 0)].abs() < 1e-14);
//! ```

use alloc::vec::Vec;

use crate::product::{Blocking, Lhs, Mode, PackedLhs, Rhs};
use crate::{Backend, MatMut, MatRef, Scalar};

/// The left factors of `A − Y·(Tᴴ·(Yᴴ·A))`, packed.
#[derive(Debug)]
pub struct PackedReflection<T> {
    /// `Yᴴ`, `Tᴴ` and `Y`. Without the second, the first is `Tᴴ·Yᴴ`.
    factors: [PackedLhs<T>; 3],
    has_t: bool,
}

impl<T> Default for PackedReflection<T> {
    fn default() -> Self {
        Self { factors: Default::default(), has_t: false }
    }
}

impl<T: Scalar> PackedReflection<T> {
    /// Packs the reflections that are stored below the diagonal of `y`, and their factor `t`.
    pub fn pack(&mut self, backend: Backend, blocking: Blocking, y: MatRef<'_, T>, t: MatRef<'_, T>) {
        let sources = [Lhs::reflectors(y).adjoint(), Lhs::new(t).adjoint(), Lhs::reflectors(y)];
        for (factor, source) in self.factors_to_pack(true).iter_mut().zip(sources) {
            factor.pack(backend, blocking, source);
        }
    }

    /// The three factors, for a team to pack. Unless it `has_t`, the first must include `Tᴴ`.
    #[doc(hidden)]
    pub fn factors_to_pack(&mut self, has_t: bool) -> &mut [PackedLhs<T>; 3] {
        self.has_t = has_t;
        &mut self.factors
    }
}

/// `W = Tᴴ·Yᴴ·A`. `w` and `scratch` have a row for each reflection, and the columns of `a`.
///
/// # Panics
/// If the shapes disagree.
pub fn inner_products<T: Scalar>(
    h: &PackedReflection<T>,
    a: MatRef<'_, T>,
    w: MatMut<'_, T>,
    scratch: MatMut<'_, T>,
) {
    inner_products_of_parts(h, &mut core::iter::once(a), w, scratch);
}

/// The same for an `A` whose columns lie in several `parts`.
fn inner_products_of_parts<T: Scalar>(
    h: &PackedReflection<T>,
    parts: &mut dyn Iterator<Item = MatRef<'_, T>>,
    mut w: MatMut<'_, T>,
    mut scratch: MatMut<'_, T>,
) {
    let [y_adjoint, t_adjoint, _] = &h.factors;
    let mut rest = if h.has_t { scratch.as_mut() } else { w.as_mut() };
    let mut products: Vec<(MatMut<'_, T>, Rhs<'_, T>)> = Vec::new();
    for part in parts {
        let (product, after) = rest.split_at_col(part.cols());
        products.push((product, part.into()));
        rest = after;
    }
    assert_eq!(rest.cols(), 0, "shapes must agree");
    y_adjoint.multiply_each(Mode::Set, &mut products);
    if h.has_t {
        t_adjoint.multiply(w, Mode::Set, scratch.as_ref().into());
    }
}

/// `A ← Hᴴ·A`: LAPACK's `larfb`. `scratch` has a row for each reflection, and twice the columns of `a`.
///
/// # Panics
/// If the shapes disagree.
pub fn reflect<T: Scalar>(h: &PackedReflection<T>, a: MatMut<'_, T>, scratch: MatMut<'_, T>) {
    assert_eq!(a.rows(), h.factors[2].rows(), "shapes must agree");
    reflect_parts(h, &mut [a], scratch);
}

/// The same for an `A` whose columns lie in several `parts`. Only those rows change for which `Y` is packed, and
/// `W` is left in the first half of `scratch`.
#[doc(hidden)]
pub fn reflect_parts<T: Scalar>(
    h: &PackedReflection<T>,
    parts: &mut [MatMut<'_, T>],
    scratch: MatMut<'_, T>,
) {
    let (mut w, scratch) = scratch.split_at_col(parts.iter().map(MatMut::cols).sum());
    inner_products_of_parts(h, &mut parts.iter().map(MatMut::as_ref), w.as_mut(), scratch);
    let (y, mut first) = (&h.factors[2], 0);
    let mut products = Vec::with_capacity(parts.len());
    for part in parts {
        let weights = w.block(.., first..first + part.cols());
        first += part.cols();
        products.push((part.block_mut(..y.rows(), ..), weights.into()));
    }
    y.multiply_each(Mode::Subtract, &mut products);
}
