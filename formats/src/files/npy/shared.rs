//! A `.npy` file of which each of several processes reads its own rows.
//!
//! A process names its rows as ascending runs, and holds them one under the other.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::header::Header;
use super::read::read_any;
use super::{MAGIC, trailing_data};
use crate::AnyMat;
use crate::files::source::{FromFn, Source};
use crate::files::{Cause, Error, STANDARD_INPUT};

/// An uncompressed `.npy` file, open for reading some of its rows. It is as long as its header says, so no offset in it
/// overflows.
#[derive(Debug)]
pub struct NpyReader {
    path: PathBuf,
    file: File,
    header: Header,
}

impl NpyReader {
    /// Opens a file and checks its header and length.
    ///
    /// Any other format, a pipe or standard input gives `None`, and is left for [`read`](crate::files::read).
    pub fn open(path: impl AsRef<Path>) -> Result<Option<Self>, Error> {
        let path = path.as_ref();
        let attempt = || {
            if path == Path::new(STANDARD_INPUT) || !fs::metadata(path)?.is_file() {
                return Ok(None);
            }
            let mut source = Source::open(path)?;
            if !source.head().starts_with(MAGIC) {
                return Ok(None);
            }
            let header = Header::read_of_matrix(&mut source)?;
            match source.file {
                Some((_, size)) if u128::from(size) > header.file_size() => Err(trailing_data()),
                file => Ok(file.map(|(file, _)| Self { path: path.to_owned(), file, header })),
            }
        };
        attempt().map_err(|cause: Cause| Error::new(path, cause))
    }

    /// The number of rows in the file.
    pub fn rows(&self) -> usize {
        self.header.size(0)
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.header.size(1)
    }

    /// The type that the entries become: `"f32"`, `"f64"`, `"c32"` or `"c64"`.
    pub fn dtype(&self) -> &'static str {
        self.header.dtype.becomes()
    }

    /// Reads ascending runs of rows, and no other part of the file.
    pub fn read_rows(&mut self, runs: impl IntoIterator<Item = Range<usize>>) -> Result<AnyMat, Error> {
        let (Header { fortran_order, dtype, start, .. }, rows, cols) =
            (&self.header, self.rows(), self.cols());
        let (runs, mut floor) = (Vec::from_iter(runs.into_iter().filter(|run| run.start != run.end)), 0);
        for run in &runs {
            if ![floor, run.start, run.end, rows].is_sorted() {
                let refusal = format!("rows {run:?} are out of order, or beyond the {rows} that there are");
                return Err(Error::new(&self.path, Cause::Invalid(refusal)));
            }
            floor = run.end;
        }
        // A run is one stretch of the file in C order, and one in each column in Fortran order.
        let (passes, per_row) = if *fortran_order { (cols as u64, 1) } else { (1, cols as u64) };
        let offset = |i: usize, j: u64| start + (j * rows as u64 + i as u64 * per_row) * dtype.size as u64;
        let stretches =
            (0..passes).flat_map(|j| runs.iter().map(move |run| offset(run.start, j)..offset(run.end, j)));
        read_any(&mut selection(&self.file, stretches), &self.header, runs.iter().map(Range::len).sum())
            .map_err(|cause| Error::new(&self.path, cause))
    }
}

/// Ascending stretches of a file, read as one stream.
fn selection(mut file: &File, stretches: impl Iterator<Item = Range<u64>>) -> impl Read {
    // The file stands at the start of what is left of the current stretch.
    let (mut stretches, mut current) = (stretches.peekable(), 0..0);
    FromFn(move |buffer: &mut [u8]| {
        while current.is_empty() {
            let Some(next) = stretches.next() else { return Ok(0) };
            current = next;
            while let Some(touching) = stretches.next_if(|later| later.start == current.end) {
                current.end = touching.end;
            }
            file.seek(SeekFrom::Start(current.start))?;
        }
        let count = file.take(current.end - current.start).read(buffer)?;
        current.start += count as u64;
        Ok(count)
    })
}
