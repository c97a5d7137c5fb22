//! Column-major matrices: one that owns its entries, and views that borrow them.
//!
//! A view splits into disjoint views, which is how algorithms hand blocks of one matrix to
//! several threads without `unsafe`. As with slices, an index or range out of bounds panics;
//! a shape that comes from outside is checked by the constructors, which return errors.

mod buffer;
mod owned;
mod view;
mod view_mut;

use core::fmt;
use core::ops::{Bound, Range, RangeBounds};

pub(crate) use buffer::Buffer;
pub use owned::Mat;
pub use view::MatRef;
pub use view_mut::MatMut;

/// A slice does not hold a matrix of the shape that was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShapeError {
    /// The number of rows asked for.
    pub rows: usize,
    /// The number of columns asked for.
    pub cols: usize,
    /// The distance between columns asked for.
    pub stride: usize,
    /// The length of the slice.
    pub len: usize,
}

impl ShapeError {
    /// Checks that every column lies inside the slice and that no two overlap.
    fn check_strided(len: usize, rows: usize, cols: usize, stride: usize) -> Result<(), Self> {
        let needed = match (rows, cols) {
            (0, _) | (_, 0) => Some(0),
            _ => (cols - 1).checked_mul(stride).and_then(|start| start.checked_add(rows)),
        };
        let fits = stride >= rows && needed.is_some_and(|needed| needed <= len);
        if fits { Ok(()) } else { Err(Self { rows, cols, stride, len }) }
    }

    /// Checks that the slice holds the matrix and nothing else.
    fn check_exact(len: usize, rows: usize, cols: usize) -> Result<(), Self> {
        let fits = rows.checked_mul(cols) == Some(len);
        if fits { Ok(()) } else { Err(Self { rows, cols, stride: rows, len }) }
    }
}

impl fmt::Display for ShapeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { rows, cols, stride, len } = self;
        if stride < rows {
            write!(f, "the leading dimension {stride} is less than the {rows} rows")
        } else {
            write!(f, "{len} entries do not make a {rows}×{cols} matrix with leading dimension {stride}")
        }
    }
}

impl core::error::Error for ShapeError {}

/// The system refused the memory for a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AllocError {
    /// The size of the request.
    pub bytes: u128,
}

impl AllocError {
    /// For a request of `len` elements of type `E`.
    #[doc(hidden)]
    pub fn of<E>(len: usize) -> Self {
        Self { bytes: len as u128 * size_of::<E>() as u128 }
    }

    /// Ends a function that has no way to return it.
    #[doc(hidden)]
    #[cold]
    #[inline(never)]
    pub fn panic(self) -> ! {
        panic!("{self}");
    }
}

impl fmt::Display for AllocError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "out of memory: could not allocate {} bytes", self.bytes)
    }
}

impl core::error::Error for AllocError {}

/// Turns any kind of range into `start..end`, where `len` is the end of all.
#[inline]
fn resolve(range: impl RangeBounds<usize>, len: usize) -> Range<usize> {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&start) => start.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(&end) => end.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => len,
    };
    start..end
}

/// Panics unless the `rows` and the `cols` lie within a matrix of this `height` and `width`. It is not generic, so other
/// crates call it, and only the kernels have it inlined at every use of a view.
#[track_caller]
fn check_block(rows: Range<usize>, cols: Range<usize>, height: usize, width: usize) {
    if rows.start > rows.end || rows.end > height {
        out_of_range(rows, height);
    } else if cols.start > cols.end || cols.end > width {
        out_of_range(cols, width);
    }
}

#[cold]
#[inline(never)]
#[track_caller]
fn out_of_range(Range { start, end }: Range<usize>, len: usize) -> ! {
    panic!("the range {start}..{end} is outside 0..{len}");
}
