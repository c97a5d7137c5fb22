//! Damaged files give a matrix or a clear refusal, never a panic.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use rqrcp_formats::files::{self, Cause};
use rqrcp_kernels::Mat;

use crate::support::{doubles, gzip, jpeg, npy, read, seeded};

fn originals() -> Vec<Vec<u8>> {
    let hermitian =
        "%%MatrixMarket matrix coordinate complex hermitian\n% c\n3 3 2\n1 1 1 0\n3 2 1.5D0 -2e1\n";
    vec![
        hermitian.into(),
        "%%MatrixMarket matrix array real skew-symmetric\r\n3 3\r\n1\r\n2.5\r\n0.3-100\r\n".into(),
        "%%MatrixMarket vector coordinate integer general\n4 1\n2 7\n".into(),
        format!("\u{feff}{hermitian}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        gzip(hermitian),
        "Größen 2026\n\n\"\",\"a\nb\",c\n\"1\",1.5,\"1,234.5\"\n\"2\",-4,5\n,,\n".into(),
        "sep=;\r\n;0;1;\r\n0;1,5;1\u{a0}234;\r\n1;−2;3;\r\n".into(),
        "# c\nV1 V2\n1 1.5D0 2 # c\n2 3 4\n".into(),
        "1,5\n2,25\n".into(),
        jpeg(&[40, -50]),
        files::encode_png(Mat::from_rows(&[[1.0, 2.0], [3.0, 4.0]]).as_ref()).unwrap(),
        npy("<f8", 'C', "(2, 3)", &doubles([1.0, 2.0, 3.0, 4.0, 5.0, 6.0])),
        npy(">c32", 'F', "(2,)", &[0; 64]),
    ]
}

/// Bytes that are likely to mean something to a parser, or any byte at all.
fn insertion() -> impl Strategy<Value = Vec<u8>> {
    let words = [
        "",
        "0",
        "9",
        "-",
        " ",
        "\n",
        "\r",
        "%",
        ",",
        "(",
        "'",
        "\\",
        "\"",
        ";",
        "\t",
        "#",
        "é",
        "e",
        "18446744073709551615",
    ];
    prop_oneof![select(words.to_vec()).prop_map(Vec::from), vec(any::<u8>(), 1)]
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn every_refusal_is_one_line_that_says_where(
        mut bytes in select(originals()),
        edits in vec((any::<Index>(), 0..3_usize, insertion()), 1..4),
    ) {
        for (at, removed, inserted) in edits {
            let start = at.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + removed), inserted);
        }
        match read(bytes) {
            Ok(input) => {
                prop_assert!(input.column_names.is_none_or(|names| names.len() == input.matrix.cols()));
                prop_assert!(!input.notes.concat().contains(char::is_control));
            }
            Err(error) => {
                let message = error.to_string();
                prop_assert!(message.starts_with("input: ") && !message.contains(char::is_control));
                prop_assert!(error.line.is_some() || !matches!(error.cause, Cause::Text(_) | Cause::Market(_)));
            }
        }
    }
}
