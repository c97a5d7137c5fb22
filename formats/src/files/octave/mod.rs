//! The text that Octave's `save` writes by default.
//!
//! Each variable is a few comments of the form `# key: value`, followed by its numbers:
//!
//! ```text
//! # name: A
//! # type: matrix
//! # rows: 2
//! # columns: 2
//!  1 2
//!  3 4
//! ```
//!
//! A struct or a cell is followed by a variable of the same form for each of its parts.

mod cursor;
mod entries;
mod kind;

use super::error::excerpt;
use super::text::Lines;
use super::variables::{Content, Name, Variables};
use super::{Cause, Missing};
use cursor::{Cursor, keyword};
use entries::Values;
use kind::Kind;

/// Whether text starts with a variable, under nothing but comments.
///
/// A table may have comments with a name and a type too, so the type or the banner must be Octave's own.
pub(super) fn is_start(head: &[u8]) -> bool {
    let comments: Vec<&[u8]> = (head.split(|byte: &u8| b"\n\r".contains(byte)))
        .map(<[u8]>::trim_ascii)
        .filter(|line: &&[u8]| !line.is_empty())
        .take_while(|line: &&[u8]| cursor::is_comment(line))
        .collect();
    let has_banner = comments.iter().any(|line: &&[u8]| line.starts_with(b"# Created by Octave"));
    comments.windows(2).any(|pair: &[&[u8]]| {
        is_name(pair[0]) && (is_known_type(pair[1]) || (has_banner && keyword(pair[1], "type").is_some()))
    })
}

/// Whether a line names a variable.
pub(super) fn is_name(line: &[u8]) -> bool {
    keyword(line, "name").is_some()
}

/// Whether a line declares one of Octave's types that are read or passed over here.
pub(super) fn is_known_type(line: &[u8]) -> bool {
    keyword(line, "type").is_some_and(|name: &[u8]| Kind::parse(name) != Kind::Other)
}

/// Offers every variable. After an error, `lines` stands at the line to blame.
pub(super) fn read(
    lines: &mut Lines<'_>,
    variables: &mut Variables<'_>,
    missing: Option<Missing>,
) -> Result<(), Cause> {
    let mut reader =
        Reader { cursor: Cursor::at_first_name(lines)?, variables, values: Values { missing, filled: 0 } };
    while !reader.cursor.is_at_end {
        reader.visit(&Name::default(), true)?;
    }
    Ok(())
}

struct Reader<'a, 'lines, 'wanted> {
    cursor: Cursor<'a, 'lines>,
    variables: &'a mut Variables<'wanted>,
    values: Values,
}

impl Reader<'_, '_, '_> {
    /// Goes through the next variable. One that has no name of its own, as in a cell, is not offered.
    fn visit(&mut self, parent: &Name, is_offered: bool) -> Result<(), Cause> {
        let name = self.cursor.take_keyword("name", |field: &[u8]| parent.join(field))?;
        let mut type_name = self.type_name()?;
        // The result of `find` is a wrapper around an ordinary matrix.
        if Kind::parse(type_name.as_bytes()) == Kind::LazyIndex {
            self.cursor.take_keyword("name", |_: &[u8]| Ok(()))?;
            type_name = self.type_name()?;
        }
        let kind = Kind::parse(type_name.as_bytes());
        let parts = match kind {
            Kind::Numeric { storage, dtype } => return self.visit_numeric(&name, is_offered, storage, dtype),
            Kind::String => self.cursor.skip_string().map(|()| 0)?,
            Kind::Cell => self.cursor.take_dimensions()?.into_iter().fold(1, usize::saturating_mul),
            Kind::Struct | Kind::LazyIndex | Kind::Other => self.cursor.skip_to_name()?,
        };
        if is_offered && kind != Kind::Struct {
            self.variables.offer(&name, Content::other(type_name))?;
        }
        (0..parts).try_for_each(|_: usize| self.visit(&name, is_offered && kind == Kind::Struct))
    }

    fn type_name(&mut self) -> Result<String, Cause> {
        self.cursor.take_keyword("type", |name: &[u8]| Ok(excerpt(name)))
    }
}
