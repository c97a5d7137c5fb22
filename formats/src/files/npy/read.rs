//! Reading a whole array, straight into its matrix.

use std::io::Read;
use std::ops::Range;

use rqrcp_kernels::{Mat, MatMut, Scalar};

use super::header::Header;
use super::trailing_data;
use crate::files::binary::Decoder;
use crate::files::source::Source;
use crate::files::{Cause, Input};
use crate::matrix::with_dtype;
use crate::{AnyMat, memory};

/// The size of a band of rows that stays in the second cache while it is transposed.
const BAND_BYTES: usize = 512 << 10;

/// The rows that are transposed together: enough to fill whole cache lines in each column.
const STRIP: usize = 32;

/// Reads a file that starts with the signature of `.npy`.
pub(in crate::files) fn read(mut source: Source<'_>) -> Result<Input, Cause> {
    let header = Header::read_of_matrix(&mut source)?;
    source.allowance().grant(header.file_size().try_into().unwrap_or(u64::MAX));
    let matrix = read_any(&mut source, &header, header.size(0))?;
    expect_end(&mut source)?;
    Ok(Input { is_vector: header.shape.len() < 2, ..matrix.into() })
}

/// Checks that nothing follows the entries. Reaching the end is also what makes a decompressor test its checksum.
pub(in crate::files) fn expect_end(source: &mut Source<'_>) -> Result<(), Cause> {
    if source.read(&mut [0])? > 0 { Err(trailing_data()) } else { Ok(()) }
}

/// Reads so many `rows` of the entries that `header` describes, in the type that they become.
pub(super) fn read_any(reader: &mut dyn Read, header: &Header, rows: usize) -> Result<AnyMat, Cause> {
    Ok(with_dtype!(header.dtype.becomes(), T => read_entries::<T>(reader, header, rows)?.into()))
}

fn read_entries<T: Scalar>(reader: &mut dyn Read, header: &Header, rows: usize) -> Result<Mat<T>, Cause> {
    let mut matrix = memory::zeros(rows, header.size(1))?;
    let mut decoder = Decoder::new(header.dtype);
    // With at most one row or column, the two orders are the same.
    if header.fortran_order || rows <= 1 || matrix.cols() <= 1 {
        decoder.read(reader, matrix.as_mut_slice())?;
    } else {
        fill_by_rows(matrix.as_mut(), |entries| decoder.read(reader, entries))?;
    }
    decoder.finish()?;
    Ok(matrix)
}

/// Fills a matrix that is not empty from `next`, which yields its entries row after row.
fn fill_by_rows<T: Scalar>(
    mut matrix: MatMut<'_, T>,
    mut next: impl FnMut(&mut [T]) -> Result<(), Cause>,
) -> Result<(), Cause> {
    let (height, width) = band_shape(matrix.rows(), matrix.cols(), BAND_BYTES / size_of::<T>());
    let mut buffer = memory::zeros(width, height)?;
    for rows in pieces(matrix.rows(), height) {
        for cols in pieces(matrix.cols(), width) {
            // Either the rows are whole or there is only one, so the band is the start of the buffer.
            next(&mut buffer.as_mut_slice()[..rows.len() * cols.len()])?;
            let band = buffer.block(..cols.len(), ..rows.len());
            matrix.block_mut(rows.clone(), cols).copy_transpose_from(band);
        }
    }
    Ok(())
}

/// The rows and columns to read at a time: about `budget` entries, consecutive in the file.
///
/// Long rows may exceed the budget to make up a strip, but only to a sixteenth of the matrix.
/// Where even one row is more than that, it comes in pieces.
fn band_shape(rows: usize, cols: usize, budget: usize) -> (usize, usize) {
    match (budget / cols).max(STRIP.min(rows / 16)) {
        0 => (1, budget),
        height => (height.min(rows), cols),
    }
}

/// Cuts `0..len` into ranges of `step`, the last perhaps shorter.
fn pieces(len: usize, step: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(step).map(move |start| start..len.min(start + step))
}
