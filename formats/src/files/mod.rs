//! Reading matrices from files, and writing results to a directory.
//!
//! A format is recognised from a file's content, never from its name, and a pipe serves as well as a
//! file. `docs/files.md` lists formats and limits.

mod binary;
mod error;
mod expansion;
mod foreign;
mod format;
mod image;
mod interruption;
mod market;
mod mat;
mod npy;
mod npz;
mod octave;
mod output;
mod source;
mod sparse;
mod table;
mod text;
mod variables;

use std::io::{self, Read};
use std::path::Path;

pub use encoding_rs::Encoding;
pub use error::{Cause, Error};
pub use foreign::Foreign;
pub use image::encode_png;
pub use npy::NpyReader;
pub use output::{NpyWriter, OutputDir, write_whole};
pub use table::{Decimal, Delimiter, Missing, TableError, TableOptions};
pub use text::NumberError;

use crate::Stored;
use error::Fault;
use format::Format;
use source::Source;
use text::Lines;
use variables::Variables;

/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

/// What settles how a file is read. Each option is ignored by the formats that have no use for it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ReadOptions {
    /// Which variable to take from a file of several. A field of a struct has a name such as `Problem.b`.
    pub variable: Option<String>,
    /// How to read a text table.
    pub tables: TableOptions,
}

/// What a file held.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Input {
    /// The entries, which are sparse if the file's were.
    pub matrix: Stored,
    /// Whether the file had fewer than two dimensions, or one column in a format that always has two.
    pub is_vector: bool,
    /// Whether the entries are the grey levels of an image.
    pub is_image: bool,
    /// Whether the file was a text table.
    pub is_table: bool,
    /// A name for each column of the matrix, if a table had a header.
    pub column_names: Option<Vec<String>>,
    /// A label for each row of the matrix, if a table had them. Several columns of labels are joined by spaces.
    pub row_labels: Option<Vec<String>>,
    /// The name of the variable that was read, if the file has variables.
    pub variable: Option<String>,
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
            row_labels: None,
            variable: None,
            notes: Vec::new(),
        }
    }
}

/// Reads `.npy`, `.npz`, a MAT-file, Octave's text, Matrix Market, a text table, PNG or JPEG.
///
/// Any of them may be compressed with gzip. The path `-` is standard input.
pub fn read(path: impl AsRef<Path>) -> Result<Input, Error> {
    read_with(path, &ReadOptions::default())
}

/// As [`read`], with options.
pub fn read_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Input, Error> {
    let path = path.as_ref();
    if path == Path::new(STANDARD_INPUT) {
        return read_from(io::stdin().lock(), "standard input", options);
    }
    read_source(Source::open(path), options).map_err(|fault| Error::new(path, fault))
}

/// Reads a stream as [`read_with`] does a file. Errors call it `name`.
pub fn read_from(reader: impl Read, name: &str, options: &ReadOptions) -> Result<Input, Error> {
    read_source(Source::new(reader), options).map_err(|fault| Error::new(name.as_ref(), fault))
}

/// Opens any other text as UTF-8. It may have a byte-order mark, and be compressed with gzip. The path `-` is standard input.
pub fn open_text(path: &Path) -> Result<impl Read + use<>, Error> {
    let source =
        if path == Path::new(STANDARD_INPUT) { Source::new(io::stdin().lock()) } else { Source::open(path) };
    let bytes = source.and_then(Source::unpacked).map_err(|cause| Error::new(path, cause))?;
    Ok(encoding_rs_io::DecodeReaderBytesBuilder::new().strip_bom(true).build(bytes))
}

fn read_source(opened: Result<Source<'_>, Cause>, options: &ReadOptions) -> Result<Input, Fault> {
    let (source, wanted) = (opened?.unpacked()?, options.variable.as_deref());
    Ok(match Format::of(source.head()) {
        Format::Npy => npy::read(source)?,
        Format::Npz => npz::read(source, wanted)?,
        Format::Mat => mat::read(source, wanted)?,
        Format::Image => image::read(source)?,
        Format::Text => read_text(Lines::new(source, options.tables.encoding)?, options)?,
        Format::Foreign(foreign) => return Err(foreign.into()),
    })
}

/// Text is Octave's if it starts with a variable, Matrix Market if it starts with the banner, and otherwise a table.
fn read_text(mut lines: Lines<'_>, options: &ReadOptions) -> Result<Input, Fault> {
    if octave::is_start(lines.head()) {
        let mut variables = Variables::new(options.variable.as_deref());
        octave::read(&mut lines, &mut variables, options.tables.missing)
            .map_err(|cause| Fault(lines.number(), cause))?;
        return Ok(variables.finish()?);
    }
    let result = match lines.advance_past(<[u8]>::is_empty) {
        Ok(true) if market::is_banner(lines.current()) => market::read(&mut lines),
        Ok(true) => return table::read(&mut lines, &options.tables),
        Ok(false) => Err(Cause::Invalid("the file is empty".into())),
        Err(cause) => Err(cause),
    };
    result.map_err(|cause| Fault(lines.number(), cause))
}
