//! Result files that appear whole and together, or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use rqrcp_kernels::{MatRef, Scalar};
use tempfile::TempDir;

use super::binary::Dtype;
use super::interruption::{self, Delay, Interruptible};
use super::{Cause, Error, npy};

const BUFFER: usize = 256 << 10;

type Writer = BufWriter<Interruptible<File>>;

/// A directory to which files are first staged, out of sight, and then committed.
///
/// Dropping it discards whatever is staged. While something is staged, Ctrl-C makes the next write fail,
/// and ends the process only once that is gone. So a run that is interrupted leaves no litter.
#[derive(Debug)]
#[must_use = "nothing appears in the directory until `commit`"]
pub struct OutputDir {
    dir: PathBuf,
    /// Each file's name, and the hidden directory in which it waits.
    staged: Vec<(String, Slot)>,
}

impl OutputDir {
    /// Creates the directory and its parents if need be, and checks that it can be written to.
    pub fn create(dir: impl AsRef<Path>) -> Result<Self, Error> {
        let dir = dir.as_ref();
        fs::create_dir_all(dir)
            .map_err(|error| match error.kind() {
                ErrorKind::AlreadyExists => ErrorKind::NotADirectory.into(),
                _ => error,
            })
            .and_then(|()| Slot::within(dir))
            .map_err(|error| write_error(dir, error))?;
        Ok(Self { dir: dir.to_owned(), staged: Vec::new() })
    }

    /// Stages a two-dimensional `.npy` file.
    pub fn stage_matrix<T: Scalar>(&mut self, name: &str, matrix: MatRef<'_, T>) -> Result<(), Error> {
        // A matrix with no rows may have any number of columns.
        let mut columns = matrix.columns().take_while(|column| !column.is_empty());
        let write =
            |file: &mut Writer| columns.try_for_each(|column| file.write_all(bytemuck::cast_slice(column)));
        self.stage(name, Dtype::of::<T>(), (matrix.rows(), Some(matrix.cols())), write).map(drop)
    }

    /// Stages a one-dimensional `.npy` file.
    pub fn stage_vector<T: Scalar>(&mut self, name: &str, vector: &[T]) -> Result<(), Error> {
        let write = |file: &mut Writer| file.write_all(bytemuck::cast_slice(vector));
        self.stage(name, Dtype::of::<T>(), (vector.len(), None), write).map(drop)
    }

    /// Stages a one-dimensional `.npy` file of `int64`.
    pub fn stage_indices(&mut self, name: &str, indices: &[usize]) -> Result<(), Error> {
        let write = |file: &mut Writer| {
            indices.iter().try_for_each(|&index| {
                file.write_all(&i64::try_from(index).map_err(io::Error::other)?.to_ne_bytes())
            })
        };
        self.stage(name, Dtype::INDEX, (indices.len(), None), write).map(drop)
    }

    /// Stages a two-dimensional `.npy` file, whose entries the caller must give before the commit.
    pub fn stage_in_pieces<T: Scalar>(
        &mut self,
        name: &str,
        rows: usize,
        cols: usize,
    ) -> Result<NpyWriter<T>, Error> {
        let (path, name) =
            (self.stage(name, Dtype::of::<T>(), (rows, Some(cols)), |_| Ok(()))?, self.dir.join(name));
        let file = File::options().append(true).open(path).map_err(|error| write_error(&name, error))?;
        Ok(NpyWriter { file, name, missing: rows as u128 * cols as u128, entry: PhantomData })
    }

    /// Puts the staged files in place of any with the same names. On failure, the earlier ones remain.
    pub fn commit(mut self) -> Result<(), Error> {
        interruption::check().map_err(|error| write_error(&self.dir, error))?;
        for (position, (name, slot)) in self.staged.iter().enumerate() {
            let target = self.dir.join(name);
            if let Err(error) = slot.install(&target) {
                for (name, slot) in self.staged.drain(..=position).rev() {
                    slot.undo(&self.dir.join(name));
                }
                return Err(write_error(&target, error));
            }
        }
        Ok(())
    }

