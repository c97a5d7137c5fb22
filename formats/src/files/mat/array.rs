//! What kind of array a variable is, and the fields of one that is a struct.

use super::element::{Element, Type};
use super::{damaged, numeric};
use crate::Stored;
use crate::files::variables::{Content, Name, Variables};
use crate::files::{Cause, Input};
use crate::matrix::{dtype_of, with_dtype};

/// MATLAB's word for the type of an array.
#[derive(Clone, Copy, PartialEq)]
enum Class {
    /// Double precision, integers or truth values.
    Dense,
    Single,
    Sparse,
    Struct,
    /// An object such as a string or a table, which has no dimensions in its header.
    Opaque,
    Other(&'static str),
}

/// The elements with which every array starts.
struct Header {
    class: Class,
    is_complex: bool,
    is_logical: bool,
    dimensions: Vec<usize>,
    name: Vec<u8>,
}

impl Header {
    fn read(array: &mut Element<'_>) -> Result<Self, Cause> {
        const COMPLEX: u32 = 0x800;
        const LOGICAL: u32 = 0x200;
        if array.kind != Type::ARRAY {
            return Err(damaged("expected a variable"));
        }
        let flags = array.child(|child: &mut Element<'_>| child.word())?;
        let class = match flags & 0xff {
            1 => Class::Other("cell"),
            2 => Class::Struct,
            3 => Class::Other("object"),
            4 => Class::Other("char"),
            5 => Class::Sparse,
            6 | 8..=15 => Class::Dense,
            7 => Class::Single,
            16 => Class::Other("function handle"),
            17 => Class::Opaque,
            _ => return Err(damaged("expected a known class of array")),
        };
        let dimensions = if class == Class::Opaque { Vec::new() } else { array.sizes()? };
        Ok(Self {
            class,
            is_complex: flags & COMPLEX != 0,
            is_logical: flags & LOGICAL != 0,
            dimensions,
            name: array.text()?,
        })
    }
}

/// Offers a variable, or its fields if it is a struct, and says whether a matrix was read from it.
///
/// A variable that is itself a `field` has its name from its struct.
pub(super) fn visit(
    array: &mut Element<'_>,
    field: Option<Name>,
    variables: &mut Variables<'_>,
) -> Result<bool, Cause> {
    let header = Header::read(array)?;
    let name = &match field {
        Some(name) => name,
        // MATLAB keeps the insides of objects in a last variable that has no name.
        None if header.name.is_empty() => return Ok(false),
        None => Name::default().join(&header.name)?,
    };
    let content = match header.class {
        Class::Struct if header.dimensions == [1, 1] => return visit_fields(array, name, variables),
        Class::Struct => Content::other("struct array"),
        Class::Opaque => Content::other("object"),
        Class::Other(class) => Content::other(class),
        Class::Dense | Class::Single | Class::Sparse => Content::Numbers(header.dimensions.len()),
    };
    if !variables.offer(name, content)? {
        return Ok(false);
    }
    let [rows, cols] = header.dimensions[..] else { return Err(damaged("expected two dimensions")) };
    let dtype = dtype_of(header.class == Class::Single, header.is_complex);
    // Octave gives a sparse matrix of truth values the class of a dense one, but its indices are not bytes.
    let is_sparse =
        header.class == Class::Sparse || (header.is_logical && array.peek_child()? == Type::INT32);
    let matrix: Stored = with_dtype!(dtype, T => if is_sparse {
        numeric::read_sparse::<T>(array, (rows, cols), header.is_logical)?.into()
    } else {
        numeric::read_dense::<T>(array, (rows, cols))?.into()
    });
    // Only a damaged flag or tag would leave an imaginary part unread.
    if array.left() > 0 {
        return Err(damaged("expected the variable to end after its entries"));
    }
    variables.keep(name, Input { is_vector: cols == 1, ..matrix.into() });
    Ok(true)
}

/// A struct has the width of its fields' names, the names padded with zeros, and then an array for each.
fn visit_fields(array: &mut Element<'_>, name: &Name, variables: &mut Variables<'_>) -> Result<bool, Cause> {
    let [width] = array.sizes()?[..] else {
        return Err(damaged("expected the width of field names"));
    };
    let mut has_read = false;
    for padded in array.text()?.chunks(width.max(1)) {
        let field = name.join(padded.split(|&byte: &u8| byte == 0).next().unwrap_or_default())?;
        has_read |= array.child(|value: &mut Element<'_>| {
            // A field that was never set has no header.
            if value.left() == 0 {
                return Ok(false);
            }
            visit(value, Some(field), variables)
        })?;
    }
    Ok(has_read)
}
