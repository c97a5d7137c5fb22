//! MATLAB's MAT-files of versions 5 to 7: a header of 128 bytes, and then an element for each variable.
//!
//! An element is a type, a length and that many bytes. That of a variable holds further elements: its
//! class, its dimensions, its name and its contents. Version 7 compresses each variable with zlib.

mod array;
mod element;
mod numeric;

use std::io::{self, BufRead, BufReader};

use flate2::read::ZlibDecoder;

use super::binary::fill;
use super::expansion::Compression;
use super::source::Source;
use super::variables::Variables;
use super::{Cause, Input};
use element::{Element, Type};

/// The header ends with the version, and two letters that show the byte order.
pub(super) const VERSION_AT: usize = 124;
pub(super) const LITTLE_ENDIAN: &[u8] = b"\0\x01IM";
pub(super) const BIG_ENDIAN: &[u8] = b"\x01\0MI";

/// The refusal of a file that has this `fault`.
fn damaged(fault: &str) -> Cause {
    Cause::Invalid(format!("the MAT-file is damaged: {fault}"))
}

pub(super) fn read(source: Source<'_>, wanted: Option<&str>) -> Result<Input, Cause> {
    let allowance = source.allowance();
    let mut reader = BufReader::new(source);
    let mut header: [u8; VERSION_AT + 4] = [0; _];
    fill(&mut reader, &mut header)?;
    let is_big_endian = match &header[VERSION_AT..] {
        LITTLE_ENDIAN => false,
        BIG_ENDIAN => true,
        _ => {
            return Err(Cause::Invalid(
                "the MAT-file's header is damaged, or is not that of versions 5 to 7".into(),
            ));
        }
    };

    let mut variables = Variables::new(wanted);
    while !reader.fill_buf()?.is_empty() {
        Element::stream(&mut reader, is_big_endian, &allowance).child(|element: &mut Element<'_>| {
            if element.kind == Type::COMPRESSED {
                read_compressed(element, &mut variables)
            } else {
                array::visit(element, None, &mut variables).map(drop)
            }
        })?;
    }
    variables.finish()
}

/// Inflates a variable no further than its name, unless it is wanted.
fn read_compressed(element: &mut Element<'_>, variables: &mut Variables<'_>) -> Result<(), Cause> {
    let (is_big_endian, allowance) = (element.is_big_endian, element.allowance);
    let mut inflated = allowance.bound(ZlibDecoder::new(element), Compression::MAT);
    let mut content = Element::stream(&mut inflated, is_big_endian, allowance);
    if array::visit(&mut content.open_child()?, None, variables)? {
        // The checksum is tested at the end.
        io::copy(&mut inflated, &mut io::sink())?;
    }
    Ok(())
}
