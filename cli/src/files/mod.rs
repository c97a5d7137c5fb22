//! Reading matrices from files, and writing results to a directory.
//!
//! A format is recognised from a file's content, never from its name, and every reader makes one
//! pass from the start, so a pipe serves as well as a file. `docs/files.md` lists formats and limits.

mod error;
mod gzip;
mod market;
mod npy;
mod output;
mod source;
mod text;

use std::io::Read;
use std::path::Path;

pub use error::{Cause, Error};
pub use market::MarketError;
pub use npy::NpyError;
pub use output::OutputDir;
pub use text::TextError;

use crate::AnyMat;
use source::Source;
use text::Lines;

/// What a file held.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Input {
    /// The entries, as a dense matrix.
    pub matrix: AnyMat,
    /// Whether the file had fewer than two dimensions. The matrix is then one column.
    pub is_vector: bool,
}

/// Reads a `.npy` or Matrix Market file, which may be compressed with gzip.
pub fn read(path: impl AsRef<Path>) -> Result<Input, Error> {
    let path = path.as_ref();
    read_source(Source::open(path).map_err(|cause| Error::new(path, cause))?, path)
}

/// Reads a stream as [`read`] does a file. Errors call it `name`.
pub fn read_from(reader: impl Read, name: impl AsRef<Path>) -> Result<Input, Error> {
    let name = name.as_ref();
    read_source(Source::new(reader).map_err(|cause| Error::new(name, cause))?, name)
}

fn read_source(source: Source<'_>, name: &Path) -> Result<Input, Error> {
    let error = |cause| Error::new(name, cause);
    let source = source.unpacked().map_err(error)?;
    match Format::of(source.head()) {
        Format::Npy => npy::read(source).map_err(error),
        Format::Text => {
            let mut lines = Lines::new(source).map_err(error)?;
            market::read(&mut lines).map_err(|cause| error(cause).at_line(lines.number()))
        }
        Format::Foreign(what) => Err(error(Cause::Foreign(what))),
    }
}

enum Format {
    Npy,
    Text,
    /// A kind of file that often has a matrix inside, and so is worth naming in the refusal.
    Foreign(&'static str),
}

impl Format {
    /// Recognises a file from its first bytes. What has no signature is taken for text.
    fn of(head: &[u8]) -> Self {
        const SIGNATURES: [(usize, &[u8], Format); 11] = [
            (0, npy::MAGIC, Format::Npy),
            (0, gzip::MAGIC, Format::Foreign("compressed twice with gzip")),
            (0, b"BZh", Format::Foreign("compressed with bzip2")),
            (0, b"\xfd7zXZ\0", Format::Foreign("compressed with xz")),
            (0, b"\x28\xb5\x2f\xfd", Format::Foreign("compressed with Zstandard")),
            (0, b"PK\x03\x04", Format::Foreign("a zip archive, such as .npz or .xlsx")),
            (257, b"ustar\0", Format::Foreign("a tar archive")),
            (257, b"ustar  \0", Format::Foreign("a tar archive")),
            (0, b"MATLAB ", Format::Foreign("a MATLAB file")),
            (0, b"\x89HDF", Format::Foreign("an HDF5 file")),
            (0, b"\xff\xfe\0\0", Format::Foreign("text in UTF-32")),
        ];
        SIGNATURES
            .into_iter()
            .find(|(at, magic, _)| head.get(*at..).is_some_and(|rest| rest.starts_with(magic)))
            .map_or(Self::Text, |(_, _, format)| format)
    }
}
