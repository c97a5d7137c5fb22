//! NumPy's `.npy` format: a header that gives the type, order and shape, then the bare entries.
//!
//! The header says where any entry lies, and the decoder reads any run of entries, so neither
//! depends on the whole matrix being read.

mod header;
mod read;
mod shared;

use super::Cause;
pub(super) use header::{Header, write_header};
pub(super) use read::{expect_end, read};
pub use shared::NpyReader;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// The refusal of a file that is longer than its header says.
fn trailing_data() -> Cause {
    Cause::Invalid("more data follow the last entry; save one array to a file".into())
}
