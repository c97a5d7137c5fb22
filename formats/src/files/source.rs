//! A stream of bytes whose start can be examined before it is read.

use std::fs::File;
use std::io::{self, Chain, Cursor, ErrorKind, Read};
use std::path::Path;

use super::Cause;
use super::gzip::{self, Allowance};

/// Enough to hold the signature of any format.
const HEAD: u64 = 512;

/// The content of a file or pipe.
pub(super) struct Source<'a> {
    stream: Chain<Cursor<Vec<u8>>, Box<dyn Read + 'a>>,
    size: Option<u64>,
    allowance: Allowance,
}

impl<'a> Source<'a> {
    pub(super) fn open(path: &Path) -> Result<Self, Cause> {
        let file = File::open(path)?;
        // Pipes and devices have no size, and files that are made on demand report a size of zero.
        let metadata = file.metadata()?;
        let size = (metadata.is_file() && metadata.len() > 0).then_some(metadata.len());
        Ok(Self { size, ..Self::new(file)? })
    }

    pub(super) fn new(reader: impl Read + 'a) -> Result<Self, Cause> {
        let mut rest: Box<dyn Read + 'a> = Box::new(reader);
        let mut head = Vec::new();
        rest.by_ref().take(HEAD).read_to_end(&mut head)?;
        Ok(Self { stream: Cursor::new(head).chain(rest), size: None, allowance: Allowance::default() })
    }

    /// The first bytes, whether or not they have been read.
    pub(super) fn head(&self) -> &[u8] {
        self.stream.get_ref().0.get_ref()
    }

    /// The number of bytes from start to end, where that is known without reading them.
    pub(super) fn size(&self) -> Option<u64> {
        self.size
    }

    /// The bytes that gzip may still yield. A reader adds what it learns that the matrix needs.
    pub(super) fn allowance(&self) -> Allowance {
        self.allowance.clone()
    }

    /// The content inside the gzip wrapping, if there is one.
    pub(super) fn unpacked(self) -> Result<Self, Cause> {
        if !self.head().starts_with(gzip::MAGIC) {
            return Ok(self);
        }
        let allowance = self.allowance();
        let content = Self::new(gzip::Unpacker::new(self, allowance.clone()))?;
        Ok(Self { allowance, ..content })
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
