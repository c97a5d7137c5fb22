//! The header: a signature, a version, a length, and a Python dictionary of that length.

use std::io::{self, Read, Write};

use py_literal::Value;

use super::{MAGIC, NpyError};
use crate::files::Cause;
use crate::files::binary::{Dtype, fill};
use crate::files::error::excerpt;

/// The most bytes in the dictionary.
pub(super) const LONGEST: usize = 64 << 10;

/// The entries start at a multiple of this, as NumPy's do.
const ALIGNMENT: usize = 64;

/// What a header says of an array of any number of dimensions.
pub(in crate::files) struct Description {
    pub dtype: Dtype,
    /// Whether the first index varies fastest, rather than the last.
    pub fortran_order: bool,
    pub shape: Vec<usize>,
}

/// What a header says of a matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Header {
    pub dtype: Dtype,
    /// Whether the entries come column by column, rather than row by row.
    pub fortran_order: bool,
    pub rows: usize,
    pub cols: usize,
    /// Whether the shape has fewer than two dimensions, so that `cols` is 1.
    pub is_vector: bool,
}

impl Description {
    /// Reads a header, and the offset of the first entry.
    pub fn read(reader: &mut impl Read) -> Result<(Self, usize), Cause> {
        let mut start = [0; MAGIC.len() + 2];
        fill(reader, &mut start)?;
        if !start.starts_with(MAGIC) {
            return Err(NpyError::Header("it lacks the signature").into());
        }
        let width = match start {
            [.., 1, 0] => 2,
            [.., 2 | 3, 0] => 4,
            [.., major, minor] => return Err(NpyError::Version(major, minor).into()),
        };
        let mut len = [0; 4];
        fill(reader, &mut len[..width])?;
        let len = u32::from_le_bytes(len) as usize;
        if len > LONGEST {
            return Err(NpyError::LongHeader.into());
        }
        let mut text = vec![0; len];
        fill(reader, &mut text)?;
        Ok((Self::parse(&String::from_utf8_lossy(&text))?, start.len() + width + len))
    }

    fn parse(text: &str) -> Result<Self, NpyError> {
        let fields = dictionary(text)?;
        let field = |name| {
            let named = |key: &Value| key.as_string().is_some_and(|key| key == name);
            fields.iter().rev().find_map(|(key, value)| named(key).then_some(value))
        };

        let dtype = match field("descr") {
            Some(Value::String(name)) => {
                Dtype::parse(name).ok_or_else(|| NpyError::Dtype(excerpt(name.as_bytes())))?
            }
            _ => return Err(NpyError::Header("'descr' must name a type")),
        };
        let Some(&Value::Boolean(fortran_order)) = field("fortran_order") else {
            return Err(NpyError::Header("'fortran_order' must be True or False"));
        };
        let shape = field("shape").and_then(sizes);
        let shape = shape.ok_or(NpyError::Header("'shape' must be a tuple of sizes"))?;
        Ok(Self { dtype, fortran_order, shape })
    }
}

impl Header {
    /// Reads the header of a matrix, and the offset of the first entry.
    pub fn read(reader: &mut impl Read) -> Result<(Self, usize), Cause> {
        let (Description { dtype, fortran_order, shape }, offset) = Description::read(reader)?;
        let (rows, cols) = match shape[..] {
            [] => (1, 1),
            [rows] => (rows, 1),
            [rows, cols] => (rows, cols),
            _ => return Err(NpyError::Dimensions(shape.len()).into()),
        };
        Ok((Self { dtype, fortran_order, rows, cols, is_vector: shape.len() < 2 }, offset))
    }

    /// The bytes in all the entries.
    pub fn data_size(&self) -> u128 {
        (self.rows as u128 * self.cols as u128).saturating_mul(self.dtype.size as u128)
    }
}

/// Writes the header of a vector, or of a matrix that comes column by column. It is in version 1, which every reader knows.
pub(in crate::files) fn write_header(
    writer: &mut impl Write,
    dtype: Dtype,
    rows: usize,
    cols: Option<usize>,
) -> io::Result<()> {
    let (order, shape) = match cols {
        Some(cols) => ("True", format!("({rows}, {cols})")),
        None => ("False", format!("({rows},)")),
    };
    let text = format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': {shape}, }}");

    let start = MAGIC.len() + 4;
    let len = (start + text.len() + 1).next_multiple_of(ALIGNMENT) - start;
    writer.write_all(&[MAGIC, &[1, 0], &(len as u16).to_le_bytes()].concat())?;
    writeln!(writer, "{text:width$}", width = len - 1)
}

/// The keys and values of a Python dictionary that has nothing nested in it but a shape.
fn dictionary(text: &str) -> Result<Vec<(Value, Value)>, NpyError> {
    const MALFORMED: NpyError = NpyError::Header("it must be a dictionary of type, order and shape");
    if text.contains("[(") {
        return Err(NpyError::Structured);
    }
    // The parser's time is exponential in the depth of brackets, so they are counted first.
    if text.matches(['{', '(', '[']).count() > 4 {
        return Err(MALFORMED);
    }
    // Python 2 wrote long integers as `3L`.
    match text.trim().replace("L,", ",").replace("L)", ")").parse() {
        Ok(Value::Dict(fields)) => Ok(fields),
        _ => Err(MALFORMED),
    }
}

fn sizes(shape: &Value) -> Option<Vec<usize>> {
    let sizes = shape.as_tuple().or(shape.as_list())?;
    sizes.iter().map(|size| size.as_integer()?.try_into().ok()).collect()
}
