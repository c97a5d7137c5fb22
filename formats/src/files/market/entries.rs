//! The lines of entries.

use rqrcp_kernels::{Mat, Scalar};

use super::coordinate::Coordinates;
use super::header::{Field, Header, Symmetry};
use super::next_data;
use crate::files::Cause;
use crate::files::error::excerpt;
use crate::files::text::{self, ENTRY_BYTES, Lines, Words};
use crate::{SparseMat, memory};

pub(super) fn read_coordinate<T: Scalar + Default>(
    lines: &mut Lines<'_>,
    header: &Header,
    declared: usize,
) -> Result<SparseMat<T>, Cause> {
    SparseMat::<T>::require((header.rows, header.cols), 0)?;
    let mut coordinates = Coordinates::default();
    for_each_entry(lines, header, declared, |words: &mut Words<'_>| {
        let i = words.take_index("row", header.rows)?;
        let j = if header.is_vector { 0 } else { words.take_index("column", header.cols)? };
        coordinates.add((i, j, value(words, header.field)?), header.symmetry)
    })?;
    coordinates.finish((header.rows, header.cols))
}

pub(super) fn read_array<T: Scalar>(lines: &mut Lines<'_>, header: &Header) -> Result<Mat<T>, Cause> {
    let &Header { rows, cols, symmetry, .. } = header;
    let mut matrix = memory::zeros(rows, cols)?;
    let first_row = |j| match symmetry {
        Symmetry::General => 0,
        Symmetry::Symmetric | Symmetry::Hermitian => j,
        Symmetry::Skew => j + 1,
    };
    // The count cannot overflow, since the matrix is in memory.
    let declared = if symmetry == Symmetry::General {
        rows * cols
    } else {
        (0..cols).map(|j| rows - first_row(j)).sum()
    };
    lines.allowance().grant((declared as u64).saturating_mul(ENTRY_BYTES));

    let (mut i, mut j) = (first_row(0), 0);
    for_each_entry(lines, header, declared, |words| {
        let entry = value(words, header.field)?;
        if let Some(mirrored) = symmetry.mirror(entry) {
            matrix[(j, i)] = mirrored;
        }
        matrix[(i, j)] = entry;
        (i, j) = if i + 1 < rows { (i + 1, j) } else { (first_row(j + 1), j + 1) };
        Ok(())
    })?;
    Ok(matrix)
}

/// Hands each of exactly `declared` lines to `take`, which must use up its words.
fn for_each_entry(
    lines: &mut Lines<'_>,
    header: &Header,
    declared: usize,
    mut take: impl FnMut(&mut Words<'_>) -> Result<(), Cause>,
) -> Result<(), Cause> {
    let expected = describe_entry(header);
    for found in 0..declared {
        let too_few = || Cause::Text(format!("the file ends after {found} of its {declared} entries"));
        let mut words = Words::new(next_data(lines)?.ok_or_else(too_few)?, expected);
        take(&mut words)?;
        words.finish()?;
    }
    match next_data(lines)? {
        Some(_) => Err(Cause::Text(format!("there are more entries than the {declared} declared"))),
        None => Ok(()),
    }
}

fn describe_entry(header: &Header) -> &'static str {
    match (header.entries, header.is_vector, header.field) {
        (None, _, Field::Complex) => "a real and an imaginary part",
        (None, _, _) => "one value",
        (_, true, Field::Pattern) => "a row",
        (_, true, Field::Complex) => "a row, a real and an imaginary part",
        (_, true, _) => "a row and a value",
        (_, false, Field::Pattern) => "a row and a column",
        (_, false, Field::Complex) => "a row, a column, a real and an imaginary part",
        (_, false, _) => "a row, a column and a value",
    }
}

fn value<T: Scalar>(words: &mut Words<'_>, field: Field) -> Result<T, Cause> {
    Ok(match field {
        Field::Pattern => T::ONE,
        Field::Real => T::from_real(text::real(words.take()?)?),
        Field::Complex => T::from_parts(text::real(words.take()?)?, text::real(words.take()?)?),
        Field::Integer => {
            let word = words.take()?;
            let value = text::real(word)?;
            if value.fract() != 0.0 {
                let word = excerpt(word);
                return Err(Cause::Text(format!(
                    "{word:?} is not an integer, as the banner says that it is"
                )));
            }
            T::from_real(value)
        }
    })
}
