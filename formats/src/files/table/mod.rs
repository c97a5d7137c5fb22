//! Tables of numbers as people save them: CSV, TSV, or with spaces between the cells.
//!
//! The text is loaded as a [`Sheet`]. A sample of its rows chooses the delimiter and gives a
//! [`Profile`] of the typical row. Against that, the [`Layout`] sets title, header and labels apart,
//! and every remaining cell must be a number. Whatever is set apart gets a note, and where two
//! readings are both plausible the table is refused with the flag that chooses between them.

mod cells;
mod complex;
mod delimiter;
mod entries;
mod error;
mod header;
mod layout;
mod notes;
mod number;
mod options;
mod profile;
mod sheet;

pub use error::TableError;
pub use options::{Decimal, Delimiter, Missing, TableOptions};

use super::text::Lines;
use super::{Cause, Input};
use crate::AnyMat;
use layout::Layout;
use notes::Notes;
use profile::Profile;
use sheet::Sheet;

/// A failure, and the line to blame for it.
pub(super) struct Fault {
    /// Counted from 1, or zero if no line is to blame.
    pub line: u64,
    pub cause: Cause,
}

impl Fault {
    fn at(line: u64, cause: impl Into<Cause>) -> Self {
        Self { line, cause: cause.into() }
    }
}

impl<C: Into<Cause>> From<C> for Fault {
    fn from(cause: C) -> Self {
        Self::at(0, cause)
    }
}

/// Reads a table that starts at the current line.
pub(super) fn read(lines: &mut Lines<'_>, options: &TableOptions) -> Result<Input, Fault> {
    let mut notes = Notes::default();
    let sheet = Sheet::load(lines, options, &mut notes)?;
    let sample = sheet.rows().sample();
    let given = options.delimiter.or(sheet.declared);
    let delimiter = given.unwrap_or_else(|| delimiter::detect(&sample, options.decimal));

    let profile = Profile::of(&sample, delimiter, options)?;
    let layout = Layout::find(&sheet, &profile, options, &mut notes)?;
    let matrix: AnyMat = entries::read(&layout, options, &mut notes)?;
    if given.is_none() {
        delimiter::confirm(&layout, &mut notes)?;
    }
    let is_vector = matrix.cols() == 1;
    Ok(Input { is_vector, is_table: true, column_names: layout.names, notes: notes.0, ..matrix.into() })
}
