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

/// An image cannot be read or made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ImageError {
    /// The file has too many bytes.
    #[error("the image file is larger than the limit of {} GiB", LARGEST_FILE >> 30)]
    LargeFile,
    /// The image has too many pixels, or none.
    #[error(
        "an image {width} wide and {height} high is outside the limits of 1 to {LONGEST_SIDE} pixels a \
         side and {MOST_PIXELS} in all"
    )]
    Size {
        /// The pixels in a row.
        width: usize,
        /// The pixels in a column.
        height: usize,
    },
    /// The decoder of the named format gave up, for the reason that follows.
    #[error("the {0} image is damaged, cut short or of an unsupported kind: {1}")]
    Decode(&'static str, String),
    /// The encoder gave up.
    #[error("cannot encode the PNG image: {0}")]
    Encode(String),
    /// The matrix to be encoded is complex, or has NaN in it.
    #[error("grey levels must be real numbers")]
    NotReal,
}

impl ImageError {
    fn decode(format: &'static str, reason: impl ToString) -> Self {
        Self::Decode(format, reason.to_string().trim().replace(char::is_control, " "))
    }
}

/// Reads a file that starts with the signature of PNG or JPEG. It is held whole, since the decoders may seek.
pub(super) fn read(reader: impl Read) -> Result<Input, Cause> {
    let file = read_all(reader.take(LARGEST_FILE as u64 + 1), "the image file")?;
    if file.len() > LARGEST_FILE {
        return Err(ImageError::LargeFile.into());
    }
    let pixels = if file.starts_with(PNG_MAGIC) { png::decode(&file) } else { jpeg::decode(&file) }?;
    drop(file);
    pixels.into_grey()
}

fn check_size(width: usize, height: usize) -> Result<(), ImageError> {
    let sides = 1..=LONGEST_SIDE;
    let fits = sides.contains(&width) && sides.contains(&height) && width <= MOST_PIXELS / height;
    if fits { Ok(()) } else { Err(ImageError::Size { width, height }) }
}

/// Checks, before any decoding, that an image is within the limits and that there is room for it.
fn admit(width: usize, height: usize) -> Result<(), Cause> {
    // Up to 8 bytes of samples, beside first the decoder's coefficients and then the matrix.
    const BYTES_PER_PIXEL: u128 = 16;
    check_size(width, height)?;
    let what = format!("an image {width} wide and {height} high");
    Ok(memory::require((width * height) as u128 * BYTES_PER_PIXEL, what)?)
}
