//! What a typical row looks like, and so where the text above the numbers ends.

use std::iter::zip;

use super::cells::Kind;
use super::number::is_number;
use super::sheet::{Row, Rows};
use super::{Delimiter, Fault, TableError, TableOptions};
use crate::memory;

/// A generous bound on what is kept for each column, its name included.
const BYTES_PER_COLUMN: u128 = 128;

/// The shape of most rows.
pub(super) struct Profile {
    pub delimiter: Delimiter,
    /// Whether each column holds mostly numbers, and is not ruled out by a flag.
    pub is_numeric: Vec<bool>,
}

/// How many of a row's cells in the numeric columns are of each kind.
#[derive(Default)]
struct Census {
    numbers: usize,
    garbled: usize,
    words: usize,
}

impl Profile {
    pub fn of(sample: &[Row<'_>], delimiter: Delimiter, options: &TableOptions) -> Result<Self, Fault> {
        let shapes: Vec<_> = (sample.iter())
            .map(|&row| {
                let numbers = row.cells(delimiter).filter(|cell| cell.kind() == Kind::Number).count();
                (row, row.cells(delimiter).count(), numbers)
            })
            .filter(|&(.., numbers)| numbers > 0)
            .collect();
        let of_width = |width| shapes.iter().filter(move |shape| shape.1 == width);
        let typical = shapes.iter().max_by_key(|&&(_, width, numbers)| (of_width(width).count(), numbers));
        // With no numbers to go by, the last row will be blamed for its first cell.
        let last_width = || sample.last().map(|row| row.cells(delimiter).count());
        let width = typical.map(|shape| shape.1).or_else(last_width).ok_or(TableError::NoNumbers)?;
        memory::require(width as u128 * BYTES_PER_COLUMN, format_args!("a table of {width} columns"))?;

        let mut lead_of_numbers = vec![0; width];
        for (row, ..) in of_width(width) {
            for (lead, cell) in zip(&mut lead_of_numbers, row.cells(delimiter)) {
                *lead += match cell.kind() {
                    // A number outweighs one word, so that a typo in a table of two rows makes no labels.
                    Kind::Number => 3,
                    Kind::Missing => 0,
                    Kind::Garbled | Kind::Word => -2,
                };
            }
        }
        let mut is_numeric: Vec<_> =
            lead_of_numbers.iter().map(|&lead| lead > 0 || typical.is_none()).collect();
        for &column in &options.skip_columns {
            let place = column.checked_sub(1).and_then(|j| is_numeric.get_mut(j));
            *place.ok_or(TableError::NoSuchColumn { column, width })? = false;
        }
        if let (Some(true), Some(first)) = (options.labels, is_numeric.first_mut()) {
            *first = false;
        }
        Ok(Self { delimiter, is_numeric })
    }

    pub fn width(&self) -> usize {
        self.is_numeric.len()
    }

    /// The number of rows at the top that cannot be data, not even data with a typo or a gap.
    pub fn text_rows(&self, rows: &Rows<'_>) -> usize {
        let above = rows.up_to(rows.clone().take_while(|&row| !self.is_data(row)).count());
        let text = above.enumerate().filter(|&(_, row)| self.is_text(row)).last();
        text.map_or(0, |(i, _)| i + 1)
    }

    /// The number of cells up to the last that is not empty.
    pub fn filled_width(&self, row: Row<'_>) -> usize {
        let filled = row.cells(self.delimiter).enumerate().filter(|(_, cell)| !cell.is_empty());
        filled.last().map_or(0, |(j, _)| j + 1)
    }

    fn is_data(&self, row: Row<'_>) -> bool {
        let Census { numbers, words, .. } = self.census(row);
        let is_full = || row.cells(self.delimiter).count() == self.width();
        numbers > words && (is_full() || row.cells(self.delimiter).all(|cell| cell.kind() != Kind::Word))
    }

    fn is_text(&self, row: Row<'_>) -> bool {
        let Census { numbers, garbled, words } = self.census(row);
        let mut cells = row.cells(self.delimiter);
        let width = cells.clone().count();
        let starts_with_word = cells.next().is_some_and(|cell| cell.kind() == Kind::Word);
        let has_fraction = |word: &str| word.contains(['.', ',']) && is_number(word);
        if self.width() == 1 && row.text.split(' ').any(has_fraction) {
            // With no other cell to go by, "about 1.5" is likelier a bad entry than a name.
            false
        } else if numbers == 0 {
            // Names such as 400nm are garbled numbers, but two typos and nothing else are unlikely.
            words > 0 || garbled > 1 || (starts_with_word && width == 1)
        } else {
            // A title such as "Results of 2024", unless its first word could be a label.
            starts_with_word && self.is_numeric[0] && width != self.width() && numbers <= words
        }
    }

    fn census(&self, row: Row<'_>) -> Census {
        let mut census = Census::default();
        for (cell, _) in zip(row.cells(self.delimiter), &self.is_numeric).filter(|&(_, &numeric)| numeric) {
            match cell.kind() {
                Kind::Number => census.numbers += 1,
                Kind::Garbled => census.garbled += 1,
                Kind::Word => census.words += 1,
                Kind::Missing => {}
            }
        }
        census
    }
}
