use std::path::PathBuf;
use std::process::{Command, Output};

use rqrcp::{Mat, Scalar, c64};
use rqrcp_formats::{AnyMat, files, with_mat};
use serde_json::Value;
use tempfile::TempDir;

/// A scratch directory in which the command runs.
pub struct ScratchDir(TempDir);

impl ScratchDir {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn save<T: Scalar>(&self, name: &str, a: &Mat<T>) {
        let mut out = files::OutputDir::create(self.0.path()).unwrap();
        out.stage_matrix(name, a.as_ref()).unwrap();
        out.commit().unwrap();
    }

    pub fn read(&self, name: &str) -> AnyMat {
        files::read(self.path(name)).unwrap().matrix.into_dense().unwrap()
    }

    pub fn load(&self, name: &str) -> Mat<c64> {
        self.read(name).convert().unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rqrcp"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn call(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// What a run that succeeds prints.
    #[track_caller]
    pub fn text(&self, arguments: &str) -> String {
        let output = self.call(arguments);
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{arguments} --json"))).unwrap()
    }

    #[track_caller]
    pub fn assert_refused(&self, arguments: &str, status: i32, mentions: &[&str]) {
        let output = self.call(arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(status) && output.stdout.is_empty(), "{arguments}: {output:?}");
        assert!(mentions.iter().all(|mention| message.contains(mention)), "{arguments}: {message}");
    }
}

pub fn widen<T: Scalar>(a: &Mat<T>) -> Mat<c64> {
    Mat::from_fn(a.rows(), a.cols(), |i, j| c64::new(a[(i, j)].real(), a[(i, j)].imag()))
}

pub fn times(a: &Mat<c64>, b: &Mat<c64>) -> Mat<c64> {
    Mat::from_fn(a.rows(), b.cols(), |i, j| (0..a.cols()).map(|p| a[(i, p)] * b[(p, j)]).sum())
}

/// The columns of `a` that a file of indices names.
pub fn columns(a: &Mat<c64>, indices: &Mat<c64>) -> Mat<c64> {
    Mat::from_fn(a.rows(), indices.rows(), |i, j| a[(i, indices[(j, 0)].re as usize)])
}

pub fn relative_error(found: &Mat<c64>, expected: &Mat<c64>) -> f64 {
    assert_eq!((found.rows(), found.cols()), (expected.rows(), expected.cols()));
    let pairs = || found.as_slice().iter().zip(expected.as_slice());
    (pairs().map(|(x, y)| (x - y).norm_sqr()).sum::<f64>() / pairs().map(|(_, y)| y.norm_sqr()).sum::<f64>())
        .sqrt()
}

/// Generates a matrix, saves it as `a.npy`, and returns it.
pub fn saved(scratch: &ScratchDir, recipe: &str) -> Mat<c64> {
    let any = recipe.parse::<rqrcp_formats::generate::Recipe>().unwrap().generate().unwrap();
    with_mat!(&any, a => scratch.save("a.npy", a));
    scratch.load("a.npy")
}
