//! Why a file could not be read or written, and where.

use std::io;
use std::path::{Path, PathBuf};

use super::{Compression, Foreign, ImageError, NpyError, TableError, TextError};
use crate::memory::OutOfMemory;

/// A failure with its place. It displays as `a.mtx: line 4: row 4 is outside 1 to 3`.
#[derive(Debug, thiserror::Error)]
#[error("{}: {}{cause}", path.display(), line.map_or(String::new(), |line| format!("line {line}: ")))]
#[non_exhaustive]
pub struct Error {
    /// The file or directory.
    pub path: PathBuf,
    /// The line of a text file, counted from 1.
    pub line: Option<u64>,
    /// What went wrong.
    pub cause: Cause,
}

impl Error {
    pub(super) fn new(path: &Path, fault: impl Into<Fault>) -> Self {
        let Fault(line, cause) = fault.into();
        Self { path: path.to_owned(), line: (line > 0).then_some(line), cause }
    }
}

/// A failure, after the line to blame for it. That is counted from 1, or is zero if none is to blame.
pub(super) struct Fault(pub u64, pub Cause);

impl<C: Into<Cause>> From<C> for Fault {
    fn from(cause: C) -> Self {
        Self(0, cause.into())
    }
}

/// What went wrong with a file. A cause that holds a string has its whole message there.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The system could not open or read it.
    #[error("cannot read: {0}")]
    Read(io::Error),
    /// The system could not create or write it.
    #[error("cannot write: {0}")]
    Write(io::Error),
    /// It holds nothing, or only blank lines.
    #[error("the file is empty")]
    Empty,
    /// It is of a known kind that is not read.
    #[error(transparent)]
    Foreign(#[from] Foreign),
    /// Its compressed data are corrupt or incomplete.
    #[error("the {} data are damaged or cut short: {}", .0.name, .1)]
    Damaged(Compression, io::Error),
    /// It expands far more than a matrix file does.
    #[error("the {} data expand far beyond what the matrix needs; if that is right, {}", .0.name, .0.remedy)]
    Expansion(Compression),
    /// Its matrix does not fit in memory.
    #[error(transparent)]
    Memory(#[from] OutOfMemory),
    /// A line or a number in it cannot be read.
    #[error(transparent)]
    Text(#[from] TextError),
    /// A number that it stores in binary cannot be read.
    #[error("{0}")]
    Binary(String),
    /// The parts of its sparse matrix disagree.
    #[error("{0}")]
    Sparse(String),
    /// It has no one variable to read.
    #[error("{0}")]
    Variable(String),
    /// It breaks the rules of `.npy`.
    #[error(transparent)]
    Npy(#[from] NpyError),
    /// It breaks the rules of `.npz`.
    #[error("{0}")]
    Npz(String),
    /// It breaks the rules of MAT-files.
    #[error("{0}")]
    Mat(String),
    /// It breaks the rules of Octave's text format.
    #[error("{0}")]
    Octave(String),
    /// It breaks the rules of Matrix Market.
    #[error("{0}")]
    Market(String),
    /// It is a faulty or ambiguous table.
    #[error(transparent)]
    Table(#[from] TableError),
    /// It is a damaged or oversized image.
    #[error(transparent)]
    Image(#[from] ImageError),
}

/// A reader can fail only with an `io::Error`, so ours put their cause inside one. This takes it out.
impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Read)
    }
}

/// The start of some bytes from a file, to quote in a message with `{:?}`, which escapes control codes.
pub(super) fn excerpt(bytes: &[u8]) -> String {
    const LENGTH: usize = 48;
    let text = String::from_utf8_lossy(bytes.trim_ascii());
    match text.char_indices().nth(LENGTH) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into_owned(),
    }
}
