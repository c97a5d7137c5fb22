//! Taking the words of a line one by one.

use super::{count, unexpected};
use crate::files::Cause;
use crate::files::error::excerpt;

/// The words of a line, to be taken until exactly none is left.
pub(in crate::files) struct Words<'a> {
    line: &'a [u8],
    rest: &'a [u8],
    /// What the whole line should hold, for the message.
    expected: &'static str,
}

impl<'a> Words<'a> {
    pub fn new(line: &'a [u8], expected: &'static str) -> Self {
        Self { line, rest: line.trim_ascii_start(), expected }
    }

    pub fn take(&mut self) -> Result<&'a [u8], Cause> {
        let end = self.rest.iter().position(u8::is_ascii_whitespace).unwrap_or(self.rest.len());
        let (word, rest) = self.rest.split_at(end);
        self.rest = rest.trim_ascii_start();
        match word {
            [] => Err(unexpected(self.expected, self.line)),
            word => Ok(word),
        }
    }

    /// Takes an index that counts from 1 to `len`, and returns it counted from 0.
    pub fn take_index(&mut self, axis: &str, len: usize) -> Result<usize, Cause> {
        match count(self.take()?)? {
            index if (1..=len).contains(&index) => Ok(index - 1),
            index => Err(Cause::Text(format!("{axis} {index} is outside 1 to {len}"))),
        }
    }

    pub fn finish(self) -> Result<(), Cause> {
        match self.rest {
            [] => Ok(()),
            rest => Err(Cause::Text(format!(
                "the line should end after {}, but goes on with {:?}",
                self.expected,
                excerpt(rest)
            ))),
        }
    }
}
