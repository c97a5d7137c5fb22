//! The text of a table, held whole so that any row can bear on how the others are read.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};

use super::cells::{Cell, Cells, Kind, is_spreadsheet_error};
use super::notes::Notes;
use super::profile::Profile;
use super::{Delimiter, Fault, Missing, TableError, TableOptions, delimiter};
use crate::files::error::excerpt;
use crate::files::text::Lines;
use crate::files::{Cause, market, octave};
use crate::memory;

/// The most bytes in a table.
pub(super) const LARGEST_TEXT: u64 = 4 << 30;

/// Whatever may separate cells.
const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];

/// The rest of the file, with each line in its place and ended by a line feed.
pub(super) fn load(lines: &mut Lines<'_>) -> Result<Vec<u8>, Cause> {
    let mut bytes = vec![b'\n'; lines.number() as usize - 1];
    loop {
        let line = lines.untrimmed();
        if line.contains(&0) {
            return Err(TableError::Binary.into());
        } else if bytes.len() as u64 + line.len() as u64 > LARGEST_TEXT {
            return Err(TableError::TooLarge.into());
        }
        memory::reserve(&mut bytes, line.len() + 1, "the text of the table")?;
        bytes.extend_from_slice(line);
        bytes.push(b'\n');
        if !lines.advance()? {
            return Ok(bytes);
        }
    }
}

pub(super) fn decode<'a>(bytes: &'a [u8], notes: &mut Notes) -> Result<Cow<'a, str>, Cause> {
    if let Ok(text) = str::from_utf8(bytes) {
        return Ok(text.into());
    }
    // The detector knows words. It would take the signs in prices for letters, and few words need a hint.
    let has_letters = |word: &[u8]| word.split(u8::is_ascii).any(|run| run.len() > 2);
    let is_word =
        |word: &&[u8]| !word.is_ascii() && (has_letters(word) || !word.iter().any(u8::is_ascii_digit));
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for word in bytes.split_inclusive(|byte| b"\n\t,;".contains(byte)).filter(is_word).take(1000) {
        detector.feed(word, false);
    }
    let encoding = detector.guess(Some(b"uk"), Utf8Detection::Deny);
    memory::require(3 * bytes.len() as u128, "the decoded text of the table")?;
    notes.add(format!("read the text as {}; --encoding names another code page", encoding.name()));
    Ok(encoding.decode_without_bom_handling(bytes).0)
}

/// A row, and the number of the line on which it starts.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub line: u64,
    pub text: &'a str,
    /// Whether there is an empty row just above it.
    pub follows_gap: bool,
}

impl<'a> Row<'a> {
    pub fn cells(self, delimiter: Delimiter) -> Cells<'a> {
        Cells { rest: Some(self.text), delimiter }
    }

    /// The cell in column `j`, which is empty if the row is too short.
    pub fn cell(self, delimiter: Delimiter, j: usize) -> Cell<'a> {
        self.cells(delimiter).nth(j).unwrap_or_default()
    }

    pub fn width(self, delimiter: Delimiter) -> usize {
        self.cells(delimiter).count()
    }

    pub fn excerpt(self) -> String {
        excerpt(self.text.as_bytes())
    }

    pub fn fault(self, error: TableError) -> Fault {
        Fault(self.line, error.into())
    }
}

/// The rows of a file that are not empty.
#[derive(Default)]
pub(super) struct Sheet<'a> {
    pub rows: Vec<Row<'a>>,
    /// The delimiter that Excel's `sep=` line names.
    pub declared: Option<Delimiter>,
    /// The last comment above the first row, which is where NumPy puts the names of columns.
    pub heading: Option<Row<'a>>,
    /// The lines of the empty rows, if they are to count as rows of missing cells.
    pub empty_lines: Vec<u64>,
}

