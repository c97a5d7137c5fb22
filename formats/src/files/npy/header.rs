//! The header: a signature, a version, a length, and a Python dictionary of that length.

use std::io::{self, Read, Write};

use py_literal::Value;

use super::MAGIC;
use crate::files::Cause;
use crate::files::binary::{Dtype, fill};
use crate::files::error::excerpt;
use crate::files::source::Source;

/// The most bytes in the dictionary.
const LONGEST: usize = 64 << 10;

/// The entries start at a multiple of this, as NumPy's do.
const ALIGNMENT: usize = 64;

/// What a header says of an array of any number of dimensions.
#[derive(Debug)]
pub(in crate::files) struct Header {
    pub dtype: Dtype,
    /// Whether the first index varies fastest, rather than the last.
    pub fortran_order: bool,
    pub shape: Vec<usize>,
    /// The offset of the first entry.
    pub start: u64,
}

impl Header {
    pub fn read(reader: &mut impl Read) -> Result<Self, Cause> {
        let mut start = [0; MAGIC.len() + 2];
        fill(reader, &mut start)?;
        if !start.starts_with(MAGIC) {
            return Err(malformed("it lacks the signature"));
        }
        let width = match start {
            [.., 1, 0] => 2,
            [.., 2 | 3, 0] => 4,
            [.., major, minor] => {
                return Err(Cause::Invalid(format!(
                    "version {major}.{minor} of the .npy format is unknown; versions 1 to 3 are read"
                )));
            }
        };
        let mut len = [0; 4];
        fill(reader, &mut len[..width])?;
        let len = u32::from_le_bytes(len) as usize;
        if len > LONGEST {
            return Err(Cause::Invalid(format!(
                "the .npy header is longer than the limit of {} KiB",
                LONGEST >> 10
            )));
        }
        let mut text = vec![0; len];
        fill(reader, &mut text)?;
        Self::parse(&String::from_utf8_lossy(&text), (start.len() + width + len) as u64)
    }

    fn parse(text: &str, start: u64) -> Result<Self, Cause> {
        let fields = dictionary(text)?;
        let field = |name| {
            let named = |key: &Value| key.as_string().is_some_and(|key| key == name);
            fields.iter().rev().find_map(|(key, value)| named(key).then_some(value))
        };

        let dtype = match field("descr") {
            Some(Value::String(name)) => {
                Dtype::parse(name).ok_or_else(|| Cause::Dtype(excerpt(name.as_bytes())))?
            }
            _ => return Err(malformed("'descr' must name a type")),
        };
        let Some(&Value::Boolean(fortran_order)) = field("fortran_order") else {
            return Err(malformed("'fortran_order' must be True or False"));
        };
        let shape = field("shape").and_then(sizes);
        let shape = shape.ok_or_else(|| malformed("'shape' must be a tuple of sizes"))?;
        Ok(Self { dtype, fortran_order, shape, start })
    }

    /// Reads the header of a matrix. If the file's size is known, it must have room for the entries.
    pub(super) fn read_of_matrix(source: &mut Source<'_>) -> Result<Self, Cause> {
        let header = Self::read(source)?;
        match (header.shape.len(), &source.file, header.file_size()) {
            (dimensions @ 3.., ..) => Err(Cause::Invalid(format!(
                "the array has {dimensions} dimensions, and a matrix has at most 2"
            ))),
            (_, &Some((_, found)), needed) if u128::from(found) < needed => Err(Cause::Invalid(format!(
                "the file is cut short: it has {found} bytes, and its header calls for {needed}"
            ))),
            _ => Ok(header),
        }
    }

    /// The length of an axis. A vector is one column, and a scalar is one row of it.
    pub(super) fn size(&self, axis: usize) -> usize {
        self.shape.get(axis).copied().unwrap_or(1)
    }

    /// The bytes in the header and all the entries.
    pub(super) fn file_size(&self) -> u128 {
        let data =
            self.shape.iter().map(|&len| len as u128).fold(self.dtype.size as u128, u128::saturating_mul);
        data.saturating_add(self.start.into())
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

/// The refusal of a header that has this `fault`.
fn malformed(fault: &str) -> Cause {
    Cause::Invalid(format!("the .npy header is malformed: {fault}"))
}

/// The keys and values of a Python dictionary that has nothing nested in it but a shape.
fn dictionary(text: &str) -> Result<Vec<(Value, Value)>, Cause> {
    const FAULT: &str = "it must be a dictionary of type, order and shape";
    let text = text.trim_ascii();
    if text.contains("[(") {
        return Err(Cause::Structured);
    }
    // The parser's time is exponential in the depth of brackets, so they are counted first.
    if text.matches(['{', '(', '[']).count() > 4 {
        return Err(malformed(FAULT));
    }
    // Python 2 wrote long integers as `3L`.
    match text.trim().replace("L,", ",").replace("L)", ")").parse() {
        Ok(Value::Dict(fields)) => Ok(fields),
        _ => Err(malformed(FAULT)),
    }
}

fn sizes(shape: &Value) -> Option<Vec<usize>> {
    let sizes = shape.as_tuple().or(shape.as_list())?;
    sizes.iter().map(|size| size.as_integer()?.try_into().ok()).collect()
}
