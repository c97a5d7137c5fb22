//! Euclidean norms that neither overflow nor underflow, and their downdating.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use crate::compensated::CompensatedSum;
use crate::element::Element;
use crate::prefetch::prefetch;
use crate::product::Rhs;
use crate::reduce::sum_each;
use crate::root::{sqrt, sqrt_each};
use crate::tuning::{NORM_BATCH, NORM_LEAD, NORM_RUN, has_short_columns};
use crate::vector::{Isa, Kernel};
use crate::{Backend, MatRef, Scalar};

/// The norm of `x`. It is NaN if an entry is NaN, and infinite if one is infinite or the norm
/// exceeds `f64::MAX`.
#[inline(never)]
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
    backend.run(ColumnNorms { a: a.as_parts(), weights: None, norms });
}

/// The same for `diag(weights)·A`.
#[doc(hidden)]
pub fn weighted_column_norms<T: Scalar>(backend: Backend, weights: &[f64], a: Rhs<'_, T>, norms: &mut [f64]) {
    assert_eq!((a.rows(), a.cols()), (weights.len(), norms.len()));
    let weights = Vec::from_iter(weights.iter().flat_map(|&weight| core::iter::repeat_n(weight, T::PARTS)));
    backend.run(ColumnNorms { a: a.as_parts(), weights: Some(&weights), norms });
}

struct ColumnNorms<'a, R: Scalar> {
    a: Rhs<'a, R>,
    weights: Option<&'a [f64]>,
    norms: &'a mut [f64],
}

impl<R: Scalar> Kernel for ColumnNorms<'_, R> {
    type Output = ();

    /// Sums plain squares, and only if they leave the safe range sums them again, scaled.
    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let Self { a, weights, norms } = self;
        let is_normal = |&weight: &f64| weight == 0.0 || (R::MIN_POSITIVE..=R::MAX).contains(&weight);
        let is_short = has_short_columns::<R, S>(a.rows()) && weights.unwrap_or(&[]).iter().all(is_normal);
        let mut copy = Vec::from_iter(weights.unwrap_or(&[]).iter().map(|&weight| R::from_real(weight)));
        let rounded = weights.map(|_| copy.clone());
        for (norms, first) in norms.chunks_mut(NORM_BATCH).zip((0..).step_by(NORM_BATCH)) {
            let mut plain = [0.0; NORM_BATCH];
            if is_short && let Some(norms) = norms.first_chunk_mut() {
                plain = match &rounded {
                    None => short_sums(simd, a, None, first),
                    Some(weights) => short_sums(simd, a, Some(weights), first),
                };
                if plain.iter().fold(true, |all, plain| all & safe_squares::<R>().contains(plain)) {
                    *norms = sqrt_each(simd, plain);
                    continue;
                }
            } else if is_short {
                for (plain, j) in plain[..norms.len()].iter_mut().zip(first..) {
                    [*plain] = short_sums(simd, a, rounded.as_deref(), j);
                }
            }
            for ((norm, plain), j) in norms.iter_mut().zip(plain).zip(first..) {
                let column = weights.map_or(a.col(j), |weights| weigh(&mut copy, a.col(j), weights));
                let plain = if is_short { plain } else { sum_of_squares(simd, column, None) };
                *norm = if safe_squares::<R>().contains(&plain) {
                    sqrt(plain)
                } else {
                    let factor = scale_into_safe_squares::<R>(plain);
                    sqrt(sum_of_squares(simd, column, Some(R::from_real(factor)))) / factor
                };
            }
        }
    }
}

/// A `copy` of a `column` whose entries are multiplied by their `weights`.
#[inline(always)]
fn weigh<'a, R: Scalar>(copy: &'a mut [R], column: &[R], weights: &[f64]) -> &'a [R] {
    copy.iter_mut().zip(column).zip(weights).for_each(|((to, entry), &weight)| *to = entry.scaled(weight));
    copy
}

