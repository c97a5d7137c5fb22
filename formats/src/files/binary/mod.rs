//! What any binary format needs: runs of numbers of any type, in either byte order.

mod decoder;
mod dtype;
mod long_double;

use std::io::{self, ErrorKind, Read};

use rqrcp_kernels::Scalar;

use super::Cause;
use super::expansion::Allowance;
use crate::memory;
pub(super) use decoder::{CHUNK, Decoder};
pub(super) use dtype::{Dtype, Kind};

/// The refusal of a stream of unknown size, or a header, that stops early.
pub(super) fn ends_early() -> Cause {
    Cause::Invalid("the file is cut short: it ends before the last entry".into())
}

/// Fills `buffer`, or finds the file cut short.
pub(super) fn fill(reader: &mut dyn Read, buffer: &mut [u8]) -> Result<(), Cause> {
    reader.read_exact(buffer).map_err(|error: io::Error| match error.kind() {
        ErrorKind::UnexpectedEof => ends_early(),
        _ => error.into(),
    })
}

/// The next `len` numbers of a stream.
pub(super) struct Numbers<'a> {
    pub reader: &'a mut dyn Read,
    pub dtype: Dtype,
    pub len: usize,
    /// It is granted their bytes once they are known to fit in memory.
    pub allowance: &'a Allowance,
}

impl Numbers<'_> {
    /// Reads them as `T`, which is complex just if their type is.
    pub fn into_values<T: Scalar>(self) -> Result<Vec<T>, Cause> {
        self.read("the list of values")
    }

    /// The same numbers, if they are stored as integers.
    pub fn integers(self) -> Result<Self, Cause> {
        let refusal = || Cause::Invalid("sizes and indices must be stored as integers".into());
        self.dtype.is_integer().then_some(self).ok_or_else(refusal)
    }

    /// Reads them as sizes or indices.
    pub fn into_counts(self) -> Result<Vec<usize>, Cause> {
        const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
        let count = |count: f64| match (0.0..EXACT).contains(&count) {
            true => Ok(count as usize),
            false => Err(Cause::Invalid(format!("{count} is not a size or an index"))),
        };
        // The counts take over the memory of the numbers.
        self.integers()?.read("the list of indices")?.into_iter().map(count).collect()
    }

    fn read<T: Scalar>(self, what: &str) -> Result<Vec<T>, Cause> {
        let mut list = memory::zeroed(self.len, what)?;
        self.allowance.grant((self.len as u64).saturating_mul(self.dtype.size as u64));
        let mut decoder = Decoder::new(self.dtype);
        decoder.read(self.reader, &mut list)?;
        decoder.finish()?;
        Ok(list)
    }
}
