//! Reading elements one after another, each within the length that it declares.

use std::io::{self, Read, Take};

use super::damaged;
use crate::files::Cause;
use crate::files::binary::{Dtype, Kind, Numbers, ends_early, fill};
use crate::files::expansion::Allowance;

/// The most bytes in an element that describes a variable: its dimensions, or the names of its fields.
const LONGEST_DESCRIPTION: u64 = 16 << 20;

const OVERRUN: &str = "a part of a variable runs past its end";

/// The code for what an element holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Type(u32);

impl Type {
    const STREAM: Self = Self(0);
    pub const UINT8: Self = Self(2);
    pub const INT32: Self = Self(5);
    pub const ARRAY: Self = Self(14);
    pub const COMPRESSED: Self = Self(15);

    /// The family and the size of the numbers, if it stands for numbers.
    fn number(self) -> Option<(Kind, usize)> {
        Some(match self.0 {
            1 => (Kind::Signed, 1),
            2 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 => (Kind::Unsigned, 4),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => return None,
        })
    }
}

/// The bytes of an element, which are numbers, text or further elements.
pub(super) struct Element<'a> {
    pub kind: Type,
    pub is_big_endian: bool,
    pub allowance: &'a Allowance,
    bytes: Take<&'a mut dyn Read>,
    /// The bytes between its end and the next element.
    padding: u64,
    /// The first word of the next element in this one, if it has been looked at.
    peeked: Option<u32>,
}

impl<'a> Element<'a> {
    /// A stream of elements whose length is not known.
    pub fn stream(reader: &'a mut dyn Read, is_big_endian: bool, allowance: &'a Allowance) -> Self {
        let bytes = reader.take(u64::MAX);
        Self { kind: Type::STREAM, is_big_endian, allowance, bytes, padding: 0, peeked: None }
    }

    /// The bytes that have not been read.
    pub fn left(&self) -> u64 {
        self.bytes.limit()
    }

    /// Hands the next element in this one to `read`, and then passes over whatever is left of it.
    pub fn child<R>(&mut self, read: impl FnOnce(&mut Element<'_>) -> Result<R, Cause>) -> Result<R, Cause> {
        let mut child = self.open_child()?;
        let result = read(&mut child)?;
        io::copy(&mut child, &mut io::sink())?;
        if child.left() > 0 {
            return Err(ends_early());
        }
        let padding = child.padding;
        io::copy(&mut self.take(padding), &mut io::sink())?;
        Ok(result)
    }

    /// The type of the next element in this one, which must then be read.
    pub fn peek_child(&mut self) -> Result<Type, Cause> {
        let first = self.word()?;
        self.peeked = Some(first);
        Ok(Type(first & 0xffff))
    }

    /// Reads the tag of the next element in this one.
    pub fn open_child(&mut self) -> Result<Element<'_>, Cause> {
        let first = self.peeked.take().map_or_else(|| self.word(), Ok)?;
        // An element of up to 4 bytes may have its length and its type in one word.
        let (kind, len, alignment): (Type, u64, u64) = match first >> 16 {
            0 => (Type(first), self.word()?.into(), 8),
            len @ 1..=4 => (Type(first & 0xffff), len.into(), 4),
            _ => return Err(damaged("expected the tag of an element")),
        };
        if len > self.left() {
            return Err(damaged(OVERRUN));
        }
        let padding: u64 = if kind == Type::COMPRESSED { 0 } else { len.next_multiple_of(alignment) - len };
        let mut child = Element::stream(&mut self.bytes, self.is_big_endian, self.allowance);
        child.bytes.set_limit(len);
        Ok(Element { kind, padding, ..child })
    }

    pub fn word(&mut self) -> Result<u32, Cause> {
        let mut bytes: [u8; 4] = [0; 4];
        if self.left() < bytes.len() as u64 {
            return Err(damaged(OVERRUN));
        }
        fill(self, &mut bytes)?;
        Ok(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    pub fn numbers(&mut self) -> Result<Numbers<'_>, Cause> {
        let (kind, size) = self.kind.number().ok_or_else(|| damaged("expected numbers"))?;
        let dtype = Dtype { kind, size, swapped: self.is_big_endian != cfg!(target_endian = "big") };
        Ok(Numbers {
            len: self.left() as usize / size,
            dtype,
            allowance: self.allowance,
            reader: &mut self.bytes,
        })
    }

    /// The next element in this one, as a name or several.
    pub fn text(&mut self) -> Result<Vec<u8>, Cause> {
        self.description(|child: &mut Element<'_>| {
            let mut text = Vec::new();
            child.read_to_end(&mut text)?;
            Ok(text)
        })
    }

    /// The next element in this one, as a list of sizes.
    pub fn sizes(&mut self) -> Result<Vec<usize>, Cause> {
        self.description(|child: &mut Element<'_>| {
            // These are no part of the matrix, so they earn no allowance.
            Numbers { allowance: &Allowance::default(), ..child.numbers()? }.into_counts()
        })
    }

    fn description<R>(&mut self, read: fn(&mut Element<'_>) -> Result<R, Cause>) -> Result<R, Cause> {
        self.child(|child: &mut Element<'_>| match child.left() {
            ..=LONGEST_DESCRIPTION => read(child),
            _ => Err(damaged("expected names or dimensions of at most 16 MiB")),
        })
    }
}

impl Read for Element<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer)
    }
}
