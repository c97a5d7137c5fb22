//! Euclidean norms that neither overflow nor underflow, and their downdating.

use alloc::vec::Vec;

use pulp::{Simd, WithSimd};

use crate::compensated::CompensatedSum;
use crate::element::Element;
use crate::product::Rhs;
use crate::{Backend, MatRef, Scalar};

/// The norm of `x`. It is NaN if an entry is NaN, and infinite if one is infinite or the norm
/// exceeds `f64::MAX`.
pub fn norm<T: Scalar>(backend: Backend, x: &[T]) -> f64 {
    let mut norm = [0.0];
    column_norms(backend, MatRef::from_column(x), &mut norm);
    norm[0]
}

/// The [`norm`] of each column of `a`.
///
/// # Panics
/// Unless there is one place in `norms` for each column.
pub fn column_norms<T: Scalar>(backend: Backend, a: MatRef<'_, T>, norms: &mut [f64]) {
    listed_column_norms(backend, a.into(), norms);
}

/// As [`column_norms`], for a matrix or a list of its columns.
#[doc(hidden)]
pub fn listed_column_norms<T: Scalar>(backend: Backend, a: Rhs<'_, T>, norms: &mut [f64]) {
    assert_eq!(a.cols(), norms.len());
    backend.run(ColumnNorms { a: a.as_parts(), norms });
}

struct ColumnNorms<'a, R: Scalar> {
    a: Rhs<'a, R>,
    norms: &'a mut [f64],
}

impl<R: Scalar> WithSimd for ColumnNorms<'_, R> {
    type Output = ();

    /// Sums plain squares, and only if they leave the safe range sums them again, scaled by a
    /// power of two that brings even the smallest or largest number into it.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let boost = 1.0 / (libm::sqrt(R::MIN_POSITIVE) * R::EPSILON);
        let smallest_safe = R::MIN_POSITIVE / (R::EPSILON * R::EPSILON);
        for (j, norm) in self.norms.iter_mut().enumerate() {
            let column = self.a.col(j);
            let plain = sum_of_squares(simd, column, None);
            *norm = if (smallest_safe..=f64::MAX).contains(&plain) {
                libm::sqrt(plain)
            } else {
                let factor = if plain < smallest_safe { boost } else { 1.0 / boost };
                libm::sqrt(sum_of_squares(simd, column, Some(R::from_real(factor)))) / factor
            };
        }
    }
}

/// Sums in short runs, and adds the runs with compensation, so that long columns stay accurate.
#[inline(always)]
fn sum_of_squares<R: Scalar, S: Simd>(simd: S, x: &[R], factor: Option<R>) -> f64 {
    let lanes = R::lanes::<S>();
    let zero = R::splat(simd, R::ZERO);
    let mut total = CompensatedSum::new(0.0);
    for run in x.chunks(128 * lanes) {
        let mut sums = [zero; 4];
        let mut groups = run.chunks_exact(4 * lanes);
        for group in &mut groups {
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum = add_square(simd, R::load(simd, &group[i * lanes..]), factor, *sum);
            }
        }
        for rest in groups.remainder().chunks(lanes) {
            sums[0] = add_square(simd, R::load_padded(simd, rest), factor, sums[0]);
        }
        let halves = [R::add_lanes(simd, sums[0], sums[1]), R::add_lanes(simd, sums[2], sums[3])];
        let sum = R::sum_lanes(simd, R::add_lanes(simd, halves[0], halves[1])).real();
        if run.len() == x.len() {
            return sum;
        }
        total.add(sum);
    }
    total.get()
}

#[inline(always)]
fn add_square<R: Element, S: Simd>(
    simd: S,
    x: R::Vector<S>,
    factor: Option<R>,
    sum: R::Vector<S>,
) -> R::Vector<S> {
    let x = match factor {
        Some(factor) => R::fma(simd, x, R::splat(simd, factor), bytemuck::Zeroable::zeroed()),
        None => x,
    };
    R::fma(simd, x, x, sum)
}

