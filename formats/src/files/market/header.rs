//! The banner and the sizes.

use rqrcp_kernels::Scalar;

use super::next_data;
use crate::files::Cause;
use crate::files::text::{self, Lines, Words, unexpected};

/// Everything before the first entry.
pub(super) struct Header {
    pub is_vector: bool,
    pub field: Field,
    pub symmetry: Symmetry,
    pub rows: usize,
    pub cols: usize,
    /// The number of entries, if each comes with its position. Otherwise they come column by column.
    pub entries: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Field {
    Real,
    Integer,
    Complex,
    /// There are positions only, and each stands for a 1.
    Pattern,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

impl Symmetry {
    /// The entry that `value` implies across the diagonal.
    pub fn mirror<T: Scalar>(self, value: T) -> Option<T> {
        match self {
            Self::General => None,
            Self::Symmetric => Some(value),
            Self::Skew => Some(-value),
            Self::Hermitian => Some(value.conjugate()),
        }
    }
}

impl Header {
    /// Reads from the banner, such as `%%MatrixMarket matrix coordinate real general`, which is the current line.
    pub fn read(lines: &mut Lines<'_>) -> Result<Self, Cause> {
        let line = lines.current();
        let lowercase = line.to_ascii_lowercase();
        let percents = line.iter().take_while(|&&byte| byte == b'%').count();
        let mut words = match lowercase[percents..].trim_ascii_start().strip_prefix(b"matrixmarket") {
            Some(rest) if percents > 0 => Words::new(rest, "an object, format, field and symmetry"),
            _ => return Err(unexpected("a \"%%MatrixMarket\" banner", line)),
        };

        let is_vector = match words.take()? {
            b"matrix" => false,
            b"vector" => true,
            word => return Err(unexpected("matrix or vector", word)),
        };
        let is_coordinate = match words.take()? {
            b"coordinate" => true,
            b"array" => false,
            word => return Err(unexpected("coordinate or array", word)),
        };
        let field = match words.take()? {
            b"real" | b"double" => Field::Real,
            b"integer" | b"unsigned-integer" => Field::Integer,
            b"complex" => Field::Complex,
            b"pattern" if is_coordinate => Field::Pattern,
            b"pattern" => {
                return Err(Cause::Text("a pattern must be in coordinate format, not array".into()));
            }
            word => return Err(unexpected("real, double, integer, complex or pattern", word)),
        };
        let symmetry = match words.take()? {
            b"general" => Symmetry::General,
            b"symmetric" => Symmetry::Symmetric,
            b"skew-symmetric" => Symmetry::Skew,
            b"hermitian" => Symmetry::Hermitian,
            word => return Err(unexpected("general, symmetric, skew-symmetric or hermitian", word)),
        };
        words.finish()?;

        let expected = match (is_vector, is_coordinate) {
            (false, true) => "the numbers of rows, columns and entries",
            (false, false) => "the numbers of rows and columns",
            (true, true) => "the length and the number of entries",
            (true, false) => "the length",
        };
        let no_size = || Cause::Text("the file ends before the size of the matrix".into());
        let mut words = Words::new(next_data(lines)?.ok_or_else(no_size)?, expected);
        let mut size = || Ok::<_, Cause>(text::count(words.take()?)?);
        let rows = size()?;
        let cols = if is_vector { 1 } else { size()? };
        let entries = is_coordinate.then(size).transpose()?;
        words.finish()?;

        if symmetry != Symmetry::General && rows != cols {
            return Err(Cause::Text(format!(
                "a {rows}×{cols} matrix is not square, so its symmetry must be \"general\""
            )));
        }
        Ok(Self { is_vector, field, symmetry, rows, cols, entries })
    }
}
