//! Reading matrices from files, and writing results to a directory.
//!
//! A format is recognised from a file's content, never from its name, and every reader makes one
//! pass from the start, so a pipe serves as well as a file. `docs/files.md` lists formats and limits.

mod error;
mod gzip;
mod image;
mod market;
mod npy;
mod output;
mod source;
mod table;
mod text;

use std::io::{self, Read};
use std::path::Path;

pub use encoding_rs::Encoding;
pub use error::{Cause, Error};
pub use image::{ImageError, encode_png};
pub use market::MarketError;
pub use npy::{NpyError, NpyReader, NpyWriter};
pub use output::{OutputDir, write_whole};
pub use table::{Decimal, Delimiter, TableError, TableOptions};
pub use text::{TextError, real};

use crate::Stored;
use source::Source;
use text::Lines;

/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

/// What a file held.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Input {
    /// The entries, which are sparse if the file's were.
    pub matrix: Stored,
    /// Whether the file had fewer than two dimensions, or was a table of one column.
    pub is_vector: bool,
    /// Whether the entries are the grey levels of an image.
    pub is_image: bool,
    /// Whether the file was a text table.
    pub is_table: bool,
    /// A name for each column of the matrix, if a table had a header.
    pub column_names: Option<Vec<String>>,
    /// What was left out, converted or assumed, for the user to see.
    pub notes: Vec<String>,
}

impl<M: Into<Stored>> From<M> for Input {
    fn from(matrix: M) -> Self {
        Self {
            matrix: matrix.into(),
            is_vector: false,
            is_image: false,
            is_table: false,
            column_names: None,
            notes: Vec::new(),
        }
    }
}

/// Reads `.npy`, Matrix Market, a text table, PNG or JPEG, any of which may be compressed with gzip.
///
/// The path `-` is standard input.
pub fn read(path: impl AsRef<Path>) -> Result<Input, Error> {
    read_with(path, &TableOptions::default())
}

/// As [`read`], with options that apply if the file is a text table.
pub fn read_with(path: impl AsRef<Path>, options: &TableOptions) -> Result<Input, Error> {
    let path = path.as_ref();
    if path == Path::new(STANDARD_INPUT) {
        return read_from_with(io::stdin().lock(), "standard input", options);
    }
    read_source(Source::open(path).map_err(|cause| Error::new(path, cause))?, path, options)
}

/// Reads a stream as [`read`] does a file. Errors call it `name`.
pub fn read_from(reader: impl Read, name: impl AsRef<Path>) -> Result<Input, Error> {
    read_from_with(reader, name, &TableOptions::default())
}

/// Reads a stream as [`read_with`] does a file. Errors call it `name`.
pub fn read_from_with(
    reader: impl Read,
    name: impl AsRef<Path>,
    options: &TableOptions,
) -> Result<Input, Error> {
    let name = name.as_ref();
    read_source(Source::new(reader).map_err(|cause| Error::new(name, cause))?, name, options)
}

fn read_source(source: Source<'_>, name: &Path, options: &TableOptions) -> Result<Input, Error> {
    let error = |cause| Error::new(name, cause);
    let source = source.unpacked().map_err(error)?;
    match Format::of(source.head()) {
        Format::Npy => npy::read(source).map_err(error),
        Format::Png => image::read_png(source).map_err(error),
        Format::Jpeg => image::read_jpeg(source).map_err(error),
        Format::Text => read_text(Lines::new(source, options.encoding).map_err(error)?, name, options),
        Format::Foreign(what) => Err(error(Cause::Foreign(what))),
    }
}

/// Text is Matrix Market if it starts with the banner, and otherwise a table.
fn read_text(mut lines: Lines<'_>, name: &Path, options: &TableOptions) -> Result<Input, Error> {
    let result = match lines.advance_past(<[u8]>::is_empty) {
        Ok(true) if market::is_banner(lines.current()) => market::read(&mut lines),
        Ok(true) => {
            let table = table::read(&mut lines, options);
            return table.map_err(|fault| Error::new(name, fault.cause).at_line(fault.line));
        }
        Ok(false) => Err(Cause::Empty),
        Err(cause) => Err(cause),
    };
    result.map_err(|cause| Error::new(name, cause).at_line(lines.number()))
}

enum Format {
    Npy,
    Png,
    Jpeg,
    Text,
    /// A kind of file that often has a matrix inside, and so is worth naming in the refusal.
    Foreign(&'static str),
}

impl Format {
    /// Recognises a file from its first bytes. What has no signature is taken for text.
    fn of(head: &[u8]) -> Self {
        const SIGNATURES: [(usize, &[u8], Format); 18] = [
            (0, npy::MAGIC, Format::Npy),
            (0, image::PNG_MAGIC, Format::Png),
            (0, image::JPEG_MAGIC, Format::Jpeg),
            (0, gzip::MAGIC, Format::Foreign("compressed twice with gzip")),
            (0, b"BZh", Format::Foreign("compressed with bzip2")),
            (0, b"\xfd7zXZ\0", Format::Foreign("compressed with xz")),
            (0, b"\x28\xb5\x2f\xfd", Format::Foreign("compressed with Zstandard")),
            (0, b"PK\x03\x04", Format::Foreign("a zip archive, such as .npz or .xlsx")),
            (257, b"ustar\0", Format::Foreign("a tar archive")),
            (257, b"ustar  \0", Format::Foreign("a tar archive")),
            (10, b" MAT-file", Format::Foreign("a MATLAB file")),
            (0, b"\x89HDF", Format::Foreign("an HDF5 file")),
            (0, b"\xd0\xcf\x11\xe0", Format::Foreign("an Office document, such as .xls")),
            (0, b"II*\0", Format::Foreign("a TIFF image")),
            (0, b"MM\0*", Format::Foreign("a TIFF image")),
            (0, b"GIF89a", Format::Foreign("a GIF image")),
            (0, b"%PDF-", Format::Foreign("a PDF document")),
            (0, b"\xff\xfe\0\0", Format::Foreign("text in UTF-32")),
        ];
        SIGNATURES
            .into_iter()
            .find(|(at, magic, _)| head.get(*at..).is_some_and(|rest| rest.starts_with(magic)))
            .map_or(Self::Text, |(_, _, format)| format)
    }
}
