//! Making `.npz` archives and MAT-files.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::support::{doubles, npy};

pub fn zip_with(options: SimpleFileOptions, members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        writer.start_file(*name, options).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

pub fn zip(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    zip_with(SimpleFileOptions::default().compression_method(CompressionMethod::Deflated), members)
}

pub fn integers(values: &[i64]) -> Vec<u8> {
    let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    npy("<i8", 'C', &format!("({},)", values.len()), &bytes)
}

/// The members that SciPy writes for a sparse matrix whose data have this order and shape.
pub fn scipy<'a>(
    format: &str,
    shape: &[i64],
    (order, data_shape, data): (char, &str, &[f64]),
    lists: &[(&'a str, &[i64])],
) -> Vec<(&'a str, Vec<u8>)> {
    let mut members: Vec<_> = lists.iter().map(|&(name, list)| (name, integers(list))).collect();
    members.push(("format.npy", npy("|S3", 'C', "()", format.as_bytes())));
    members.push(("shape.npy", integers(shape)));
    members.push(("data.npy", npy("<f8", order, data_shape, &doubles(data.iter().copied()))));
    members
}

pub const CELL: u32 = 1;
pub const SPARSE: u32 = 5;
pub const DOUBLE: u32 = 6;
pub const SINGLE: u32 = 7;
pub const UINT8: u32 = 9;
pub const INT16: u32 = 10;
pub const LOGICAL: u32 = 0x200;
pub const COMPLEX: u32 = 0x800;

/// Writes the parts of a MAT-file in one byte order.
#[derive(Clone, Copy)]
pub enum Endian {
    Little,
    Big,
}

impl Endian {
    pub fn file(self, variables: &[Vec<u8>]) -> Vec<u8> {
        let version = [self.order(0x0100_u16.to_le_bytes()), self.order(*b"IM")].concat();
        [format!("{:124}", "MATLAB 5.0 MAT-file").into(), version, variables.concat()].concat()
    }

    /// A variable of a class, which may have flags added.
    pub fn array(self, name: &str, class: u32, dimensions: &[i32], parts: &[Vec<u8>]) -> Vec<u8> {
        let flags = self.element(6, &[self.word(class), self.word(0)].concat());
        let name = self.element(1, name.as_bytes());
        self.element(14, &[flags, self.integers(dimensions), name, parts.concat()].concat())
    }

    pub fn scalar(self, name: &str, value: f64) -> Vec<u8> {
        self.array(name, DOUBLE, &[1, 1], &[self.doubles(&[value])])
    }

    pub fn structure(self, name: &str, fields: &[(&str, Vec<u8>)]) -> Vec<u8> {
        let names: String = fields.iter().map(|(name, _)| format!("{name:\0<8}")).collect();
        let values = Vec::from_iter(fields.iter().map(|(_, value)| &value[..])).concat();
        self.array(name, 2, &[1, 1], &[self.integers(&[8]), self.element(1, names.as_bytes()), values])
    }

    pub fn compressed(self, variable: &[u8]) -> Vec<u8> {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(variable).unwrap();
        let packed = encoder.finish().unwrap();
        [&self.word(15)[..], &self.word(packed.len() as u32), &packed].concat()
    }

    pub fn doubles(self, values: &[f64]) -> Vec<u8> {
        self.element(9, &values.iter().flat_map(|value| self.order(value.to_le_bytes())).collect::<Vec<u8>>())
    }

    pub fn integers(self, values: &[i32]) -> Vec<u8> {
        self.element(5, &values.iter().flat_map(|&value| self.word(value as u32)).collect::<Vec<u8>>())
    }

    /// As MATLAB does, it packs up to 4 bytes into the tag.
    pub fn element(self, kind: u32, bytes: &[u8]) -> Vec<u8> {
        let mut element = match bytes.len() as u32 {
            len @ 1..=4 => [&self.word(len << 16 | kind), bytes].concat(),
            len => [&self.word(kind), &self.word(len), bytes].concat(),
        };
        element.resize(element.len().next_multiple_of(8), 0);
        element
    }

    fn word(self, word: u32) -> [u8; 4] {
        self.order(word.to_le_bytes())
    }

    fn order<const N: usize>(self, mut little: [u8; N]) -> [u8; N] {
        if let Self::Big = self {
            little.reverse();
        }
        little
    }
}
