//! Tells the studies which commit and compiler they are built from.

use std::path::Path;
use std::process::Command;

/// Everything that the studies are built from.
const SOURCES: [&str; 7] =
    [".", "../src", "../kernels", "../formats", "../cli", "../Cargo.toml", "../Cargo.lock"];

fn output(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// A copy of the sources may lie untracked in some other repository, whose commit says nothing of them.
fn commit() -> Option<String> {
    let git = |arguments: &[&str]| output("git", &[&["--no-optional-locks"], arguments].concat());
    git(&["ls-files", "--error-unmatch", "Cargo.toml"])?;
    watch(&git(&["rev-parse", "--git-path", "logs/HEAD"])?);
    let changes = git(&[&["status", "--porcelain", "--"], &SOURCES[..]].concat())?;
    Some(git(&["rev-parse", "--short=10", "HEAD"])? + if changes.is_empty() { "" } else { "-dirty" })
}

/// Cargo would take a missing file for a changed one at every build.
fn watch(path: &str) {
    if Path::new(path).exists() {
        println!("cargo::rerun-if-changed={path}");
    }
}

fn main() {
    SOURCES.into_iter().for_each(watch);
    let compiler = std::env::var("RUSTC").ok().and_then(|rustc| output(&rustc, &["--version"]));
    for (name, value) in [("RQRCP_COMMIT", commit()), ("RQRCP_COMPILER", compiler)] {
        println!("cargo::rustc-env={name}={}", value.as_deref().unwrap_or("unknown"));
    }
}
