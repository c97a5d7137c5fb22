//! Result files. The first process gathers the rows and writes them.
//!
//! If each wrote its own rows, several nodes would write into the same pages of a file. A network file
//! system stores whole pages, so one node's could overwrite another's, with no error.

use std::path::Path;

use rqrcp::Scalar;
use rqrcp::distributed::{Link, RowLayout};
use rqrcp_formats::files::{NpyWriter, OutputDir};

use crate::world::{Failed, World};

/// About so many bytes of a matrix are gathered at a time, and never more than a message can hold.
const GATHERED_BYTES: usize = 8 << 20;

/// The first process stages the files and commits them. Every method is collective.
pub struct Output<'w> {
    world: &'w World,
    dir: Option<OutputDir>,
}

impl<'w> Output<'w> {
    pub fn create(world: &'w World, path: &Path) -> Result<Self, Failed> {
        let dir = world.is_first().then(|| OutputDir::create(path)).transpose();
        Ok(Self { world, dir: world.agree(dir.map_err(Into::into))? })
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
        column: impl Fn(usize) -> &'a [T],
    ) -> Result<(), Failed> {
        let mut file: Option<NpyWriter<T>> =
            self.stage_replicated(|dir| Ok(Some(dir.stage_in_pieces(name, rows, cols)?)))?;
        let processes = self.world.link.processes();
        // A piece is some whole columns, or a part of one that ends with a round of the processes.
        let band = (GATHERED_BYTES / size_of::<T>()).next_multiple_of(processes * layout.block());
        let width = (band / rows.max(1)).max(1);
        for (left, top) in (0..cols).step_by(width).flat_map(|j| (0..rows).step_by(band).map(move |i| (j, i)))
        {
            let (piece, count) = (top..rows.min(top + band), width.min(cols - left));
            let own_rows = layout.local_rows(piece.start)..layout.local_rows(piece.end);
            let padded = |j: usize| {
                let entries = column(j);
                own_rows.clone().map(move |i| entries.get(i).copied().unwrap_or(T::ZERO))
            };
            let own: Vec<T> = (left..left + count).flat_map(padded).collect();
            let parts = self.world.gather(bytemuck::cast_slice(&own));
            let written = file
                .as_mut()
                .map(|file| file.append(&interleave(&parts, layout.block(), piece.len(), count)));
            self.world.agree(written.transpose().map_err(Into::into))?;
        }
        self.world.agree(file.map_or(Ok(()), NpyWriter::finish).map_err(Into::into))
    }

    pub fn commit(self) -> Result<(), Failed> {
        self.world.agree(self.dir.map_or(Ok(()), OutputDir::commit).map_err(Into::into))
    }
}

/// The `rows × cols` matrix whose rows were dealt out among these `parts`, a `block` at a time.
fn interleave<T: Scalar>(parts: &[Vec<u8>], block: usize, rows: usize, cols: usize) -> Vec<T> {
    let mut whole = vec![T::ZERO; rows * cols];
    let mut unread: Vec<&[u8]> = parts.iter().map(Vec::as_slice).collect();
    for column in whole.chunks_mut(rows) {
        for (run, owner) in column.chunks_mut(block).zip((0..parts.len()).cycle()) {
            let (bytes, rest) = unread[owner].split_at(size_of_val(run));
            bytemuck::cast_slice_mut(run).copy_from_slice(bytes);
            unread[owner] = rest;
        }
    }
    whole
}
