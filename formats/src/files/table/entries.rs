//! Turning the cells into a matrix, with one decimal mark throughout.

use std::iter::zip;

use rqrcp_kernels::Mat;

use super::cells::Cell;
use super::layout::Layout;
use super::notes::{Notes, Tally};
use super::sheet::Row;
use super::{Decimal, Delimiter, Fault, TableError, TableOptions};
use crate::files::error::excerpt;
use crate::files::text::{self, TextError};
use crate::memory;

pub(super) fn read(
    layout: &Layout<'_>,
    options: &TableOptions,
    notes: &mut Notes,
) -> Result<Mat<f64>, Fault> {
    let mut matrix = memory::zeros(layout.data.len(), layout.cols())?;
    let evident = options.decimal.or_else(|| evident_decimal(layout));
    let mut reader = Reader::new(layout, options, evident);
    for (i, row) in layout.data.clone().enumerate() {
        reader.read_row(i, row, &mut matrix).map_err(|error| Fault::at(row.line, error))?;
    }
    reader.finish(notes)?;
    Ok(matrix)
}

/// The mark of the first number that can be read with only one.
fn evident_decimal(layout: &Layout<'_>) -> Option<Decimal> {
    let cells = layout.data.clone().flat_map(|row| layout.entries(row));
    cells.filter(|(_, cell)| cell.text.contains(['.', ','])).find_map(|(_, cell)| {
        match (Decimal::Point.read(cell.text), Decimal::Comma.read(cell.text)) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    })
}

/// Reads rows, and keeps count of whatever needs a note or remains in doubt.
struct Reader<'a> {
    layout: &'a Layout<'a>,
    options: &'a TableOptions,
    decimal: Decimal,
    /// The number of cells that a row must have, to reach the last column of the matrix.
    reach: usize,
    /// Whether `1.234` is in doubt. Those who separate with semicolons mostly group with points.
    doubts_points: bool,
    /// Whether the mark that is not the decimal one is known to group thousands, and is no slip.
    trusts_groups: bool,
    /// The first number that has its value only if groups can be trusted.
    doubt: Option<Fault>,
    grouped: Tally,
    filled: Tally,
}

impl<'a> Reader<'a> {
    fn new(layout: &'a Layout<'a>, options: &'a TableOptions, evident: Option<Decimal>) -> Self {
        let is_english_csv = (layout.delimiter, evident) == (Delimiter::Comma, Some(Decimal::Point));
        Self {
            layout,
            options,
            decimal: evident.unwrap_or(Decimal::Point),
            reach: layout.is_kept.iter().rposition(|&kept| kept).map_or(0, |j| j + 1),
            doubts_points: evident.is_none() && layout.delimiter == Delimiter::Semicolon,
            trusts_groups: options.decimal.is_some() || is_english_csv,
            doubt: None,
            grouped: Tally::default(),
            filled: Tally::default(),
        }
    }

    fn read_row(&mut self, i: usize, row: Row<'_>, matrix: &mut Mat<f64>) -> Result<(), TableError> {
        let layout = self.layout;
        let mut cells = row.cells(layout.delimiter);
        let (mut found, mut j) = (0, 0);
        for (&is_kept, cell) in zip(&layout.is_kept, cells.by_ref()) {
            found += 1;
            if is_kept {
                matrix[(i, j)] = match self.value(row.line, found, cell)? {
                    Some(value) => value,
                    None => return Err(self.refusal(i, found, cell)),
                };
                j += 1;
            }
        }
        if found < self.reach || cells.any(|cell| !cell.is_empty()) {
            return Err(self.ragged(i, row));
        }
        Ok(())
    }

    /// The value of a cell, if it has one.
    fn value(&mut self, line: u64, column: usize, cell: Cell<'_>) -> Result<Option<f64>, TableError> {
        let Some(number) = self.decimal.read(cell.text) else {
            return Ok(self.options.missing.filter(|_| cell.is_missing()).inspect(|_| self.filled.add(line)));
        };
        let text = || excerpt(cell.text.as_bytes());
        if self.doubts_points && cell.text.contains('.') {
            return Err(TableError::DecimalsOrThousands(column, text()));
        }
        if let Some(grouper) = number.grouper {
            self.grouped.add(line);
            let tabs_are_a_guess =
                self.layout.delimiter == Delimiter::Tab && self.options.delimiter.is_none();
            if grouper == ' ' && tabs_are_a_guess && !cell.is_quoted {
                return Err(TableError::OneOrSeveral(column, text()));
            }
            if grouper == self.decimal.other().mark() {
                self.trusts_groups |= self.decimal.other().read(cell.text).is_none();
                self.doubt
                    .get_or_insert_with(|| Fault::at(line, TableError::DecimalsOrThousands(column, text())));
            }
        }
        Ok(Some(number.value))
    }

    /// Why a cell in row `i` has no value.
    fn refusal(&self, i: usize, column: usize, cell: Cell<'_>) -> TableError {
        let text = excerpt(cell.text.as_bytes());
        let remedy = self.remedy(i, column).into();
        if cell.is_missing() {
            return TableError::Missing { column, text, remedy };
        }
        if self.decimal.other().read(cell.text).is_some() {
            return TableError::MixedMarks(column, text);
        }
        let problem = match text::real(cell.text.as_bytes()) {
            Err(problem @ (TextError::NotFinite(_) | TextError::Overflow(_))) => problem,
            _ => TextError::NotNumber(text),
        };
        TableError::Cell { column, problem, remedy }
    }

    /// The flags that would take a cell in row `i` out of the matrix, as the end of a sentence.
    fn remedy(&self, i: usize, column: usize) -> String {
        let (is_first, has_others) = (i == 0, self.layout.cols() > 1);
        let skip_column = format!("--skip-columns {column}");
        let flags = [
            (is_first && self.layout.names.is_none(), "--header yes"),
            (is_first, "--skip-lines"),
            (!is_first && i + 1 == self.layout.data.len(), "--skip-footer 1"),
            (has_others && column == 1, "--labels yes"),
            (has_others, &skip_column),
        ];
        let flags: Vec<_> = flags.iter().filter(|(helps, _)| *helps).map(|&(_, flag)| flag).collect();
        if flags.is_empty() {
            String::new()
        } else {
            format!(", or if it is not data, give {}", flags.join(" or "))
        }
    }

    fn ragged(&self, i: usize, row: Row<'_>) -> TableError {
        let (found, expected) = (row.cells(self.layout.delimiter).count(), self.layout.is_kept.len());
        let remedy = if self.layout.delimiter == Delimiter::Comma && found + expected == 3 {
            "correct it, or give --delimiter none if the table is one column with commas in its numbers"
        } else if i == 0 {
            "correct it, or see --skip-lines, --header and --delimiter"
        } else {
            "correct it, or see --delimiter and --skip-footer"
        };
        TableError::Ragged { found, expected, remedy }
    }

    fn finish(self, notes: &mut Notes) -> Result<(), Fault> {
        if let Some(doubt) = self.doubt.filter(|_| !self.trusts_groups) {
            return Err(doubt);
        }
        if self.decimal == Decimal::Comma && self.options.decimal.is_none() {
            notes.add("read commas as decimal marks");
        }
        notes.tally("read thousands separators in", self.grouped, "cell");
        if let Some(value) = self.options.missing {
            notes.tally(&format!("put {value} in"), self.filled, "missing cell");
        }
        Ok(())
    }
}
