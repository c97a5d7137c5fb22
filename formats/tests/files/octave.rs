//! Reading the text that Octave saves.

use rqrcp_formats::files::{self, Missing, ReadOptions, TableOptions};
use rqrcp_formats::with_mat;
use rqrcp_kernels::{Mat, c32, c64};

use crate::support::{assert_refused, gzip, matrix, padded_lines, read, refusal, rows, sparse, variable};

/// A variable whose type and later lines are separated by `|` in `body`.
fn saved(name: &str, body: &str) -> String {
    format!("# name: {name}\n# type: {}\n\n\n", body.replace('|', "\n"))
}

#[test]
fn every_numeric_type_is_read() {
    let (zero, z) = (c64::new(0.0, 0.0), c64::new(1.0, -2.5));
    for (body, expected) in [
        ("matrix|# rows: 2|# columns: 2| 1 2| 3 4", rows(&[[1.0, 2.0], [3.0, 4.0]])),
        ("global bool matrix|# rows: 1|# columns: 2| 1 0", rows(&[[1.0, 0.0]])),
        ("int8 matrix|# ndims: 2| 2 2| 1| 2| 3| -4", rows(&[[1.0, 3.0], [2.0, -4.0]])),
        ("matrix|# rows: 2|# columns: 0||", Mat::<f64>::zeros(2, 0).into()),
        ("complex matrix|# rows: 1|# columns: 2| (1,-2.5) 0", rows(&[[z, zero]])),
        ("float scalar|0.100000001", rows(&[[0.1_f32]])),
        ("float complex scalar|(0,1)", rows(&[[c32::new(0.0, 1.0)]])),
        ("bool|1", rows(&[[1.0]])),
        ("range|# base, limit, increment|5 0 -2", rows(&[[5.0, 3.0, 1.0]])),
        ("double_range|# base, limit, increment|0 0.3 0.1", rows(&[[0.0, 0.1, 0.2, 0.3]])),
        ("range|# base, length, increment|7 2 0", rows(&[[7.0, 7.0]])),
        ("diagonal matrix|# rows: 2|# columns: 3|2|3", rows(&[[2.0, 0.0, 0.0], [0.0, 3.0, 0.0]])),
        ("sparse complex matrix|# nnz: 1|# rows: 1|# columns: 2|1 2 (1,-2.5)", rows(&[[zero, z]])),
        (
            "permutation matrix|# size: 3|# orient: c|2|3|1",
            rows(&[[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]),
        ),
        (
            "permutation matrix|# size: 3|# orient: r|2|3|1",
            rows(&[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0]]),
        ),
        ("lazy_index|# name: index_value|# type: scalar|2", rows(&[[2.0]])),
    ] {
        let text = saved("A", body);
        assert_eq!(matrix(&text), expected, "{body}");
        assert_eq!(
            matrix(gzip(format!("\u{feff}\n# Created by Octave\n{text}").replace('\n', "\r\n"))),
            expected
        );
    }
    let diagonal = sparse(saved("D", "diagonal matrix|# rows: 1000000|# columns: 2|2|3"));
    assert_eq!(with_mat!(diagonal, a => a.values().len()), 2);
}

#[test]
fn only_variables_and_fields_can_be_chosen() {
    let text = [
        saved("text", "string|# elements: 1|# length: 22|# name: x|# type: bool"),
        saved("C", &format!("cell|# rows: 1|# columns: 2|{}", saved("<cell-element>", "scalar|1").repeat(2))),
        saved(
            "f",
            &format!("function handle|@<anonymous>|@(x) x + a|# length: 1|{}", saved("a", "scalar|2")),
        ),
        saved("s", &format!("scalar struct|# ndims: 2| 1 1|# length: 1|{}", saved("A", "scalar|3"))),
    ]
    .concat();
    assert_eq!(read(&text).unwrap().notes, ["took the variable s.A, and left out text, C, f"]);
    assert!(refusal(&text, "f").ends_with("f is of type \"function handle\""));

    let appended =
        [text, saved("b", "scalar|4"), "# Created by Octave\n".into(), saved("b", "scalar|5")].concat();
    assert_refused(&appended, "input: the file has several variables; choose among s.A, b, b");
    assert_eq!((variable(&appended, "s.A"), variable(&appended, "b")), (rows(&[[3.0]]), rows(&[[5.0]])));
}

