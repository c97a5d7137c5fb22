//! Transposing in registers.

use bytemuck::Zeroable;
use pulp::Simd;

use crate::prefetch::{CACHE_LINE, prefetch};
use crate::{MatRef, Scalar};

/// The lanes of `f32` in AVX-512.
const MOST_LANES: usize = 16;

/// Each column is asked for so many bytes ahead. The processor is slow to notice so many streams.
const LEAD: usize = 8 * CACHE_LINE;

/// A matrix whose columns are vectors, and which has as many of them as a vector has lanes.
pub(super) struct Square<T: Scalar, S: Simd>([T::Vector<S>; MOST_LANES]);

impl<T: Scalar, S: Simd> Square<T, S> {
    /// The rows of `a` from `top`, with zeros for the rows and columns that it lacks.
    #[inline(always)]
    pub(super) fn load(simd: S, a: MatRef<'_, T>, top: usize) -> Self {
        let (lanes, mut columns) = (T::lanes::<S>(), [T::Vector::<S>::zeroed(); MOST_LANES]);
        if a.cols() == lanes && top + lanes <= a.rows() {
            for (j, column) in columns[..lanes].iter_mut().enumerate() {
                prefetch(a.address(top, j).wrapping_byte_add(LEAD));
                *column = T::load(simd, &a.col(j)[top..]);
            }
        } else {
            for (j, column) in columns[..lanes].iter_mut().enumerate() {
                if j < a.cols() {
                    *column = T::load_padded(simd, &a.col(j)[top..]);
                }
            }
        }
        Self(columns)
    }

    /// Stores the columns `stride` apart, as many as start inside `to`.
    #[inline(always)]
    pub(super) fn store(self, simd: S, to: &mut [T], stride: usize) {
        for (j, &column) in self.0[..T::lanes::<S>()].iter().enumerate() {
            if j * stride < to.len() {
                T::store(simd, &mut to[j * stride..], column);
            }
        }
    }

    /// The conjugate transpose. A riffle rotates the bits of each entry's place by one, so enough
    /// of them exchange its row with its column.
    #[inline(always)]
    pub(super) fn adjoint(mut self) -> Self {
        for _ in 0..T::lanes::<S>().ilog2() {
            self = self.riffle();
        }
        for entry in bytemuck::cast_slice_mut::<_, T>(&mut self.0[..T::lanes::<S>()]) {
            *entry = entry.conjugate();
        }
        self
    }

    /// Interleaves the first half of the entries with the second. The compiler makes one shuffle
    /// of each new column.
    #[inline(always)]
    fn riffle(self) -> Self {
        let (lanes, mut new) = (T::lanes::<S>(), self.0);
        for j in 0..lanes / 2 {
            let (from, mut to) = ([self.0[j], self.0[j + lanes / 2]], [T::Vector::<S>::zeroed(); 2]);
            let (halves, mixed): (&[T], &mut [T]) =
                (bytemuck::cast_slice(&from), bytemuck::cast_slice_mut(&mut to));
            for i in 0..lanes {
                (mixed[2 * i], mixed[2 * i + 1]) = (halves[i], halves[lanes + i]);
            }
            [new[2 * j], new[2 * j + 1]] = to;
        }
        Self(new)
    }
}