impl<'a> Sheet<'a> {
    pub fn split(text: &'a str, options: &TableOptions, notes: &mut Notes) -> Result<Self, Fault> {
        // DOS ended a file with Ctrl-Z.
        let text = text.trim_end_matches(['\n', '\x1a']);
        let (mut sheet, mut above) = (Self::default(), "");
        let mut lines = (1..).zip(text.split('\n'));
        while let Some((line, whole)) = lines.next() {
            // Joined files have byte-order marks inside.
            let (whole, follows_gap) = (whole.trim_start_matches('\u{feff}'), is_empty(above));
            let (mut row, trimmed) = (Row { line, text: whole, follows_gap }, whole.trim());
            if line <= options.skip_lines {
                notes.count("left out", "line", line);
            } else if market::is_banner(trimmed.as_bytes())
                || (octave::is_name(above.as_bytes()) && octave::is_known_type(trimmed.as_bytes()))
            {
                return Err(row.fault(TableError::LateBanner));
            } else if is_empty(trimmed) {
                notes.count("left out", "empty row", line);
                if options.missing == Some(Missing::Mark) {
                    memory::push(&mut sheet.empty_lines, line, "the list of empty rows")?;
                }
            } else if let Some(delimiter) = delimiter::declared(row.text).filter(|_| sheet.rows.is_empty()) {
                sheet.declared = Some(delimiter);
            } else {
                if let Some(numbers) = before_comment(row.text) {
                    notes.count("left out", "comment", line);
                    row.text = numbers;
                }
                let mut is_open = !is_marked(trimmed) && ends_in_quotes(row.text, false);
                while is_open {
                    let (_, more) = lines.next().ok_or_else(|| row.fault(TableError::OpenQuote))?;
                    let start = row.text.as_ptr().addr() - text.as_ptr().addr();
                    row.text = &text[start..start + row.text.len() + 1 + more.len()];
                    is_open = ends_in_quotes(more, true);
                }
                memory::push(&mut sheet.rows, row, "the rows of the table")?;
            }
            above = trimmed;
        }
        Ok(sheet)
    }

    /// Leaves out the comments and the footer. A line that starts like a comment is a row if it stands below
    /// the header, and is like the other rows: a word for a label, and then numbers.
    pub fn trim(&mut self, options: &TableOptions, notes: &mut Notes) -> Result<(), Fault> {
        let plain = self.rows.iter().copied().filter(|row| !is_marked(row.text));
        let mut profile = Profile::of(plain.clone(), options)?;
        if !profile.has_numbers {
            profile = Profile::of(self.rows.iter().copied(), options)?;
        }
        let first = plain.clone().next();
        let top = first.filter(|&row| profile.is_text(row)).map_or(0, |row| row.line);
        let has_words = options.labels != Some(0) && !matches!(profile.kinds[0], Kind::Number | Kind::Date);
        let fits = |row: Row<'_>| row.line > top && profile.fits(row);
        // Among numbers, `#2` may be a label or start a row that was commented out.
        let is_numbered = |row: &&Row<'_>| {
            row.text.starts_with('#')
                && fits(**row)
                && row.cell(profile.delimiter, 0).text[1..].parse::<u64>().is_ok()
        };
        let is_open = top > 0 && options.labels.is_none() && profile.kinds[0] == Kind::Number;
        if let Some(row) = self.rows.iter().filter(|_| is_open).find(is_numbered) {
            return Err(row.fault(TableError::LabelsOrData(1, 1, 0)));
        }
        self.rows.retain(|&row| {
            let is_row = !is_marked(row.text) || (has_words && fits(row));
            if !is_row {
                notes.count("left out", "comment", row.line);
                if first.is_some_and(|first| row.line < first.line) {
                    self.heading =
                        Some(Row { text: row.text.trim_start().trim_start_matches(['#', '/']), ..row });
                }
            }
            is_row
        });
        let footer = self.rows.len().saturating_sub(options.skip_footer.unwrap_or(0));
        self.rows.drain(footer..).for_each(|row| notes.count("left out", "footer row", row.line));
        Ok(())
    }
}

/// Whether a line starts as a comment does. A first cell such as `#N/A`, `#YOK`, `###` or `#` does not count.
fn is_marked(line: &str) -> bool {
    let line = line.trim_start();
    let rest = line.trim_start_matches(|c: char| c.is_uppercase() || "#%/_".contains(c));
    let is_cell = (rest.starts_with([',', ';', '\t']) && line.find('\t') != Some(1))
        || line.split(SEPARATORS).take(1).any(is_spreadsheet_error);
    ["#", "%", "//"].iter().any(|mark| line.starts_with(mark)) && !is_cell
}

/// The numbers on a line that ends in a comment, such as `1 2 # note`.
fn before_comment(line: &str) -> Option<&str> {
    let row = line.split_once("# ")?.0.trim_end();
    let is_numeric = |c: char| c.is_ascii_digit() || SEPARATORS.contains(&c) || "+-.eEdDij()".contains(c);
    let ends_in_number = row.ends_with(|c: char| c.is_ascii_digit() || "ij)".contains(c));
    (ends_in_number && row.chars().all(is_numeric)).then_some(row)
}

/// A lone `""` is not an empty row: it is how pandas writes a missing value in a single column.
fn is_empty(line: &str) -> bool {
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
