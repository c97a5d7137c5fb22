//! Reading some rows of a `.npy` file, and writing one in pieces.

use std::fs;
use std::ops::Range;

use proptest::prelude::*;
use rqrcp_formats::AnyMat;
use rqrcp_formats::files::{self, NpyReader, OutputDir};
use rqrcp_kernels::{Mat, c32};

use crate::support::{gzip, npy, seeded};

/// The runs of one process, when rows are dealt out a block at a time.
fn dealt(rows: usize, block: usize, process: usize, processes: usize) -> impl Iterator<Item = Range<usize>> {
    (process * block..rows).step_by(processes * block).map(move |start| start..rows.min(start + block))
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn each_process_reads_its_rows(
        m in prop_oneof![0..9_usize, 9000..9009_usize],
        n in 0..5_usize,
        block in prop_oneof![1..4_usize, Just(4000)],
        processes in 1..4_usize,
        order in prop::sample::select(&['C', 'F']),
    ) {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("a.npy");
        let data: Vec<u8> = (0..(m * n) as u64).flat_map(u64::to_be_bytes).collect();
        fs::write(&path, npy(">u8", order, &format!("({m}, {n})"), &data)).unwrap();
        let entry = |i, j| if order == 'C' { i * n + j } else { j * m + i } as f64;

        let mut file = NpyReader::open(&path).unwrap().unwrap();
        prop_assert_eq!((file.rows(), file.cols(), file.dtype()), (m, n, "f64"));
        for process in 0..processes {
            let runs = || dealt(m, block, process, processes);
            let own: Vec<_> = runs().flatten().collect();
            let expected = Mat::from_fn(own.len(), n, |i, j| entry(own[i], j));
            prop_assert_eq!(file.read_rows(runs()).unwrap(), AnyMat::from(expected));
        }
    }

    #[test]
    fn a_matrix_is_written_in_pieces(m in 0..12_usize, n in 0..12_usize, piece in 1..20_usize) {
        let dir = tempfile::tempdir().unwrap();
        let expected = Mat::from_fn(m, n, |i, j| c32::new(1.0 + i as f32, j as f32));
        let mut out = OutputDir::create(dir.path()).unwrap();
        let mut file = out.stage_in_pieces("r.npy", m, n).unwrap();
        expected.as_slice().chunks(piece).for_each(|piece| file.append(piece).unwrap());
        file.finish().unwrap();
        out.commit().unwrap();
        prop_assert_eq!(files::read(dir.path().join("r.npy")).unwrap().matrix.into_dense().unwrap(), AnyMat::from(expected));
    }
}

#[test]
fn only_a_whole_plain_file_is_opened() {
    let dir = tempfile::tempdir().unwrap();
    let open = |bytes: &[u8]| {
        fs::write(dir.path().join("a"), bytes).unwrap();
        NpyReader::open(dir.path().join("a")).map(|file| file.is_some()).map_err(|error| error.to_string())
    };
    let whole = npy("<f4", 'C', "(2,)", &[0; 8]);
    assert_eq!([open(&whole), open(&gzip(&whole)), open(b"1")], [Ok(true), Ok(false), Ok(false)]);
    assert!(open(&whole[..whole.len() - 1]).unwrap_err().contains("cut short"));
    assert!(open(&[&whole[..], &[0]].concat()).unwrap_err().contains("more data follow"));
    assert!(NpyReader::open("-").unwrap().is_none());
}

#[test]
fn wrong_runs_and_lengths_are_refused() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("a.npy");
    fs::write(&path, npy("<f4", 'F', "(4, 1)", &[0; 16])).unwrap();

    let mut reader = NpyReader::open(&path).unwrap().unwrap();
    for runs in [[0..2, 1..3], [2..3, 0..1], [0..1, 3..5]] {
        assert!(reader.read_rows(runs).unwrap_err().to_string().contains("out of order, or beyond"));
    }
    let mut out = OutputDir::create(dir.path()).unwrap();
    let mut file = out.stage_in_pieces::<f32>("b.npy", 1, 1).unwrap();
    assert!(file.append(&[1.0, 2.0]).unwrap_err().to_string().contains("too many"));
    assert!(file.finish().unwrap_err().to_string().contains("too few"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_process_reads_no_rows_but_its_own() {
    let counters = || std::fs::read_to_string("/proc/thread-self/io");
    if counters().is_err() {
        return eprintln!("skipped: this kernel keeps no account of reads");
    }
    let bytes_read = || -> usize { counters().unwrap().split_whitespace().nth(1).unwrap().parse().unwrap() };
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("a.npy");
    fs::write(&path, npy("<f8", 'F', "(4000, 50)", &vec![0; 1_600_000])).unwrap();
    let (mut file, before) = (NpyReader::open(&path).unwrap().unwrap(), bytes_read());
    assert_eq!(file.read_rows(dealt(4000, 100, 1, 4)).unwrap().rows(), 1000);
    assert!((400_000..450_000).contains(&(bytes_read() - before)));
}
