//! Damaged files give a matrix or a clear refusal, never a panic.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use rqrcp_formats::files::{self, Cause};
use rqrcp_kernels::Mat;

use crate::containers::Endian::{Big, Little};
use crate::containers::{COMPLEX, SINGLE, SPARSE, scipy, zip};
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
        " (1.5e+00-2e-03j), (0+4j)\n-3+0i,2i\n".into(),
        "T\n 3 1 1 1\nRSA 1 1 1 0\n(16I5) (16I5) (5E16.8)\n".into(),
    ]
}

fn octave_files() -> Vec<Vec<u8>> {
    let bodies = [
        "complex matrix|# rows: 2|# columns: 2| (1,2) 3| 4 (5,6)",
        "int8 matrix|# ndims: 2| 1 2| 1| 2",
        "range|0 1 0.25",
        "permutation matrix|# size: 2|# orient: c|2|1",
        "scalar struct|# length: 1|# name: S|# type: sparse matrix|# nnz: 2|# rows: 3|# columns: 2|1 1 7|3 2 9",
        "string|# elements: 1|# length: 2|ab||# name: D|# type: diagonal matrix|# rows: 2|# columns: 3|1|2",
        "cell|# rows: 1|# columns: 1|# name: <cell-element>|# type: bool|1",
    ];
    bodies.map(|body| format!("# name: A|# type: {body}|").replace('|', "\n").into()).into()
}

/// Each is a variable, in big-endian order.
fn mat_variables() -> Vec<Vec<u8>> {
    let values = Big.doubles(&[1.0, 2.0]);
    let sparse =
        Big.array("", SPARSE, &[2, 2], &[Big.integers(&[1, 0]), Big.integers(&[0, 1, 2]), values.clone()]);
    vec![
        Big.array("z", SINGLE | COMPLEX, &[1, 2], &[values, Big.element(2, &[3, 4])]),
        Big.structure("Problem", &[("id", Big.scalar("", 1.0)), ("A", sparse)]),
    ]
}

fn scipy_archives() -> Vec<Vec<(&'static str, Vec<u8>)>> {
    let lists: &[(&str, &[i64])] = &[("indptr.npy", &[0, 1, 2]), ("indices.npy", &[1, 0])];
    let values = &[1.0, 2.0];
    vec![
        scipy("csr", &[2, 2], ('C', "(2,)", values), lists),
        scipy("bsr", &[2, 2], ('F', "(2, 1, 1)", values), lists),
        scipy("coo", &[2, 2], ('C', "(2,)", values), &[("row.npy", &[0, 1]), ("col.npy", &[1, 1])]),
        scipy("dia", &[2, 2], ('C', "(1, 2)", values), &[("offsets.npy", &[-1])]),
    ]
}

fn containers() -> Vec<Vec<u8>> {
    let array = npy("<f8", 'C', "(1,)", &doubles([1.0]));
    vec![
        zip(&[("a.npy", array)]),
        zip(&scipy_archives()[0]),
        Little.file(&[Little.compressed(&Little.scalar("a", 1.0))]),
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

/// A place, the number of bytes to take out there, and those to put in.
type Edit = (Index, usize, Vec<u8>);

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    vec((any::<Index>(), 0..3_usize, insertion()), 1..4)
}

/// Edits that keep the length, and so reach further into a binary format.
fn overwrites() -> impl Strategy<Value = Vec<Edit>> {
    let byte = prop_oneof![0..16_u8, b'0'..=b'9', Just(255), any::<u8>()];
    vec((any::<Index>(), Just(1), vec(byte, 1)), 1..4)
}

fn edited(mut bytes: Vec<u8>, edits: Vec<Edit>) -> Vec<u8> {
    for (at, removed, inserted) in edits {
        let start = at.index(bytes.len());
        bytes.splice(start..bytes.len().min(start + removed), inserted);
    }
    bytes
}

fn assert_read_or_refused_clearly(bytes: Vec<u8>) {
    match read(bytes) {
        Ok(input) => {
            assert!(input.column_names.is_none_or(|names| names.len() == input.matrix.cols()));
            assert!(!input.notes.concat().contains(char::is_control));
        }
        Err(error) => {
            let message = error.to_string();
            assert!(message.starts_with("input: ") && !message.contains(char::is_control));
            assert!(error.line.is_some() || !matches!(error.cause, Cause::Text(_) | Cause::Number(_)));
        }
    }
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn every_refusal_is_one_line_that_says_where(bytes in select(originals()), edits in edits()) {
        assert_read_or_refused_clearly(edited(bytes, edits));
    }

    #[test]
    fn damaged_octave_text(bytes in select(octave_files()), edits in edits()) {
        assert_read_or_refused_clearly(edited(bytes, edits));
    }

    #[test]
    fn damaged_mat_variables(variable in select(mat_variables()), edits in overwrites()) {
        assert_read_or_refused_clearly(Big.file(&[edited(variable, edits)]));
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn damaged_containers(bytes in select(containers()), edits in prop_oneof![edits(), overwrites()]) {
        assert_read_or_refused_clearly(edited(bytes, edits));
    }

    /// The archive's checksums are right, so the damage reaches the reader of sparse matrices.
    #[test]
    fn damaged_sparse_arrays(mut members in select(scipy_archives()), member: Index, edits in overwrites()) {
        // A shape of bytes cannot grow to millions of columns, which would only take time.
        members.iter_mut().find(|(name, _)| *name == "shape.npy").unwrap().1 = npy("|i1", 'C', "(2,)", &[2, 2]);
        let (_, content) = member.get_mut(&mut members);
        // What comes before the shape is the business of the reader of `.npy`.
        let rest = content.split_off(content.iter().position(|&byte| byte == b'(').unwrap());
        content.extend(edited(rest, edits));
        assert_read_or_refused_clearly(zip(&members));
    }
}
