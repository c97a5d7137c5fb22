//! Reading `.npy`.

use std::fs;

use rqrcp_formats::AnyMat;
use rqrcp_formats::files::{self, Cause};
use rqrcp_kernels::{Mat, c32, c64};

use crate::support::{assert_refused, doubles, matrix, npy, npy_with_header, read, rows};

/// An x86 long double, with rubbish in its padding.
fn long_double(sign_and_exponent: u16, significand: u64) -> [u8; 16] {
    (0xabcd_ef01_2345 << 80 | u128::from(sign_and_exponent) << 64 | u128::from(significand)).to_le_bytes()
}

#[test]
fn every_dtype_in_both_byte_orders() {
    let real = |value: f64| rows(&[[value]]);
    let (minus_three, half) = (long_double(0xc000, 3 << 62), long_double(0x3ffe, 1 << 63));
    let cases: [(&str, &[&[u8]], AnyMat); 18] = [
        ("b1", &[&[1]], real(1.0)),
        ("i1", &[&(-3_i8).to_le_bytes()], real(-3.0)),
        ("i2", &[&(-300_i16).to_le_bytes()], real(-300.0)),
        ("i4", &[&(-70_000_i32).to_le_bytes()], real(-7e4)),
        ("i8", &[&(-5_000_000_000_i64).to_le_bytes()], real(-5e9)),
        ("u1", &[&[200]], real(200.0)),
        ("u2", &[&60_000_u16.to_le_bytes()], real(6e4)),
        ("u4", &[&4_000_000_000_u32.to_le_bytes()], real(4e9)),
        ("u8", &[&10_u64.pow(19).to_le_bytes()], real(1e19)),
        ("f2", &[&0xbe00_u16.to_le_bytes()], real(-1.5)),
        ("f4", &[&0.1_f32.to_le_bytes()], rows(&[[0.1_f32]])),
        ("f8", &[&0.1_f64.to_le_bytes()], real(0.1)),
        ("f12", &[&minus_three[..12]], real(-3.0)),
        ("f16", &[&minus_three], real(-3.0)),
        ("c8", &[&0.1_f32.to_le_bytes(), &2_f32.to_le_bytes()], rows(&[[c32::new(0.1, 2.0)]])),
        ("c16", &[&0.1_f64.to_le_bytes(), &2_f64.to_le_bytes()], rows(&[[c64::new(0.1, 2.0)]])),
        ("c24", &[&minus_three[..12], &half[..12]], rows(&[[c64::new(-3.0, 0.5)]])),
        ("c32", &[&minus_three, &half], rows(&[[c64::new(-3.0, 0.5)]])),
    ];
    for (name, parts, expected) in cases {
        let reversed: Vec<u8> = parts.iter().flat_map(|part| part.iter().rev().copied()).collect();
        assert_eq!(matrix(npy(&format!("<{name}"), 'C', "(1, 1)", &parts.concat())), expected, "<{name}");
        assert_eq!(matrix(npy(&format!(">{name}"), 'C', "(1, 1)", &reversed)), expected, ">{name}");
    }
}

#[test]
fn both_orders_across_bands_and_chunks() {
    // One band; several; bands widened to a strip; and rows that come in pieces.
    for (m, n) in [(1, 7), (7, 1), (33, 5), (30_001, 5), (67, 20_001), (3, 70_001)] {
        let data: Vec<u8> = (0..(m * n) as u32).flat_map(u32::to_le_bytes).collect();
        let read = |order| {
            read(npy("<u4", order, &format!("({m}, {n})"), &data)).unwrap().matrix.into_dense().unwrap()
        };
        assert!(read('C') == Mat::from_fn(m, n, |i, j| (i * n + j) as f64).into(), "{m}×{n} by rows");
        assert!(read('F') == Mat::from_fn(m, n, |i, j| (j * m + i) as f64).into(), "{m}×{n} by columns");
    }
}

#[test]
fn scalars_vectors_and_empty_shapes() {
    let cases = [
        ("()", 1, 1, true),
        ("(3,)", 3, 1, true),
        ("(0,)", 0, 1, true),
        ("(3, 1)", 3, 1, false),
        ("(0, 5)", 0, 5, false),
        ("(5, 0)", 5, 0, false),
        ("(0, 4000000000)", 0, 4_000_000_000, false),
    ];
    for (shape, m, n, is_vector) in cases {
        let input = read(npy("<f8", 'C', shape, &vec![0; 8 * m * n])).unwrap();
        assert_eq!((input.matrix.rows(), input.matrix.cols(), input.is_vector), (m, n, is_vector), "{shape}");
    }
}

