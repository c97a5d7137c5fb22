//! Decompression with a bound, so that a small file cannot keep a reader busy for long.
//!
//! A ratio alone will not do, since an honest dense matrix of mostly zeros shrinks a thousandfold.
//! So the output may reach a base amount, plus a multiple of the file's own bytes, plus whatever a
//! header has declared for a matrix that fits in memory. Where one kind of compression lies inside
//! another, the output of both counts against that one bound.

use std::cell::Cell;
use std::error::Error;
use std::io::{self, Read};
use std::rc::Rc;

use super::Cause;
use super::source::FromFn;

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
    /// Allows for the bytes that a header declares.
    pub fn grant(&self, bytes: u64) {
        self.0.set(self.0.get().saturating_add(bytes));
    }

    /// Allows for what these bytes of the file may expand to.
    pub fn grant_for_input(&self, bytes: u64) {
        self.grant(bytes.saturating_mul(RATIO));
    }

    /// The bytes of a file, each of which adds to the allowance as it is read.
    pub fn count_input<R: Read>(&self, mut reader: R) -> impl Read + use<R> {
        let allowance = self.clone();
        FromFn(move |buffer: &mut [u8]| {
            reader.read(buffer).inspect(|&count| allowance.grant_for_input(count as u64))
        })
    }

    /// The output of a decoder, which fails once it has used up the allowance.
    pub fn bound<R: Read>(&self, mut decoder: R, compression: Compression) -> impl Read + use<R> {
        let (Self(left), Compression { name, remedy }) = (self.clone(), compression);
        let refusal =
            move |fault: String| io::Error::other(Cause::Invalid(format!("the {name} data {fault}")));
        FromFn(move |buffer: &mut [u8]| {
            let count = decoder.read(buffer).map_err(|error: io::Error| {
                let is_from_below = error.raw_os_error().is_some()
                    || error.get_ref().is_some_and(<dyn Error + Send + Sync>::is::<Cause>);
                if is_from_below { error } else { refusal(format!("are damaged or cut short: {error}")) }
            })?;
            let excess =
                || refusal(format!("expand far beyond what the matrix needs; if that is right, {remedy}"));
            left.set(left.get().checked_sub(count as u64).ok_or_else(excess)?);
            Ok(count)
        })
    }
}

/// A kind of compression, as messages speak of it.
pub(super) struct Compression {
    name: &'static str,
    /// How to do without it.
    remedy: &'static str,
}

impl Compression {
    pub const GZIP: Self = Self { name: "gzip", remedy: "unpack the file first" };
    pub const NPZ: Self = Self { name: "zip", remedy: "save it with numpy.savez" };
    pub const MAT: Self = Self { name: "compressed", remedy: "save it with -v6" };
}
