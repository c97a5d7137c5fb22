//! The text of a table, held whole so that any row can bear on how the others are read.

use std::borrow::Cow;
use std::mem;

use encoding_rs::WINDOWS_1252;

use super::cells::{Cells, is_spreadsheet_error};
use super::notes::{Notes, Tally};
use super::{Delimiter, Fault, Missing, TableError, TableOptions};
use crate::files::error::excerpt;
use crate::files::text::{LONGEST_GAP, Lines, TextError};
use crate::files::{Cause, market, octave};
use crate::memory;

/// The most bytes in all the rows.
pub(super) const LARGEST_TEXT: u64 = 4 << 30;

/// About how many rows stand for the whole table, where a majority decides.
const SAMPLE: usize = 100;

/// Whatever may separate cells.
const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];

/// A row, and the number of the line on which it starts.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub line: u64,
    pub text: &'a str,
}

impl<'a> Row<'a> {
    pub fn cells(self, delimiter: Delimiter) -> Cells<'a> {
        Cells::new(self.text, delimiter)
    }

    pub fn excerpt(self) -> String {
        excerpt(self.text.as_bytes())
    }
}

/// Consecutive rows of a [`Sheet`].
#[derive(Clone)]
pub(super) struct Rows<'a> {
    text: &'a str,
    /// The line on which `text` starts.
    line: u64,
    len: usize,
}

impl<'a> Rows<'a> {
    pub fn first(&self) -> Option<Row<'a>> {
        self.clone().next()
    }

    /// The rows after the first `count`.
    pub fn after(&self, count: usize) -> Self {
        let mut rest = self.clone();
        rest.by_ref().take(count).for_each(drop);
        rest
    }

    /// The first `count` rows.
    pub fn up_to(&self, count: usize) -> Self {
        Self { len: self.len.min(count), ..*self }
    }

    /// Rows from all over the table.
    pub fn sample(&self) -> Vec<Row<'a>> {
        self.clone().step_by((self.len / SAMPLE).max(1)).collect()
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Row<'a>;

    fn next(&mut self) -> Option<Row<'a>> {
        self.len = self.len.checked_sub(1)?;
        let start = self.text.trim_start_matches('\n');
        let (text, rest) = start.split_at(start.find('\n').unwrap_or(start.len()));
        self.line += (self.text.len() - start.len()) as u64;
        self.text = rest;
        Some(Row { line: self.line, text })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.len, Some(self.len))
    }
}

impl ExactSizeIterator for Rows<'_> {}

/// The rows of a file, without its comments and empty rows.
#[derive(Default)]
pub(super) struct Sheet {
    /// The rows, with enough line feeds between them to keep each on its line.
    text: String,
    line_feeds: u64,
    len: usize,
    /// The delimiter that Excel's `sep=` line names.
    pub declared: Option<Delimiter>,
    /// The line and the text of the last comment above the first row.
    heading: Option<(u64, String)>,
    /// The lines of the empty rows, if they are to count as rows of missing cells.
    empty_lines: Vec<u64>,
}

impl Sheet {
    /// Reads from the current line to the end.
    pub fn load(lines: &mut Lines<'_>, options: &TableOptions, notes: &mut Notes) -> Result<Self, Fault> {
        let mut loader: Loader =
            Loader { keeps_empty_rows: options.missing == Some(Missing::Mark), ..Loader::default() };
        loader.run(lines, options.skip_lines).map_err(|cause| Fault::at(lines.number(), cause))?;
        if let Some(line) = loader.open_row {
            return Err(Fault::at(line, TableError::OpenQuote));
        }
        if loader.is_legacy {
            notes.add("read text that is not UTF-8 as Windows-1252; --encoding names another code page");
        }
        let skipped = Tally { count: options.skip_lines, first_line: 1 };
        notes.tally("left out", skipped, "line");
        notes.tally("left out", loader.comments, "comment");
        notes.tally("left out", loader.empty_rows, "empty row");

        let mut sheet = loader.sheet;
        let kept = sheet.len.saturating_sub(options.skip_footer);
        notes.tally("left out", sheet.rows().after(kept).map(|row| row.line).collect(), "footer row");
        sheet.len = kept;
        Ok(sheet)
    }

