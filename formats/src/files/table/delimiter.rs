//! Finding what separates the cells.

use std::cmp::Reverse;

use super::cells::Kind;
use super::layout::Layout;
use super::notes::Notes;
use super::sheet::Row;
use super::{Decimal, Delimiter, Fault, TableError, number};

/// Those that can also stand inside a number come last, and so lose a tie.
const CANDIDATES: [Delimiter; 5] =
    [Delimiter::Tab, Delimiter::Semicolon, Delimiter::Bar, Delimiter::Comma, Delimiter::Space];

/// The delimiter that most rows favour. Later rows win a tie, since titles come first.
pub(super) fn detect(sample: &[Row<'_>], decimal: Option<Decimal>) -> Delimiter {
    let votes: Vec<_> = sample.iter().filter_map(|&row| favourite(row, decimal)).collect();
    let winner = votes.iter().max_by_key(|&vote| votes.iter().filter(|&other| other == vote).count());
    match winner {
        // A stray `1,5` in a column of whole numbers is then refused, rather than read as 1.5.
        None | Some(Delimiter::None) if decimal != Some(Decimal::Comma) => Delimiter::Comma,
        winner => winner.copied().unwrap_or(Delimiter::None),
    }
}

/// The delimiter that leaves the fewest digits outside a number or a label, if any yields a number.
fn favourite(row: Row<'_>, decimal: Option<Decimal>) -> Option<Delimiter> {
    if decimal == Some(Decimal::Comma)
        && row.text.contains(',')
        && Decimal::Comma.read(row.text.trim()).is_some()
    {
        return Some(Delimiter::None);
    }
    let has_number = |delimiter| row.cells(delimiter).any(|cell| cell.kind() == Kind::Number);
    let digits_explained = |delimiter| -> usize {
        (row.cells(delimiter).enumerate())
            .filter(|&(j, cell)| match cell.kind() {
                Kind::Word => j == 0 && !cell.text.contains('"'),
                kind => kind == Kind::Number,
            })
            .map(|(_, cell)| cell.text.bytes().filter(u8::is_ascii_digit).count())
            .sum()
    };
    (CANDIDATES.into_iter().filter(|&delimiter| row.cells(delimiter).nth(1).is_some()))
        .chain([Delimiter::None])
        .filter(|&delimiter| has_number(delimiter))
        .min_by_key(|&delimiter| Reverse(digits_explained(delimiter)))
}

/// Checks that a delimiter that was only guessed has not cut numbers in two.
pub(super) fn confirm(layout: &Layout<'_>, notes: &mut Notes) -> Result<(), Fault> {
    if layout.has_full_header {
        return Ok(());
    }
    confirm_labels(layout)?;
    confirm_columns(layout, notes)
}

/// Guards against reading `a 1,5` as the label `a 1` and the number 5.
fn confirm_labels(layout: &Layout<'_>) -> Result<(), Fault> {
    let ends_in_fraction = |row: Row<'_>| {
        row.text.rsplit_once(' ').is_some_and(|(_, last)| last.contains(',') && number::is_number(last))
    };
    let is_doubtful = layout.delimiter == Delimiter::Comma
        && layout.is_kept == [false, true]
        && layout.data.clone().all(ends_in_fraction);
    match layout.data.first() {
        Some(row) if is_doubtful => Err(Fault::at(row.line, TableError::CommaOrSpace(row.excerpt()))),
        _ => Ok(()),
    }
}

/// Guards against cutting one column of numbers such as `1,5` or `1 234` into several.
///
/// Pairs of integers are common, so they get only a note, unless something else points to one column.
fn confirm_columns(layout: &Layout<'_>, notes: &mut Notes) -> Result<(), Fault> {
    let Layout { delimiter, ref data, .. } = *layout;
    let could_be_one_column = matches!(delimiter, Delimiter::Comma | Delimiter::Space)
        && layout.names.is_none()
        && layout.cols() > 1
        && data.clone().all(|row| number::is_number(row.text.trim()));
    let Some(first) = data.first().filter(|_| could_be_one_column) else { return Ok(()) };

    // Nobody writes the integers -0 or 05.
    let has_odd_zero = |row: &Row<'_>| {
        row.cells(delimiter).enumerate().any(|(j, cell)| match j {
            0 => cell.text == "-0",
            _ => matches!(cell.text.as_bytes(), [b'0', b'0'..=b'9', ..]),
        })
    };
    let are_thousands = || data.clone().all(|row| Decimal::Point.read(row.text.trim()).is_some());
    let is_doubtful =
        delimiter == Delimiter::Comma && layout.cols() == 2 && (layout.has_title || are_thousands());
    if let Some(row) = data.clone().find(has_odd_zero).or(is_doubtful.then_some(first)) {
        return Err(Fault::at(row.line, TableError::OneColumnOrSeveral(row.excerpt(), delimiter)));
    }
    notes.add(format!(
        "read rows such as {:?} as {} numbers each; --delimiter none reads each as one",
        first.excerpt(),
        layout.cols()
    ));
    Ok(())
}
