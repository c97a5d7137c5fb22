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

/// The delimiter that a line such as `sep=;` names.
pub(super) fn declared(line: &str) -> Option<Delimiter> {
    let (key, value) = line.trim_start_matches('"').split_once('=')?;
    let mark = value.bytes().next().filter(|_| key.eq_ignore_ascii_case("sep"))?;
    CANDIDATES.into_iter().find(|delimiter| delimiter.matches(mark))
}

/// The delimiter that most rows favour. Later rows win a tie, since titles come first.
pub(super) fn detect(sample: &[Row<'_>], decimal: Option<Decimal>) -> Delimiter {
    let votes: Vec<_> = sample.iter().filter_map(|&row| favourite(row, decimal)).collect();
    let winner = votes.iter().max_by_key(|&vote| votes.iter().filter(|&other| other == vote).count());
    match winner {
        Some(&winner) if winner != Delimiter::None => winner,
        // A stray `1,5` in a column of plain numbers is refused, rather than read as 1.5.
        _ if decimal != Some(Decimal::Comma) && votes.contains(&Delimiter::Comma) => Delimiter::Comma,
        _ => Delimiter::None,
    }
}

/// The delimiter that leaves the fewest digits outside a number or a label, if any yields a number.
fn favourite(row: Row<'_>, decimal: Option<Decimal>) -> Option<Delimiter> {
    let has_loose_sign =
        row.text.split(' ').any(|word| word == "%" || word.parse().is_ok_and(number::is_currency));
    let is_whole = has_loose_sign || (decimal == Some(Decimal::Comma) && row.text.contains(','));
    if is_whole
        && decimal.map_or(number::is_number(row.text.trim()), |mark| mark.read(row.text.trim()).is_some())
    {
        return Some(Delimiter::None);
    }
    let has_number = |delimiter| row.cells(delimiter).any(|cell| cell.kind() == Kind::Number);
    let digits_explained = |delimiter| -> usize {
        (row.cells(delimiter).enumerate())
            .filter(|&(j, cell)| match cell.kind() {
                Kind::Word => j == 0 && !cell.text.contains('"'),
                kind => matches!(kind, Kind::Number | Kind::Date),
            })
            .map(|(_, cell)| cell.text.bytes().filter(u8::is_ascii_digit).count())
            .sum()
    };
    let skips_semicolon =
        |delimiter| row.cells(delimiter).skip(1).any(|cell| !cell.is_quoted && cell.text.contains(';'));
    (CANDIDATES.into_iter().filter(|&delimiter| row.cells(delimiter).nth(1).is_some()))
        .chain([Delimiter::None])
        .filter(|&delimiter| has_number(delimiter))
        .min_by_key(|&delimiter| (skips_semicolon(delimiter), Reverse(digits_explained(delimiter))))
}

/// Checks that a delimiter that was only guessed has not cut numbers such as `1,5` or `1 234` in two.
///
/// Pairs of integers are common, so they get only a note, unless something else points to one column.
pub(super) fn confirm(layout: &Layout<'_>, notes: &mut Notes) -> Result<(), Fault> {
    let Layout { delimiter, data, .. } = *layout;
    let all = |test: fn(&str) -> bool| data.iter().all(|row| test(row.text.trim()));
    let is_pair = delimiter == Delimiter::Comma && layout.is_kept.len() == 2 && !layout.has_full_header;
    let ends_in_fraction = |text: &str| {
        text.rsplit_once(' ').is_some_and(|(_, last)| last.contains(',') && number::is_number(last))
    };
    if is_pair && !layout.is_kept[0] && all(ends_in_fraction) {
        return Err(data[0].fault(TableError::TwoSplits(1, data[0].excerpt(), delimiter, Delimiter::Space)));
    }
    if layout.names.is_some() || layout.shape().1 == 1 || !all(number::is_number) {
        return Ok(());
    }
    // Nobody writes the integers -0 or 05.
    let has_odd_zero = |row: &&Row<'_>| {
        row.cell(delimiter, 0).text == "-0"
            || row
                .cells(delimiter)
                .skip(1)
                .any(|cell| matches!(cell.text.as_bytes(), [b'0', b'0'..=b'9', ..]))
    };
    let is_doubtful = is_pair
        && (layout.has_title || all(|text| Decimal::Point.read(text).is_some() || text.ends_with('%')));
    if let Some(row) = data.iter().find(has_odd_zero).or(is_doubtful.then_some(&data[0])) {
        return Err(row.fault(TableError::TwoSplits(1, row.excerpt(), Delimiter::None, delimiter)));
    }
    let (example, cols) = (data[0].excerpt(), layout.shape().1);
    notes.add(format!(
        "read rows such as {example:?} as {cols} numbers each; --delimiter none reads each as one"
    ));
    Ok(())
}
