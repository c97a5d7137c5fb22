//! Each study runs at a tiny size, and draws its figures. Nothing here depends on a time.

use std::fs;
use std::path::Path;
use std::process::ExitCode;

use rqrcp::own::{Cost, Sample};
use rqrcp_analysis::Studies;
use tempfile::TempDir;

fn leftmost(sample: Sample<'_, f64>, _: &mut Cost) -> Vec<usize> {
    (0..sample.count).collect()
}

fn read(dir: &Path, name: &str) -> String {
    fs::read_to_string(dir.join(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// Runs the studies with a method of our own, and checks that the page shows these `figures`, and that each has the
/// label that goes with it.
fn check(arguments: &[&str], figures: &[(&str, &str)]) -> TempDir {
    let dir = tempfile::tempdir().unwrap();
    let tiny = ["--quick", "--order=48", "--repeats=1", "--seed=7", "--out", dir.path().to_str().unwrap()];
    let studies = Studies::new().method("leftmost", |options| options.pivot_rule(leftmost));
    assert_eq!(studies.run_with(arguments.iter().chain(&tiny)), ExitCode::SUCCESS);

    let page = read(dir.path(), "index.html");
    assert!(!page.contains("NaN"), "{page}");
    for (figure, label) in figures {
        assert!(page.contains(&format!("<img src=\"{figure}.svg\"")), "{figure} is not in {page}");
        assert!(read(dir.path(), &format!("{figure}.svg")).contains(label), "{figure} lacks {label}");
    }
    dir
}

/// The colour of the last thing that is drawn before a `name` in the legend, which is its line or its marker.
fn colour<'a>(svg: &'a str, name: &str) -> &'a str {
    let (before, _) = svg.split_once(&format!("\n{name}")).unwrap_or_else(|| panic!("{name} is not drawn"));
    let (sample, _) = before.rsplit_once("<text").unwrap();
    &sample.rsplit_once('#').unwrap().1[..6]
}

#[test]
fn scaling_draws_an_own_method_in_every_part_with_one_colour() {
    let figures = [
        ("scaling-full", "matrix product"),
        ("scaling-truncated", "trqrcp"),
        ("scaling-cores", "matrix product"),
        ("scaling-projection", "not a measurement"),
        ("scaling-phases", "leftmost: work and waiting"),
        ("scaling-timeline-leftmost-1", "(measured)"),
        ("scaling-timeline-leftmost-300", "a REPLAY"),
    ];
    let dir = check(
        &["scaling", "--sizes=24", "--ranks=4", "--threads=300", "--methods=rqrcp,trqrcp,leftmost"],
        &figures,
    );
    let colours = Vec::from_iter(figures[..4].iter().map(|(figure, _)| {
        let svg = read(dir.path(), &format!("{figure}.svg"));
        ["leftmost", "rqrcp"].map(|method| colour(&svg, method).to_owned())
    }));
    assert!(colours[0][0] != colours[0][1] && colours.iter().all(|pair| *pair == colours[0]), "{colours:?}");

    let table = read(dir.path(), "scaling.csv");
    assert!(["commit", "compiler", "date"].iter().all(|column| table.contains(&format!(",{column},"))));
    assert!(table.contains(",rustc 1."), "{table}");
}

/// The other parts start this program again under Valgrind, or need the processor's counters.
#[test]
fn communication() {
    let figures = [
        ("communication", "leftmost"),
        ("communication-block", "leftmost"),
        ("communication-cache", "leftmost"),
        ("communication-phases", "update"),
        ("communication-bound", "lower bound"),
        ("communication-threads", "leftmost"),
        ("communication-roofline", "leftmost"),
        ("communication-messages", "rqrcp"),
        ("communication-projection", "not a measurement"),
    ];
    let parts = "--only=counts,bound,threads,roofline,messages";
    check(&["communication", parts, "--methods=rqrcp,leftmost", "--threads=2"], &figures);
}

#[test]
fn quality() {
    let picture = tempfile::Builder::new().suffix(".png").tempfile().unwrap();
    let levels = rqrcp::Mat::from_fn(24, 32, |i, j| ((i * j) % 7) as f64 / 7.0);
    fs::write(&picture, rqrcp_formats::files::encode_png(levels.as_ref()).unwrap()).unwrap();
    let figures = [
        ("quality-kahan-40", "leftmost"),
        ("quality-image", "trqrcp at rank"),
        ("quality-stability", "leftmost"),
        ("quality-parameters", "padding"),
        ("quality-columns", "id --refine"),
    ];
    check(
        &["quality", "--threads=1", "--matrix=kahan:40", "--image", picture.path().to_str().unwrap()],
        &figures,
    );
}

#[test]
fn files_of_one_name_and_of_rank_one_get_a_figure_each() {
    let dirs = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let files = dirs.each_ref().map(|dir| dir.path().join("a.mtx").to_str().unwrap().to_owned());
    for file in &files {
        fs::write(file, "%%MatrixMarket matrix array real general\n2 2\n1\n0\n0\n0\n").unwrap();
    }
    let arguments =
        ["quality", "--only=errors,columns", "--threads=1", "--matrix", &files[0], "--matrix", &files[1]];
    let out = check(&arguments, &[("quality-a-mtx", "leftmost"), ("quality-columns", &files[1])]);
    assert_eq!(read(out.path(), "index.html").matches("<h3>Quality on").count(), 2);
}

#[test]
fn ablation() {
    check(&["ablation", "--threads=1"], &[("ablation", "hybrid pivots")]);
}

#[test]
fn bias() {
    check(&["bias"], &[("bias", "sample rows"), ("bias-truncation", "the theorem")]);
}
