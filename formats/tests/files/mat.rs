//! Reading MAT-files.

use rqrcp_formats::Stored;
use rqrcp_kernels::{c32, c64};

use crate::containers::Endian::{self, Big, Little};
use crate::containers::{CELL, COMPLEX, DOUBLE, INT16, LOGICAL, SINGLE, SPARSE, UINT8};
use crate::support::{assert_refused, gzip, matrix, read, refusal, rows, sparse, variable};

/// A file of this variable alone, plain and compressed.
fn files(e: Endian, variable: Vec<u8>) -> [Vec<u8>; 3] {
    let compressed = e.file(&[e.compressed(&variable)]);
    [e.file(&[variable]), gzip(&compressed), compressed]
}

#[test]
fn dense_classes_in_either_byte_order() {
    for e in [Little, Big] {
        let parts = [e.doubles(&[1.5, 2.0]), e.integers(&[-3, 4])];
        for (class, parts, expected) in [
            (DOUBLE, &parts[..1], rows(&[[1.5, 2.0]])),
            (SINGLE, &parts[..1], rows(&[[1.5_f32, 2.0]])),
            (INT16, &parts[1..], rows(&[[-3.0, 4.0]])),
            (UINT8 | LOGICAL, &[e.element(2, &[1, 0])], rows(&[[1.0, 0.0]])),
            (DOUBLE | COMPLEX, &parts, rows(&[[c64::new(1.5, -3.0), c64::new(2.0, 4.0)]])),
            (SINGLE | COMPLEX, &parts, rows(&[[c32::new(1.5, -3.0), c32::new(2.0, 4.0)]])),
        ] {
            for file in files(e, e.array("matrix", class, &[1, 2], parts)) {
                assert_eq!(matrix(file), expected);
            }
        }
        let by_columns = e.array("A", DOUBLE, &[2, 2], &[e.element(2, &[1, 2, 3, 4])]);
        assert_eq!(matrix(e.file(&[by_columns])), rows(&[[1.0, 3.0], [2.0, 4.0]]));
    }
}

#[test]
fn sparse_classes_with_room_to_spare() {
    for e in [Little, Big] {
        let (positions, values) =
            ([e.integers(&[1, 0, 7]), e.integers(&[0, 1, 2])].concat(), e.doubles(&[2.0, 3.0, 7.0]));
        let z = c64::new(1.0, 1.0);
        for (class, values, expected) in [
            (SPARSE, values.clone(), rows(&[[0.0, 3.0], [2.0, 0.0]])),
            (SPARSE | COMPLEX, values.repeat(2), rows(&[[z * 0.0, z * 3.0], [z * 2.0, z * 0.0]])),
            (SPARSE | LOGICAL, e.element(9, &[1, 1]), rows(&[[0.0, 1.0], [1.0, 0.0]])),
            // Octave writes the class of bytes.
            (UINT8 | LOGICAL, e.doubles(&[1.0, 1.0]), rows(&[[0.0, 1.0], [1.0, 0.0]])),
        ] {
            for file in files(e, e.array("S", class, &[2, 2], &[positions.clone(), values])) {
                assert_eq!(Stored::from(sparse(file)).into_dense().unwrap(), expected);
            }
        }
    }
}

#[test]
fn the_matrix_of_a_suitesparse_problem_needs_no_name() {
    let e = Little;
    let title = e.array("", 4, &[1, 1], &[e.element(16, b"x")]);
    let aux = e.structure("", &[("c", e.scalar("", 3.0)), ("unset", e.element(14, &[]))]);
    let fields = [("title", title), ("id", e.scalar("", 1.0)), ("A", e.scalar("", 2.0)), ("aux", aux)];
    for file in files(e, e.structure("Problem", &fields)) {
        assert_eq!((matrix(&file), variable(&file, "Problem.aux.c")), (rows(&[[2.0]]), rows(&[[3.0]])));
        assert!(
            read(file).unwrap().notes[0]
                .starts_with("took the variable Problem.A, and left out Problem.title")
        );
    }
    assert_refused(e.file(&[e.structure("other", &fields)]), "choose among other.id, other.A, other.aux.c");
}

#[test]
fn one_of_several_variables_is_chosen_by_name() {
    let e = Big;
    let cell = e.array("C", CELL, &[1, 1], &[e.scalar("", 9.0)]);
    let file = e.file(&[e.compressed(&e.scalar("a", 1.0)), cell, e.scalar("b", 2.0), e.scalar("", 3.0)]);
    assert_refused(&file, "choose among a, b as");
    assert_eq!((variable(&file, "a"), variable(&file, "b")), (rows(&[[1.0]]), rows(&[[2.0]])));
    assert!(refusal(&file, "C").ends_with("C is of type \"cell\""));
}

#[test]
fn a_faulty_variable_is_refused() {
    let e = Little;
    let one = e.doubles(&[1.0]);
    let sparse =
        |rows, starts| e.array("S", SPARSE, &[2, 1], &[e.integers(rows), e.integers(starts), one.clone()]);
    for (variable, message) in [
        (e.array("A", DOUBLE, &[2, 1], &[e.doubles(&[1.0])]), "a 2×1 matrix has 1 entries"),
        (e.array("A", DOUBLE, &[1, 1], &[one.clone(), one.clone()]), "to end after its entries"),
        (e.array("A", DOUBLE | COMPLEX, &[1, 1], &[e.doubles(&[1.0])]), "runs past its end"),
        (e.array("A", DOUBLE, &[1, 1], &[e.element(16, b"x")]), "expected numbers"),
        (e.array("A", DOUBLE, &[-1, 1], &[]), "-1 is not a size"),
        (e.array("A", DOUBLE, &[1 << 30, 1 << 25], &[]), "of memory"),
        (e.array("A", DOUBLE, &[1, 1, 2], &[]), "A is an array of 3 dimensions"),
        (e.array("A", 99, &[1, 1], &[]), "a known class"),
        (sparse(&[2], &[0, 1]), "outside the 2×1 matrix"),
        (sparse(&[0], &[0, 2]), "2 offsets"),
        (sparse(&[0, 1], &[0, 2]), "do not match"),
        ((0..99).fold(e.scalar("", 1.0), |inner, _| e.structure("s", &[("s", inner)])), "nested deeper"),
        (e.scalar(&"x".repeat(2000), 1.0), "name is longer than the limit"),
        (e.scalar("x", 1.0).repeat(70_000), "more than the limit of 65536 variables"),
    ] {
        assert_refused(e.file(&[variable]), message);
    }
}

#[test]
fn a_cut_or_a_wrong_checksum_is_refused() {
    let [plain, _, mut compressed] = files(Little, Little.scalar("A", 1.0));
    for file in [&plain, &compressed] {
        for len in (20..file.len()).filter(|&len| len != 128) {
            assert_refused(&file[..len], "cut short");
        }
    }
    *compressed.last_mut().unwrap() ^= 1;
    assert_refused(compressed, "compressed data are damaged");
}

#[test]
fn expansion_is_bounded_by_what_the_matrix_needs() {
    let e = Little;
    let zeros = e.array("", DOUBLE, &[12_000, 1000], &[e.element(9, &vec![0; 96_000_000])]);
    let file = e.file(&[e.compressed(&e.structure("s", &[("large", zeros), ("small", e.scalar("", 1.0))]))]);
    assert_eq!(variable(&file, "s.large").cols(), 1000);
    assert!(refusal(&file, "s.small").contains("expand far beyond"));
}
