//! Euclidean norms that neither overflow nor underflow, and their downdating.

use pulp::{Simd, WithSimd};

use crate::simd::Element;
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
    assert_eq!(a.cols(), norms.len());
    backend.run(ColumnNorms { a: a.as_parts(), norms });
}

struct ColumnNorms<'a, R> {
    a: MatRef<'a, R>,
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
        for (column, norm) in self.a.columns().zip(self.norms) {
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

/// Sums in short runs, and adds the runs in `f64`, so that long `f32` columns stay accurate.
#[inline(always)]
fn sum_of_squares<R: Scalar, S: Simd>(simd: S, x: &[R], factor: Option<R>) -> f64 {
    let lanes = R::lanes::<S>();
    let zero = R::splat(simd, R::ZERO);
    let mut total = 0.0;
    for run in x.chunks(256 * lanes) {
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
        total += R::sum_lanes(simd, R::add_lanes(simd, halves[0], halves[1])).real();
    }
    total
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

    /// Takes `entry` off the column. If cancellation would spoil the result, asks `recompute`.
    #[inline(always)]
    pub fn downdate<T: Scalar>(&mut self, entry: T, recompute: impl FnOnce() -> f64) {
        if self.current == 0.0 {
            return;
        }
        let (re, im) = (entry.real() / self.current, entry.imag() / self.current);
        let kept = 1.0 - if T::IS_COMPLEX { re * re + im * im } else { re * re };
        let downdated = self.current * libm::sqrt(kept.max(0.0));
        if downdated > self.computed * libm::sqrt(libm::sqrt(T::EPSILON / 2.0)) {
            self.current = downdated;
        } else {
            *self = Self::new(recompute());
        }
    }

    /// The place of the largest norm: the first such, as in LAPACK. Zero if there is none.
    pub fn position_of_largest(norms: &[Self]) -> usize {
        let mut best = (0, f64::NEG_INFINITY);
        for (position, norm) in norms.iter().enumerate() {
            if norm.current > best.1 {
                best = (position, norm.current);
            }
        }
        best.0
    }
}
