//! The study folders of earlier releases are still drawn, alone or together, and nothing is added to them.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use tempfile::TempDir;

/// The name of a table, and its lines without the case and the set-up.
type Table = (&'static str, &'static [&'static str]);

/// These have the same columns in formats 1 and 2. The table of counts then held the sweep of the cache too.
const FORMATS_1_AND_2: [Table; 4] = [
    (
        "scaling",
        &[
            "truncated,varied,method,rows,cols,rank,threads,median_seconds,least_seconds,most_seconds,ratio_to_qr,paper_ratio_to_qr",
            "false,order,qr,1500,1500,1500,2,0.5,0.5,0.5,1.0,",
            "false,order,rqrcp,1500,1500,1500,2,0.75,0.75,0.75,1.5,1.54",
        ],
    ),
    (
        "scaling-phases",
        &[
            "order,threads,phase,seconds,busy_seconds,waiting_seconds,serial_seconds,barriers",
            "500,2,update,1.0,0.75,0.25,0.0,9",
        ],
    ),
    (
        "communication",
        &[
            "varied,method,order,rank,block,cache_bytes,phase,flops,words,flops_per_word,barriers,model_flops,model_words,lower_bound_words",
            "order,qr,400,100,32,262144,total,8000,1000,8.0,5,8000.0,900.0,500.0",
            "small cache (KiB),qr,400,400,32,65536,total,9000,3000,3.0,5,,,500.0",
        ],
    ),
    (
        "communication-messages",
        &["order,processes,phase,messages,bytes,model_messages,model_bytes", "400,4,total,30.0,2000000.0,,"],
    ),
];

const FORMAT_1: [Table; 3] = [
    (
        "scaling-cores",
        &[
            "scaling,pinning,order,threads,median_seconds,least_seconds,most_seconds",
            "strong,spread,500,1,3.0,3.0,3.0",
            "strong,spread,500,2,2.0,2.0,2.0",
        ],
    ),
    (
        "scaling-projection",
        &[
            "order,workers,projected_seconds,serial_seconds,parallel_seconds,barrier_seconds,projected_balance,measured_seconds",
            "500,8,1.0,0.1,0.8,0.1,0.75,",
        ],
    ),
    (
        "communication-validation",
        &[
            "method,order,rank,cache_bytes,counted_words,simulated_words,ratio",
            "qr,400,100,262144,900,1000,0.9",
        ],
    ),
];

const FORMAT_2: [Table; 2] = [
    (
        "scaling-cores",
        &[
            "scaling,pinning,order,threads,median_seconds,least_seconds,most_seconds,method",
            "strong,spread,500,1,3.0,3.0,3.0,OpenBLAS geqrf",
            "strong,spread,500,2,2.0,2.0,2.0,OpenBLAS geqrf",
        ],
    ),
    (
        "scaling-projection",
        &[
            "order,workers,projected_seconds,serial_seconds,parallel_seconds,barrier_seconds,projected_balance,measured_seconds,node,gigabytes_per_second,shared_cache_bytes,memory_seconds",
            "500,8,1.0,0.1,0.7,0.1,0.5,,a server,100.0,1048576,0.1",
        ],
    ),
];

const FORMAT_3: [Table; 3] = [
    (
        "scaling-cores",
        &[
            "scaling,pinning,order,threads,median_seconds,least_seconds,most_seconds,method,matrix,cols,rank,variant,gflops,disturbed,pinned,placement",
            "strong,spread,500,1,3.0,3.0,3.0,qrcp,a.npy,400,400,published,20.0,false,true,first touch",
            "strong,spread,500,2,2.0,2.0,2.0,qrcp,a.npy,400,400,published,30.0,true,true,first touch",
        ],
    ),
    (
        "scaling-projection",
        &[
            "order,workers,node,gigabytes_per_second,shared_cache_bytes,projected_seconds,memory_seconds,projected_efficiency,measured_seconds,method,variant,matrix,disturbed",
            "500,8,a server,100.0,1048576,1.0,0.1,0.5,,hybrid,usual,decaying,false",
        ],
    ),
    (
        "communication-bound",
        &["method,order,cache_bytes,block,words,lower_bound_words", "qr,400,65536,32,3000,1000.0"],
    ),
];

fn folder(format: u32, tables: &[Table]) -> TempDir {
    let dir = tempfile::tempdir().unwrap();
    let (column, cell) = if format > 1 { (",format", format!(",{format}")) } else { ("", String::new()) };
    for (name, lines) in tables {
        let mut text = format!("{},case,processor,cores,simd,version,seed,options{column}\n", lines[0]);
        for row in &lines[1..] {
            text += &format!("{row},a case,Some CPU,2,avx2,0.1.0,0,repeats=3 pin=spread{cell}\n");
        }
        fs::write(dir.path().join(format!("{name}.csv")), text).unwrap();
    }
    dir
}

fn files(dir: &Path) -> BTreeMap<String, String> {
    let read = |entry: fs::DirEntry| {
        (entry.file_name().into_string().unwrap(), fs::read_to_string(entry.path()).unwrap())
    };
    dir.read_dir().unwrap().map(|entry| read(entry.unwrap())).collect()
}

fn run(dir: &Path, arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_rqrcp-analysis")).args(arguments).arg("--out").arg(dir).output().unwrap()
}

/// Checks that runs leave a folder as it is, and that its report has these `figures` and `results`.
fn check(format: u32, tables: &[Table], figures: &[&str], results: &[&str]) {
    let dir = folder(format, tables);
    let before = files(dir.path());
    // The folder has the table of the first part, and not that of the second.
    for part in ["cores", "departures"] {
        let refusal = run(dir.path(), &["all", "--quick", "--order=40", "--only", part]);
        assert!(!refusal.status.success());
        assert!(String::from_utf8_lossy(&refusal.stderr).contains("has tables of another release"));
        assert_eq!(files(dir.path()), before);
    }

    let report = run(dir.path(), &["report"]);
    assert!(report.status.success(), "{report:?}");
    let mut after = files(dir.path());
    let page = after.remove("index.html").unwrap();
    for result in results.iter().chain(&["<td>Some CPU</td>"]) {
        assert!(page.contains(result), "{result} is not in {page}");
    }
    for figure in figures.iter().chain(&["scaling-cores", "scaling-projection", "communication-bound"]) {
        assert!(after.contains_key(&format!("{figure}.svg")), "{figure} is not drawn");
    }
    after.retain(|name, _| !name.ends_with(".svg"));
    assert_eq!(after, before);
}

#[test]
fn format_1_had_only_rqrcp_on_gaussian_matrices() {
    let figures = ["scaling-full", "scaling-phases", "communication-messages", "communication-validation"];
    let results = [
        "qr reaches 9.00 GFLOP/s. In units of its time: qr 1; rqrcp 1.50.",
        "over one is 1.50 for rqrcp.",
        "With rqrcp, 2 threads wait for 25%",
        "rqrcp on 8 cores is 6.0 with unlimited bandwidth.",
        "30 messages and 2.00 MB with rqrcp.",
        "6.00 times the bound",
    ];
    check(1, &[&FORMATS_1_AND_2[..], &FORMAT_1].concat(), &figures, &results);
}

#[test]
fn format_2_added_baselines_and_nodes() {
    let results =
        ["1.50 for OpenBLAS geqrf.", "rqrcp on 8 cores is 4.0 on a server", "an earlier release's model"];
    check(2, &[&FORMATS_1_AND_2[..], &FORMAT_2].concat(), &["scaling-full", "communication"], &results);
}

#[test]
fn format_3_added_variants_and_disturbances() {
    let results =
        ["1.50 for published qrcp (disturbed).", "hybrid on 8 cores is 4.0", "3.00 times the bound"];
    check(3, &FORMAT_3, &[], &results);
}

#[test]
fn folders_are_drawn_together_under_their_names() {
    let root = tempfile::tempdir().unwrap();
    let names = ["old/run", "new/run", "a & b"];
    let dirs = names.map(|name| root.path().join(name));
    for (dir, (format, tables)) in dirs.iter().zip([(1, &FORMAT_1[..]), (2, &FORMAT_2), (3, &FORMAT_3)]) {
        fs::create_dir_all(dir.parent().unwrap()).unwrap();
        fs::rename(folder(format, tables), dir).unwrap();
    }
    let (before, out) = (dirs.each_ref().map(|dir| files(dir)), root.path().join("both"));
    let [old, new, other] = dirs.each_ref().map(|dir| dir.to_str().unwrap());
    let report = run(&out, &["report", old, new, other]);
    assert!(report.status.success(), "{report:?}");

    let [page, cores] =
        ["index.html", "scaling-cores.svg"].map(|name| fs::read_to_string(out.join(name)).unwrap());
    assert_eq!(cores.matches("Rate, strong scaling").count(), 1);
    for name in ["old/run", "new/run", "a &amp; b"] {
        assert!(
            cores.contains(&format!("\n{name}\n")) && page.contains(&format!("{name}: Result.")),
            "{name}"
        );
    }
    let links = Vec::from_iter(page.split('"').filter(|address| address.ends_with("/scaling-cores.csv")));
    let linked = Vec::from_iter(links.iter().map(|address| fs::read_to_string(out.join(address)).unwrap()));
    assert_eq!(linked, before.each_ref().map(|files| files["scaling-cores.csv"].as_str()));

    let (missing, empty) = (format!("{old}-missing"), root.path().to_str().unwrap());
    let mistakes = [
        (&out, ["report", old, &missing], "run-missing"),
        (&out, ["report", old, empty], "has no table of a study"),
        (&out, ["report", old, old], "is given twice"),
        (&out, ["bias", old, new], "only `report` takes folders"),
        (&dirs[0], ["report", old, new], "has tables of its own"),
    ];
    for (out, arguments, cause) in mistakes {
        let refusal = run(out, &arguments);
        assert!(
            !refusal.status.success() && String::from_utf8_lossy(&refusal.stderr).contains(cause),
            "{refusal:?}"
        );
    }
    assert_eq!(dirs.each_ref().map(|dir| files(dir)), before);
}
