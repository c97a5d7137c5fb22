//! Decoding any PNG, and encoding a grey one.

use std::io::Cursor;

use png::{BitDepth, ColorType, Decoder, Encoder, Transformations};
use rqrcp_kernels::{MatRef, Scalar};

use super::pixels::Pixels;
use super::{admit, check_size, damaged};
use crate::files::Cause;

pub(super) fn decode(file: &[u8]) -> Result<Pixels, Cause> {
    let refusal = |error| damaged("PNG", error);
    let mut decoder = Decoder::new(Cursor::new(file));
    decoder.set_transformations(Transformations::EXPAND);
    // These chunks are compressed too, and have no bearing on the samples.
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let (width, height) = decoder.read_header_info().map_err(refusal)?.size();
    let (width, height) = (width as usize, height as usize);
    admit(width, height)?;

    let mut reader = decoder.read_info().map_err(refusal)?;
    let mut samples = vec![0; reader.output_buffer_size().ok_or_else(|| damaged("PNG", "it is too large"))?];
    let frame = reader.next_frame(&mut samples).map_err(refusal)?;

    let (stored, mut notes) = (reader.info(), Vec::new());
    if stored.is_animated() {
        notes.push("read only the first image of an animation".into());
    }
    match (stored.color_type, stored.bit_depth as u8) {
        (ColorType::Indexed, _) => notes.push("looked the pixels up in their palette".into()),
        (_, bits @ ..8) => notes.push(format!("scaled {bits}-bit samples to levels from 0 to 255")),
        _ => {}
    }
    Ok(Pixels {
        samples,
        width: frame.width as usize,
        height: frame.height as usize,
        is_colour: matches!(frame.color_type, ColorType::Rgb | ColorType::Rgba),
        has_alpha: matches!(frame.color_type, ColorType::GrayscaleAlpha | ColorType::Rgba),
        is_deep: frame.bit_depth == BitDepth::Sixteen,
        notes,
    })
}

/// Encodes a real matrix as an 8-bit grey PNG. Levels are rounded, and clamped to the range 0 to 255.
pub fn encode_png<T: Scalar>(levels: MatRef<'_, T>) -> Result<Vec<u8>, Cause> {
    let (width, height) = (levels.cols(), levels.rows());
    check_size(width, height)?;
    if T::IS_COMPLEX || levels.columns().flatten().any(|level| level.real().is_nan()) {
        return Err(Cause::Invalid("grey levels must be real numbers".into()));
    }
    let mut samples = vec![0; width * height];
    for (j, column) in levels.columns().enumerate() {
        for (row, level) in samples.chunks_exact_mut(width).zip(column) {
            row[j] = level.real().round().clamp(0.0, 255.0) as u8;
        }
    }
    // The encoder's default is 8-bit grey.
    let mut file = Vec::new();
    Encoder::new(&mut file, width as u32, height as u32)
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&samples).and_then(|()| writer.finish()))
        .map_err(|error| Cause::Invalid(format!("cannot encode the PNG image: {error}")))?;
    Ok(file)
}
