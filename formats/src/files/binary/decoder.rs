//! Turning a run of stored entries into scalars.

use std::io::Read;

use half::f16;
use rqrcp_kernels::Scalar;

use super::dtype::{Dtype, Kind};
use super::fill;
use super::long_double::LongDoubles;
use crate::files::Cause;

/// The numbers converted at a time: few enough to stay in cache.
pub(in crate::files) const CHUNK: usize = 16 << 10;

/// Reads entries of one type.
pub(in crate::files) struct Decoder {
    dtype: Dtype,
    long_doubles: LongDoubles,
}

impl Decoder {
    pub fn new(dtype: Dtype) -> Self {
        Self { dtype, long_doubles: LongDoubles::default() }
    }

    /// Fills `entries` with the next ones from `reader`. `T` is complex just if the stored type is, and has single
    /// precision only if that does.
    pub fn read<T: Scalar>(&mut self, reader: &mut dyn Read, entries: &mut [T]) -> Result<(), Cause> {
        debug_assert_eq!(T::IS_COMPLEX, self.dtype.kind == Kind::Complex);
        if (Dtype { swapped: false, ..self.dtype }) == Dtype::of::<T>() {
            self.read_bytes(reader, bytemuck::cast_slice_mut(entries))
        } else {
            let mut chunks = bytemuck::cast_slice_mut::<T, f64>(entries).chunks_mut(CHUNK);
            chunks.try_for_each(|parts| self.convert(reader, parts))
        }
    }

    /// Makes the check that can only follow the last entry.
    pub fn finish(self) -> Result<(), Cause> {
        self.long_doubles.finish()
    }

    /// Fills `bytes` with stored numbers, in this machine's order.
    fn read_bytes(&self, reader: &mut dyn Read, bytes: &mut [u8]) -> Result<(), Cause> {
        fill(reader, bytes)?;
        if self.dtype.swapped {
            bytes.chunks_exact_mut(self.dtype.part_size()).for_each(<[u8]>::reverse);
        }
        Ok(())
    }

    fn convert(&mut self, reader: &mut dyn Read, parts: &mut [f64]) -> Result<(), Cause> {
        let stored = &mut vec![0; parts.len() * self.dtype.part_size()];
        self.read_bytes(reader, stored)?;
        match (self.dtype.kind, self.dtype.part_size()) {
            (Kind::Bool, _) => each(stored, parts, |[byte]| Ok((byte != 0).into())),
            (Kind::Signed, 1) => each(stored, parts, |x| Ok(i8::from_ne_bytes(x).into())),
            (Kind::Signed, 2) => each(stored, parts, |x| Ok(i16::from_ne_bytes(x).into())),
            (Kind::Signed, 4) => each(stored, parts, |x| Ok(i32::from_ne_bytes(x).into())),
            (Kind::Signed, _) => each(stored, parts, |x| Ok(i64::from_ne_bytes(x) as f64)),
            (Kind::Unsigned, 1) => each(stored, parts, |[byte]| Ok(byte.into())),
            (Kind::Unsigned, 2) => each(stored, parts, |x| Ok(u16::from_ne_bytes(x).into())),
            (Kind::Unsigned, 4) => each(stored, parts, |x| Ok(u32::from_ne_bytes(x).into())),
            (Kind::Unsigned, _) => each(stored, parts, |x| Ok(u64::from_ne_bytes(x) as f64)),
            (_, 2) => each(stored, parts, |x| Ok(f16::from_ne_bytes(x).into())),
            (_, 4) => each(stored, parts, |x| Ok(f32::from_ne_bytes(x).into())),
            (_, 8) => each(stored, parts, |x| Ok(f64::from_ne_bytes(x))),
            (_, 12) => each(stored, parts, |x| self.long_doubles.convert::<12>(x)),
            (_, _) => each(stored, parts, |x| self.long_doubles.convert::<16>(x)),
        }
    }
}

/// Converts each stored number with `value`, which is given its `N` bytes in this machine's order.
fn each<const N: usize>(
    stored: &[u8],
    parts: &mut [f64],
    mut value: impl FnMut([u8; N]) -> Result<f64, Cause>,
) -> Result<(), Cause> {
    for (part, &bytes) in parts.iter_mut().zip(stored.as_chunks::<N>().0) {
        *part = value(bytes)?;
    }
    Ok(())
}
