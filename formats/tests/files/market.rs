//! Reading Matrix Market.

use std::io;

use proptest::collection::vec;
use proptest::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
use proptest::prelude::*;
use rqrcp_formats::files::{self, ReadOptions};
use rqrcp_kernels::{Mat, c64};

use crate::support::{assert_refused, matrix, read, rows, seeded};

/// A file with this banner, whose other lines are separated by `|` in `body`.
fn file(banner: &str, body: &str) -> String {
    format!("%%MatrixMarket {banner}\n{}\n", body.replace('|', "\n"))
}

fn general(body: &str) -> String {
    file("matrix coordinate real general", body)
}

#[test]
fn real_fields_and_symmetries() {
    let cases = [
        ("coordinate real general", "2 2 3|1 2 0.5|2 1 -3|1 2 1", [[0.0, 1.5], [-3.0, 0.0]]),
        ("coordinate integer symmetric", "2 2 3|1 1 4|2 1 7|2 1 1", [[4.0, 8.0], [8.0, 0.0]]),
        ("coordinate double symmetric", "2 2 1|1 2 7", [[0.0, 7.0], [7.0, 0.0]]),
        ("coordinate real skew-symmetric", "2 2 2|2 1 7|2 2 1", [[0.0, -7.0], [7.0, 1.0]]),
        ("coordinate pattern hermitian", "2 2 2|2 1|2 2", [[0.0, 1.0], [1.0, 1.0]]),
        ("coordinate real general", "2 2 0", [[0.0, 0.0], [0.0, 0.0]]),
        ("array integer general", "2 2|1|2|3|4.0", [[1.0, 3.0], [2.0, 4.0]]),
        ("array real symmetric", "2 2|1|2|3", [[1.0, 2.0], [2.0, 3.0]]),
    ];
    for (banner, body, expected) in cases {
        assert_eq!(matrix(file(&format!("matrix {banner}"), body)), rows(&expected), "{banner}");
    }
    let skew = rows(&[[0.0, -1.0, -2.0], [1.0, 0.0, -3.0], [2.0, 3.0, 0.0]]);
    assert_eq!(matrix(file("matrix array real skew-symmetric", "3 3|1|2|3")), skew);
}

#[test]
fn only_hermitian_conjugates() {
    let (zero, z) = (c64::new(0.0, 0.0), c64::new(1.0, 2.0));
    for (symmetry, mirror) in
        [("general", zero), ("symmetric", z), ("skew-symmetric", -z), ("hermitian", z.conj())]
    {
        let text = file(&format!("matrix coordinate complex {symmetry}"), "2 2 1|2 1 1 2");
        assert_eq!(matrix(text), rows(&[[zero, mirror], [z, zero]]), "{symmetry}");
    }
    let text = file("matrix array complex hermitian", "2 2|0 0|1 2|0 0");
    assert_eq!(matrix(text), rows(&[[zero, z.conj()], [z, zero]]));
}

#[test]
fn a_vector_is_one_column() {
    for (banner, body) in
        [("vector array real general", "2|0|5"), ("vector coordinate real general", "2 1|2 5")]
    {
        let input = read(file(banner, body)).unwrap();
        assert_eq!((input.matrix.into_dense().unwrap(), input.is_vector), (rows(&[[0.0], [5.0]]), true));
    }
    assert!(!read(file("matrix array real general", "2 1|0|5")).unwrap().is_vector);
}

#[test]
fn encodings_line_ends_and_spacing() {
    let loose =
        "\n %matrixmarket\tMATRIX  Coordinate Real GENERAL \n% Größe\n\n 1 2 2\n\t1\t1\t5\n  % x\n\n1 2 6";
    for line_end in ["\n", "\r\n", "\r"] {
        for (text, is_valid) in [(loose.to_owned(), true), (loose.replace('6', "x"), false)] {
            let text = text.replace('\n', line_end);
            let marked = format!("\u{feff}{text}");
            let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
            let forms: [Vec<u8>; 5] = [
                text.clone().into(),
                marked.clone().into(),
                text.chars().map(|latin1| latin1 as u8).collect(),
                utf16(&marked, u16::to_le_bytes),
                utf16(&marked, u16::to_be_bytes),
            ];
            for bytes in forms {
                if is_valid {
                    assert_eq!(matrix(bytes), rows(&[[5.0, 6.0]]));
                } else {
                    assert_refused(bytes, "line 9: \"x\" is not a number");
                }
            }
        }
    }
}

#[test]
fn numbers_as_c_and_fortran_print_them() {
    let cases = [
        ("+12.", 12.0),
        ("-.5", -0.5),
        ("1E+02", 100.0),
        ("1.5D+02", 150.0),
        ("25d-1", 2.5),
        ("1.0Q0", 1.0),
        ("0.15-300", 0.15e-300),
        ("-0.15+300", -0.15e300),
        ("1e-999", 0.0),
    ];
    for (word, value) in cases {
        assert_eq!(matrix(general(&format!("1 1 1|1 1 {word}"))), rows(&[[value]]), "{word}");
    }
    for word in ["1-300", "1.5-3", "1.5d", "d5", "1e5d5", "0x10", "1_000", "1.2.3", "--1", "1,5", "é.é"] {
        assert_refused(general(&format!("1 1 1|1 1 {word}")), &format!("line 3: {word:?} is not a number"));
    }
}

