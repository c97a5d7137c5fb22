//! Formats that are not read are refused by name, with a way to convert them.

use crate::support::{assert_refused, gzip, matrix, rows};

#[test]
fn harwell_boeing_is_told_from_a_table() {
    let text = "Title   KEY\n 3 1 1 1\nrsa    1 1 1 0\n(16I5) (16I5) (5E16.8)\n 1 2\n 1\n 1.5\n";
    for bytes in [text.into(), text.replace('\n', "\r\n").into(), gzip(text)] {
        assert_refused(bytes, "Harwell-Boeing or Rutherford-Boeing format; convert it with: Rscript");
    }
    assert_refused(text.replace("rsa", "RUA"), "convert it with: python");
    assert_refused(text.replace("rsa", "RUA").replace("3 1 1 1", "4 1 1 1 1"), "convert it with: Rscript");
    for format in ["5D16.8", "5F16.8", "1P,5E16.8", "1P5E16.8", "5e16.8"] {
        assert_refused(text.replace("rsa", "RUA").replace("5E16.8", format), "convert it with: Rscript");
    }
    assert_refused(text.replace("rsa", "IUA").replace("5E16.8", "16I5"), "convert it with: python");
    for kind in ["RZA", "ISA", "CUA", "PSA", "RSE"] {
        assert_refused(text.replace("rsa", kind), "SciPy and R refuse or misread; get it in Matrix Market");
    }
    assert_eq!(matrix("code n\nGBP 2\nRSA 3\nINR 4"), rows(&[[2.0], [3.0], [4.0]]));
}

#[test]
fn binary_formats_are_named() {
    let version_4 =
        |bytes: fn(u32) -> [u8; 4]| [[1000, 1, 1, 0, 2].map(bytes).as_flattened(), b"A\0"].concat();
    assert_refused(version_4(u32::to_le_bytes), "version 4; convert it");
    assert_refused(version_4(u32::to_be_bytes), "version 4; convert it");
    assert_refused(
        format!("{:124}\0\x02IM", "MATLAB 7.3 MAT-file"),
        "version 7.3, which is HDF5; convert it",
    );
    assert_refused(b"\x89HDF\r\n\x1a\n", "HDF5 format; convert its dataset");
    assert_refused("Octave-1-L\0", "Octave's binary format; convert it");
    assert_refused([&[0; 257][..], b"ustar\0"].concat(), "a tar archive");
}
