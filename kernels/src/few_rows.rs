//! Pivoted QR of a wide matrix with only a few rows, such as a list of points in space.
//!
//! Keeping the norm of so short a column would cost as much as reflecting it. So each norm is computed outright while its
//! column is still in registers. Each step is then one [`pass`], which a team can share, and needs no memory beside the matrix.

use core::slice::{from_raw_parts, from_raw_parts_mut};

use crate::norms::{safe_squares, scale_into_safe_squares, scaled_square};
use crate::prefetch::prefetch;
use crate::reduce::sum_each;
use crate::reflector::make_reflector;
use crate::tuning::{BATCH, FEW_PARTS, FEW_ROWS_GROUP};
use crate::vector::{Isa, Kernel};
use crate::{Backend, MatMut, MatRef, Scalar};

/// Does what [`pass`] does.
pub type Pass<'f, T> = dyn FnMut(MatMut<'_, T>, Option<Reflection<'_, T>>) -> Longest + 'f;

/// `v` with its leading one, and `τ`.
pub type Reflection<'a, T> = (&'a [T], T);

/// Takes `tau.len()` steps. Step `j` exchanges column `j` with column `swaps[j]`.
#[inline(never)]
pub fn factor<T: Scalar>(
    backend: Backend,
    mut a: MatMut<'_, T>,
    tau: &mut [T],
    swaps: &mut [usize],
    pass: &mut Pass<'_, T>,
) {
    let mut longest = pass(a.as_mut(), None);
    for (j, (tau, swap)) in tau.iter_mut().zip(swaps).enumerate() {
        if !safe_squares::<T>().contains(&longest.square) {
            let factor = scale_into_safe_squares::<T>(longest.square);
            longest = Longest::of(a.block(j.., j..), factor);
        }
        *swap = j + longest.place;
        a.swap_cols(j, *swap);
        let (first, rest) = a.block_mut(j.., j..).split_at_col(1);
        let v = first.into_col(0);
        *tau = make_reflector(backend, v);
        if v.len() > 1 || *tau != T::ZERO {
            let diagonal = core::mem::replace(&mut v[0], T::ONE);
            longest = pass(rest, Some((v, *tau)));
            v[0] = diagonal;
        }
    }
}

/// The longest column of `a`. With a `reflection` it sets `A ← Hᴴ·A` first, and does not count the top row.
///
/// # Panics
/// If the shapes disagree, or the rows are not few.
pub fn pass<T: Scalar>(backend: Backend, a: MatMut<'_, T>, reflection: Option<Reflection<'_, T>>) -> Longest {
    assert!(
        (1..=FEW_PARTS).contains(&a.rows()) && reflection.is_none_or(|(v, _)| v.len() == a.rows()),
        "shapes must agree"
    );
    backend.run(OnePass { a, reflection })
}

struct OnePass<'a, T> {
    a: MatMut<'a, T>,
    reflection: Option<Reflection<'a, T>>,
}

impl<T: Scalar> Kernel for OnePass<'_, T> {
    type Output = Longest;

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) -> Longest {
        let Self { mut a, reflection } = self;
        let (rows, lanes, zeros) = (a.rows(), T::lanes::<S>(), [T::ZERO; FEW_PARTS]);
        let (v, tau) = reflection.unwrap_or((&zeros[..rows], T::ZERO));
        let (head, mut counted, mut scaled) = ((rows - 1) % lanes + 1, zeros, zeros);
        counted[usize::from(reflection.is_some())..head].fill(T::ONE);
        scaled.iter_mut().zip(v).for_each(|(scaled, &entry)| *scaled = -(tau.conjugate() * entry));
        let (v_head, counted) = (T::load_padded(simd, &v[..head]), T::load(simd, &counted));
        let step = Step::<T, S> { simd, v, scaled: &scaled, head, v_head, counted };
        let (mut longest, grouped) = (Longest::default(), a.cols() / FEW_ROWS_GROUP * FEW_ROWS_GROUP);
        for first in (0..grouped).step_by(BATCH) {
            let batch = a.block_mut(.., first..grouped.min(first + BATCH));
            match (tau != T::ZERO, rows < lanes) {
                (true, false) => step.on_batch::<FEW_ROWS_GROUP, true, false>(batch, first, &mut longest),
                (true, true) => step.on_batch::<FEW_ROWS_GROUP, true, true>(batch, first, &mut longest),
                (false, _) => step.on_batch::<FEW_ROWS_GROUP, false, true>(batch, first, &mut longest),
            }
        }
        step.on_batch::<1, true, true>(a.into_block(.., grouped..), grouped, &mut longest);
        longest
    }
}

/// A reflection that is ready to meet many columns. Whole vectors fill their rows after the first `head`. Those are read as
/// one more vector, which may overlap the next.
struct Step<'a, T: Scalar, S: Isa> {
    simd: S,
    v: &'a [T],
    /// `−τ̄·v`
    scaled: &'a [T; FEW_PARTS],
    head: usize,
    /// The head of `v`, and ones in the rows of the head that count towards a norm. Zeros follow both.
    v_head: T::Vector<S>,
    counted: T::Vector<S>,
}

