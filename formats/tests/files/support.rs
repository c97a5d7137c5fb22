//! Making files, and reading them in every way that they can arrive.

use std::io::{self, Read, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use proptest::test_runner::{Config, RngSeed};
use rqrcp_formats::files::{self, Error, Input, ReadOptions};
use rqrcp_formats::{AnyMat, AnySparse, Stored};
use rqrcp_kernels::{Mat, Scalar};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn read(bytes: impl AsRef<[u8]>) -> Result<Input, Error> {
    files::read_from(bytes.as_ref(), "input", &ReadOptions::default())
}

#[track_caller]
pub fn matrix(bytes: impl AsRef<[u8]>) -> AnyMat {
    stored(bytes).into_dense().unwrap()
}

#[track_caller]
pub fn sparse(bytes: impl AsRef<[u8]>) -> AnySparse {
    let Stored::Sparse(matrix) = stored(bytes) else { panic!("the matrix is dense") };
    matrix
}

/// The matrix in `bytes`, which must be the same whether they come at once or one by one.
#[track_caller]
fn stored(bytes: impl AsRef<[u8]>) -> Stored {
    let input = read(&bytes).unwrap();
    let trickle = Trickle { bytes: bytes.as_ref(), interrupt: false };
    assert_eq!(files::read_from(trickle, "input", &ReadOptions::default()).unwrap(), input);
    input.matrix
}

fn read_variable(bytes: impl AsRef<[u8]>, name: &str) -> Result<Input, Error> {
    files::read_from(
        bytes.as_ref(),
        "input",
        &ReadOptions { variable: Some(name.into()), ..ReadOptions::default() },
    )
}

#[track_caller]
pub fn variable(bytes: impl AsRef<[u8]>, name: &str) -> AnyMat {
    read_variable(bytes, name).unwrap().matrix.into_dense().unwrap()
}

/// Why a variable cannot be read.
#[track_caller]
pub fn refusal(bytes: impl AsRef<[u8]>, name: &str) -> String {
    read_variable(bytes, name).unwrap_err().to_string()
}

/// Checks that `bytes` are refused, with a message that names the file and has `words` in it.
#[track_caller]
pub fn assert_refused(bytes: impl AsRef<[u8]>, words: &str) {
    let message = read(bytes).unwrap_err().to_string();
    assert!(message.starts_with("input: ") && message.contains(words), "{message:?} lacks {words:?}");
}

pub fn rows<T: Scalar, const N: usize>(rows: &[[T; N]]) -> AnyMat
where
    AnyMat: From<Mat<T>>,
{
    Mat::from_rows(rows).into()
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// So many megabytes of text through gzip, each with 10000 copies of a `line` and then a long comment.
pub fn padded_lines(line: &str, megabytes: usize) -> Vec<u8> {
    let mut text = (format!("{line}\n").repeat(10_000) + "%").into_bytes();
    text.resize(999_999, b'x');
    text.push(b'\n');
    gzip(text).repeat(megabytes)
}

/// A `.npy` file of the given major version.
pub fn npy_with_header(version: u8, header: &str, data: &[u8]) -> Vec<u8> {
    let len = (header.len() as u32).to_le_bytes();
    let len = if version == 1 { &len[..2] } else { &len[..] };
    [b"\x93NUMPY", &[version, 0][..], len, header.as_bytes(), data].concat()
}

/// A `.npy` file in `'C'` or `'F'` order.
pub fn npy(dtype: &str, order: char, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if order == 'F' { "True" } else { "False" };
    let header = format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': {shape}, }}  \n");
    npy_with_header(1, &header, data)
}

/// A grey JPEG of flat 8×8 blocks in a row. From level 128, each steps up or down by 32 to 63.
pub fn jpeg(steps: &[i8]) -> Vec<u8> {
    let segment = |marker, body: &[u8]| [&[0xff, marker, 0, body.len() as u8 + 2], body].concat();
    // Each Huffman table has the one code 0: for "a step of six bits follows", and for "end of block".
    let table = |class, symbol| segment(0xc4, &[&[class, 1][..], &[0; 15], &[symbol]].concat());
    [
        vec![0xff, 0xd8],
        segment(0xdb, &[&[0][..], &[8; 64]].concat()),
        segment(0xc0, &[8, 0, 8, 0, 8 * steps.len() as u8, 1, 1, 0x11, 0]),
        table(0x00, 6),
        table(0x10, 0),
        segment(0xda, &[1, 1, 0, 0, 63, 0]),
        steps.iter().map(|&step| (if step < 0 { step + 63 } else { step } as u8) << 1).collect(),
        vec![0xff, 0xd9],
    ]
    .concat()
}

pub fn doubles(values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    values.into_iter().flat_map(f64::to_le_bytes).collect()
}

/// The worst of pipes: one byte at a time, with an interruption before each.
struct Trickle<'a> {
    bytes: &'a [u8],
    interrupt: bool,
}

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.interrupt = !self.interrupt;
        if self.interrupt {
            return Err(io::ErrorKind::Interrupted.into());
        }
        (&mut self.bytes).take(1).read(buffer)
    }
}
