//! The Matrix Market exchange format: a banner, a line of sizes, and one entry to a line.

mod coordinate;
mod entries;
mod header;

use rqrcp_kernels::c64;

use super::text::Lines;
use super::{Cause, Input};
use crate::Stored;
use crate::matrix::with_dtype;
use header::{Field, Header};

/// Whether a line is meant as a banner. One that is misspelled or decorated must not pass for a
/// comment or a title above a table, but a remark such as `%% Matrix A` is just that.
pub(super) fn is_banner(line: &[u8]) -> bool {
    let head = &line[..line.len().min(48)];
    if !head.iter().any(|byte| byte.eq_ignore_ascii_case(&b'm')) {
        return false;
    }
    let head = String::from_utf8_lossy(head).to_ascii_lowercase();
    head.trim_start_matches(['%', ' ', '\t']).starts_with("matrixmarket")
        || head.replace([' ', '\t'], "").starts_with("%%matrixmarket")
        || head.split_whitespace().next().is_some_and(|first| first.contains("%%matrix"))
}

/// Reads from the banner to the end. After an error, `lines` stands at the line to blame.
pub(super) fn read(lines: &mut Lines<'_>) -> Result<Input, Cause> {
    let header = Header::read(lines)?;
    let matrix: Stored = with_dtype!(header.field == Field::Complex, T => match header.entries {
        Some(entries) => entries::read_coordinate::<T>(lines, &header, entries)?.into(),
        None => entries::read_array::<T>(lines, &header)?.into(),
    }; true: c64, false: f64);
    Ok(Input { is_vector: header.is_vector, ..Input::from(matrix) })
}

/// The next line that is neither blank nor a comment.
fn next_data<'a>(lines: &'a mut Lines<'_>) -> Result<Option<&'a [u8]>, Cause> {
    let found = lines.advance_past(|line| matches!(line, [] | [b'%', ..]))?;
    Ok(found.then(|| lines.current()))
}
