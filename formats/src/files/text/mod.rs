//! What any text format needs: numbered lines, and the numbers on them.

mod lines;
mod number;
mod words;

pub(super) use lines::Lines;
pub(super) use number::count;
pub use number::real;
pub(super) use words::Words;

/// A generous length for the text of an entry, which sets how far a dense matrix's gzip data may expand.
pub(super) const ENTRY_BYTES: u64 = 128;

/// A line or a number cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TextError {
    /// No line end came within the limit.
    #[error("the line is longer than the limit of {} MiB", lines::LONGEST_LINE >> 20)]
    LongLine,
    /// No data came within the limit.
    #[error("blank lines and comments run on past the limit of {} MiB", lines::LONGEST_GAP >> 20)]
    LongGap,
    /// A line has too few words, or a word that is unknown.
    #[error("expected {expected}, found {found:?}")]
    Unexpected {
        /// What belongs there.
        expected: &'static str,
        /// What is there.
        found: String,
    },
    /// A line has too many words.
    #[error("the line should end after {expected}, but goes on with {found:?}")]
    Surplus {
        /// What the line should hold.
        expected: &'static str,
        /// What follows that.
        found: String,
    },
    /// An entry lies outside the matrix.
    #[error("{axis} {index} is outside 1 to {len}")]
    Index {
        /// What it counts, such as `"row"`.
        axis: &'static str,
        /// The index as written.
        index: usize,
        /// The number of rows or columns.
        len: usize,
    },
    /// A word stands where a number should.
    #[error("{0:?} is not a number")]
    NotNumber(String),
    /// A number has commas, which could mark either decimals or thousands.
    #[error("{0:?} is not a number: write decimals with a point, and no commas")]
    Comma(String),
    /// NaN or infinity is spelled out.
    #[error("{0:?} is not a finite number")]
    NotFinite(String),
    /// A size or an index is not made of digits.
    #[error("{0:?} is not a size or an index, which is written with digits only")]
    NotCount(String),
    /// A number is beyond the range of its type.
    #[error("the number {0:?} is too large")]
    Overflow(String),
}
