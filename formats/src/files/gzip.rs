//! Decompression with a bound, so that a small file cannot keep a reader busy for long.
//!
//! A ratio alone will not do, since an honest dense matrix of mostly zeros shrinks a thousandfold.
//! So the output may reach a base amount, plus a multiple of the input, plus whatever a header has
//! declared for a matrix that fits in memory.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;

use flate2::read::MultiGzDecoder;

use super::Cause;

pub(super) const MAGIC: &[u8] = b"\x1f\x8b";

const BASE: u64 = 64 << 20;
const RATIO: u64 = 100;

/// The bytes that decompression may still yield. Clones share one account.
#[derive(Clone)]
pub(super) struct Allowance(Rc<Cell<u64>>);

impl Default for Allowance {
    fn default() -> Self {
        Self(Rc::new(Cell::new(BASE)))
    }
}

impl Allowance {
    pub(super) fn grant(&self, bytes: u64) {
        self.0.set(self.0.get().saturating_add(bytes));
    }

    fn spend(&self, bytes: u64) -> Result<(), Cause> {
        self.0.set(self.0.get().checked_sub(bytes).ok_or(Cause::Expansion)?);
        Ok(())
    }
}

/// The content of every member of a gzip stream, one after the other.
pub(super) struct Unpacker<R>(MultiGzDecoder<Packed<R>>);

impl<R: Read> Unpacker<R> {
    pub(super) fn new(reader: R, allowance: Allowance) -> Self {
        Self(MultiGzDecoder::new(Packed { reader, allowance }))
    }
}

impl<R: Read> Read for Unpacker<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer).map_err(|error| match error.raw_os_error() {
            Some(_) => error,
            None => io::Error::other(Cause::Gzip(error)),
        })?;
        self.0.get_ref().allowance.spend(count as u64).map_err(io::Error::other)?;
        Ok(count)
    }
}

/// The compressed bytes, each of which adds to the allowance as it is read.
struct Packed<R> {
    reader: R,
    allowance: Allowance,
}

impl<R: Read> Read for Packed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.allowance.grant(count as u64 * RATIO);
        Ok(count)
    }
}