#[test]
fn headers_from_other_versions_and_writers() {
    let headers = [
        "{'descr': '<f8', 'fortran_order': False, 'shape': (1L, 2L), }\n",
        r#"{"shape":(1,2),"fortran_order":True,"descr":"<f8"}"#,
    ];
    for (version, header) in (1..=3).flat_map(|version| headers.map(|header| (version, header))) {
        assert_eq!(matrix(npy_with_header(version, header, &doubles([1.0, 2.0]))), rows(&[[1.0, 2.0]]));
    }
}

#[test]
fn long_doubles_round_to_nearest_and_keep_infinity() {
    let cases = [
        (long_double(0, 0), 0.0),
        (long_double(0x3ffb, 0xcccc_cccc_cccc_cccd), 0.1),
        (long_double(0x3fff - 1074, 1 << 63), f64::from_bits(1)),
        (long_double(0x3fff - 2000, 1 << 63), 0.0),
        (long_double(0xffff, 1 << 63), f64::NEG_INFINITY),
    ];
    for (bytes, value) in cases {
        assert_eq!(matrix(npy("<f16", 'C', "()", &bytes)), rows(&[[value]]));
    }
    assert_refused(npy("<f16", 'C', "()", &long_double(0x3fff + 1024, 1 << 63)), "too large for f64");
}

#[test]
fn quadruple_precision_is_not_mistaken_for_x86() {
    let (one, third) = (0x3fff << 112, 0x3ffd_5555_5555_5555_5555_5555_5555_5555);
    for bits in [one, third] {
        assert_refused(npy("<f16", 'C', "()", &u128::to_le_bytes(bits)), "80-bit");
    }
}

#[test]
fn what_is_not_a_matrix_is_refused() {
    for dtype in ["|O", "<U3", "|S8", "<M8[ns]", "<i3", "", "é"] {
        assert_refused(npy(dtype, 'C', "(1,)", &[0; 8]), "is not a type of number");
    }
    for shape in ["(-1,)", "3", "(1.5,)", "(99999999999999999999999,)"] {
        assert_refused(npy("<f8", 'C', shape, &[]), "'shape' must be");
    }
    assert_refused(npy("<f8", 'C', "(1, 1, 1)", &[0; 8]), "3 dimensions");
    assert_refused(npy("<f8", 'C', "(1,)", &[0; 9]), "more data follow");
    assert_refused(npy("<f8", 'C', "(3000000000, 3000000000)", &[]), "72.0 EB of memory");
    assert_refused(npy_with_header(1, "{'descr': [('x', '<f8')]}", &[]), "structured");
    assert_refused(npy_with_header(1, "{'descr': '<f8', 'shape': ()}", &[]), "'fortran_order'");
    assert_refused(npy_with_header(4, "{}", &[]), "version 4.0");
    assert_refused(b"\x93NUMPY\x02\x00\xff\xff\xff\xff", "limit of 64 KiB");
}

#[test]
fn headers_that_would_stall_the_parser_are_refused() {
    for piece in ["{", "(", "-", "1+", "'"] {
        assert_refused(npy_with_header(1, &piece.repeat(30_000), &[]), "malformed");
    }
}

#[test]
fn a_stream_cut_anywhere_is_refused() {
    let whole = npy("<f8", 'C', "(2, 2)", &doubles([1.0, 2.0, 3.0, 4.0]));
    for len in b"\x93NUMPY".len()..whole.len() {
        assert_refused(&whole[..len], "cut short");
    }
}

#[test]
fn a_short_file_is_refused_before_memory_is_asked_for() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("cut.npy");
    fs::write(&path, npy("<f8", 'F', "(3000000, 3000000)", &[0; 64])).unwrap();
    let error = files::read(&path).unwrap_err();
    assert!(error.to_string().contains("bytes, and its header calls for"), "{error}");
    assert_eq!(error.path, path);
}

#[test]
fn a_missing_file_and_a_directory_are_refused() {
    let dir = tempfile::tempdir().unwrap();
    for path in [&dir.path().join("missing.npy"), dir.path()] {
        assert!(matches!(files::read(path).unwrap_err().cause, Cause::Read(_)));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_pipe_is_read_by_its_path() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(&npy("<f8", 'C', "(2, 2)", &doubles([1.0, 2.0, 3.0, 4.0]))).unwrap();
    drop(writer);
    let input = files::read(format!("/dev/fd/{}", reader.as_raw_fd())).unwrap();
    assert_eq!(input.matrix.into_dense().unwrap(), rows(&[[1.0, 2.0], [3.0, 4.0]]));
}
