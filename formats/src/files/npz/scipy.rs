//! A sparse matrix as `scipy.sparse.save_npz` writes it: a format, a shape, the data, and lists of indices.

use std::io::Read;
use std::iter::zip;

use rqrcp_kernels::Scalar;

use super::archive::{Archive, Member};
use crate::files::binary::Numbers;
use crate::files::error::excerpt;
use crate::files::npy::{self, Header};
use crate::files::source::Source;
use crate::files::{Cause, Input, sparse};
use crate::matrix::{Entry, with_dtype};
use crate::{SparseMat, Stored};

const FORMATS: &str = "csr, csc, coo, bsr and dia";

/// The arrays that may be part of a sparse matrix.
pub(super) const ARRAYS: [&str; 10] =
    ["format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets", "_is_array"];

/// The name of the sparse format, such as `csr`, if the archive is one that SciPy wrote.
pub(super) fn format(archive: &mut Archive) -> Result<Option<String>, Cause> {
    /// The bytes of a short name in UTF-32.
    const LONGEST: u64 = 64;
    let [Some(format), Some(_), Some(_)] = ["format", "shape", "data"].map(|array: &str| archive.find(array))
    else {
        return Ok(None);
    };
    archive.read(format, |mut member: Source<'_>| match Header::read(&mut member) {
        // The header has been read, and the text follows it.
        Err(Cause::Dtype(name)) if name.contains(['S', 'U']) => {
            let mut text = Vec::new();
            member.take(LONGEST).read_to_end(&mut text)?;
            text.retain(|&byte: &u8| byte != 0);
            Ok(Some(excerpt(&text)))
        }
        other => other.map(|_: Header| None),
    })
}