/// The sums of squares of `N` short columns from `first`, whose additions do not wait for one another.
#[inline(always)]
fn short_sums<R: Scalar, S: Isa, const N: usize>(
    simd: S,
    a: Rhs<'_, R>,
    weights: Option<&[R]>,
    first: usize,
) -> [f64; N] {
    let (mut sums, mut columns): ([R::Vector<S>; N], [&[R]; N]) = ([R::splat(simd, R::ZERO); N], [&[]; N]);
    for (column, j) in columns.iter_mut().zip(first..) {
        *column = &a.col(j)[..a.rows()];
    }
    // The processor cannot guess where so short a run goes on.
    let lead =
        a.col((first + NORM_LEAD).min(a.cols() - 1)).as_ptr().addr().wrapping_sub(columns[0].as_ptr().addr());
    let (lanes, whole) = (R::lanes::<S>(), a.rows() / R::lanes::<S>() * R::lanes::<S>());
    for i in (0..whole).step_by(lanes) {
        let factors = if let Some(weights) = weights { Some(R::load(simd, &weights[i..])) } else { None };
        for (sum, column) in sums.iter_mut().zip(columns) {
            prefetch(column.as_ptr().wrapping_add(i).wrapping_byte_add(lead));
            // SAFETY: each column has whole vectors up to `whole`.
            *sum = add_square::<R, S>(simd, unsafe { R::read::<S>(column.as_ptr().add(i)) }, factors, *sum);
        }
    }
    if whole < a.rows() {
        let factors =
            if let Some(weights) = weights { Some(R::load_partial(simd, &weights[whole..])) } else { None };
        for (sum, column) in sums.iter_mut().zip(columns) {
            *sum = add_square::<R, S>(simd, R::load_partial(simd, &column[whole..]), factors, *sum);
        }
    }
    sum_each::<R, S, N>(simd, sums).map(R::real)
}

/// The sums of plain squares that have lost nothing to underflow or overflow.
#[inline(always)]
pub(crate) fn safe_squares<T: Scalar>() -> RangeInclusive<f64> {
    T::MIN_POSITIVE / (T::EPSILON * T::EPSILON)..=f64::MAX
}

/// The power of two by which to multiply entries whose `plain` sum of squares is not safe. It brings
/// even the smallest or largest number into range.
#[inline(always)]
pub(crate) fn scale_into_safe_squares<T: Scalar>(plain: f64) -> f64 {
    let boost = 1.0 / (sqrt(T::MIN_POSITIVE) * T::EPSILON);
    if plain < 1.0 { boost } else { 1.0 / boost }
}

/// Sums in short runs, and adds the runs with compensation, so that long columns stay accurate.
#[inline(always)]
pub(crate) fn sum_of_squares<R: Scalar, S: Isa>(simd: S, x: &[R], factor: Option<R>) -> f64 {
    let lanes = R::lanes::<S>();
    let zero = R::splat(simd, R::ZERO);
    #[expect(clippy::manual_map, reason = "a closure would be compiled without the instruction set")]
    let factor = if let Some(factor) = factor { Some(R::splat(simd, factor)) } else { None };
    let mut total = CompensatedSum::new(0.0);
    for run in x.chunks(NORM_RUN * lanes) {
        let mut sums = [zero; 4];
        let mut groups = run.chunks_exact(4 * lanes);
        for group in &mut groups {
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum = add_square::<R, S>(simd, R::load(simd, &group[i * lanes..]), factor, *sum);
            }
        }
        for rest in groups.remainder().chunks(lanes) {
            sums[0] = add_square::<R, S>(simd, R::load_padded(simd, rest), factor, sums[0]);
        }
        let halves = [R::add_lanes(simd, sums[0], sums[1]), R::add_lanes(simd, sums[2], sums[3])];
        let sum = sum_each::<R, S, 1>(simd, [R::add_lanes(simd, halves[0], halves[1])])[0].real();
        if run.len() == x.len() {
            return sum;
        }
        total.add(sum);
    }
    total.get()
}

#[inline(always)]
fn add_square<R: Element, S: Isa>(
    simd: S,
    x: R::Vector<S>,
    factor: Option<R::Vector<S>>,
    sum: R::Vector<S>,
) -> R::Vector<S> {
    let x = match factor {
        Some(factor) => R::fma(simd, x, factor, bytemuck::Zeroable::zeroed()),
        None => x,
    };
    R::fma(simd, x, x, sum)
}

/// `|factor·x|²`, where `|x|²` itself might be out of range.
#[inline(always)]
pub(crate) fn scaled_square<T: Scalar>(x: T, factor: f64) -> f64 {
    let (re, im) = (factor * x.real(), factor * x.imag());
    if T::IS_COMPLEX { re * re + im * im } else { re * re }
}

/// The norm of what is left of a column while pivoting takes rows off its top.
///
/// It is kept as a square, off which a row comes with one multiply-add. Squares have only half the range, so each
/// is in a unit of its own. Subtracting them loses digits, so a norm is computed afresh once half of them are gone.
/// This is Drmač and Bujanović's test, from LAPACK Working Note 176.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct TrailingNorm {
    /// The square of the norm times `scale`. It starts between 1 and 4, unless the norm is zero or subnormal.
    square: f64,
    /// A power of two.
    scale: f64,
}

impl Default for TrailingNorm {
    fn default() -> Self {
        Self::new(0.0)
    }
}

impl TrailingNorm {
    /// The scale of a norm that is zero or subnormal, and so has no digits worth computing afresh.
    const LARGEST_SCALE: f64 = 2.0 / f64::MIN_POSITIVE;