    /// Writes a header out of sight, lets `write` add the entries, and gives the file's path there.
    fn stage(
        &mut self,
        name: &str,
        dtype: Dtype,
        (rows, cols): (usize, Option<usize>),
        write: impl FnOnce(&mut Writer) -> io::Result<()>,
    ) -> Result<PathBuf, Error> {
        let attempt = || {
            if Path::new(name).file_name() != Some(name.as_ref()) {
                return Err(ErrorKind::InvalidFilename.into());
            }
            Slot::filled(&self.dir, |file| {
                npy::write_header(file, dtype, rows, cols).and_then(|()| write(file))
            })
        };
        let slot = attempt().map_err(|error| write_error(&self.dir.join(name), error))?;
        let path = slot.new_file();
        self.staged.push((name.to_owned(), slot));
        Ok(path)
    }
}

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
    /// Writes the next `entries`, column by column.
    pub fn append(&mut self, entries: &[T]) -> Result<(), Error> {
        let missing = self.missing.checked_sub(entries.len() as u128);
        self.missing = missing
            .ok_or_else(|| write_error(&self.name, io::Error::other("it was given too many entries")))?;
        self.file.write_all(bytemuck::cast_slice(entries)).map_err(|error| write_error(&self.name, error))
    }

    /// Waits until all the entries are stored.
    pub fn finish(self) -> Result<(), Error> {
        if self.missing > 0 {
            return Err(write_error(&self.name, io::Error::other("it was given too few entries")));
        }
        self.file.sync_data().map_err(|error| write_error(&self.name, error))
    }
}

/// Writes one file, whole or not at all, in a directory that exists. On failure, an earlier file remains.
///
/// A link is followed. A pipe or a device cannot be replaced, so it is simply written to.
pub fn write_whole(path: impl AsRef<Path>, bytes: &[u8]) -> Result<(), Error> {
    let path = path.as_ref();
    let attempt = || {
        if fs::metadata(path).is_ok_and(|old| !old.is_file()) {
            return fs::write(path, bytes);
        }
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let slot =
            Slot::filled(target.parent().ok_or(ErrorKind::InvalidFilename)?, |file| file.write_all(bytes))?;
        fs::rename(slot.new_file(), target)
    };
    attempt().map_err(|error| write_error(path, error))
}

/// A hidden directory for one new file and the old one that it replaces. Dropping it removes all three.
#[derive(Debug)]
struct Slot {
    dir: TempDir,
    /// It is dropped last.
    _delay: Delay,
}

impl Slot {
    fn within(dir: &Path) -> io::Result<Self> {
        let delay = Delay::new();
        // The full error would name a random path that means nothing to the user.
        let dir = TempDir::with_prefix_in(".rqrcp-", dir).map_err(|error| error.kind())?;
        Ok(Self { dir, _delay: delay })
    }

    /// A slot with its new file written and stored.
    fn filled(dir: &Path, write: impl FnOnce(&mut Writer) -> io::Result<()>) -> io::Result<Self> {
        let slot = Self::within(dir)?;
        let mut file = BufWriter::with_capacity(BUFFER, Interruptible(File::create(slot.new_file())?));
        write(&mut file)?;
        // Some file systems report a full disk only now, and a crash must not leave a hollow file.
        file.into_inner()?.0.sync_data()?;
        Ok(slot)
    }

    fn new_file(&self) -> PathBuf {
        self.dir.path().join("new")
    }

    fn old_file(&self) -> PathBuf {
        self.dir.path().join("old")
    }

    /// Moves the new file to `target`, keeping what was there.
    fn install(&self, target: &Path) -> io::Result<()> {
        match fs::symlink_metadata(target) {
            Ok(old) if old.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(_) => fs::rename(target, self.old_file())?,
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
        fs::rename(self.new_file(), target)
    }

    /// Reverses as much of [`Slot::install`] as took place.
    fn undo(mut self, target: &Path) {
        if self.old_file().symlink_metadata().is_ok() {
            // If the old file cannot go back, it is better left hidden than deleted.
            let stranded = fs::rename(self.old_file(), target).is_err();
            self.dir.disable_cleanup(stranded);
        } else if !self.new_file().exists() {
            // The failure that led here is the one to report.
            let _ = fs::remove_file(target);
        }
    }
}

fn write_error(path: &Path, error: io::Error) -> Error {
    Error::new(path, Cause::Write(error))
}
