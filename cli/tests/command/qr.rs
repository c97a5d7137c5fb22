use rqrcp::{Mat, Method};

use crate::support::*;

#[test]
fn the_built_in_example_is_rank_deficient() {
    let report = ScratchDir::new().text("qr");
    assert!(["rank      300\n", "GFLOP/s", "\nselect"].iter().all(|part| report.contains(part)), "{report}");
}

#[test]
fn the_files_reconstruct_the_matrix_in_its_own_type() {
    let scratch = ScratchDir::new();
    for (dtype, limit) in [("f64", 1e-14), ("f32", 1e-5), ("c64", 1e-14), ("c32", 1e-5)] {
        let a = saved(&scratch, &format!("lowrank:90x70:21:{dtype}"));
        let report = scratch.json("qr a.npy --method rqrcp --out deep/out --repeat 2");
        assert!(report["dtype"] == dtype && report["rank"] == 21 && report["factored"] == 70);
        assert_eq!(
            [scratch.read("deep/out/q.npy").dtype(), scratch.read("deep/out/r.npy").dtype()],
            [dtype; 2]
        );
        let product = times(&scratch.load("deep/out/q.npy"), &scratch.load("deep/out/r.npy"));
        assert!(relative_error(&product, &columns(&a, &scratch.load("deep/out/perm.npy"))) < limit);
    }
}

#[test]
fn the_json_has_the_documented_fields() {
    let report = ScratchDir::new()
        .json("qr gaussian:500x400 --method rqrcp --threads 3 --seed 9 --simd scalar --block 20 --pad 3");
    let expected = serde_json::json!({
        "rows": 500, "cols": 400, "dtype": "f64", "method": "rqrcp", "rank": 400, "factored": 400,
        "threads": 3, "simd": "scalar", "seed": 9, "warnings": [], "resketches": 0,
    });
    assert!(expected.as_object().unwrap().iter().all(|(key, value)| report[key] == *value), "{report}");
    assert_eq!(report["routes"]["fold"], 1);
    assert!((1e-16..1e-14).contains(&report["error"].as_f64().unwrap()));
    let phases = report["phases"].as_array().unwrap();
    let total: f64 = phases.iter().map(|phase| phase["seconds"].as_f64().unwrap()).sum();
    assert!((total - report["seconds"].as_f64().unwrap()).abs() < 1e-6);
    let sketch = phases.iter().find(|phase| phase["name"] == "sketch").unwrap();
    assert!(sketch["flops"] == 2 * (500 + 23 * (8 * 23 + 1)) * 400 && sketch["words"].is_u64());
}

#[test]
fn every_method_runs_as_named_and_stops_where_told() {
    let scratch = ScratchDir::new();
    let a = saved(&scratch, "decaying:60x50");
    for method in &Method::ALL[1..] {
        assert_eq!(scratch.json(&format!("qr a.npy --method {method} --rank 7"))["factored"], 7);
        let report = scratch.json(&format!("qr a.npy --method {method} --tol 1e-6 --out out"));
        let error = relative_error(
            &times(&scratch.load("out/q.npy"), &scratch.load("out/r.npy")),
            &columns(&a, &scratch.load("out/perm.npy")),
        );
        assert!(
            report["method"] == method.name()
                && error <= 1e-6
                && (report["error"].as_f64().unwrap() / error - 1.0).abs() < 0.01
        );
    }
    assert!(scratch.text("qr a.npy --method qr").contains("does not reveal rank"));
    assert_eq!(scratch.json("qr gapped:90x60 --rcond 1e-3")["rank"], 20);
    assert_eq!(scratch.json("qr graded:7x400 --rcond 1e-25")["rank"], 3);
    assert_eq!(scratch.json("qr farfield:90x60 --rcond 0.2")["rank"], 1);
}

#[test]
fn empty_factors_are_written() {
    let scratch = ScratchDir::new();
    for (arguments, shapes) in [("gaussian:0x5", [0, 0, 0, 5]), ("gaussian:4x3 --rank 0", [4, 0, 0, 3])] {
        assert_eq!(scratch.json(&format!("qr {arguments} --out out"))["rank"], 0);
        let (q, r) = (scratch.load("out/q.npy"), scratch.load("out/r.npy"));
        assert_eq!([q.rows(), q.cols(), r.rows(), r.cols()], shapes);
    }
}

#[test]
fn a_failure_leaves_earlier_results_alone() {
    let scratch = ScratchDir::new();
    scratch.json("qr gaussian:6x4 --out out");
    let before = scratch.read("out/r.npy");
    scratch.save("bad.npy", &Mat::from_rows(&[[1.0, 2.0], [f64::NAN, 4.0]]));
    scratch.assert_refused("qr bad.npy --out out", 1, &["bad.npy", "row 1, column 0", "NaN"]);
    assert!(scratch.read("out/r.npy") == before && scratch.path("out").read_dir().unwrap().count() == 3);
}
