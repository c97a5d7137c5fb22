//! Turning the cells into a matrix, with one decimal mark throughout.

use std::iter::zip;

use rqrcp_kernels::{Mat, Scalar, c64};

use super::cells::Cell;
use super::layout::Layout;
use super::notes::Notes;
use super::number::{complex_parts, is_number};
use super::sheet::Row;
use super::{Decimal, Delimiter, Fault, Missing, TableError, TableOptions};
use crate::files::error::excerpt;
use crate::files::text::{self, NumberError};
use crate::{AnyMat, memory};

pub(super) fn read(layout: &Layout<'_>, options: &TableOptions, notes: &mut Notes) -> Result<AnyMat, Fault> {
    // A `2i` among real numbers is likelier a slip, so some number must have both parts.
    let is_complex = (layout.data.iter())
        .filter(|row| memchr::memchr2(b'i', b'j', row.text.as_bytes()).is_some())
        .flat_map(|&row| layout.entries(row))
        .any(|cell| matches!(complex_parts(cell.text), Some((Some(_), _))) && is_number(cell.text));
    Ok(match is_complex {
        true => read_as::<c64>(layout, options, notes)?.into(),
        false => read_as::<f64>(layout, options, notes)?.into(),
    })
}

fn read_as<T: Scalar>(
    layout: &Layout<'_>,
    options: &TableOptions,
    notes: &mut Notes,
) -> Result<Mat<T>, Fault> {
    let mut matrix = memory::zeros(layout.shape().0, layout.shape().1)?;
    if !layout.empty_lines.is_empty() {
        matrix.as_mut().fill(T::from_real(Missing::Mark.value()));
    }
    let (delimiter, evident) = (layout.delimiter, options.decimal.or_else(|| evident_decimal(layout)));
    let decimal = evident.unwrap_or(Decimal::Point);
    if decimal == Decimal::Comma && options.decimal.is_none() {
        notes.add("read commas as decimal marks");
    }
    // Those who separate with semicolons mostly group with points.
    let doubts_points = evident.is_none() && delimiter == Delimiter::Semicolon;
    // Whether the other mark is known to group thousands, and the first number that is in doubt if it is not.
    let mut trusts_groups =
        options.decimal.is_some() || (delimiter, evident) == (Delimiter::Comma, Some(Decimal::Point));
    let mut doubt = None;
    let doubts_spaces = delimiter == Delimiter::Tab && options.delimiter.is_none();
    for (i, row) in layout.placed() {
        let (mut cells, mut filled) = (row.cells(delimiter), 0);
        let kept = zip(1.., zip(&layout.is_kept, cells.by_ref())).filter(|(_, pair)| *pair.0);
        for (j, (column, (_, cell))) in kept.enumerate() {
            filled += 1;
            let Some(number) = decimal.read(cell.text).filter(|z| T::IS_COMPLEX || z.imaginary.is_none())
            else {
                let missing = options.missing.filter(|_| cell.is_missing());
                let missing =
                    missing.ok_or_else(|| row.fault(refusal(layout, decimal, row, column, cell)))?;
                matrix[(i, j)] = T::from_real(missing.value());
                notes.count("applied --missing to", "cell", row.line);
                continue;
            };
            let text = || excerpt(cell.text.as_bytes());
            let two_values = || row.fault(TableError::DecimalsOrThousands(column, text()));
            if doubts_points && cell.text.contains('.') {
                return Err(two_values());
            } else if doubts_spaces && number.grouper == Some(' ') && !cell.is_quoted {
                return Err(row.fault(TableError::TwoSplits(column, text(), delimiter, Delimiter::Space)));
            } else if number.grouper == Some(decimal.other().mark()) {
                trusts_groups |= decimal.other().read(cell.text).is_none();
                doubt.get_or_insert_with(two_values);
            }
            let verbs = [number.conversion, number.grouper.and(Some("read thousands separators in"))];
            verbs.into_iter().flatten().for_each(|verb| notes.count(verb, "cell", row.line));
            matrix[(i, j)] = T::from_parts(number.real, number.imaginary.unwrap_or(0.0));
        }
        if filled < matrix.cols() || !cells.all(Cell::is_empty) {
            let (found, width) = (row.width(delimiter), layout.is_kept.len());
            let remedy = match (delimiter, found + width) {
                (Delimiter::Comma, 3) => "see --skip-lines, or give --delimiter none for one column",
                _ => "see --delimiter, --header, --skip-lines and --skip-footer",
            };
            return Err(row.fault(TableError::Ragged(found, width, remedy)));
        }
    }
    doubt.filter(|_| !trusts_groups).map_or(Ok(matrix), Err)
}

/// The mark of the first number that can be read with only one.
fn evident_decimal(layout: &Layout<'_>) -> Option<Decimal> {
    let cells = layout.data.iter().flat_map(|&row| layout.entries(row));
    cells.filter(|cell| cell.text.contains(['.', ','])).find_map(|cell| {
        match (Decimal::Point.read(cell.text), Decimal::Comma.read(cell.text)) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    })
}

/// Why a cell has no value, with the flags that would take it out of the matrix.
fn refusal(layout: &Layout<'_>, decimal: Decimal, row: Row<'_>, column: usize, cell: Cell<'_>) -> TableError {
    let (is_first, has_others) = (row.line == layout.data[0].line, layout.shape().1 > 1);
    let flags = [
        (is_first && layout.names.is_none(), "--header yes"),
        (is_first, "--skip-lines"),
        (!is_first && row.line == layout.data[layout.data.len() - 1].line, "--skip-footer 1"),
        (has_others && column == layout.labels.end + 1, &format!("--labels {}", layout.labels.len() + 1)),
        (has_others, &format!("--skip-columns {column}")),
    ];
    let flags: Vec<_> = flags.iter().filter(|(helps, _)| *helps).map(|&(_, flag)| flag).collect();
    let lead = if flags.is_empty() { "" } else { ", or if it is not data, give " };
    let remedy = [lead, &flags.join(" or ")].concat().into();
    let text = excerpt(cell.text.as_bytes());
    match text::real(cell.text.as_bytes()) {
        _ if cell.is_missing() => TableError::Missing(column, text, remedy),
        _ if decimal.read(cell.text).is_none() && is_number(cell.text) => {
            TableError::MixedMarks(column, text)
        }
        Err(problem @ (NumberError::NotFinite(_) | NumberError::Overflow(_))) => {
            TableError::Cell(column, problem.into(), remedy)
        }
        _ => TableError::Cell(column, NumberError::NotNumber(text).into(), remedy),
    }
}
