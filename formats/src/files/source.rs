//! A stream of bytes whose start can be examined before it is read.

use std::fs::File;
use std::io::{self, BufReader, Chain, Cursor, ErrorKind, Read, Seek};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::Cause;
use super::expansion::{Allowance, Compression};
use crate::memory;

pub(super) const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

/// Enough to hold the signature of any binary format, and the lines that mark one of text.
const HEAD: u64 = 4096;

/// The content of a file or pipe.
pub(super) struct Source<'a> {
    stream: Chain<Cursor<Vec<u8>>, Box<dyn Read + 'a>>,
    /// A second handle and the size, if the content is that of a regular file.
    pub file: Option<(File, u64)>,
    allowance: Allowance,
}

/// Content that can be read in any order.
pub(super) trait Seekable: Read + Seek {}

impl<R: Read + Seek> Seekable for R {}

impl<'a> Source<'a> {
    pub(super) fn open(path: &Path) -> Result<Self, Cause> {
        let file = File::open(path)?;
        // Pipes and devices have no size, and files that are made on demand report a size of zero.
        let metadata = file.metadata()?;
        if !metadata.is_file() || metadata.len() == 0 {
            return Self::new(file);
        }
        Ok(Self { file: Some((file.try_clone()?, metadata.len())), ..Self::new(file)? })
    }

    pub(super) fn new(reader: impl Read + 'a) -> Result<Self, Cause> {
        let allowance = Allowance::default();
        Self::decoded(allowance.count_input(reader), allowance)
    }

    /// What a decoder makes of another source, whose allowance it shares.
    pub(super) fn decoded(decoder: impl Read + 'a, allowance: Allowance) -> Result<Self, Cause> {
        let mut rest: Box<dyn Read + 'a> = Box::new(decoder);
        let mut head = Vec::new();
        rest.by_ref().take(HEAD).read_to_end(&mut head)?;
        Ok(Self { stream: Cursor::new(head).chain(rest), file: None, allowance })
    }

    /// The first bytes, whether or not they have been read.
    pub(super) fn head(&self) -> &[u8] {
        self.stream.get_ref().0.get_ref()
    }

    /// The bytes that decompression may still yield. A reader adds what it learns that the matrix needs.
    pub(super) fn allowance(&self) -> Allowance {
        self.allowance.clone()
    }

    /// The content inside the gzip wrapping, if there is one.
    pub(super) fn unpacked(self) -> Result<Self, Cause> {
        if !self.head().starts_with(GZIP_MAGIC) {
            return Ok(self);
        }
        let allowance = self.allowance();
        Self::decoded(allowance.bound(MultiGzDecoder::new(self), Compression::GZIP), allowance)
    }

    /// The file itself if it is a regular one, and otherwise a copy of the content in memory.
    pub(super) fn into_seekable(self) -> Result<Box<dyn Seekable>, Cause> {
        if let Some((file, size)) = self.file {
            self.allowance.grant_for_input(size);
            return Ok(Box::new(BufReader::new(file)));
        }
        Ok(Box::new(Cursor::new(read_all(self, "an archive that is piped or gzipped")?)))
    }
}

/// A stream whose `read` is this function.
pub(super) struct FromFn<F>(pub F);

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for FromFn<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0(buffer)
    }
}

/// All that a `reader` has, if it fits in memory. A refusal calls it `what`.
pub(super) fn read_all(mut reader: impl Read, what: &str) -> Result<Vec<u8>, Cause> {
    const STEP: usize = 64 << 10;
    let mut bytes = Vec::new();
    loop {
        memory::reserve(&mut bytes, STEP, what)?;
        if reader.by_ref().take(STEP as u64).read_to_end(&mut bytes)? < STEP {
            return Ok(bytes);
        }
    }
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.stream.read(buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }
}
