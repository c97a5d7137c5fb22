use rqrcp::{Mat, Method};

use crate::support::*;

#[test]
fn the_built_in_example_is_rank_deficient() {
    let report = Desk::new().text("qr");
    assert!(
        ["rank      300\n", "GFLOP/s", "\nsample-update"].iter().all(|part| report.contains(part)),
        "{report}"
    );
}

#[test]
fn the_files_reconstruct_the_matrix_in_its_own_type() {
    let desk = Desk::new();
    for (dtype, limit) in [("f64", 1e-14), ("f32", 1e-5), ("c64", 1e-14), ("c32", 1e-5)] {
        let a = saved(&desk, &format!("lowrank:90x70:21:{dtype}"));
        let report = desk.json("qr a.npy --method rqrcp --out deep/out --repeat 2");
        assert!(report["dtype"] == dtype && report["rank"] == 21 && report["factored"] == 70);
        assert_eq!([desk.read("deep/out/q.npy").dtype(), desk.read("deep/out/r.npy").dtype()], [dtype; 2]);
        let product = times(&desk.load("deep/out/q.npy"), &desk.load("deep/out/r.npy"));
        assert!(relative_error(&product, &columns(&a, &desk.load("deep/out/perm.npy"))) < limit);
    }
}

#[test]
fn the_json_has_the_documented_fields() {
    let report = Desk::new()
        .json("qr gaussian:500x400 --method rqrcp --threads 3 --seed 9 --simd scalar --block 20 --pad 3");
    let expected = serde_json::json!({
        "rows": 500, "cols": 400, "dtype": "f64", "method": "rqrcp", "rank": 400, "factored": 400,
        "threads": 3, "simd": "scalar", "seed": 9, "warnings": [], "resketches": 0,
    });
    assert!(expected.as_object().unwrap().iter().all(|(key, value)| report[key] == *value), "{report}");
    assert!((1e-16..1e-14).contains(&report["error"].as_f64().unwrap()));
    let phases = report["phases"].as_array().unwrap();
    let total: f64 = phases.iter().map(|phase| phase["seconds"].as_f64().unwrap()).sum();
    assert!((total - report["seconds"].as_f64().unwrap()).abs() < 1e-6);
    let sketch = phases.iter().find(|phase| phase["name"] == "sketch").unwrap();
    assert!(sketch["flops"] == 2 * 23 * 501 * 400 && sketch["words"].is_u64());
}

#[test]
fn every_method_runs_as_named_and_stops_where_told() {
    let desk = Desk::new();
    let a = saved(&desk, "decaying:60x50");
    for method in &Method::ALL[1..] {
        assert_eq!(desk.json(&format!("qr a.npy --method {method} --rank 7"))["factored"], 7);
        let report = desk.json(&format!("qr a.npy --method {method} --tol 1e-6 --out out"));
        let error = relative_error(
            &times(&desk.load("out/q.npy"), &desk.load("out/r.npy")),
            &columns(&a, &desk.load("out/perm.npy")),
        );
        assert!(
            report["method"] == method.name()
                && error <= 1e-6
                && (report["error"].as_f64().unwrap() / error - 1.0).abs() < 0.01
        );
    }
    assert!(desk.text("qr a.npy --method qr").contains("does not reveal rank"));
    assert_eq!(desk.json("qr gapped:90x60 --rcond 1e-3")["rank"], 20);
}

#[test]
fn empty_factors_are_written() {
    let desk = Desk::new();
    for (words, shapes) in [("gaussian:0x5", [0, 0, 0, 5]), ("gaussian:4x3 --rank 0", [4, 0, 0, 3])] {
        assert_eq!(desk.json(&format!("qr {words} --out out"))["rank"], 0);
        let (q, r) = (desk.load("out/q.npy"), desk.load("out/r.npy"));
        assert_eq!([q.rows(), q.cols(), r.rows(), r.cols()], shapes);
    }
}

#[test]
fn a_failure_leaves_earlier_results_alone() {
    let desk = Desk::new();
    desk.json("qr gaussian:6x4 --out out");
    let before = desk.read("out/r.npy");
    desk.save("bad.npy", &Mat::from_rows(&[[1.0, 2.0], [f64::NAN, 4.0]]));
    desk.assert_refused("qr bad.npy --out out", 1, &["bad.npy", "row 1, column 0", "NaN"]);
    assert!(desk.read("out/r.npy") == before && desk.path("out").read_dir().unwrap().count() == 3);
}
