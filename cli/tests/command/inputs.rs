use rqrcp::Mat;

use crate::support::*;

const TWO_VARIABLES: &str = "# name: A\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n2\n4\n\n\
                             # name: b\n# type: matrix\n# rows: 2\n# columns: 1\n 2\n 12\n";

#[test]
fn a_variable_is_chosen_with_the_flag_or_after_a_colon() {
    let scratch = ScratchDir::new();
    scratch.write("two.txt", TWO_VARIABLES);
    scratch.assert_refused("qr two.txt", 1, &["two.txt", "A, b", "--variable"]);
    assert_eq!(scratch.json("qr two.txt --variable b")["cols"], 1);
    for inputs in ["two.txt:A two.txt:b", "two.txt two.txt:b --variable A"] {
        scratch.json(&format!("lstsq {inputs} --out ."));
        assert!(relative_error(&scratch.load("x.npy"), &widen(&Mat::from_rows(&[[1.0], [3.0]]))) < 1e-14);
    }
    scratch.assert_refused("lstsq two.txt two.txt --variable A", 1, &["FILE:NAME"]);
    assert!(scratch.text("qr gaussian:3x3 --variable A").contains("ignored the variable's name"));
}

#[test]
fn a_row_with_a_missing_cell_is_dropped_from_both_inputs() {
    let scratch = ScratchDir::new();
    scratch.write("a.csv", "one,x\n1,0\n1,NA\n1,2\n1,3\n,\n1,4\n");
    scratch.write("b.csv", "y\n1\n9\n5\n\n8\n9\n");
    scratch.save("b.npy", &Mat::from_rows(&[[1.0], [9.0], [5.0], [f64::NAN], [8.0], [9.0]]));
    for b in ["b.csv", "b.npy"] {
        let report = scratch.json(&format!("lstsq a.csv {b} --missing drop --out ."));
        let notes = report["notes"].to_string();
        assert!(
            report["rows"] == 3 && notes.contains("dropped 3 of 6 rows") && !notes.contains("ignored"),
            "{notes}"
        );
        assert!(relative_error(&scratch.load("x.npy"), &widen(&Mat::from_rows(&[[1.0], [2.0]]))) < 1e-14);
    }
    scratch.save("b.npy", &Mat::from_rows(&[[f64::NAN]; 6]));
    scratch.assert_refused("lstsq a.csv b.npy --missing drop", 1, &["every row"]);
    scratch.assert_refused("qr a.csv --missing drop", 2, &["only lstsq"]);
}
