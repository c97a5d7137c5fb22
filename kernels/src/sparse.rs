//! The product of a dense matrix with a few rows and a sparse one.
//!
//! Column `j` of `D·S` is a combination of the columns of `D` that the entries of column `j` of `S` name.
//! Each column is thus written once, and its bits do not depend on which others share the call. The
//! columns of `D` are read in no order, so they are padded to whole cache lines and fetched ahead.
//!
//! ```
//! use rqrcp_kernels::sparse::{Entries, multiply, padded};
//! use rqrcp_kernels::{Backend, Mat};
//!
//! let dense = Mat::from_fn(padded::<f64>(1), 3, |_, j| j as f64);
//! let entries = Entries { rows: &[1, 2, 2], values: &[10.0, 1.0, -1.0] };
//! let mut product = Mat::zeros(dense.rows(), 2);
//! multiply(Backend::best(), product.as_mut(), dense.as_ref(), entries, &[0..2, 2..3]);
//! assert_eq!((product[(0, 0)], product[(0, 1)]), (12.0, -2.0));
//! ```

use core::ops::Range;

use crate::prefetch::{CACHE_LINE, prefetch};
use crate::tuning::{SPARSE_LEAD, SPARSE_RUN};
use crate::vector::{Isa, Kernel};
use crate::{Backend, MatMut, MatRef, Scalar};

/// Entries of a sparse matrix, column after column.
#[derive(Clone, Copy, Debug)]
pub struct Entries<'a, T> {
    /// The row of each.
    pub rows: &'a [u32],
    /// Its value.
    pub values: &'a [T],
}

/// The rows to give a dense matrix that needs `rows`.
pub fn padded<T: Scalar>(rows: usize) -> usize {
    rows.next_multiple_of(CACHE_LINE / size_of::<T>())
}

/// `dst = dense·S`, where column `j` of `S` has the `entries` in `spans[j]`.
///
/// # Panics
/// If the shapes disagree, the rows are not [`padded`], or an entry is out of range.
pub fn multiply<T: Scalar>(
    backend: Backend,
    dst: MatMut<'_, T>,
    dense: MatRef<'_, T>,
    entries: Entries<'_, T>,
    spans: &[Range<usize>],
) {
    assert_eq!((dst.rows(), dst.cols()), (dense.rows(), spans.len()), "shapes must agree");
    assert_eq!(dense.rows(), padded::<T>(dense.rows()), "the rows must be padded");
    backend.run(Product { dst, dense, entries, spans });
}

struct Product<'a, T> {
    dst: MatMut<'a, T>,
    dense: MatRef<'a, T>,
    entries: Entries<'a, T>,
    spans: &'a [Range<usize>],
}

impl<T: Scalar> Kernel for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let Self { mut dst, dense, entries, spans } = self;
        let mut upcoming = spans.iter().cloned().flatten();
        let mut fetch = |count: usize| {
            for place in upcoming.by_ref().take(count) {
                let lines = dense.col(entries.rows[place] as usize).chunks(CACHE_LINE / size_of::<T>());
                lines.for_each(|line| prefetch(line.as_ptr()));
            }
        };
        fetch(SPARSE_LEAD);
        for (column, span) in dst.columns_mut().zip(spans) {
            column.fill(T::ZERO);
            let (rows, values) = (&entries.rows[span.clone()], &entries.values[span.clone()]);
            for (rows, values) in rows.chunks(SPARSE_RUN).zip(values.chunks(SPARSE_RUN)) {
                fetch(rows.len());
                let run = Entries { rows, values };
                let mut done = 0;
                add_strips::<T, S, 8>(simd, column, &mut done, dense, run);
                add_strips::<T, S, 4>(simd, column, &mut done, dense, run);
                add_strips::<T, S, 2>(simd, column, &mut done, dense, run);
                add_strips::<T, S, 1>(simd, column, &mut done, dense, run);
            }
        }
    }
}

/// Adds a `run` of terms to `column`, in as many strips of `VECTORS` registers as fit below row `done`.
#[inline(always)]
fn add_strips<T: Scalar, S: Isa, const VECTORS: usize>(
    simd: S,
    column: &mut [T],
    done: &mut usize,
    dense: MatRef<'_, T>,
    run: Entries<'_, T>,
) {
    let lanes = T::lanes::<S>();
    while let Some(strip) = column.get_mut(*done..*done + VECTORS * lanes) {
        let mut sums = [T::splat(simd, T::ZERO); VECTORS];
        for (&row, &value) in run.rows.iter().zip(run.values) {
            let terms = &dense.col(row as usize)[*done..*done + VECTORS * lanes];
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum = T::fma(simd, T::load(simd, &terms[i * lanes..]), T::splat(simd, value), *sum);
            }
        }
        for (entries, sum) in strip.chunks_exact_mut(lanes).zip(sums) {
            T::store(simd, entries, T::add_lanes(simd, T::load(simd, entries), sum));
        }
        *done += VECTORS * lanes;
    }
}
