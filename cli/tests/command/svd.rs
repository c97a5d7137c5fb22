use rqrcp::Mat;

use crate::support::*;

#[test]
fn the_files_reconstruct_the_matrix() {
    let scratch = ScratchDir::new();
    for (recipe, arguments, limit, values) in [
        ("lowrank:50x80:6:c64", "--rank 6", 1e-14, "f64"),
        ("lowrank:80x50:6:f32", "--rank 6 --iters 2 --oversample 4 --repeat 2", 1e-5, "f32"),
        ("decaying:70x60", "--tol 1e-5 --iters 0", 1e-5, "f64"),
    ] {
        let a = saved(&scratch, recipe);
        let report = scratch.json(&format!("svd a.npy {arguments} --out out"));
        let (u, s) = (scratch.load("out/u.npy"), scratch.load("out/s.npy"));
        assert!(
            report["method"] == if arguments.contains("--iters") { "tuxv" } else { "pivoted-qr" }
                && report["factored"] == s.rows()
                && scratch.read("out/s.npy").dtype() == values
        );
        assert!((s[(0, 0)].re - 1.0).abs() < 10.0 * limit);
        let scaled = Mat::from_fn(u.rows(), u.cols(), |i, j| u[(i, j)] * s[(j, 0)]);
        assert!(relative_error(&times(&scaled, &scratch.load("out/vt.npy")), &a) <= limit, "{recipe}");
    }
}

#[test]
fn centring_gives_the_means_and_the_shares_of_the_variance() {
    let scratch = ScratchDir::new();
    scratch.write("a.csv", "12,5\n8,5\n10,6\n10,4\n");
    let report = scratch.json("svd a.csv --rank 1 --center --out out");
    assert!((report["explained_variance_ratio"][0].as_f64().unwrap() - 0.8).abs() < 1e-14);
    assert_eq!(scratch.load("out/mean.npy").as_slice(), [10.0.into(), 5.0.into()]);
}

#[test]
fn the_default_goes_on_to_full_accuracy_and_other_values_are_marked() {
    let scratch = ScratchDir::new();
    let accuracy =
        |flags: &str| scratch.json(&format!("svd farfield:900x800 --rank 2 {flags}"))["accuracy"].as_f64();
    assert!(accuracy("") < Some(1e-10) && accuracy("--iters 1").is_none());
    assert!(scratch.text("svd gaussian:60x50 --rank 2 --iters 1").contains("values    ≥"));
}
