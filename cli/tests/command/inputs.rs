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

#[test]
fn rows_are_paired_by_their_labels() {
    let scratch = ScratchDir::new();
    scratch.write("a.csv", "shop,one\np,1\nq,1\nr,2\n");
    scratch.write("plain.csv", "1\n1\n2\n");
    scratch.write("b.csv", "shop,y\nr,8\np,1\nq,3\n");
    scratch.write("w.csv", "shop,w\nq,3\nr,0\np,1\n");
    for (inputs, x) in [
        ("a.csv b.csv", 20.0 / 6.0),
        ("a.csv b.csv --weights w.csv", 2.5),
        ("a.csv b.csv --by-position", 2.5),
        ("plain.csv b.csv --weights w.csv", 19.0 / 13.0),
    ] {
        scratch.json(&format!("lstsq {inputs} --out ."));
        assert!((scratch.load("x.npy")[(0, 0)].re - x).abs() < 1e-14, "{inputs}");
    }
    for (rows, cause) in [("p,1\nq,3\ns,8", "lacks a row \"r\""), ("q,1\np,3\nq,8", "several rows \"q\"")] {
        scratch.write("b.csv", format!("shop,y\n{rows}"));
        scratch.assert_refused("lstsq a.csv b.csv", 1, &["b.csv", "labels", cause, "--by-position"]);
    }
}

#[test]
#[cfg(unix)]
fn names_cannot_act_on_the_terminal() {
    let (scratch, file) = (ScratchDir::new(), "a\x1b[31m\u{9b}\u{202e}.csv");
    scratch.write(file, "x\u{202e},y\x07\n1,2\n2,4\n");
    scratch.write("b.csv", "1\n2\n");
    for words in ["lstsq FILE b.csv --keep 2", "qr FILE --json", "qr FILE.gone", "qr b.csv FILE"] {
        let output = scratch.call(&words.replace("FILE", file));
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(
            text.contains(r"\u202e") && !text.contains(['\x1b', '\x07', '\u{9b}', '\u{202e}']),
            "{text:?}"
        );
    }
    let report = scratch.json(&format!("qr {file}"));
    assert!(report["input"] == file && report["column_names"][0] == "x\u{202e}");
}
