//! The command under Open MPI, on this machine alone.

use std::path::Path;
use std::process::{Command, Output};

use rqrcp::{Mat, Scalar, c64};
use rqrcp_formats::files::{self, OutputDir};
use rqrcp_formats::generate::Recipe;
use rqrcp_formats::with_mat;
use serde_json::Value;

const LOCAL: &str = "--allow-run-as-root --oversubscribe --quiet --timeout 300 --mca btl self,vader --mca oob_tcp_if_include lo";

/// Starts so many processes with each set of arguments, all in one job.
fn mpirun(dir: &Path, groups: &[(usize, &str)]) -> Output {
    let mut command = Command::new("mpirun");
    command.args(LOCAL.split(' ')).current_dir(dir);
    for (index, (processes, arguments)) in groups.iter().enumerate() {
        command
            .args((index > 0).then_some(":"))
            .args(["-n", &processes.to_string(), env!("CARGO_BIN_EXE_rqrcp-mpi")])
            .args(arguments.split(' '));
    }
    command.output().expect("mpirun is installed")
}

fn json(dir: &Path, processes: usize, arguments: &str) -> Value {
    let output = mpirun(dir, &[(processes, &format!("{arguments} --json --out out"))]);
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn save<T: Scalar>(dir: &Path, name: &str, a: &Mat<T>) {
    let mut out = OutputDir::create(dir).unwrap();
    out.stage_matrix(name, a.as_ref()).unwrap();
    out.commit().unwrap();
}

fn load(dir: &Path, name: &str) -> Mat<c64> {
    files::read(dir.join(name)).unwrap().matrix.into_dense().unwrap().convert().unwrap()
}

/// The relative distance from `expected` to `left` times `right`.
fn error(left: &Mat<c64>, right: &Mat<c64>, expected: &Mat<c64>) -> f64 {
    let gap = Mat::from_fn(left.rows(), right.cols(), |i, j| {
        (0..left.cols()).map(|p| left[(i, p)] * right[(p, j)]).sum::<c64>() - expected[(i, j)]
    });
    let [gap, whole] = [&gap, expected].map(|a| a.as_slice().iter().map(c64::norm_sqr).sum::<f64>());
    (gap / whole).sqrt()
}

fn generate(dir: &Path, recipe: &str) -> Mat<c64> {
    with_mat!(&recipe.parse::<Recipe>().unwrap().generate().unwrap(), a => save(dir, "a.npy", a));
    load(dir, "a.npy")
}

#[test]
fn qr_writes_the_files_of_rqrcp() {
    let scratch = tempfile::tempdir().unwrap();
    let dir = scratch.path();
    for (processes, recipe, arguments, rank, limit) in [
        (3, "lowrank:330x250:120", "a.npy --repeat 2", 120, 1e-14),
        (3, "gaussian:530000x2:c64", "a.npy", 2, 1e-13),
        (4, "gaussian:2x40:c32", "a.npy", 2, 1e-6),
        (2, "gaussian:210x230:f32", "gaussian:210x230:f32 --threads 2", 210, 1e-5),
        (3, "lowrank:400x130:30:c64", "lowrank:400x130:30:c64 --method trqrcp --tol 1e-12", 30, 1e-12),
    ] {
        let a = generate(dir, recipe);
        let report = json(dir, processes, &format!("qr {arguments}"));
        assert!(
            report["rank"] == rank && report["processes"] == processes && report["rows"] == a.rows(),
            "{report}"
        );
        assert!(
            report["phases"].as_array().unwrap().iter().any(|phase| phase["messages"].as_u64() > Some(0))
        );
        let order = load(dir, "out/perm.npy");
        let permuted = Mat::from_fn(a.rows(), a.cols(), |i, j| a[(i, order[(j, 0)].re as usize)]);
        assert!(error(&load(dir, "out/q.npy"), &load(dir, "out/r.npy"), &permuted) < limit, "{recipe}");
    }
}

#[test]
fn svd_writes_the_files_of_rqrcp() {
    let scratch = tempfile::tempdir().unwrap();
    let (dir, a) = (scratch.path(), generate(scratch.path(), "decaying:300x160:c64"));
    let report = json(dir, 3, "svd a.npy --tol 1e-9 --iters 2");
    let (u, s) = (load(dir, "out/u.npy"), load(dir, "out/s.npy"));
    let found =
        error(&Mat::from_fn(u.rows(), u.cols(), |i, j| u[(i, j)] * s[(j, 0)]), &load(dir, "out/vt.npy"), &a);
    assert!(found <= 1e-9 && (found / report["error"].as_f64().unwrap() - 1.0).abs() < 0.01);
}

#[test]
fn a_failure_on_one_process_ends_all_with_one_message() {
    let scratch = tempfile::tempdir().unwrap();
    let dir = scratch.path();
    save(dir, "nan.npy", &Mat::from_fn(300, 9, |i, j| if (i, j) == (200, 4) { f64::NAN } else { 1.0 }));
    generate(dir, "gaussian:300x9");
    std::fs::write(dir.join("a.csv"), "1,2\n").unwrap();
    for (groups, status, cause) in [
        (&[(3, "qr nan.npy --out out")][..], 1, "row 200, column 4"),
        (&[(2, "qr a.npy"), (1, "qr missing.npy")], 1, "on process 2: missing.npy"),
        (&[(2, "qr a.csv")], 1, "uncompressed .npy"),
        (&[(2, "qr a.npy --method qrcp")], 1, "several processes"),
        (&[(2, "qr gaussian:3000000x3000000")], 1, "memory"),
        (&[(2, "qr gaussian:300x300 --method rqrcp --pad 100000000000")], 1, "factorization needs"),
        (&[(2, "qr a.npy --skip-columns 2")], 1, "text tables"),
        (&[(2, "qr a.npy --variable A")], 1, "--variable does not apply"),
        (&[(3, "qr a.npy --rank x")], 2, "invalid value"),
    ] {
        let output = mpirun(dir, groups);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(status) && message.matches(cause).count() == 1,
            "{groups:?}: {message}"
        );
    }
    assert!(!dir.join("out/q.npy").exists());
}

#[test]
fn the_help_offers_only_what_works() {
    let help = String::from_utf8(mpirun(Path::new("."), &[(1, "qr --help")]).stdout).unwrap();
    assert!(help.contains("--rank") && help.contains("mpirun -n"), "{help}");
    assert!(
        ["--png", "--strong", "--delimiter", "carrqr", ".mtx"].iter().all(|word| !help.contains(word)),
        "{help}"
    );
}
