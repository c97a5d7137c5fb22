//! Types of stored number, and NumPy's names for them, such as `<f8`.

use std::fmt;

use rqrcp_kernels::Scalar;

use crate::matrix::dtype_of;

/// How one entry is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::files) struct Dtype {
    pub kind: Kind,
    /// The bytes in an entry, both parts of a complex one together.
    pub size: usize,
    /// Whether the bytes are in the reverse of this machine's order.
    pub swapped: bool,
}

/// A family of types, and its letter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u8)]
pub(in crate::files) enum Kind {
    Bool = b'b',
    Signed = b'i',
    Unsigned = b'u',
    Float = b'f',
    Complex = b'c',
}

const BIG_ENDIAN: bool = cfg!(target_endian = "big");

impl Dtype {
    /// `i64` as this machine stores it.
    pub const INDEX: Self = Self { kind: Kind::Signed, size: size_of::<i64>(), swapped: false };

    /// `T` as this machine stores it.
    pub fn of<T: Scalar>() -> Self {
        let kind = if T::IS_COMPLEX { Kind::Complex } else { Kind::Float };
        Self { kind, size: size_of::<T>(), swapped: false }
    }

    /// The type of this name, if it is a type of number.
    pub fn parse(name: &str) -> Option<Self> {
        let swapped = name.starts_with(if BIG_ENDIAN { '<' } else { '>' });
        let (letter, size) = name.strip_prefix(['<', '>', '|', '=']).unwrap_or(name).split_at_checked(1)?;
        let size = size.parse().ok()?;
        let kind = match (letter, size) {
            ("b", 1) => Kind::Bool,
            ("i", 1 | 2 | 4 | 8) => Kind::Signed,
            ("u", 1 | 2 | 4 | 8) => Kind::Unsigned,
            ("f", 2 | 4 | 8 | 12 | 16) => Kind::Float,
            ("c", 8 | 16 | 24 | 32) => Kind::Complex,
            _ => return None,
        };
        Some(Self { kind, size, swapped })
    }

    /// The name of the scalar type that these entries are read as.
    pub fn becomes(self) -> &'static str {
        dtype_of(self.part_size() == size_of::<f32>() && !self.is_integer(), self.kind == Kind::Complex)
    }

    pub fn is_integer(self) -> bool {
        matches!(self.kind, Kind::Signed | Kind::Unsigned)
    }

    /// The bytes in a real entry, or in one part of a complex one.
    pub fn part_size(self) -> usize {
        if self.kind == Kind::Complex { self.size / 2 } else { self.size }
    }
}

impl fmt::Display for Dtype {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = if self.swapped == BIG_ENDIAN { '<' } else { '>' };
        write!(f, "{order}{}{}", char::from(self.kind as u8), self.size)
    }
}
