//! Which rows and columns of a table make up the matrix.

use std::iter::zip;
use std::ops::Range;

use super::cells::Cell;
use super::header::{Body, Header};
use super::notes::Notes;
use super::profile::Profile;
use super::sheet::{Row, Sheet};
use super::{Delimiter, Fault, TableError, TableOptions};
use crate::files::error::excerpt;
use crate::memory::{self, OutOfMemory};

/// What spreadsheets, R and pandas call a last row of totals.
const TOTALS: [&str; 5] = ["total", "totals", "grand total", "sum", "all"];

/// Where the entries are.
pub(super) struct Layout<'a> {
    pub delimiter: Delimiter,
    /// The rows of the matrix that are not empty. There is at least one.
    pub data: &'a [Row<'a>],
    /// The lines of the empty rows that count as rows of missing cells.
    pub empty_lines: &'a [u64],
    /// Whether each column of the file is one of the matrix.
    pub is_kept: Vec<bool>,
    /// The names of those that are.
    pub names: Option<Vec<String>>,
    /// The columns that label the rows.
    pub labels: Range<usize>,
    /// Whether the header has a cell for every column, and so bears the delimiter out.
    pub has_full_header: bool,
    pub has_title: bool,
}

impl<'a> Layout<'a> {
    pub fn find(
        sheet: &'a Sheet<'a>,
        profile: &'a Profile,
        options: &'a TableOptions,
        notes: &mut Notes,
    ) -> Result<Self, Fault> {
        let (delimiter, width) = (profile.delimiter, profile.kinds.len());
        let (text, rows) = sheet.rows.split_at(profile.text_rows(&sheet.rows));
        if rows.is_empty() {
            return Err(Fault(text.first().map_or(0, |row| row.line), TableError::NoNumbers.into()));
        }
        let mut body = Body { span: span(rows, profile), rows, delimiter, profile, options };
        let header = match options.header {
            Some(false) => None,
            _ => body.take_header(&sheet.rows, sheet.heading, notes)?,
        };
        let text = &sheet.rows[..sheet.rows.len() - body.rows.len()];
        let titles = text.iter().filter(|row| header.is_none_or(|header| header.row.line != row.line));
        titles.clone().for_each(|row| notes.count("left out", "title or unit line", row.line));
        let last = body.rows.last().ok_or(TableError::NoNumbers)?;

        if let Some(Header { row, indent: 0 }) = header {
            // A column with a name is never passed over as empty.
            let named = span(&[row], profile);
            body.span = body.span.start.min(named.start)..body.span.end.max(named.end);
        }
        let labels = body.span.start..body.span.start + body.label_columns(header)?;
        let mut is_kept: Vec<_> = (0..width).map(|j| (labels.end..body.span.end).contains(&j)).collect();
        for empty in [0..body.span.start, body.span.end..width].iter().filter(|empty| !empty.is_empty()) {
            notes.add(format!("left out the empty {}", columns(empty)));
        }
        if !labels.is_empty() {
            let first = excerpt(label(body.rows[0], delimiter, &labels).as_bytes());
            notes.add(format!("took {} as row labels, starting with {first:?}", columns(&labels)));
        }
        if options.skip_footer.is_none()
            && TOTALS.contains(&label(*last, delimiter, &labels).to_lowercase().trim_matches([' ', ':']))
        {
            return Err(last.fault(TableError::TotalsOrData(last.excerpt())));
        }
        for &column in &options.skip_columns {
            *is_kept.get_mut(column.wrapping_sub(1)).ok_or(TableError::NoSuchColumn(column, width))? = false;
            notes.add(format!("left out column {column}"));
        }
        if !is_kept.contains(&true) {
            return Err(TableError::NoNumbers.into());
        }
        let names = header.map(|header| {
            notes.add(format!("took line {} as the header: {:?}", header.row.line, header.row.excerpt()));
            zip(header.cells(delimiter), &is_kept)
                .filter(|pair| *pair.1)
                .map(|(cell, _)| cell.name())
                .collect()
        });
        let above = text.last().map_or(0, |row| row.line);
        let [start, end] =
            [above, last.line].map(|row| sheet.empty_lines.partition_point(|&line| line < row));
        let (data, empty_lines) = (body.rows, &sheet.empty_lines[start..end]);
        let (has_full_header, has_title) =
            (header.is_some_and(|header| header.indent == 0), titles.count() > 0);
        Ok(Self { delimiter, data, empty_lines, is_kept, names, labels, has_full_header, has_title })
    }

    /// The rows and columns of the matrix.
    pub fn shape(&self) -> (usize, usize) {
        (self.data.len() + self.empty_lines.len(), self.is_kept.iter().filter(|&&kept| kept).count())
    }

    /// The rows that are not empty, each with its place in the matrix.
    pub fn placed(&self) -> impl Iterator<Item = (usize, Row<'a>)> {
        let gaps = |row: &Row<'_>| self.empty_lines.partition_point(|&line| line < row.line);
        self.data.iter().enumerate().map(move |(i, row)| (i + gaps(row), *row))
    }

    /// The cells of a row that belong to the matrix.
    pub fn entries(&self, row: Row<'a>) -> impl Iterator<Item = Cell<'a>> {
        zip(row.cells(self.delimiter), &self.is_kept).filter(|pair| *pair.1).map(|pair| pair.0)
    }

    pub fn row_labels(&self) -> Result<Option<Vec<String>>, OutOfMemory> {
        if self.labels.is_empty() {
            return Ok(None);
        }
        let label = |row: Row<'_>| label(row, self.delimiter, &self.labels);
        let text: usize = self.data.iter().map(|&row| label(row).len()).sum();
        memory::require(text as u128 + 64 * self.shape().0 as u128, "the labels of the rows")?;
        let mut labels = vec![String::new(); self.shape().0];
        self.placed().for_each(|(i, row)| labels[i] = label(row));
        Ok(Some(labels))
    }
}

fn label(row: Row<'_>, delimiter: Delimiter, columns: &Range<usize>) -> String {
    row.cells(delimiter).take(columns.end).skip(columns.start).map(Cell::name).collect::<Vec<_>>().join(" ")
}

fn columns(range: &Range<usize>) -> String {
    match range.len() {
        1 => format!("column {}", range.end),
        _ => format!("columns {} to {}", range.start + 1, range.end),
    }
}

/// The columns from the first to the last that has something in one of `rows`.
fn span(rows: &[Row<'_>], profile: &Profile) -> Range<usize> {
    let width = profile.kinds.len();
    let (mut start, mut end) = (width, 0);
    for row in rows {
        let cells = row.cells(profile.delimiter).take(width).enumerate();
        for (j, _) in cells.filter(|(_, cell)| !cell.is_empty()) {
            (start, end) = (start.min(j), end.max(j + 1));
        }
        if (start, end) == (0, width) {
            break;
        }
    }
    if start < end { start..end } else { 0..width }
}