#[test]
fn bad_entries_are_refused_with_their_line() {
    let cases = [
        ("3 3 2|1 1 1|4 1 2", "line 4: row 4 is outside 1 to 3"),
        ("3 2 1|1 0 1", "line 3: column 0 is outside 1 to 2"),
        ("3 3 1|-1 1 1", "line 3: \"-1\" is not a size or an index"),
        ("3 3 1|1.5 1 1", "line 3: \"1.5\" is not a size or an index"),
        ("3 3 2|1 1 1", "line 3: the file ends after 1 of its 2 entries"),
        ("3 3 1|1 1 1||2 2 2", "line 5: there are more entries than the 1 declared"),
        ("3 3 1|1 1", "line 3: expected a row, a column and a value, found \"1 1\""),
        ("3 3 1|1 1 1 0", "line 3: the line should end after a row, a column and a value"),
        ("3 3 1|1 1 1e999", "line 3: the number \"1e999\" is too large"),
        ("3 3 2|1 2 1e308|1 2 1e308", "line 4: the sum of the entries at (1, 2) is too large"),
        ("3 3 1|1 1 NaN", "line 3: \"NaN\" is not a finite number"),
        ("3 3 1|1 1 -inf", "line 3: \"-inf\" is not a finite number"),
        ("3 3 1|1 1 \x1b[2J", "line 3: \"\\u{1b}[2J\" is not a number"),
    ];
    for (body, message) in cases {
        assert_refused(general(body), message);
    }
    assert_refused(file("matrix array integer general", "1 1|1.5"), "line 3: \"1.5\" is not an integer");
    assert_refused(file("matrix array real symmetric", "2 2|1|2|2|3"), "line 6: there are more entries");
    assert_refused(file("matrix coordinate real symmetric", "2 2 2|2 1 5|1 2 5"), "line 4: entry (1, 2)");
}

#[test]
fn bad_headers_are_refused_with_their_line() {
    let cases = [
        ("matrix array real", "1 1|1", "line 1: expected an object, format, field and symmetry"),
        ("matrix array real general too", "1 1|1", "but goes on with \"too\""),
        ("tensor array real general", "1 1|1", "line 1: expected matrix or vector, found \"tensor\""),
        ("matrix array pattern general", "1 1", "line 1: a pattern must be in coordinate format"),
        ("matrix array real general", "% none", "line 2: the file ends before the size"),
        ("matrix array real general", "1 1 1|1", "line 2: the line should end after the numbers of rows"),
        ("matrix array real symmetric", "2 3", "line 2: a 2×3 matrix is not square"),
        ("matrix array real general", "99999999999999999999 1", "line 2: the number"),
        ("matrix array real general", "3000000 3000000|1", "needs 72.0 TB of memory"),
    ];
    for (banner, body, message) in cases {
        assert_refused(file(banner, body), message);
    }
}

#[test]
fn other_files_are_refused_as_what_they_are() {
    assert_refused("", "input: the file is empty");
    assert_refused("\n \n", "the file is empty");
    assert_refused("<html>", "line 1: found no numbers");
    assert_refused("%%Matrix Market\n1 1 1\n1 1 1", "line 1: expected a \"%%MatrixMarket\" banner");
    for banner in [
        "\x1b[32m%%MatrixMarket matrix coordinate real general\x1b[0m",
        "\"%%MatrixMarket matrix coordinate real general\"",
        "%%MatrixMarkt matrix coordinate real symmetric",
        "%%Matrix coordinate real",
        "MatrixMarket matrix coordinate real general",
    ] {
        assert_refused(format!("{banner}\n1 1 1\n1 1 1"), "line 1: expected a \"%%MatrixMarket\" banner");
    }
    assert_eq!(matrix("%% Matrix A from run 3\n1 2\n%% matrix B\n3 4"), rows(&[[1.0, 2.0], [3.0, 4.0]]));
    assert_eq!(matrix("% a symmetric matrix, as an array\n1 2\n2 4"), rows(&[[1.0, 2.0], [2.0, 4.0]]));
    assert_refused(format!("% note\n{}", general("1 1 1|1 1 1")), "line 2: a Matrix Market banner");
}

#[test]
fn endless_streams_are_refused() {
    let refusal =
        |byte| files::read_from(io::repeat(byte), "input", &ReadOptions::default()).unwrap_err().to_string();
    assert!(refusal(0).ends_with("line 1: the line is longer than the limit of 16 MiB"));
    assert!(refusal(b'\n').ends_with("past the limit of 16 MiB"));
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn printed_matrices_read_back_exactly(
        (m, n) in (0..6_usize, 0..6_usize),
        values in vec(POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO, 25),
        order in Just((0..25).collect::<Vec<usize>>()).prop_shuffle(),
    ) {
        let expected = Mat::from_fn(m, n, |i, j| values[j * m + i]).into();
        let array: String = values[..m * n].iter().map(|value| format!("|{value:e}")).collect();
        let triples: String = (order.into_iter().filter(|&k| k < m * n))
            .map(|k| format!("|{} {} {}", k % m + 1, k / m + 1, values[k]))
            .collect();
        prop_assert_eq!(&matrix(file("matrix array real general", &format!("{m} {n}{array}"))), &expected);
        prop_assert_eq!(&matrix(general(&format!("{m} {n} {}{triples}", m * n))), &expected);
    }
}