    pub fn rows(&self) -> Rows<'_> {
        Rows { text: &self.text, line: 1, len: self.len }
    }

    /// The last comment above the first row, which is where NumPy puts the names of columns.
    pub fn heading(&self) -> Option<Row<'_>> {
        self.heading.as_ref().map(|(line, text)| Row { line: *line, text })
    }

    /// The lines of the empty rows that are kept, from the row above `data` down to the last of them.
    pub fn empty_lines_among(&self, data: &Rows<'_>) -> &[u64] {
        if self.empty_lines.is_empty() {
            return &[];
        }
        let empty_above = |row: Option<Row<'_>>| {
            row.map_or(0, |row: Row<'_>| self.empty_lines.partition_point(|&line: &u64| line < row.line))
        };
        let above: Option<Row<'_>> = self.rows().up_to(self.len - data.len()).last();
        &self.empty_lines[empty_above(above)..empty_above(data.clone().last())]
    }

    fn start_row(&mut self, line: u64) -> Result<(), Cause> {
        let feeds = (line - 1 - self.line_feeds) as usize;
        self.reserve(feeds)?;
        self.text.extend(std::iter::repeat_n('\n', feeds));
        self.line_feeds = line - 1;
        self.len += 1;
        Ok(())
    }

    fn extend_row(&mut self, text: &str) -> Result<(), Cause> {
        self.reserve(text.len())?;
        self.text.push_str(text);
        Ok(())
    }

    fn reserve(&mut self, more: usize) -> Result<(), Cause> {
        if self.text.len() as u64 + more as u64 > LARGEST_TEXT {
            return Err(TableError::TooLarge.into());
        }
        if self.text.capacity() - self.text.len() < more {
            let more = more.max(self.text.len() / 2);
            memory::require(self.text.len() as u128 + more as u128, "the text of the table")?;
            self.text.try_reserve_exact(more).map_err(std::io::Error::from)?;
        }
        Ok(())
    }
}

/// Sorts lines into rows and the rest.
#[derive(Default)]
struct Loader {
    sheet: Sheet,
    comments: Tally,
    empty_rows: Tally,
    /// The blank lines just read, which count as empty rows unless the file ends with them.
    blanks: Tally,
    /// Where the last row starts, if it is still inside quotation marks.
    open_row: Option<u64>,
    is_legacy: bool,
    keeps_empty_rows: bool,
    /// Whether the last line could be the name of a variable from Octave.
    is_after_name: bool,
}

impl Loader {
    fn run(&mut self, lines: &mut Lines<'_>, skip: u64) -> Result<(), Cause> {
        // The bytes since a row last began.
        let mut gap = 0;
        for line in skip.saturating_add(1)..lines.number() {
            self.take(line, b"")?;
        }
        loop {
            let rows = self.sheet.len;
            if lines.number() > skip {
                self.take(lines.number(), lines.untrimmed())?;
            }
            gap = if self.sheet.len > rows { 0 } else { gap + lines.untrimmed().len() + 1 };
            match (gap > LONGEST_GAP, self.open_row) {
                (true, None) => return Err(TextError::LongGap.into()),
                (false, _) if lines.advance()? => {}
                _ => return Ok(()),
            }
        }
    }

