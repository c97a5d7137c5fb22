//! The keywords between a numeric variable's type and its numbers.

use super::cursor::Cursor;
use super::kind::Storage;
use crate::files::Cause;
use crate::files::error::excerpt;
use crate::files::text::TextError;

/// What the lines of numbers will hold.
#[derive(Clone, Copy)]
pub(super) enum Header {
    /// A line has a base, a limit and an increment.
    Range,
    /// Each line has a row.
    Rows((usize, usize)),
    /// Each line has an entry, column by column. Arrays of more than two dimensions are written so too.
    Columns { shape: (usize, usize), dimensions: usize },
    /// Each line has an entry of the diagonal.
    Diagonal((usize, usize)),
    /// Each line says where the 1 is in a column, or else in a row.
    Permutation { order: usize, by_columns: bool },
    /// Each line has a row, a column and a value.
    Sparse { shape: (usize, usize), entries: usize },
}

impl Header {
    pub fn read(cursor: &mut Cursor<'_, '_>, storage: Storage) -> Result<Self, Cause> {
        let shape = |cursor: &mut Cursor<'_, '_>| -> Result<(usize, usize), Cause> {
            Ok((cursor.take_count("rows")?, cursor.take_count("columns")?))
        };
        Ok(match storage {
            Storage::Scalar => Self::Columns { shape: (1, 1), dimensions: 2 },
            Storage::Range => Self::Range,
            Storage::Full if cursor.is_at("ndims") => {
                let sizes = cursor.take_dimensions()?;
                Self::Columns { shape: (sizes[0], sizes[1]), dimensions: sizes.len() }
            }
            Storage::Full => Self::Rows(shape(cursor)?),
            Storage::Diagonal => Self::Diagonal(shape(cursor)?),
            Storage::Permutation => Self::Permutation {
                order: cursor.take_count("size")?,
                by_columns: cursor.take_keyword("orient", |letter: &[u8]| match letter {
                    b"c" | b"r" => Ok(letter == b"c"),
                    _ => Err(TextError::Unexpected { expected: "c or r", found: excerpt(letter) }.into()),
                })?,
            },
            Storage::Sparse => Self::Sparse { entries: cursor.take_count("nnz")?, shape: shape(cursor)? },
        })
    }

    pub fn dimensions(self) -> usize {
        if let Self::Columns { dimensions, .. } = self { dimensions } else { 2 }
    }
}
