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
            report["method"] == "tuxv"
                && report["factored"] == s.rows()
                && scratch.read("out/s.npy").dtype() == values
        );
        assert!((s[(0, 0)].re - 1.0).abs() < 10.0 * limit);
        let scaled = Mat::from_fn(u.rows(), u.cols(), |i, j| u[(i, j)] * s[(j, 0)]);
        assert!(relative_error(&times(&scaled, &scratch.load("out/vt.npy")), &a) <= limit, "{recipe}");
    }
}