pub(super) fn read(archive: &mut Archive, format: &str) -> Result<Input, Cause> {
    let (shape, is_vector) = match counts(archive, "shape")?.items[..] {
        [len] => ((len, 1), true),
        [rows, cols] => ((rows, cols), false),
        ref sizes => {
            let count = sizes.len();
            return Err(Cause::Invalid(format!(
                "the sparse array has {count} dimensions, and a matrix has 1 or 2"
            )));
        }
    };
    let header =
        archive.read(member(archive, "data")?, |mut member: Source<'_>| Header::read(&mut member))?;
    let matrix: Stored = with_dtype!(header.dtype.becomes(), T => {
        SparseMat::<T>::require(shape, 0)?;
        let data: Array<T> = array(archive, "data", |numbers: Numbers<'_>| numbers.into_values())?;
        match format {
            // A vector is saved as one row, and read as one column.
            "csr" | "csc" => compressed(archive, shape, &data.items, format == "csr" && !is_vector)?,
            "coo" => coordinates(archive, shape, &data.items)?,
            "bsr" => blocks(archive, shape, &data)?,
            "dia" => diagonals(archive, shape, &data)?,
            _ => return Err(Cause::Invalid(format!("the sparse format {format:?} is unknown; {FORMATS} are read"))),
        }
        .into()
    });
    Ok(Input { is_vector, ..matrix.into() })
}

/// Compressed rows, or else columns.
fn compressed<T: Scalar>(
    archive: &mut Archive,
    shape: (usize, usize),
    values: &[T],
    by_rows: bool,
) -> Result<SparseMat<T>, Cause> {
    let (starts, indices) = starts_and_indices(archive, values.len())?;
    let entry = |(line, k): (usize, usize)| {
        if by_rows { (line, indices[k], values[k]) } else { (indices[k], line, values[k]) }
    };
    let lines = if by_rows { shape.0 } else { shape.1 };
    sparse::gather(shape, sparse::compressed(&starts, lines, values.len())?.map(entry))
}

/// The positions are in `row` and `col`, or else in `coords`, which has a row for each dimension.
fn coordinates<T: Scalar>(
    archive: &mut Archive,
    shape: (usize, usize),
    values: &[T],
) -> Result<SparseMat<T>, Cause> {
    if archive.find("coords").is_none() {
        let (rows, cols) = (indices(archive, "row", values.len())?, indices(archive, "col", values.len())?);
        return sparse::gather(shape, (0..values.len()).map(|k: usize| (rows[k], cols[k], values[k])));
    }
    let coords = counts(archive, "coords")?;
    let has_columns = match coords.shape[..] {
        [1, len] if len == values.len() && shape.1 == 1 => false,
        [2, len] if len == values.len() => true,
        _ => return Err(sparse::mismatch()),
    };
    let entry = |k: usize| (coords.at([0, k]), if has_columns { coords.at([1, k]) } else { 0 }, values[k]);
    sparse::gather(shape, (0..values.len()).map(entry))
}

/// Compressed rows of dense blocks, where `data[k]` is a block.
fn blocks<T: Scalar>(
    archive: &mut Archive,
    shape: (usize, usize),
    data: &Array<T>,
) -> Result<SparseMat<T>, Cause> {
    let [count, height @ (1..), width @ (1..)] = data.shape[..] else {
        return Err(sparse::mismatch());
    };
    let (starts, block_cols) = starts_and_indices(archive, count)?;
    let block = |(block_row, k): (usize, usize)| {
        let (top, left) = (block_row * height, block_cols[k].saturating_mul(width));
        (0..height * width).map(move |place: usize| {
            let (i, j) = (place / width, place % width);
            (top + i, left.saturating_add(j), data.at([k, i, j]))
        })
    };
    sparse::gather(shape, sparse::compressed(&starts, shape.0.div_ceil(height), count)?.flat_map(block))
}

/// `data[d, j]` lies in column `j`, `offsets[d]` places above the diagonal. What falls outside is padding.
fn diagonals<T: Scalar>(
    archive: &mut Archive,
    shape: (usize, usize),
    data: &Array<T>,
) -> Result<SparseMat<T>, Cause> {
    let offsets = array(archive, "offsets", |numbers: Numbers<'_>| numbers.integers()?.into_values())?;
    let width = match data.shape[..] {
        [count, width] if count == offsets.items.len() => width.min(shape.1),
        _ => return Err(sparse::mismatch()),
    };
    let diagonal = |(d, &offset): (usize, &f64)| {
        (0..width).filter_map(move |j: usize| -> Option<Entry<T>> {
            let i = (j as i128 - offset as i128).try_into().ok()?;
            (i < shape.0).then(|| (i, j, data.at([d, j])))
        })
    };
    sparse::gather(shape, offsets.items.iter().enumerate().flat_map(diagonal))
}

/// An array of any number of dimensions, with its items in the order of the file.
struct Array<T> {
    shape: Vec<usize>,
    fortran_order: bool,
    items: Vec<T>,
}

impl<T: Copy> Array<T> {
    fn at<const N: usize>(&self, index: [usize; N]) -> T {
        let step = |place: usize, (i, len): (usize, &usize)| place * len + i;
        let axes = zip(index, &self.shape);
        self.items[if self.fortran_order { axes.rev().fold(0, step) } else { axes.fold(0, step) }]
    }
}

fn member(archive: &Archive, name: &'static str) -> Result<Member, Cause> {
    archive.find(name).ok_or_else(|| Cause::Invalid(format!("the sparse matrix lacks its array {name:?}")))
}

fn array<T>(
    archive: &mut Archive,
    name: &'static str,
    read: fn(Numbers<'_>) -> Result<Vec<T>, Cause>,
) -> Result<Array<T>, Cause> {
    archive.read(member(archive, name)?, |mut member: Source<'_>| {
        let Header { dtype, fortran_order, shape, .. } = Header::read(&mut member)?;
        let len = shape.iter().copied().fold(1, usize::saturating_mul);
        let items = read(Numbers { allowance: &member.allowance(), reader: &mut member, dtype, len })?;
        npy::expect_end(&mut member)?;
        Ok(Array { shape, fortran_order, items })
    })
}

fn counts(archive: &mut Archive, name: &'static str) -> Result<Array<usize>, Cause> {
    array(archive, name, |numbers: Numbers<'_>| numbers.into_counts())
}

/// A list that must have an index for each of `len` values.
fn indices(archive: &mut Archive, name: &'static str, len: usize) -> Result<Vec<usize>, Cause> {
    let indices = counts(archive, name)?.items;
    if indices.len() == len { Ok(indices) } else { Err(sparse::mismatch()) }
}

fn starts_and_indices(archive: &mut Archive, len: usize) -> Result<(Vec<usize>, Vec<usize>), Cause> {
    Ok((counts(archive, "indptr")?.items, indices(archive, "indices", len)?))
}
