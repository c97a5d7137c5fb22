//! Writing a matrix in pieces, as it lies in memory: column by column, in this machine's byte order.

use std::fs::File;
use std::io::{self, Write};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use rqrcp_kernels::Scalar;

use super::header::write_header;
use crate::files::binary::Dtype;
use crate::files::{Cause, Error};

/// A `.npy` file that is written a piece at a time, for a matrix that is nowhere whole.
#[derive(Debug)]
#[must_use = "the file is complete only after `finish`"]
pub struct NpyWriter<T> {
    file: File,
    /// What errors call it.
    name: PathBuf,
    /// The entries that are still to come.
    missing: u128,
    entry: PhantomData<T>,
}

impl<T: Scalar> NpyWriter<T> {
    /// Writes the header to `path`.
    pub(in crate::files) fn create(path: &Path, name: PathBuf, shape: (usize, usize)) -> Result<Self, Error> {
        let (dtype, missing) = (Dtype::of::<T>(), shape.0 as u128 * shape.1 as u128);
        match File::create(path)
            .and_then(|mut file| write_header(&mut file, dtype, shape.0, Some(shape.1)).map(|_| file))
        {
            Ok(file) => Ok(Self { file, name, missing, entry: PhantomData }),
            Err(error) => Err(Error::new(&name, Cause::Write(error))),
        }
    }

    /// Writes the next `entries`, column by column.
    pub fn append(&mut self, entries: &[T]) -> Result<(), Error> {
        let missing = self.missing.checked_sub(entries.len() as u128);
        self.missing =
            missing.ok_or_else(|| self.error(io::Error::other("it was given too many entries")))?;
        self.file.write_all(bytemuck::cast_slice(entries)).map_err(|error| self.error(error))
    }

    /// Waits until all the entries are stored.
    pub fn finish(self) -> Result<(), Error> {
        if self.missing > 0 {
            return Err(self.error(io::Error::other("it was given too few entries")));
        }
        self.file.sync_data().map_err(|error| self.error(error))
    }

    fn error(&self, error: io::Error) -> Error {
        Error::new(&self.name, Cause::Write(error))
    }
}
