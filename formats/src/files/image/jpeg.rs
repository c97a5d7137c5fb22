//! Decoding a baseline or progressive JPEG.

use std::io::Cursor;

use memchr::memmem;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::pixels::Pixels;
use super::{admit, damaged};
use crate::files::Cause;

const END_OF_IMAGE: &[u8] = b"\xff\xd9";

pub(super) fn decode(file: &[u8]) -> Result<Pixels, Cause> {
    let refusal = |error| damaged("JPEG", error);
    // Unless it is strict, the decoder paints what it cannot read grey. The crate `image` cannot make it strict.
    let options =
        DecoderOptions::default().set_strict_mode(true).set_max_width(usize::MAX).set_max_height(usize::MAX);

    let mut cursor = Cursor::new(file);
    let mut headers = JpegDecoder::new_with_options(&mut cursor, options);
    headers.decode_headers().map_err(refusal)?;
    let (width, height) = headers.dimensions().unwrap_or_default();
    let is_colour = headers.input_colorspace() != Some(ColorSpace::Luma);
    admit(width, height)?;

    // Even a strict decoder overlooks a cut in the last row of blocks.
    let scans = file.get(cursor.position() as usize..).unwrap_or_default();
    if memmem::find(scans, END_OF_IMAGE).is_none() {
        return Err(damaged("JPEG", "it has no end marker"));
    }
    let output = if is_colour { ColorSpace::RGB } else { ColorSpace::Luma };
    let mut decoder =
        JpegDecoder::new_with_options(Cursor::new(file), options.jpeg_set_out_colorspace(output));
    let samples = decoder.decode().map_err(refusal)?;
    if samples.len() != width * height * output.num_components() {
        return Err(damaged("JPEG", "its channels are neither grey nor colour"));
    }
    Ok(Pixels { samples, width, height, is_colour, has_alpha: false, is_deep: false, notes: Vec::new() })
}