    fn take(&mut self, line: u64, bytes: &[u8]) -> Result<(), Cause> {
        if bytes.contains(&0) {
            return Err(TableError::Binary.into());
        }
        let text = str::from_utf8(bytes).map(Cow::from).unwrap_or_else(|_| {
            self.is_legacy = true;
            WINDOWS_1252.decode_without_bom_handling(bytes).0
        });
        // Joined files have byte-order marks inside, and DOS ended a file with Ctrl-Z.
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
        let trimmed = text.trim();

        if self.open_row.is_some() {
            self.open_row = self.open_row.filter(|_| ends_in_quotes(text, true));
            self.sheet.extend_row(" ")?;
            return self.sheet.extend_row(text);
        }
        if trimmed.is_empty() {
            self.blanks.add(line);
            return self.keep_empty_row(line);
        }
        self.empty_rows.absorb(&mut self.blanks);
        let follows_name: bool = mem::replace(&mut self.is_after_name, octave::is_name(trimmed.as_bytes()));
        if market::is_banner(trimmed.as_bytes()) {
            return Err(TableError::LateBanner.into());
        } else if follows_name && octave::is_known_type(trimmed.as_bytes()) {
            return Err(TableError::LateVariable.into());
        } else if let Some(comment) = comment(trimmed) {
            self.comments.add(line);
            if self.sheet.len == 0 {
                self.sheet.heading = Some((line, comment.to_owned()));
            }
        } else if let (0, Some(delimiter)) = (self.sheet.len, declared_delimiter(text)) {
            self.sheet.declared = Some(delimiter);
        } else if is_empty_row(trimmed) {
            self.empty_rows.add(line);
            self.keep_empty_row(line)?;
        } else {
            let row = before_comment(text).inspect(|_| self.comments.add(line)).unwrap_or(text);
            self.open_row = ends_in_quotes(row, false).then_some(line);
            self.sheet.start_row(line)?;
            self.sheet.extend_row(row)?;
        }
        Ok(())
    }

    fn keep_empty_row(&mut self, line: u64) -> Result<(), Cause> {
        if self.keeps_empty_rows {
            memory::reserve(&mut self.sheet.empty_lines, 1, "the list of empty rows")?;
            self.sheet.empty_lines.push(line);
        }
        Ok(())
    }
}

/// The text of a comment line. A first cell such as `#N/A`, or a column called `#`, does not make one.
fn comment(line: &str) -> Option<&str> {
    let text = ["#", "%", "//"].iter().find_map(|mark| line.strip_prefix(mark))?.trim_start_matches('#');
    let is_cell = text.starts_with([',', ';']) || line.split(SEPARATORS).take(1).any(is_spreadsheet_error);
    (!is_cell).then_some(text)
}

/// The numbers on a line that ends in a comment, such as `1 2 # note`.
fn before_comment(line: &str) -> Option<&str> {
    let (row, comment) = line.split_once('#')?;
    let is_numeric =
        row.chars().all(|c| c.is_ascii_digit() || SEPARATORS.contains(&c) || "+-.eEdDij()".contains(c));
    let ends_in_number = row.trim_end().ends_with(|c: char| c.is_ascii_digit() || "ij)".contains(c));
    (is_numeric && ends_in_number && comment.starts_with(' ')).then(|| row.trim_end())
}

fn declared_delimiter(line: &str) -> Option<Delimiter> {
    let (key, value) = line.trim_start_matches('"').split_once('=')?;
    let mark: u8 = value.bytes().next().filter(|_| key.eq_ignore_ascii_case("sep"))?;
    [Delimiter::Comma, Delimiter::Semicolon, Delimiter::Tab, Delimiter::Bar, Delimiter::Space]
        .into_iter()
        .find(|delimiter: &Delimiter| delimiter.matches(mark))
}

/// A lone `""` is not an empty row: it is how pandas writes a missing value in a single column.
fn is_empty_row(line: &str) -> bool {
    line != "\"\"" && line.split(SEPARATORS).all(|cell| matches!(cell, "" | "\"\""))
}

/// Whether a quoted cell runs on past this line. A mark inside a word, as in `5" pipe`, opens none.
fn ends_in_quotes(line: &str, mut is_inside: bool) -> bool {
    let mut closed_at = None;
    for (at, _) in line.match_indices('"') {
        if is_inside {
            (is_inside, closed_at) = (false, Some(at));
        } else {
            is_inside = at == 0 || closed_at == Some(at - 1) || line[..at].ends_with(SEPARATORS);
        }
    }
    is_inside
}
