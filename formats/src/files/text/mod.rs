//! What any text format needs: numbered lines, and the numbers on them.

mod lines;
mod number;
mod words;

use super::Cause;
use super::error::excerpt;
pub(super) use lines::Lines;
pub use number::NumberError;
pub(super) use number::{count, real};
pub(super) use words::Words;

/// A generous length for the text of an entry, which sets how far a dense matrix's gzip data may expand.
pub(super) const ENTRY_BYTES: u64 = 128;

/// The refusal of a line that has too few words, or of a word that is unknown.
pub(super) fn unexpected(expected: &str, found: &[u8]) -> Cause {
    Cause::Text(format!("expected {expected}, found {:?}", excerpt(found)))
}
