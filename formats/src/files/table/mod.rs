//! Tables of numbers as people save them: CSV, TSV, or with spaces between the cells.
//!
//! The text is split into the rows of a [`Sheet`]. A sample of them gives the [`Profile`] of the typical
//! row. Against that, the [`Layout`] sets title, header and labels apart, and every remaining cell must be a
//! number. Whatever is set apart gets a note, and where two readings are both plausible the table is refused
//! with the flag that chooses between them.

mod cells;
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

use super::Input;
use super::error::Fault;
use super::text::Lines;
use layout::Layout;
use notes::Notes;
use profile::Profile;
use sheet::Sheet;

/// Reads a table that starts at the current line.
pub(super) fn read(lines: &mut Lines<'_>, options: &TableOptions) -> Result<Input, Fault> {
    let mut notes = Notes::default();
    let bytes = sheet::load(lines).map_err(|cause| Fault(lines.number(), cause))?;
    let text = sheet::decode(&bytes, &mut notes)?;
    let mut sheet = Sheet::split(&text, options, &mut notes)?;
    let options = &TableOptions { delimiter: options.delimiter.or(sheet.declared), ..options.clone() };
    sheet.trim(options, &mut notes)?;

    let profile = Profile::of(sheet.rows.iter().copied(), options)?;
    let layout = Layout::find(&sheet, &profile, options, &mut notes)?;
    let matrix = entries::read(&layout, options, &mut notes)?;
    if options.delimiter.is_none() {
        delimiter::confirm(&layout, &mut notes)?;
    }
    let (is_vector, row_labels, notes) = (matrix.cols() == 1, layout.row_labels()?, notes.finish());
    Ok(Input { is_vector, is_table: true, column_names: layout.names, row_labels, notes, ..matrix.into() })
}
