//! Pictures as matrices of grey levels, from 0 for black to 255 for white, with the top row first.

mod jpeg;
mod pixels;
mod png;

use std::io::Read;

pub use self::png::encode_png;
use super::source::read_all;
use super::{Cause, Input};
use crate::memory;

pub(super) const PNG_MAGIC: &[u8] = b"\x89PNG\r\n\x1a\n";
pub(super) const JPEG_MAGIC: &[u8] = b"\xff\xd8\xff";

const LARGEST_FILE: usize = 1 << 30;
const LONGEST_SIDE: usize = 1 << 20;
const MOST_PIXELS: usize = 1 << 28;

/// The refusal of an image whose decoder gave up for this `reason`.
fn damaged(format: &str, reason: impl ToString) -> Cause {
    let reason = reason.to_string().trim().replace(char::is_control, " ");
    Cause::Invalid(format!("the {format} image is damaged, cut short or of an unsupported kind: {reason}"))
}

/// Reads a file that starts with the signature of PNG or JPEG. It is held whole, since the decoders may seek.
pub(super) fn read(reader: impl Read) -> Result<Input, Cause> {
    let file = read_all(reader.take(LARGEST_FILE as u64 + 1), "the image file")?;
    if file.len() > LARGEST_FILE {
        return Err(Cause::Invalid(format!(
            "the image file is larger than the limit of {} GiB",
            LARGEST_FILE >> 30
        )));
    }
    let pixels = if file.starts_with(PNG_MAGIC) { png::decode(&file) } else { jpeg::decode(&file) }?;
    drop(file);
    pixels.into_grey()
}

fn check_size(width: usize, height: usize) -> Result<(), Cause> {
    let sides = 1..=LONGEST_SIDE;
    if sides.contains(&width) && sides.contains(&height) && width <= MOST_PIXELS / height {
        return Ok(());
    }
    Err(Cause::Invalid(format!(
        "an image {width} wide and {height} high is outside the limits of 1 to {LONGEST_SIDE} pixels a \
         side and {MOST_PIXELS} in all"
    )))
}

/// Checks, before any decoding, that an image is within the limits and that there is room for it.
fn admit(width: usize, height: usize) -> Result<(), Cause> {
    // Up to 8 bytes of samples, beside first the decoder's coefficients and then the matrix.
    const BYTES_PER_PIXEL: u128 = 16;
    check_size(width, height)?;
    let what = format!("an image {width} wide and {height} high");
    Ok(memory::require((width * height) as u128 * BYTES_PER_PIXEL, what)?)
}
