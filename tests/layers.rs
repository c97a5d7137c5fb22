//! The library's modules import from each other in one direction only, as `docs/design.md` says.

use std::fs;
use std::path::{Path, PathBuf};

/// From the top down. Two names in one row may not use each other.
const LAYERS: [&[&str]; 11] = [
    &["calls", "interop"],
    &["compiled"],
    &["solve"],
    &["qr"],
    &["factors"],
    &["operand"],
    &["plan"],
    &["steps"],
    &["schedule", "processes"],
    &["meter"],
    &["tuning"],
];

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

/// The lines of code in a layer that name another.
fn uses(layer: &str, other: &str) -> Vec<String> {
    let files = sources(Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(layer));
    let text: String = files.iter().map(|file| fs::read_to_string(file).unwrap()).collect();
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    code.filter(|line| line.contains(&format!("crate::{other}::"))).map(str::to_owned).collect()
}

#[test]
fn no_layer_imports_from_above_or_beside_it() {
    assert!(!uses("qr", "steps").is_empty());
    for (depth, row) in LAYERS.iter().enumerate() {
        for layer in *row {
            for other in LAYERS[..=depth].concat().into_iter().filter(|other| other != layer) {
                assert_eq!(uses(layer, other), [""; 0], "{layer} uses {other}");
            }
        }
    }
}
