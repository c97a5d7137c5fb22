//! Reading PNG and JPEG as grey levels, and writing PNG.

use png::{BitDepth, ColorType, Encoder};
use rqrcp_formats::files::encode_png;
use rqrcp_kernels::{Mat, c64};

use crate::support::{assert_refused, gzip, jpeg, matrix, read, rows};

/// A PNG of two pixels side by side. Its palette, if it needs one, is red and then white.
fn png(colour: ColorType, depth: BitDepth, samples: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = Encoder::new(&mut file, 2, 1);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    if colour == ColorType::Indexed {
        encoder.set_palette(vec![255, 0, 0, 255, 255, 255]);
    }
    encoder.write_header().unwrap().write_image_data(samples).unwrap();
    file
}

#[test]
fn every_kind_of_png_becomes_grey_with_a_note() {
    use {BitDepth::*, ColorType::*};
    let cases = [
        (png(Grayscale, One, &[0b0100_0000]), [0.0, 255.0], "1-bit"),
        (png(Grayscale, Sixteen, &[0, 1, 255, 255]), [1.0 / 257.0, 255.0], "16-bit"),
        (png(GrayscaleAlpha, Eight, &[9, 255, 9, 0]), [9.0, 255.0], "over white"),
        (png(Rgb, Eight, &[7, 7, 7, 0, 100, 0]), [7.0, 58.7], "colour"),
        (png(Rgba, Sixteen, &[[0, 0, 0, 0, 100, 100, 255, 255], [0; 8]].concat()), [11.4, 255.0], "colour"),
        (png(Indexed, Eight, &[0, 1]), [76.245, 255.0], "palette"),
    ];
    for (file, levels, note) in cases {
        let input = read(file).unwrap();
        assert_eq!(input.matrix.into_dense().unwrap(), rows(&[levels]));
        assert!(input.is_image && input.notes.concat().contains(note), "{:?}", input.notes);
    }
}

#[test]
fn a_jpeg_is_read() {
    let levels = Mat::from_fn(8, 16, |_, j| if j < 8 { 168.0 } else { 118.0 });
    assert_eq!(matrix(jpeg(&[40, -50])), levels.into());
}

#[test]
fn levels_are_rounded_and_clamped_and_read_back() {
    let file = encode_png(Mat::from_rows(&[[-3.0_f32, 0.4, 0.6], [254.5, 1e9, 17.0]]).as_ref()).unwrap();
    assert_eq!(matrix(gzip(&file)), rows(&[[0.0, 0.0, 1.0], [255.0, 255.0, 17.0]]));
    assert!(read(file).unwrap().notes.is_empty());

    let tall = Mat::from_fn(70, 3, |i, j| (3 * i + j) as f64);
    assert_eq!(matrix(encode_png(tall.as_ref()).unwrap()), tall.into());
}

#[test]
fn what_is_not_a_picture_is_not_encoded() {
    for (encoded, words) in [
        (encode_png(Mat::from_rows(&[[f64::NAN]]).as_ref()), "must be real numbers"),
        (encode_png(Mat::<c64>::zeros(1, 1).as_ref()), "must be real numbers"),
        (encode_png(Mat::<f64>::zeros(0, 1).as_ref()), "1 wide and 0 high is outside the limits"),
    ] {
        assert!(encoded.unwrap_err().to_string().contains(words), "{words}");
    }
}

#[test]
fn an_image_cut_short_is_refused() {
    let (jpeg, png) = (jpeg(&[40, -50]), png(ColorType::Grayscale, BitDepth::Eight, &[1, 2]));
    (3..jpeg.len()).for_each(|len| assert_refused(&jpeg[..len], "JPEG image is damaged, cut short"));
    // The closing chunk, of 12 bytes, has no pixels in it.
    (8..png.len() - 12).for_each(|len| assert_refused(&png[..len], "PNG image is damaged, cut short"));
}

#[test]
fn a_jpeg_with_a_damaged_block_is_refused_and_not_painted_grey() {
    let mut file = jpeg(&[40, 40, -50, 40]);
    let second_block = file.len() - 5;
    file[second_block] = 0xfe;
    assert_refused(file, "JPEG image is damaged");
}

#[test]
fn a_huge_image_is_refused_from_its_header() {
    let mut file = Vec::new();
    drop(Encoder::new(&mut file, 100_000, 50_000).write_header().unwrap());
    assert_refused(file, "100000 wide and 50000 high is outside the limits");

    let mut file = jpeg(&[40]);
    let frame = file.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
    file[frame + 5..frame + 9].fill(0xff);
    assert_refused(file, "65535 wide and 65535 high is outside the limits");
}
