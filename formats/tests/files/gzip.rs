//! Reading through gzip.

use crate::support::{assert_refused, doubles, gzip, matrix, npy, padded_lines, read, rows};

const TEXT: &str = "%%MatrixMarket matrix array real general\n1 2\n1\n2\n";

/// The same 1×2 matrix in each format.
fn contents() -> [Vec<u8>; 2] {
    [TEXT.into(), npy("<f8", 'C', "(1, 2)", &doubles([1.0, 2.0]))]
}

#[test]
fn members_may_divide_the_content_anywhere() {
    for content in contents() {
        for cut in 0..=content.len() {
            let members = [gzip(&content[..cut]), gzip(&content[cut..])].concat();
            assert_eq!(matrix(members), rows(&[[1.0, 2.0]]));
        }
    }
}

#[test]
fn a_cut_or_a_wrong_checksum_is_refused() {
    // The last of these is long enough that its end comes to light only after the matrix is read.
    for content in contents().into_iter().chain([npy("<f8", 'F', "(99, 99)", &[0; 8 * 99 * 99])]) {
        let mut packed = gzip(content);
        for len in 2..packed.len() {
            assert_refused(&packed[..len], "gzip data are damaged or cut short");
        }
        let checksum = packed.len() - 8;
        packed[checksum] ^= 1;
        assert_refused(packed, "gzip data are damaged");
    }
}

#[test]
fn gzip_is_unwrapped_only_once() {
    assert_refused(gzip(gzip(TEXT)), "compressed twice");
}

#[test]
fn expansion_is_bounded_by_what_the_matrix_needs() {
    // Each file has 160 MB of entries and comments, which shrink several hundredfold.
    let entries = |line: &str| padded_lines(line, 160);

    let duplicates = gzip("%%MatrixMarket matrix coordinate real general\n1 1 1600000\n");
    assert_refused([duplicates, entries("1 1 0")].concat(), "expand far beyond");

    let array = gzip("%%MatrixMarket matrix array real general\n1000 1600\n");
    assert_eq!(read([array, entries("0")].concat()).unwrap().matrix.cols(), 1600);

    let zeros = [gzip(npy("<f8", 'F', "(125000, 160)", &[])), gzip(vec![0; 1_000_000]).repeat(160)];
    assert_eq!(read(zeros.concat()).unwrap().matrix.cols(), 160);
}