#[test]
fn a_faulty_variable_is_refused_with_its_line() {
    for (body, message) in [
        ("matrix|# rows: 1|# columns: 2| 1", "line 5: expected a value for each column, found \"1\""),
        ("matrix|# rows: 1|# columns: 1| 1 2", "line 5: the line should end"),
        ("matrix|# rows: 1|# columns: 1| 1| 2", "line 6: there are more entries"),
        ("matrix|# rows: 2|# columns: 1| 1", "the file ends in the middle"),
        ("matrix|# rows: 1| 1", "line 4: expected Octave's \"# columns:\""),
        ("matrix|# rows: 3000000000|# columns: 3000000| 1", "of memory"),
        ("matrix|# ndims: 3| 1 1 1| 1", "A is an array of 3 dimensions"),
        ("scalar|(1,2)", "line 3: \"(1,2)\" is not a number"),
        ("scalar|NA", "line 3: \"NA\" is not a number"),
        ("range|0 1e300 1", "of memory"),
        ("sparse matrix|# nnz: 1|# rows: 2|# columns: 2|3 1 1", "line 6: row 3 is outside 1 to 2"),
        ("sparse matrix|# nnz: 1000000000000|# rows: 2|# columns: 2|1 1 1", "the file ends in the middle"),
        ("sparse matrix|# nnz: 0|# rows: 2|# columns: 1000000000000000", "of memory"),
        ("string|# elements: 1|# length: 9|ab|# name: B|# type: scalar|1", "line 7: a type follows no name"),
    ] {
        assert_refused(saved("A", body), message);
    }
    assert_refused(saved("A", "cell|# rows: 1|# columns: 1").repeat(99), "nested deeper");
}

#[test]
fn missing_entries_take_the_value_that_is_given() {
    let text = saved("A", "matrix|# rows: 1|# columns: 3| NA 1 NaN");
    let tables = TableOptions { missing: Some(Missing::Fill(7.0)), ..TableOptions::default() };
    let input = files::read_from(text.as_bytes(), "input", &ReadOptions { variable: None, tables }).unwrap();
    assert_eq!(input.matrix, rows(&[[7.0, 1.0, 7.0]]).into());
    assert_eq!(input.notes, ["put 7 in place of NA or NaN, in 2 of the entries"]);
}

#[test]
fn a_table_may_have_a_name_and_a_type_of_its_own() {
    let text = saved("run 3", "calibration|1.5 2");
    assert_eq!(matrix(&text), rows(&[[1.5, 2.0]]));
    assert_refused(format!("# Created by Octave\n{text}"), "run 3 is of type \"calibration\"");
}

#[test]
fn a_variable_under_a_title_does_not_pass_for_a_table() {
    let text = saved("D", "diagonal matrix|# rows: 2|# columns: 2|1|2");
    assert_refused(
        format!("Results\n{text}"),
        "line 3: a Matrix Market banner or a variable from Octave must be at the start",
    );
}

#[test]
fn expansion_is_bounded_by_what_the_matrix_needs() {
    // Each file has 160 MB of entries and comments, which shrink several hundredfold.
    let entries = |line: &str| padded_lines(line, 160);
    let dense = gzip(saved("A", "matrix|# rows: 1600000|# columns: 1"));
    assert_eq!(read([dense, entries("0")].concat()).unwrap().matrix.rows(), 1_600_000);
    let duplicates = gzip(saved("A", "sparse matrix|# nnz: 1600000|# rows: 1|# columns: 1"));
    assert_refused([duplicates, entries("1 1 0")].concat(), "expand far beyond");
}
