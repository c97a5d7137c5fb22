//! The entries of a matrix: an element of real parts, and for a complex one another of imaginary parts.
//!
//! The numbers may be stored in a narrower type than the matrix has, such as bytes for small integers.

use std::iter::zip;

use rqrcp_kernels::{Mat, Scalar};

use super::damaged;
use super::element::{Element, Type};
use crate::files::binary::{CHUNK, Numbers};
use crate::files::{Cause, sparse};
use crate::{SparseMat, memory};

/// The entries come column by column.
pub(super) fn read_dense<T: Scalar>(array: &mut Element<'_>, shape: (usize, usize)) -> Result<Mat<T>, Cause> {
    let mut matrix = memory::zeros(shape.0, shape.1)?;
    let len = matrix.as_slice().len();
    read_parts(array, matrix.as_mut_slice(), |part: &mut Element<'_>| match part.numbers()?.len {
        found if found == len => Ok(()),
        found => Err(damaged(&format!("a {}×{} matrix has {found} entries", shape.0, shape.1))),
    })?;
    Ok(matrix)
}

/// The row of each entry comes first, then where each column starts, and then the entries. The lists of rows and
/// of entries may have room to spare.
pub(super) fn read_sparse<T: Scalar>(
    array: &mut Element<'_>,
    shape: (usize, usize),
    is_logical: bool,
) -> Result<SparseMat<T>, Cause> {
    let counts = |list: &mut Element<'_>| list.numbers()?.into_counts();
    let (rows, starts) = (array.child(counts)?, array.child(counts)?);
    let positions = sparse::compressed(&starts, shape.1, rows.len())?;
    let len = starts[shape.1];

    let mut values: Vec<T> = memory::zeroed(len, "the list of values")?;
    read_parts(array, &mut values, |part: &mut Element<'_>| {
        // MATLAB stores truth values as bytes, but tags them as doubles.
        if is_logical && [len, rows.len()].contains(&(part.left() as usize)) {
            part.kind = Type::UINT8;
        }
        if part.numbers()?.len >= len { Ok(()) } else { Err(sparse::mismatch()) }
    })?;
    sparse::gather(shape, positions.map(|(j, k): (usize, usize)| (rows[k], j, values[k])))
}

/// Fills `entries` from the elements of their parts. `check` makes sure that each has enough numbers.
fn read_parts<T: Scalar>(
    array: &mut Element<'_>,
    entries: &mut [T],
    check: impl Fn(&mut Element<'_>) -> Result<(), Cause>,
) -> Result<(), Cause> {
    let parts = if T::IS_COMPLEX { 2 } else { 1 };
    for is_imaginary in [false, true].into_iter().take(parts) {
        array.child(|part: &mut Element<'_>| {
            check(part)?;
            for chunk in entries.chunks_mut(CHUNK) {
                let numbers: Vec<f64> = Numbers { len: chunk.len(), ..part.numbers()? }.into_values()?;
                for (number, entry) in zip(numbers, chunk) {
                    *entry =
                        if is_imaginary { T::from_parts(entry.real(), number) } else { T::from_real(number) };
                }
            }
            Ok(())
        })?;
    }
    Ok(())
}