    /// Starts from a norm that was computed outright.
    #[inline(always)]
    pub fn new(norm: f64) -> Self {
        let exponent = (norm.abs().to_bits() >> 52).min(2045);
        let scale = f64::from_bits((2046 - exponent) << 52);
        Self { square: scaled_square(norm, scale), scale }
    }

    /// Starts from the norms in the first half of `work`, in the memory of all of it.
    #[inline(always)]
    pub(crate) fn in_place(work: &mut [f64]) -> &mut [Self] {
        let (start, len) = (work.as_mut_ptr(), work.len() / 2);
        for j in (0..len).rev() {
            // SAFETY: `Self` is laid out as two `f64`, so both places lie in `work`. Only later norms are overwritten.
            unsafe { start.cast::<Self>().add(j).write(Self::new(start.add(j).read())) };
        }
        // SAFETY: all of these were just written, and the slice inherits the borrow of `work`.
        unsafe { core::slice::from_raw_parts_mut(start.cast(), len) }
    }

    /// The norm.
    #[inline(always)]
    pub fn get(self) -> f64 {
        sqrt(self.square.max(0.0)) / self.scale
    }

    /// Takes one `entry` off the column.
    #[inline(always)]
    pub(crate) fn take<T: Scalar>(&mut self, entry: T) {
        self.square -= scaled_square(entry, self.scale);
    }

    #[inline(always)]
    fn is_spoiled<T: Scalar>(self) -> bool {
        // The root of ε/2 to the nearest power of four, times the most that the square started from.
        let least = 4.0 / if T::EPSILON > f64::EPSILON { 4096.0 } else { 67_108_864.0 };
        (self.square <= least) & (self.scale < Self::LARGEST_SCALE)
    }

    /// Takes `entries[j]` off column `j`. Where cancellation would spoil a result, it asks
    /// `recompute(j)` instead.
    ///
    /// # Panics
    /// Unless there is an entry for each norm.
    pub fn downdate<T: Scalar>(norms: &mut [Self], entries: &[T], mut recompute: impl FnMut(usize) -> f64) {
        assert_eq!(norms.len(), entries.len());
        for (j, (norm, &entry)) in norms.iter_mut().zip(entries).enumerate() {
            norm.take(entry);
            if norm.is_spoiled::<T>() {
                *norm = Self::new(recompute(j));
            }
        }
    }

    /// Computes afresh each norm that is spoiled, from what is `left` of the columns.
    #[inline(always)]
    pub(crate) fn refresh<T: Scalar>(backend: Backend, norms: &mut [Self], left: MatRef<'_, T>) {
        if norms.iter().fold(false, |any, norm| any | norm.is_spoiled::<T>()) {
            for (spoiled, column) in norms.iter_mut().zip(left.columns()).filter(|(n, _)| n.is_spoiled::<T>())
            {
                *spoiled = Self::new(norm(backend, column));
            }
        }
    }

    /// The place of the largest norm: the first such, as in LAPACK. Zero if there is none.
    #[inline(always)]
    pub fn position_of_largest(norms: &[Self]) -> usize {
        let largest = norms.iter().fold(i64::MIN, |largest, norm| largest.max(norm.key()));
        norms.iter().position(|norm| norm.key() == largest).unwrap_or(0)
    }

    /// An integer that orders as `√square / scale` does, since the bits of a number grow as its logarithm does.
    #[inline(always)]
    fn key(self) -> i64 {
        (self.square.abs().to_bits() / 2) as i64 - self.scale.to_bits() as i64
    }
}

/// Takes the top row of `a` off the norms of its columns.
///
/// # Panics
/// Unless `a` has a row, and there is a norm for each column.
#[doc(hidden)]
pub fn downdate_by_top_row<T: Scalar>(backend: Backend, norms: &mut [TrailingNorm], a: MatRef<'_, T>) {
    assert!(a.rows() > 0 && norms.len() == a.cols());
    norms.iter_mut().zip(a.columns()).for_each(|(norm, column)| norm.take(column[0]));
    TrailingNorm::refresh(backend, norms, a.block(1.., ..));
}

/// Replaces each of the `norms` by `√(norm² − removed²)`, or by zero if `removed` is the larger. The caller must judge
/// how many digits cancellation has left.
///
/// # Panics
/// Unless the lengths agree.
pub fn downdate(norms: &mut [f64], removed: &[f64]) {
    assert_eq!(norms.len(), removed.len());
    for (norm, &removed) in norms.iter_mut().zip(removed) {
        let mut left = TrailingNorm::new(*norm);
        left.take(removed);
        *norm = left.get();
    }
}
