use crate::support::*;

const SPARSE: &str = "sparse:500x400:3000";

#[test]
fn a_matrix_stays_sparse_only_where_that_pays() {
    let scratch = ScratchDir::new();
    for (arguments, storage) in [
        (format!("qr {SPARSE} --rank 10 --repeat 2"), "sparse"),
        (format!("id {SPARSE} --rank 10 --refine"), "sparse"),
        (format!("svd {SPARSE}:c32 --rank 10"), "sparse"),
        (format!("qr {SPARSE}"), "dense"),
        (format!("qr {SPARSE} --rank 300"), "dense"),
        (format!("qr {SPARSE} --rank 10 --method qrcp"), "dense"),
        (format!("id {SPARSE} --rank 10 --strong"), "dense"),
        ("svd sparse:50x40:30 --rank 3".to_owned(), "dense"),
        ("svd gaussian:500x400 --rank 3".to_owned(), "dense"),
    ] {
        assert_eq!(scratch.json(&arguments)["storage"], storage, "{arguments}");
    }
}

#[test]
fn the_factors_leave_the_reported_error() {
    let scratch = ScratchDir::new();
    let a = saved(&scratch, SPARSE);
    let report = scratch.json(&format!("qr {SPARSE} --rank 10 --out out"));
    let product = times(&scratch.load("out/q.npy"), &scratch.load("out/r.npy"));
    let error = relative_error(&product, &columns(&a, &scratch.load("out/perm.npy")));
    assert!((report["error"].as_f64().unwrap() / error - 1.0).abs() < 1e-6);
}

#[cfg(target_os = "linux")]
#[test]
fn what_cannot_fit_is_refused_with_a_way_out() {
    let (scratch, huge) = (ScratchDir::new(), "sparse:3000000x2000000:100");
    scratch.assert_refused(&format!("qr {huge}"), 1, &["memory", "--rank"]);
    scratch.assert_refused(&format!("qr {huge} --rank 2 --method qrcp"), 1, &["memory", "trqrcp"]);
    scratch.assert_refused(&format!("id {huge} --rank 2 --strong"), 1, &["memory", "--strong"]);
}
