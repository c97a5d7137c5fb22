//! The word counter against Valgrind's simulation of a cache of the same size.

use std::process::Command;

use anyhow::{Context, ensure};
use rqrcp::{Mat, Method, Options, Workspace};
use rqrcp_cli::generate::gaussian;
use serde::{Deserialize, Serialize};

use crate::args::Args;
use crate::plot::{self, Axis, Panel, Style};
use crate::table::Table;

const WORDS_PER_LINE: u64 = 8;

/// The events in which a line is loaded into the last cache, or written back from it.
const TRANSFERS: [&str; 5] = ["DLmr", "DLmw", "ILdmr", "DLdmr", "DLdmw"];

#[derive(Clone, Serialize, Deserialize)]
struct Row {
    method: String,
    order: usize,
    rank: usize,
    cache_bytes: usize,
    counted_words: u64,
    simulated_words: u64,
    ratio: f64,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    if Command::new("valgrind").arg("--version").output().is_err() {
        eprintln!("communication-validation: left out, since valgrind is not installed");
        return Ok(());
    }
    let mut table = Table::open(args, "communication-validation")?;
    let mut panel = Panel::new(
        "Counted over simulated",
        Axis::log("size of the matrix over the cache's"),
        Axis::linear("ratio of words"),
    );
    let small = [(440, 256 << 10), (680, 256 << 10)];
    for (order, cache_bytes) in args.preset(
        small.to_vec(),
        [&small[..], &[(1000, 1 << 20), (1400, 1 << 20)]].concat(),
        vec![(1000, 1 << 20), (2200, 1 << 20)],
    ) {
        let size = (8 * order * order) as f64 / cache_bytes as f64;
        for method in [Method::Qr, Method::Rqrcp, Method::Qrcp, Method::Trqrcp] {
            let case = format!("{method} {order} {cache_bytes}");
            let row = &table.case(case.clone(), || {
                let (counted_words, simulated_words) = simulate(args, &case, cache_bytes)?;
                let ratio = counted_words as f64 / simulated_words as f64;
                Ok(vec![Row {
                    method: method.to_string(),
                    order,
                    rank: order / 4,
                    cache_bytes,
                    counted_words,
                    simulated_words,
                    ratio,
                }])
            })?[0];
            panel.add(&row.method, Style::Points, size, row.ratio);
        }
        panel.add("3/2", Style::Dashed(""), size, 1.5);
        panel.add("2/3", Style::Dashed(""), size, 1.0 / 1.5);
    }
    let explanation = "Lines loaded and written back by a 16-way cache with least-recently-used replacement. A quarter of the columns are factored.";
    plot::save(
        &args.out,
        "communication-validation",
        "The word counter against Valgrind",
        explanation,
        &[panel],
    )
}

/// Runs this program under Valgrind, and returns the words that it counted and that Valgrind did.
fn simulate(args: &Args, case: &str, cache_bytes: usize) -> anyhow::Result<(u64, u64)> {
    let scratch = tempfile::tempdir()?;
    let mut valgrind = Command::new("valgrind");
    valgrind.args([
        "--tool=callgrind",
        "--cache-sim=yes",
        "--simulate-wb=yes",
        "--callgrind-out-file=counts",
        "--toggle-collect=*watched_factorization*",
    ]);
    valgrind
        .args(["--I1=32768,8,64", "--D1=8192,8,64", &format!("--LL={cache_bytes},16,64")])
        .arg(std::env::current_exe()?);
    valgrind.args(["communication", "--out", ".", "--seed", &args.seed.to_string(), "--simulate", case]);
    let output = valgrind.current_dir(scratch.path()).output()?;
    ensure!(output.status.success(), "valgrind failed: {}", String::from_utf8_lossy(&output.stderr));

    let counts = std::fs::read_to_string(scratch.path().join("counts"))?;
    let line = |key: &str| {
        counts
            .lines()
            .find_map(|line| line.strip_prefix(key))
            .map(str::split_whitespace)
            .with_context(|| format!("valgrind wrote no {key}"))
    };
    let transfers = line("events:")?.zip(line("totals:")?).filter(|(event, _)| TRANSFERS.contains(event));
    let lines = transfers.map(|(_, count)| count.parse::<u64>()).sum::<Result<u64, _>>()?;
    ensure!(lines > 0, "valgrind saw nothing; the program needs its symbols");
    Ok((String::from_utf8(output.stdout)?.trim().parse()?, WORDS_PER_LINE * lines))
}

/// The child's side: factors the matrix of a case, and prints the words that it counted.
pub fn run_simulated(args: &Args, case: &str) -> anyhow::Result<()> {
    let [method, order, cache_bytes] = case.split(' ').collect::<Vec<_>>()[..] else {
        anyhow::bail!("not a case: {case}")
    };
    let order = order.parse()?;
    let options =
        args.on_threads(1)?.method(method.parse()?).rank(order / 4).cache_bytes(cache_bytes.parse()?);
    println!("{}", watched_factorization(&options, &mut gaussian(order, order, 0)?)?);
    Ok(())
}

#[inline(never)]
fn watched_factorization(options: &Options, a: &mut Mat<f64>) -> Result<u64, rqrcp::Error> {
    Ok(options.qr_in_place(a, &mut Workspace::new())?.report().words())
}
