//! Writing arrays as they lie in memory: column by column, in this machine's byte order.

use std::io::{self, Write};

use rqrcp_kernels::{MatRef, Scalar};

use super::header::Header;
use crate::files::binary::Dtype;

pub(in crate::files) fn write_matrix<T: Scalar>(
    writer: &mut impl Write,
    matrix: MatRef<'_, T>,
) -> io::Result<()> {
    let (rows, cols) = (matrix.rows(), matrix.cols());
    Header { dtype: Dtype::of::<T>(), fortran_order: true, rows, cols, is_vector: false }.write(writer)?;
    if matrix.is_empty() {
        return Ok(());
    }
    matrix.columns().try_for_each(|column| writer.write_all(bytemuck::cast_slice(column)))
}

pub(in crate::files) fn write_vector<T: Scalar>(writer: &mut impl Write, vector: &[T]) -> io::Result<()> {
    vector_header(Dtype::of::<T>(), vector.len()).write(writer)?;
    writer.write_all(bytemuck::cast_slice(vector))
}

pub(in crate::files) fn write_indices(writer: &mut impl Write, indices: &[usize]) -> io::Result<()> {
    vector_header(Dtype::INDEX, indices.len()).write(writer)?;
    indices.iter().try_for_each(|&index| {
        let index = i64::try_from(index).map_err(io::Error::other)?;
        writer.write_all(&index.to_ne_bytes())
    })
}

fn vector_header(dtype: Dtype, len: usize) -> Header {
    Header { dtype, fortran_order: false, rows: len, cols: 1, is_vector: true }
}