/// The norm of what is left of a column while classical pivoting takes rows off its top.
///
/// Subtracting squares loses digits, so each downdate compares the result with the last norm that
/// was computed outright. This is Drmač and Bujanović's test, from LAPACK Working Note 176.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TrailingNorm {
    current: f64,
    computed: f64,
}

impl TrailingNorm {
    /// Starts from a norm that was computed outright.
    pub fn new(norm: f64) -> Self {
        Self { current: norm, computed: norm }
    }

    /// The norm.
    pub fn get(self) -> f64 {
        self.current
    }

    /// Takes `entries[j]` off column `j`. Where cancellation would spoil a result, it asks
    /// `recompute(j)` instead.
    ///
    /// # Panics
    /// Unless there is an entry for each norm.
    pub fn downdate<T: Scalar>(
        backend: Backend,
        norms: &mut [Self],
        entries: &[T],
        mut recompute: impl FnMut(usize) -> f64,
    ) {
        assert_eq!(norms.len(), entries.len());
        let least = libm::sqrt(libm::sqrt(T::EPSILON / 2.0));
        if backend.run(Downdate { norms, entries, least }) {
            for (j, norm) in norms.iter_mut().enumerate().filter(|(_, norm)| norm.is_spoiled(least)) {
                *norm = Self::new(recompute(j));
            }
        }
    }

    /// Whether it has shrunk to the share `least` of what was computed.
    #[inline(always)]
    fn is_spoiled(self, least: f64) -> bool {
        (self.current <= self.computed * least) & (self.computed > 0.0)
    }

    /// The place of the largest norm: the first such, as in LAPACK. Zero if there is none.
    pub fn position_of_largest(norms: &[Self]) -> usize {
        // Norms are not negative, so their bits order as they do, and integers compare faster.
        let largest = norms.iter().map(|norm| norm.current.to_bits()).max();
        norms.iter().position(|norm| Some(norm.current.to_bits()) == largest).unwrap_or(0)
    }
}

/// Takes the top row of `a` off the norms of its columns.
///
/// # Panics
/// Unless `a` has a row, and there is a norm for each column.
#[doc(hidden)]
pub fn downdate_by_top_row<T: Scalar>(backend: Backend, norms: &mut [TrailingNorm], a: MatRef<'_, T>) {
    let top: Vec<T> = a.columns().map(|column| column[0]).collect();
    TrailingNorm::downdate(backend, norms, &top, |j| norm(backend, &a.col(j)[1..]));
}

struct Downdate<'a, T> {
    norms: &'a mut [TrailingNorm],
    entries: &'a [T],
    least: f64,
}

impl<T: Scalar> WithSimd for Downdate<'_, T> {
    /// Whether any norm is spoiled.
    type Output = bool;

    /// In batches, so that the divisions and square roots are done a vector at a time.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        const BATCH: usize = 64;
        let mut any_spoiled = false;
        for (norms, entries) in self.norms.chunks_mut(BATCH).zip(self.entries.chunks(BATCH)) {
            let mut kept = [0.0f64; BATCH];
            for ((kept, norm), entry) in kept.iter_mut().zip(&*norms).zip(entries) {
                let (re, im) = (entry.real() / norm.current, entry.imag() / norm.current);
                let share = 1.0 - if T::IS_COMPLEX { re * re + im * im } else { re * re };
                *kept = if share > 0.0 { share } else { 0.0 };
            }
            for roots in kept[..norms.len().next_multiple_of(S::F64_LANES)].chunks_exact_mut(S::F64_LANES) {
                f64::store(simd, roots, simd.sqrt_f64s(f64::load(simd, roots)));
            }
            for (norm, kept) in norms.iter_mut().zip(&kept) {
                norm.current *= kept;
                any_spoiled |= norm.is_spoiled(self.least);
            }
        }
        any_spoiled
    }
}
