//! Writing results.

use std::fs;
use std::path::Path;

use proptest::collection::vec;
use proptest::prelude::*;
use rqrcp_formats::AnyMat;
use rqrcp_formats::files::{self, OutputDir};
use rqrcp_kernels::{Mat, Scalar, c32, c64};

use crate::support::seeded;

/// Every name in a directory, hidden or not.
fn listing(dir: &Path) -> Vec<String> {
    let entries = fs::read_dir(dir).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// A directory that holds `a` from an earlier run, with a new `a`, `b` and `c` staged.
fn second_run(dir: &Path) -> OutputDir {
    fs::write(dir.join("a"), "old").unwrap();
    let mut out = OutputDir::create(dir).unwrap();
    for name in ["a", "b", "c"] {
        out.stage_indices(name, &[7]).unwrap();
    }
    out
}

#[test]
fn files_appear_on_commit_and_not_before() {
    let dir = tempfile::tempdir().unwrap();
    let out = second_run(dir.path());
    assert_eq!(fs::read(dir.path().join("a")).unwrap(), b"old");
    assert!(!dir.path().join("b").exists());
    out.commit().unwrap();
    assert_eq!(listing(dir.path()), ["a", "b", "c"]);
    assert!(fs::read(dir.path().join("a")).unwrap().ends_with(&7_i64.to_ne_bytes()));
}

#[test]
fn an_abandoned_run_changes_nothing() {
    let dir = tempfile::tempdir().unwrap();
    drop(second_run(dir.path()));
    assert_eq!(listing(dir.path()), ["a"]);
    assert_eq!(fs::read(dir.path().join("a")).unwrap(), b"old");
}

#[test]
fn a_commit_that_fails_midway_is_undone() {
    let dir = tempfile::tempdir().unwrap();
    let out = second_run(dir.path());
    fs::create_dir(dir.path().join("c")).unwrap();
    assert_eq!(out.commit().unwrap_err().path, dir.path().join("c"));
    assert_eq!(listing(dir.path()), ["a", "c"]);
    assert_eq!(fs::read(dir.path().join("a")).unwrap(), b"old");
}

#[test]
fn the_directory_is_made_and_checked_at_once() {
    let dir = tempfile::tempdir().unwrap();
    let nested = dir.path().join("runs/first");
    let _out = OutputDir::create(&nested).unwrap();
    assert!(listing(&nested).is_empty());

    let file = dir.path().join("file");
    fs::write(&file, "").unwrap();
    for path in [file.join("below"), file] {
        let error = OutputDir::create(&path).unwrap_err();
        assert!(error.path == path && error.to_string().contains("cannot write"), "{error}");
    }
}

#[test]
fn a_name_stays_inside_the_directory() {
    let dir = tempfile::tempdir().unwrap();
    let mut out = OutputDir::create(dir.path()).unwrap();
    for name in ["", "..", "../a", "a/b"] {
        assert!(out.stage_indices(name, &[]).is_err(), "{name:?}");
    }
}

#[test]
fn permissions_are_those_of_any_new_file() {
    let dir = tempfile::tempdir().unwrap();
    second_run(dir.path()).commit().unwrap();
    fs::write(dir.path().join("plain"), "").unwrap();
    let permissions = |name| fs::metadata(dir.path().join(name)).unwrap().permissions();
    assert_eq!(permissions("b"), permissions("plain"));
}

#[cfg(target_endian = "little")]
#[test]
fn indices_are_laid_out_as_numpy_saves_them() {
    let dir = tempfile::tempdir().unwrap();
    let mut out = OutputDir::create(dir.path()).unwrap();
    out.stage_indices("perm.npy", &[258, 0]).unwrap();
    out.commit().unwrap();

    let header = format!("{:117}\n", "{'descr': '<i8', 'fortran_order': False, 'shape': (2,), }");
    let expected = [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &[2, 1], &[0; 14]].concat();
    assert_eq!(fs::read(dir.path().join("perm.npy")).unwrap(), expected);
}

/// Writes an `m × n` block with gaps between its columns, and a vector, and reads them back.
fn round_trip<T: Scalar>(m: usize, n: usize, parts: &[(f64, f64)])
where
    AnyMat: From<Mat<T>>,
{
    let whole = Mat::from_fn(8, 8, |i, j| T::from_parts(parts[8 * j + i].0, parts[8 * j + i].1));
    let (block, column) = (whole.block(1..1 + m, ..n), whole.block(..m, ..1));

    let dir = tempfile::tempdir().unwrap();
    let mut out = OutputDir::create(dir.path()).unwrap();
    out.stage_matrix("a.npy", block).unwrap();
    out.stage_vector("x.npy", column.col(0)).unwrap();
    out.commit().unwrap();

    for (name, view, is_vector) in [("a.npy", block, false), ("x.npy", column, true)] {
        let input = files::read(dir.path().join(name)).unwrap();
        assert_eq!((input.matrix.dtype(), input.is_vector), (T::NAME, is_vector));
        assert_eq!(input.matrix.into_dense().unwrap(), view.to_mat().into());
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn what_is_written_reads_back(m in 0..8_usize, n in 0..8_usize, parts in vec((-9.0..9.0, -9.0..9.0), 64)) {
        round_trip::<f32>(m, n, &parts);
        round_trip::<f64>(m, n, &parts);
        round_trip::<c32>(m, n, &parts);
        round_trip::<c64>(m, n, &parts);
    }
}

#[test]
fn one_file_is_written_whole_or_not_at_all() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("a");
    for content in ["old", "new"] {
        files::write_whole(&path, content.as_bytes()).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), content);
    }
    for bad in [dir.path(), &path.join("b"), &dir.path().join("missing/b")] {
        assert_eq!(files::write_whole(bad, b"x").unwrap_err().path, bad);
    }
    assert_eq!(listing(dir.path()), ["a"]);
}

#[cfg(unix)]
#[test]
fn one_file_is_written_through_a_link() {
    let dir = tempfile::tempdir().unwrap();
    let (file, link) = (dir.path().join("file"), dir.path().join("link"));
    fs::write(&file, "old").unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    files::write_whole(&link, b"new").unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read(file).unwrap(), b"new");
}
