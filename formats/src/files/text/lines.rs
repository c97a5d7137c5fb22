//! Splitting text into lines, whatever its encoding and line ends.

use std::io::{BufRead, BufReader};
use std::mem;

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::files::Cause;
use crate::files::expansion::Allowance;
use crate::files::source::Source;

/// The most bytes in a line.
const LONGEST_LINE: usize = 16 << 20;
/// The most bytes of skipped lines in a row.
const LONGEST_GAP: usize = 16 << 20;

const BUFFER: usize = 64 << 10;

/// A cursor over lines that end in LF, CRLF or CR.
///
/// Text with a byte-order mark, or whose encoding is given, becomes UTF-8. Other text stays as bytes:
/// digits are the same in UTF-8 and every legacy code page.
pub(in crate::files) struct Lines<'a> {
    reader: BufReader<Source<'a>>,
    line: Vec<u8>,
    number: u64,
    /// Whether the last line ended in CR, so that an LF next is part of that ending.
    after_cr: bool,
}

impl<'a> Lines<'a> {
    /// A cursor that stands before the first line. A byte-order mark overrides `encoding`.
    pub fn new(source: Source<'a>, encoding: Option<&'static Encoding>) -> Result<Self, Cause> {
        let allowance = source.allowance();
        let text = DecodeReaderBytesBuilder::new()
            .encoding(encoding)
            .bom_override(true)
            .strip_bom(true)
            .build(source);
        let reader = BufReader::with_capacity(BUFFER, Source::decoded(text, allowance)?);
        Ok(Self { reader, line: Vec::new(), number: 0, after_cr: false })
    }

    /// The start of the text, whether or not it has been read.
    pub fn head(&self) -> &[u8] {
        self.reader.get_ref().head()
    }

    /// The current line, without the space around it.
    pub fn current(&self) -> &[u8] {
        self.line.trim_ascii()
    }

    /// The current line, without only its ending.
    pub fn untrimmed(&self) -> &[u8] {
        &self.line
    }

    /// The number of the current line, from 1; past the end, that of the last.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// See [`Source::allowance`].
    pub fn allowance(&self) -> Allowance {
        self.reader.get_ref().allowance()
    }

    /// Moves to the next line that `skip` does not pick, and says whether there is one.
    pub fn advance_past(&mut self, skip: impl Fn(&[u8]) -> bool) -> Result<bool, Cause> {
        let mut gap = 0;
        while self.advance()? {
            if !skip(self.current()) {
                return Ok(true);
            }
            gap += self.line.len() + 1;
            if gap > LONGEST_GAP {
                return Err(Cause::Text(format!(
                    "blank lines and comments run on past the limit of {} MiB",
                    LONGEST_GAP >> 20
                )));
            }
        }
        Ok(false)
    }

    /// Moves to the next line, and says whether there is one.
    pub fn advance(&mut self) -> Result<bool, Cause> {
        self.line.clear();
        if mem::take(&mut self.after_cr) && self.reader.fill_buf()?.starts_with(b"\n") {
            self.reader.consume(1);
        }
        if self.reader.fill_buf()?.is_empty() {
            return Ok(false);
        }
        self.number += 1;
        loop {
            let buffer = self.reader.fill_buf()?;
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let piece = &buffer[..end.unwrap_or(buffer.len())];
            if self.line.len() + piece.len() > LONGEST_LINE {
                return Err(Cause::Text(format!(
                    "the line is longer than the limit of {} MiB",
                    LONGEST_LINE >> 20
                )));
            }
            self.line.extend_from_slice(piece);
            self.after_cr = end.is_some_and(|end| buffer[end] == b'\r');

            let finished = end.is_some() || buffer.is_empty();
            let used = piece.len() + usize::from(end.is_some());
            self.reader.consume(used);
            if finished {
                return Ok(true);
            }
        }
    }
}
