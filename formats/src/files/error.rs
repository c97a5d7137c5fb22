//! Why a file could not be read or written, and where.

use std::io;
use std::path::{Path, PathBuf};

use super::{Foreign, NumberError, TableError};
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

/// What went wrong with a file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The system could not open or read it.
    #[error("cannot read: {0}")]
    Read(io::Error),
    /// The system could not create or write it.
    #[error("cannot write: {0}")]
    Write(io::Error),
    /// It is of a known kind that is not read.
    #[error(transparent)]
    Foreign(#[from] Foreign),
    /// Its matrix does not fit in memory.
    #[error(transparent)]
    Memory(#[from] OutOfMemory),
    /// It is damaged, ambiguous or beyond a limit, as the message says.
    #[error("{0}")]
    Invalid(String),
    /// The same, where a line of its text is to blame.
    #[error("{0}")]
    Text(String),
    /// A number in its text cannot be read.
    #[error(transparent)]
    Number(#[from] NumberError),
    /// It is a faulty or ambiguous table.
    #[error(transparent)]
    Table(#[from] TableError),
    /// Its NumPy array holds strings, dates, objects or the like.
    #[error("the dtype {0:?} is not a type of number")]
    Dtype(String),
    /// Its NumPy array holds records.
    #[error("the array is structured, with named fields; save it as a plain array of numbers")]
    Structured,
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
