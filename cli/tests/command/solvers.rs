use rqrcp::{Mat, c64};
use rqrcp_formats::files;

use crate::support::*;

#[test]
fn lstsq_names_its_columns_and_says_when_rank_is_deficient() {
    let scratch = ScratchDir::new();
    scratch.write(
        "a.csv",
        "\"\",\"dose\",\"twin\",\"one\"\n\"1\",0,0,1\n\"2\",1,1,1\n\"3\",2,2,1\n\"4\",3,3,1\n",
    );
    scratch.write("b.csv", "response\n5\n7\n9\n11\n");
    let report = scratch.text("lstsq a.csv b.csv");
    assert!(
        ["rank-deficient", "shortest", "1 (twin)", "header", "labels", "b.csv: "]
            .iter()
            .all(|part| report.contains(part)),
        "{report}"
    );

    for (flag, expected) in [("", [1.0, 1.0, 5.0]), ("--basic", [2.0, 0.0, 5.0])] {
        let report = scratch.json(&format!("lstsq a.csv b.csv {flag} --out out"));
        assert!(
            report["rank"] == 2
                && report["column_names"][2] == "one"
                && report["residuals"][0].as_f64().unwrap() < 1e-14
        );
        assert!(
            relative_error(&scratch.load("out/x.npy"), &widen(&Mat::from_rows(&expected.map(|x| [x]))))
                < 1e-14
        );
        assert!(files::read(scratch.path("out/x.npy")).unwrap().is_vector);
    }
    assert!(scratch.text("qr a.csv").contains("0 (dose)"));
}

#[test]
fn lstsq_takes_many_sides_in_the_wider_type() {
    let scratch = ScratchDir::new();
    let (a, x) =
        (saved(&scratch, "gaussian:30x5:f32"), Mat::from_fn(5, 4, |i, j| c64::new(i as f64, j as f64)));
    scratch.save("b.npy", &times(&a, &x));
    assert_eq!(scratch.json("lstsq a.npy b.npy --out out")["dtype"], "c64");
    assert!(relative_error(&scratch.load("out/x.npy"), &x) < 1e-14);
}

#[test]
fn lstsq_blames_the_right_file() {
    let scratch = ScratchDir::new();
    scratch.save("b.npy", &Mat::from_rows(&[[1.0], [2.0], [f64::NAN]]));
    scratch.assert_refused("lstsq gaussian:4x2 b.npy", 1, &["gaussian:4x2 has 4 rows, but b.npy has 3"]);
    scratch.assert_refused("lstsq gaussian:3x2 b.npy", 1, &["rqrcp: b.npy: the entry in row 2"]);
}

#[test]
fn an_id_of_kahans_matrix_reconstructs_it() {
    let scratch = ScratchDir::new();
    let a = saved(&scratch, "kahan:100");
    let error = |flag: &str| {
        assert_eq!(scratch.json(&format!("id a.npy --rank 99 {flag} --out out"))["factored"], 99);
        relative_error(
            &times(&columns(&a, &scratch.load("out/columns.npy")), &scratch.load("out/coefficients.npy")),
            &a,
        )
    };
    assert!(error("") < 1e-10 && error("--strong") < 1e-10);
    assert!(scratch.json("qr a.npy --rank 99 --strong")["error"].as_f64().unwrap() < 1e-10);
}

#[test]
fn an_image_comes_back_as_a_picture() {
    let scratch = ScratchDir::new();
    let levels = Mat::from_fn(40, 50, |i, j| (3 * i + 2 * j) as f64);
    scratch.write("in.png", files::encode_png(levels.as_ref()).unwrap());
    for command in ["qr", "svd"] {
        scratch.text(&format!("{command} in.png --rank 2 --png {command}.png"));
        assert_eq!(scratch.load(&format!("{command}.png")), widen(&levels));
    }
    scratch.assert_refused("qr gaussian:4x4:c32 --rank 2 --png c.png --out out", 1, &["must be real"]);
    assert!(!scratch.path("c.png").exists() && !scratch.path("out/q.npy").exists());
}

#[test]
fn standard_input_is_read() {
    let scratch = ScratchDir::new();
    scratch.write("a.txt", "1 2\n2 4\n");
    let output =
        scratch.command("qr -").stdin(std::fs::File::open(scratch.path("a.txt")).unwrap()).output().unwrap();
    assert!(String::from_utf8(output.stdout).unwrap().contains("rank      1\n"));
}

#[test]
fn lstsq_leaves_noise_out_and_names_what_it_drops() {
    let scratch = ScratchDir::new();
    scratch.write(
        "a.csv",
        "one,men,women,sine\n1,1,0,0\n1,0,1,1.2e-16\n1,1,0,-2.4e-16\n1,0,1,3.7e-16\n1,1,0,1e-16\n",
    );
    scratch.write("b.csv", "y\n1\n2\n4\n3\n5\n");
    let arguments = "lstsq a.csv b.csv --basic --keep 3";
    assert!(scratch.text(arguments).contains("2 (women), 3 (sine)"));
    assert_eq!(scratch.json(arguments)["warnings"], serde_json::json!([]));
}

#[test]
fn lstsq_takes_weights_and_gives_standard_errors() {
    let scratch = ScratchDir::new();
    scratch.write("a.csv", "1\n1\n1\n1\n");
    scratch.write("b.csv", "1\n1\n4\n100\n");
    scratch.write("w.csv", "1\n1\n2\n0\n");
    // The weighted mean is 2.5, and its variance is (2·1.5² + 2·1.5²)/2/4.
    let text = scratch.text("lstsq a.csv b.csv --weights w.csv --out out");
    assert!(text.contains("2.5") && text.contains("± 1.06"), "{text}");
    assert!((scratch.load("out/standard_errors.npy")[(0, 0)].re - 1.125f64.sqrt()).abs() < 1e-14);
    scratch.write("w.csv", "1\n1\n-2\n0\n");
    assert!(!scratch.call("lstsq a.csv b.csv --weights w.csv").status.success());
}

#[test]
fn each_stopping_rule_has_a_flag() {
    let scratch = ScratchDir::new();
    scratch.save("a.npy", &Mat::from_fn(9, 9, |i, j| if i == j { 8.0 / 2f64.powi(i as i32) } else { 0.0 }));
    for word in ["qr", "id", "svd"] {
        assert_eq!(scratch.json(&format!("{word} a.npy --cutoff 0.1"))["factored"], 4, "{word}");
        assert_eq!(scratch.json(&format!("{word} a.npy --atol 3"))["factored"], 2, "{word}");
    }
}
