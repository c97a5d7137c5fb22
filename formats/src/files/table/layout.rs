//! Which rows and columns of a table make up the matrix.

use std::iter::zip;
use std::ops::Range;

use super::cells::{Cell, Kind};
use super::header::{Body, Header};
use super::notes::Notes;
use super::profile::Profile;
use super::sheet::{Row, Rows, Sheet};
use super::{Delimiter, Fault, TableError, TableOptions};
use crate::files::error::excerpt;

/// Where the entries are.
pub(super) struct Layout<'a> {
    pub delimiter: Delimiter,
    /// The rows of the matrix.
    pub data: Rows<'a>,
    /// The lines of the empty rows that count as rows of missing cells.
    pub empty_lines: &'a [u64],
    /// Whether each column of the file is one of the matrix.
    pub is_kept: Vec<bool>,
    /// The names of those that are.
    pub names: Option<Vec<String>>,
    /// Whether the header has a cell for every column, and so bears the delimiter out.
    pub has_full_header: bool,
    pub has_title: bool,
}

impl<'a> Layout<'a> {
    pub fn find(
        sheet: &'a Sheet,
        profile: &Profile,
        options: &TableOptions,
        notes: &mut Notes,
    ) -> Result<Self, Fault> {
        let (rows, delimiter) = (sheet.rows(), profile.delimiter);
        let text = rows.up_to(profile.text_rows(&rows));
        let below = rows.after(text.len());
        if below.len() == 0 {
            return Err(Fault::at(rows.first().map_or(0, |row| row.line), TableError::NoNumbers));
        }
        let mut body = Body { span: span(below.clone(), profile), rows: below, profile, options };
        let header = body.take_header(text.clone(), notes)?;
        let titles = text.filter(|row| header.is_none_or(|header| header.row.line != row.line));
        let has_title = note_titles(titles, notes);

        if let Some(Header { row, is_short: false }) = header {
            // A column with a name is never passed over as empty.
            let named = span([row].into_iter(), profile);
            body.span = body.span.start.min(named.start)..body.span.end.max(named.end);
        }
        let is_kept = choose_columns(&body, header, notes);
        if body.rows.len() == 0 || !is_kept.contains(&true) {
            return Err(TableError::NoNumbers.into());
        }
        let has_full_header = header.is_some_and(|header| !header.is_short);
        let names = header.or_else(|| commented_header(sheet, &body)).map(|header| {
            notes.add(format!("took line {} as the header: {:?}", header.row.line, header.row.excerpt()));
            zip(header.cells(delimiter), &is_kept)
                .filter(|pair| *pair.1)
                .map(|(cell, _)| cell.name())
                .collect()
        });
        let empty_lines: &[u64] = sheet.empty_lines_among(&body.rows);
        Ok(Self { delimiter, data: body.rows, empty_lines, is_kept, names, has_full_header, has_title })
    }

    /// The number of columns in the matrix.
    pub fn cols(&self) -> usize {
        self.is_kept.iter().filter(|&&kept| kept).count()
    }

    /// The cells of a row that belong to the matrix, each with its column in the file, from 1.
    pub fn entries(&self, row: Row<'a>) -> impl Iterator<Item = (usize, Cell<'a>)> {
        zip(1.., row.cells(self.delimiter)).zip(&self.is_kept).filter(|pair| *pair.1).map(|pair| pair.0)
    }
}

/// The columns from the first to the last that has something in one of `rows`.
fn span<'a>(rows: impl Iterator<Item = Row<'a>>, profile: &Profile) -> Range<usize> {
    let (mut start, mut end) = (profile.width(), 0);
    for row in rows {
        for (j, cell) in row.cells(profile.delimiter).take(profile.width()).enumerate() {
            if !cell.is_empty() {
                (start, end) = (start.min(j), end.max(j + 1));
            }
        }
        if (start, end) == (0, profile.width()) {
            break;
        }
    }
    if start < end { start..end } else { 0..profile.width() }
}

/// Says which rows were taken as a title, and returns whether there are any.
fn note_titles<'a>(mut titles: impl Iterator<Item = Row<'a>>, notes: &mut Notes) -> bool {
    const QUOTED: usize = 3;
    let before = notes.0.len();
    for title in titles.by_ref().take(QUOTED) {
        notes.add(format!("took line {} as a title: {:?}", title.line, title.excerpt()));
    }
    notes.tally("left out", titles.map(|row| row.line).collect(), "more title line");
    notes.0.len() > before
}

/// Keeps every column but the empty ones at the sides, the labels, and those that a flag rules out.
fn choose_columns(body: &Body<'_, '_>, header: Option<Header<'_>>, notes: &mut Notes) -> Vec<bool> {
    let Body { span, profile, options, .. } = body;
    let mut is_kept: Vec<_> = (0..profile.width()).map(|j| span.contains(&j)).collect();
    for empty in [0..span.start, span.end..profile.width()] {
        match empty.len() {
            0 => {}
            1 => notes.add(format!("left out column {}, which is empty", empty.end)),
            _ => notes.add(format!("left out columns {} to {}, which are empty", empty.start + 1, empty.end)),
        }
    }
    if body.has_labels(header) {
        is_kept[span.start] = false;
        let first = body.rows.first().and_then(|row| row.cells(profile.delimiter).nth(span.start));
        let first = excerpt(first.unwrap_or_default().text.as_bytes());
        notes.add(format!("took column {} as row labels, starting with {first:?}", span.start + 1));
    }
    for &column in &options.skip_columns {
        is_kept[column - 1] = false;
        notes.add(format!("left out column {column}"));
    }
    is_kept
}

/// A comment such as `# x,y,z` just above the numbers. With spaces between, it could be any phrase.
fn commented_header<'a>(sheet: &'a Sheet, body: &Body<'_, '_>) -> Option<Header<'a>> {
    let row = sheet.heading()?;
    let cells = row.cells(body.profile.delimiter);
    let is_header = body.options.header.is_none()
        && body.profile.delimiter != Delimiter::Space
        && body.span.len() > 1
        && cells.clone().count() == body.span.end
        && cells.into_iter().all(|cell| cell.kind() == Kind::Word);
    is_header.then_some(Header { row, is_short: false })
}
