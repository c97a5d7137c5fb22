//! Result files, to which each process writes its own rows. They need a shared file system.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use rqrcp::Scalar;
use rqrcp::distributed::RowLayout;
use rqrcp_formats::files::{self, NpyWriter, OutputDir};

use crate::world::{Failed, World};

/// The first process stages the files and commits them. Every method is collective.
pub struct Output<'w> {
    world: &'w World,
    path: PathBuf,
    dir: Option<OutputDir>,
}

impl<'w> Output<'w> {
    pub fn create(world: &'w World, path: &Path) -> Result<Self, Failed> {
        let dir = world.is_first().then(|| OutputDir::create(path)).transpose();
        Ok(Self { world, path: path.to_owned(), dir: world.agree(dir.map_err(Into::into))? })
    }

    /// Stages something that the first process has all of.
    pub fn stage_replicated<V: Default>(
        &mut self,
        stage: impl FnOnce(&mut OutputDir) -> anyhow::Result<V>,
    ) -> Result<V, Failed> {
        self.world.agree(self.dir.as_mut().map_or_else(|| Ok(V::default()), stage))
    }

    /// Stages a matrix whose rows are dealt out. `column` gives this process's entries of each
    /// column, but for any zeros at their end.
    pub fn stage_rows<'a, T: Scalar>(
        &mut self,
        name: &str,
        layout: RowLayout,
        (rows, cols): (usize, usize),
        column: impl FnMut(usize) -> &'a [T],
    ) -> Result<(), Failed> {
        // The file that is written is hidden, and gone by the time that the user reads of it.
        let shown = self.path.join(name);
        let renamed = |mut error: files::Error| {
            error.path.clone_from(&shown);
            anyhow::Error::from(error)
        };
        let path: PathBuf = self.stage_replicated(|dir| {
            let path = std::path::absolute(dir.stage_empty(name)?)?;
            NpyWriter::<T>::create(&path, rows, cols).map_err(renamed)?;
            Ok(path)
        })?;
        let path = OsString::from_vec(self.world.broadcast(path.into_os_string().into_vec()));
        let written: Result<(), files::Error> =
            NpyWriter::<T>::open(path).and_then(|mut file| file.write_rows(layout.runs(rows), column));
        self.world.agree(written.map_err(renamed))
    }

    pub fn commit(self) -> Result<(), Failed> {
        self.world.agree(self.dir.map_or(Ok(()), OutputDir::commit).map_err(Into::into))
    }
}
