//! One factorization under Valgrind's simulation of a cache, which is independent of our counters.

use std::fmt;
use std::process::Command;

use anyhow::{Context, bail, ensure};
use rqrcp::{Mat, Options};
use rqrcp_formats::generate::gaussian;

use crate::algorithm::Algorithm;
use crate::args::Args;

const WORDS_PER_LINE: u64 = 8;

/// The events in which a line is loaded into the last cache, or written back from it.
const TRANSFERS: [&str; 5] = ["DLmr", "DLmw", "ILdmr", "DLdmr", "DLdmw"];

/// A factorization of a Gaussian matrix on one thread.
#[derive(Clone, Copy)]
pub struct Case {
    pub method: Algorithm,
    pub rows: usize,
    pub cols: usize,
    pub rank: usize,
    pub block: usize,
    pub cache_bytes: usize,
}

pub fn is_installed() -> bool {
    Command::new("valgrind").arg("--version").output().is_ok()
}

impl Case {
    /// Runs this program under Valgrind. Returns the words that we counted, and those that it simulated.
    pub fn simulate(self, args: &Args) -> anyhow::Result<[u64; 2]> {
        let (scratch, mut valgrind) = (tempfile::tempdir()?, Command::new("valgrind"));
        valgrind.args([
            "--tool=callgrind",
            "--cache-sim=yes",
            "--simulate-wb=yes",
            "--callgrind-out-file=counts",
            "--toggle-collect=*watched_factorization*",
        ]);
        valgrind
            .args(["--I1=32768,8,64", "--D1=8192,8,64", &format!("--LL={},16,64", self.cache_bytes)])
            .arg(std::env::current_exe()?);
        valgrind.args([
            "communication",
            "--out=.",
            &format!("--seed={}", args.seed),
            &format!("--methods={}", self.method),
            &format!("--simulate={self}"),
        ]);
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
        Ok([String::from_utf8(output.stdout)?.trim().parse()?, WORDS_PER_LINE * lines])
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { method, rows, cols, rank, block, cache_bytes } = self;
        write!(f, "{method} {rows} {cols} {rank} {block} {cache_bytes}")
    }
}

/// The child's side: factors the matrix of a case, and prints the words that it counted.
pub fn run_simulated(args: &Args, case: &str) -> anyhow::Result<()> {
    let method = *args.methods(&[]).first().context("a case needs --methods")?;
    let (_, sizes) = case.split_once(' ').context("a case has sizes")?;
    let sizes: Vec<usize> = sizes.split(' ').map(str::parse).collect::<Result<_, _>>()?;
    let [rows, cols, rank, block, cache_bytes] = sizes[..] else { bail!("not a case: {case}") };
    let options = args.on_threads(1)?.rank(rank).block(block).cache_bytes(cache_bytes);
    println!("{}", watched_factorization(method, &options, &mut gaussian(rows, cols, 0)?)?);
    Ok(())
}

#[inline(never)]
fn watched_factorization(method: Algorithm, options: &Options, a: &mut Mat<f64>) -> anyhow::Result<u64> {
    Ok(method.overwrite(options, a)?.words())
}
