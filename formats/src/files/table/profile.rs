//! What a typical row looks like, and so where the text above the numbers ends.

use std::iter::zip;

use super::cells::{Cell, Kind, is_date};
use super::number::is_number;
use super::sheet::Row;
use super::{Delimiter, Fault, TableOptions, delimiter};
use crate::memory;

/// About how many rows stand for the whole table, where a majority decides.
const SAMPLE: usize = 100;

/// A generous bound on what is kept for each column, its name included.
const BYTES_PER_COLUMN: u128 = 128;

/// The shape of most rows.
pub(super) struct Profile {
    pub delimiter: Delimiter,
    /// What each column mostly holds. One that a flag rules out holds words.
    pub kinds: Vec<Kind>,
    pub has_numbers: bool,
}

impl Profile {
    pub fn of<'a>(
        rows: impl Iterator<Item = Row<'a>> + Clone,
        options: &TableOptions,
    ) -> Result<Self, Fault> {
        let sample: Vec<_> = rows.clone().step_by((rows.count() / SAMPLE).max(1)).collect();
        let delimiter = options.delimiter.unwrap_or_else(|| delimiter::detect(&sample, options.decimal));
        let numbers = |row: Row<'_>| row.cells(delimiter).filter(|cell| cell.kind() == Kind::Number).count();
        let shapes = sample.iter().map(|&row| (row, row.width(delimiter), numbers(row)));
        let shapes: Vec<_> = shapes.filter(|&(.., numbers)| numbers > 0).collect();
        let of_width = |width| shapes.iter().filter(move |shape| shape.1 == width);
        let typical = shapes.iter().max_by_key(|&&(_, width, numbers)| (of_width(width).count(), numbers));
        // With no numbers to go by, the last row will be blamed for its first cell.
        let width =
            typical.map(|shape| shape.1).or(sample.last().map(|row| row.width(delimiter))).unwrap_or(1);
        memory::require(width as u128 * BYTES_PER_COLUMN, format_args!("a table of {width} columns"))?;

        let (mut kinds, mut leads) = (vec![Kind::Word; width], vec![0; width]);
        for (row, ..) in of_width(width) {
            for (j, kind) in row.cells(delimiter).map(Cell::kind).enumerate() {
                // A number outweighs one word, so that a typo in a table of two rows makes no labels.
                match kind {
                    Kind::Number => leads[j] += 3,
                    Kind::Missing => {}
                    _ => (kinds[j], leads[j]) = (kind, leads[j] - 2),
                }
            }
        }
        for (j, kind) in kinds.iter_mut().enumerate() {
            if j < options.labels.unwrap_or(0) || options.skip_columns.contains(&(j + 1)) {
                *kind = Kind::Word;
            } else if leads[j] > 0 || typical.is_none() {
                *kind = Kind::Number;
            }
        }
        Ok(Self { delimiter, kinds, has_numbers: typical.is_some() })
    }

    /// The cells of a row in the columns of numbers.
    pub fn numeric<'a>(&self, row: Row<'a>) -> impl Iterator<Item = Cell<'a>> + Clone {
        zip(row.cells(self.delimiter), &self.kinds).filter(|pair| *pair.1 == Kind::Number).map(|pair| pair.0)
    }

    /// Whether a row has a cell for each column, and something other than words in those of numbers.
    pub fn fits(&self, row: Row<'_>) -> bool {
        let is_mark = |cell: Cell<'_>| self.delimiter == Delimiter::Space && cell.text.len() == 1;
        self.is_full(row)
            && !is_mark(row.cell(self.delimiter, 0))
            && self.numeric(row).any(|cell| !cell.is_label())
    }

    /// The number of rows at the top that cannot be data, not even data with a typo or a gap.
    pub fn text_rows(&self, rows: &[Row<'_>]) -> usize {
        let above = rows.iter().position(|&row| self.is_data(row)).unwrap_or(rows.len());
        rows[..above].iter().rposition(|&row| self.is_text(row)).map_or(0, |i| i + 1)
    }

    pub fn is_text(&self, row: Row<'_>) -> bool {
        let [numbers, words, garbled] = self.census(row);
        let starts_with_word = row.cell(self.delimiter, 0).kind() == Kind::Word;
        let is_decimal = |word: &str| word.contains(['.', ',']) && (is_number(word) || is_date(row.text));
        if self.kinds.len() == 1 && row.text.split(' ').any(is_decimal) {
            // With no other cell to go by, "about 1.5" is likelier a bad entry than a name.
            false
        } else if numbers == 0 {
            // Names such as 400nm are garbled numbers, but two typos and nothing else are unlikely.
            words > 0 || garbled > 1 || row.cells(self.delimiter).all(|cell| cell.kind() == Kind::Word)
        } else {
            // A title such as "Results of 2024", unless its first word could be a label.
            starts_with_word && self.kinds[0] == Kind::Number && !self.is_full(row) && numbers <= words
        }
    }

    fn is_data(&self, row: Row<'_>) -> bool {
        let [numbers, words, _] = self.census(row);
        let first = row.cell(self.delimiter, 0).kind();
        let starts_as_data = first == self.kinds[0] && matches!(first, Kind::Number | Kind::Date);
        if self.is_full(row) {
            numbers > words || (starts_as_data && words > 0 && self.delimiter != Delimiter::Space)
        } else {
            numbers > 0 && row.cells(self.delimiter).all(|cell| !cell.is_label())
        }
    }

    fn is_full(&self, row: Row<'_>) -> bool {
        row.width(self.delimiter) == self.kinds.len()
    }

    /// How many of a row's cells in the columns of numbers are numbers, labels and garbled.
    fn census(&self, row: Row<'_>) -> [usize; 3] {
        let mut counts = [0; 3];
        for cell in self.numeric(row) {
            match cell.kind() {
                Kind::Number => counts[0] += 1,
                Kind::Word | Kind::Date => counts[1] += 1,
                Kind::Garbled => counts[2] += 1,
                Kind::Missing => {}
            }
        }
        counts
    }
}