impl<T: Scalar, S: Isa> Step<'_, T, S> {
    /// Measures the columns `a`, which start at the place `first`, `N` at a time, and `REFLECTS` them before. They must fill
    /// a vector unless they `MAY_BE_SHORT`. The dot products all come first, since one chain of both would be too long to overlap.
    #[inline(always)]
    fn on_batch<const N: usize, const REFLECTS: bool, const MAY_BE_SHORT: bool>(
        &self,
        mut a: MatMut<'_, T>,
        first: usize,
        longest: &mut Longest,
    ) {
        let (simd, rows, lanes, zero) =
            (self.simd, self.v.len(), T::lanes::<S>(), T::splat(self.simd, T::ZERO));
        assert!(a.rows() == rows && a.cols().is_multiple_of(N) && (MAY_BE_SHORT || rows >= lanes));
        let (top, stride, len) =
            (a.address(0, 0), a.as_ref().stride(), if MAY_BE_SHORT { rows.min(lanes) } else { lanes });
        let (place, mut products) = (|i: usize, j: usize| top.wrapping_add(i + j * stride), [T::ZERO; BATCH]);
        let products = products[..a.cols()].as_chunks_mut::<N>().0;
        // SAFETY: all these columns are in `a`, which is exclusive. Each has `len` entries at its top, and whole vectors from
        // `head` on, as `v` and `scaled` do.
        unsafe {
            for (group, products) in products.iter_mut().enumerate().filter(|_| REFLECTS) {
                let (mut sums, mut i, left) = ([zero; N], self.head, group * N);
                for (j, sum) in sums.iter_mut().enumerate() {
                    *sum = T::conj_fma(
                        simd,
                        self.v_head,
                        T::load_padded(simd, from_raw_parts(place(0, left + j), len)),
                        zero,
                    );
                }
                while i < rows {
                    let v = T::read::<S>(self.v.as_ptr().add(i));
                    for (j, sum) in sums.iter_mut().enumerate() {
                        *sum = T::conj_fma(simd, v, T::read::<S>(place(i, left + j)), *sum);
                    }
                    i += lanes;
                }
                *products = sum_each(simd, sums);
            }
            for (group, products) in products.iter().enumerate() {
                let (mut heads, mut sums, mut i, left) = ([zero; N], [zero; N], self.head, group * N);
                for j in 0..N {
                    prefetch(place(0, left + j + BATCH));
                    heads[j] = T::load_padded(simd, from_raw_parts(place(0, left + j), len));
                    if REFLECTS {
                        heads[j] =
                            T::fma(simd, T::load(simd, self.scaled), T::splat(simd, products[j]), heads[j]);
                    }
                    let counted = T::fma(simd, heads[j], self.counted, zero);
                    sums[j] = T::conj_fma(simd, counted, counted, zero);
                }
                while i < rows {
                    let scaled = T::read::<S>(self.scaled.as_ptr().add(i));
                    for j in 0..N {
                        prefetch(place(i, left + j + BATCH));
                        let mut entries = T::read::<S>(place(i, left + j));
                        if REFLECTS {
                            entries = T::fma(simd, scaled, T::splat(simd, products[j]), entries);
                            T::write::<S>(place(i, left + j), entries);
                        }
                        sums[j] = T::conj_fma(simd, entries, entries, sums[j]);
                    }
                    i += lanes;
                }
                for (j, &head) in heads.iter().enumerate().filter(|_| REFLECTS) {
                    T::store_clipped(simd, from_raw_parts_mut(place(0, left + j), len), head);
                }
                let squares: [T; N] = sum_each(simd, sums);
                if squares.iter().fold(false, |any, square| any | (square.real() > longest.square)) {
                    (first + left..)
                        .zip(squares)
                        .for_each(|(place, square)| longest.consider(place, square.real()));
                }
            }
        }
    }
}

/// The first of the longest columns so far, and its squared norm.
#[derive(Clone, Copy, Debug, Default)]
pub struct Longest {
    /// Its place.
    pub place: usize,
    /// It is not to be trusted near underflow.
    pub square: f64,
}

impl Longest {
    /// Among the columns of `factor·A`.
    fn of<T: Scalar>(a: MatRef<'_, T>, factor: f64) -> Self {
        let mut longest = Self::default();
        for (place, column) in a.columns().enumerate() {
            longest.consider(place, column.iter().map(|&entry| scaled_square(entry, factor)).sum());
        }
        longest
    }

    /// Takes a later column, if it is longer.
    #[inline(always)]
    pub fn consider(&mut self, place: usize, square: f64) {
        if square > self.square {
            *self = Self { place, square };
        }
    }
}
