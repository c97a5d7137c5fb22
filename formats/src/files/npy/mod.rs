//! NumPy's `.npy` format: a header that gives the type, order and shape, then the bare entries.
//!
//! The header says where any entry lies, and the decoder reads any run of entries, so neither
//! depends on the whole matrix being read.

mod header;
mod read;
mod shared;

use std::ops::Range;

pub(super) use header::{Header, write_header};
pub(super) use read::{expect_end, read};
pub use shared::NpyReader;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// A file breaks the rules of `.npy`, or holds something other than a matrix of numbers.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NpyError {
    /// The format is of an unknown version.
    #[error("version {0}.{1} of the .npy format is unknown; versions 1 to 3 are read")]
    Version(u8, u8),
    /// The header is longer than that of any array of numbers.
    #[error("the .npy header is longer than the limit of {} KiB", header::LONGEST >> 10)]
    LongHeader,
    /// The header cannot be understood.
    #[error("the .npy header is malformed: {0}")]
    Header(&'static str),
    /// The entries are strings, dates, objects or the like.
    #[error("the dtype {0:?} is not a type of number")]
    Dtype(String),
    /// The entries are records.
    #[error("the array is structured, with named fields; save it as a plain array of numbers")]
    Structured,
    /// The array has more than two dimensions.
    #[error("the array has {0} dimensions, and a matrix has at most 2")]
    Dimensions(usize),
    /// The file is shorter than its header says.
    #[error("the file is cut short: it has {found} bytes, and its header calls for {needed}")]
    Short {
        /// The size of the file.
        found: u64,
        /// The size of the header and all entries.
        needed: u128,
    },
    /// The file is longer than its header says.
    #[error("more data follow the last entry; save one array to a file")]
    TrailingData,
    /// A run of rows is outside the array, or does not follow the one before.
    #[error("rows {run:?} are out of order, or beyond the {rows} that there are")]
    Run {
        /// The run as given.
        run: Range<usize>,
        /// The rows in the array.
        rows: usize,
    },
}
