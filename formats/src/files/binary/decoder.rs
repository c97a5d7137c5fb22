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
    bytes: Vec<u8>,
    long_doubles: LongDoubles,
}

impl Decoder {
    pub fn new(dtype: Dtype) -> Self {
        Self { dtype, bytes: Vec::new(), long_doubles: LongDoubles::default() }
    }

    /// Fills `entries` with the next ones from `reader`. `T` is complex just if the stored type is.
    pub fn read<T: Scalar>(&mut self, reader: &mut impl Read, entries: &mut [T]) -> Result<(), Cause> {
        debug_assert_eq!(T::IS_COMPLEX, self.dtype.kind == Kind::Complex);
        if self.dtype == Dtype::of::<T>() {
            return fill(reader, bytemuck::cast_slice_mut(entries));
        }
        let size = self.dtype.part_size();
        for parts in bytemuck::cast_slice_mut::<T, T::Real>(entries).chunks_mut(CHUNK) {
            self.bytes.resize(parts.len() * size, 0);
            fill(reader, &mut self.bytes)?;
            self.convert(parts)?;
        }
        Ok(())
    }

    /// Makes the check that can only follow the last entry.
    pub fn finish(self) -> Result<(), Cause> {
        self.long_doubles.finish()
    }

    fn convert<R: Scalar>(&mut self, parts: &mut [R]) -> Result<(), Cause> {
        let stored = (&self.bytes[..], self.dtype.swapped);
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
fn each<R: Scalar, const N: usize>(
    (stored, swapped): (&[u8], bool),
    parts: &mut [R],
    mut value: impl FnMut([u8; N]) -> Result<f64, Cause>,
) -> Result<(), Cause> {
    for (part, &(mut bytes)) in parts.iter_mut().zip(stored.as_chunks::<N>().0) {
        if swapped {
            bytes.reverse();
        }
        *part = R::from_real(value(bytes)?);
    }
    Ok(())
}
