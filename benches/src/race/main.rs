//! Races rqrcp against faer, nalgebra and any LAPACK shared library.
//!
//! The contestants take turns, round after round, so that a noisy machine is equally unkind to
//! all. Each turn is a process of its own, in which no other library's threads are still spinning.

mod case;
mod plots;
mod results;
mod rust_peers;
mod turn;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use clap::Parser;
use rqrcp::{Method, Products, Simd};
use rqrcp_analysis::lapack::{self, Lapack};
use rqrcp_analysis::machine;
use rqrcp_analysis::parsers::{products_parser, simd_parser};
use rqrcp_formats::files::{self, OutputDir};
use rqrcp_formats::with_mat;

use case::Case;
use results::Race;
use turn::Contestant;

/// Time rqrcp's default pivoted QR beside other libraries, and print a Markdown table
#[derive(Debug, Parser)]
struct Args {
    /// qr:MxN against unpivoted QR, pivoted:MxN against pivoted QR, rankK:MxN against geqp3rk, or
    /// lstsq:MxN against gels and gelsy. Add :f32, :c32 or :c64 for another type. The matrix is
    /// Gaussian unless a kind comes before its shape, as in qr:decaying:MxN
    #[arg(default_values = case::DEFAULT)]
    cases: Vec<Case>,
    /// Sweep the order and the aspect ratio in all four types, in place of the cases
    #[arg(long, conflicts_with = "cases")]
    sweep: bool,
    /// A directory for the table race.csv and the plots race.svg and times.svg
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Hold rqrcp to this instruction set. faer and nalgebra cannot be held, and sit out
    #[arg(long, value_name = "SET", default_value = "auto", value_parser = simd_parser())]
    simd: std::option::Option<Simd>,
    /// The method that rqrcp uses
    #[arg(long, default_value = "auto")]
    method: Method,
    /// Whose matrix products rqrcp uses
    #[arg(long, value_name = "WHOSE", default_value = "own", value_parser = products_parser())]
    products: Products,
    /// How long each turn repeats its call
    #[arg(long, default_value_t = 0.5, value_parser = positive)]
    seconds: f64,
    /// A LAPACK shared library with 32-bit integers; may be repeated
    #[arg(long, value_name = "PATH")]
    lapack: Vec<PathBuf>,
    /// The thread counts to race on [default: 1 and all]
    #[arg(long, value_delimiter = ',', value_parser = clap::value_parser!(u16).range(1..))]
    threads: Vec<u16>,
    /// Turns for each contestant; its best time counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// Give only one turn to a contestant that takes this many times the leader's time
    #[arg(long, default_value_t = 4.0)]
    hopeless: f64,
    /// Takes one turn as the contestant of this number, and prints its seconds
    #[arg(long, hide = true)]
    turn: Option<usize>,
    /// The file that holds the matrix for that turn
    #[arg(long, hide = true)]
    matrix: Option<PathBuf>,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|seconds: &f64| seconds.is_finite() && *seconds > 0.0)
        .ok_or("expected a positive number")
}

/// Generates a case's matrix, which may take far longer than a turn, and saves it in `dir` for all its turns.
fn save_matrix(case: &Case, dir: &Path) -> anyhow::Result<PathBuf> {
    let mut out = OutputDir::create(dir)?;
    with_mat!(&case.matrix.generate()?, a => out.stage_matrix("a.npy", a.as_ref()))?;
    out.commit()?;
    Ok(dir.join("a.npy"))
}

fn spawn_turn(
    args: &Args,
    case: &Case,
    matrix: &Path,
    threads: u16,
    contestant: usize,
) -> anyhow::Result<f64> {
    let own = [
        case.to_string(),
        format!("--threads={threads}"),
        format!("--turn={contestant}"),
        format!("--seconds={}", args.seconds),
        format!("--method={}", args.method),
        format!("--products={}", args.products),
    ];
    let simd = args.simd.map(|simd| format!("--simd={simd}"));
    let libraries = args.lapack.iter().flat_map(|path| ["--lapack".into(), path.into()]);
    let files = libraries.chain(["--matrix".into(), matrix.into()]);
    let arguments: Vec<OsString> = own.into_iter().chain(simd).map(OsString::from).chain(files).collect();
    Ok(lapack::output_of(lapack::child(threads.into(), &args.lapack)?.args(arguments))?.parse()?)
}

fn race(args: &Args, case: &Case, matrix: &Path, threads: u16) -> anyhow::Result<Race> {
    let names: Vec<String> =
        Contestant::all(args, case).iter().map(|contestant| contestant.name(args)).collect();
    let mut times = vec![f64::INFINITY; names.len()];
    for round in 0..args.rounds {
        for (index, name) in names.iter().enumerate() {
            let leader = times[1..].iter().copied().fold(f64::INFINITY, f64::min);
            if round == 0 || index == 0 || (times[index].is_finite() && times[index] < args.hopeless * leader)
            {
                match spawn_turn(args, case, matrix, threads, index) {
                    Ok(time) => times[index] = times[index].min(time),
                    Err(error) if index > 0 => eprintln!("{name} sits out {case}: {error}"),
                    Err(error) => return Err(error),
                }
            }
        }
    }
    let mut peers: Vec<(String, f64)> =
        names.into_iter().zip(times.iter().copied()).skip(1).filter(|(_, time)| time.is_finite()).collect();
    peers.sort_by(|a, b| a.1.total_cmp(&b.1));
    Ok(Race { case: case.clone(), threads, ours: times[0], peers })
}

fn main() -> anyhow::Result<()> {
    let mut args = Args::parse();
    if args.threads.is_empty() {
        args.threads = vec![1, u16::try_from(machine::cores())?];
        args.threads.dedup();
    }
    if let Some((index, matrix)) = args.turn.zip(args.matrix.as_ref()) {
        let a = files::read(matrix)?.matrix.into_dense()?;
        let contestants = Contestant::all(&args, &args.cases[0]);
        let contestant = contestants.get(index).context("no such contestant")?;
        println!("{}", contestant.take_turn(&args, &args.cases[0], &a, args.threads[0].into())?);
        return Ok(());
    }

    let libraries = args.lapack.iter().map(|path| Lapack::load(path)).collect::<anyhow::Result<Vec<_>>>()?;
    if let Some(dir) = &args.out {
        std::fs::create_dir_all(dir).with_context(|| format!("cannot create {}", dir.display()))?;
        ensure!(
            !dir.join("race.csv").exists(),
            "{} has a race.csv already; choose another --out",
            dir.display()
        );
    }
    let simd = args.simd.unwrap_or(rqrcp_kernels::Backend::best().simd());
    let machine = format!("{}, {} cores, {simd}", machine::processor(), machine::cores());
    println!("{machine}");
    println!("rqrcp {}, {}", env!("CARGO_PKG_VERSION"), rust_peers::VERSIONS);
    libraries.iter().for_each(|library| println!("{}", library.version()));
    println!("\n| case | threads | rqrcp, ms | over the fastest peer | peers, ms |\n|---|---|---|---|---|");
    let (mut races, scratch) = (Vec::new(), tempfile::tempdir()?);
    for case in if args.sweep { Case::sweep() } else { args.cases.clone() } {
        let matrix = save_matrix(&case, scratch.path())?;
        for &threads in &args.threads {
            races.push(race(&args, &case, &matrix, threads).inspect(|race| println!("{race}"))?);
        }
        if let Some(dir) = &args.out {
            results::write_table(dir, &races, &machine)?;
            plots::draw(dir, &races, &machine, args.sweep)?;
            plots::draw_times(dir, &races, &machine)?;
        }
    }
    Ok(())
}
