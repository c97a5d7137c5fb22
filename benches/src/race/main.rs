//! Races rqrcp against faer, nalgebra and any LAPACK shared library.
//!
//! The contestants take turns, round after round, so that a noisy machine is equally unkind to
//! all. Each turn is a process of its own, in which no other library's threads are still spinning.

mod case;
#[allow(unsafe_code)]
mod lapack;
mod rust_peers;

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, ensure};
use clap::Parser;
use rqrcp::{Mat, Options, Scalar, Team, Workspace};
use rqrcp_cli::{machine, with_mat};

use case::{Case, Task};
use lapack::Lapack;

/// Time rqrcp's default pivoted QR beside other libraries, and print a Markdown table
#[derive(Debug, Parser)]
struct Args {
    /// qr:MxN against unpivoted QR, pivoted:MxN against pivoted QR, rankK:MxN against geqp3rk, or
    /// lstsq:MxN against gelsy. Add :f32, :c32 or :c64 for another type
    #[arg(default_values = ["qr:4000x4000", "qr:1000x1000", "qr:100000x200", "pivoted:500x20000", "pivoted:200x200"])]
    cases: Vec<Case>,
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
}

enum Contestant {
    Rqrcp,
    Faer,
    Nalgebra,
    Lapack { library: usize, routine: &'static str },
}

impl Contestant {
    /// Those that can run a case, with rqrcp first.
    fn all(case: &Case, libraries: usize) -> Vec<Self> {
        let mut all = vec![Self::Rqrcp];
        if case.matrix.dtype == "f64" && matches!(case.task, Task::Unpivoted | Task::Pivoted) {
            all.extend([Self::Faer, Self::Nalgebra]);
        }
        all.extend((0..libraries).flat_map(|library| {
            case.task.routines().iter().map(move |routine| Self::Lapack { library, routine })
        }));
        all
    }

    fn name(&self, libraries: &[Lapack]) -> String {
        match self {
            Self::Rqrcp => "rqrcp".to_owned(),
            Self::Faer => "faer".to_owned(),
            Self::Nalgebra => "nalgebra".to_owned(),
            Self::Lapack { library, routine } => format!("{} {routine}", libraries[*library].name()),
        }
    }

    fn take_turn(&self, case: &Case, threads: usize, paths: &[PathBuf]) -> anyhow::Result<f64> {
        let a = case.matrix.generate()?;
        match *self {
            Self::Rqrcp => with_mat!(&a, a => ours(case.task, a, threads)),
            Self::Faer => rust_peers::faer(case.task, &a, threads),
            Self::Nalgebra => rust_peers::nalgebra(case.task, &a),
            Self::Lapack { library, routine } => {
                let library = Lapack::load(&paths[library])?;
                with_mat!(&a, a => fastest(a, |fresh| library.call(routine, case.task, fresh)))
            }
        }
    }
}

/// The best time of `run` on fresh copies of `a`: at least two, unless one takes over five seconds,
/// and as many as fit in half a second.
fn fastest<T: Scalar>(
    a: &Mat<T>,
    mut run: impl FnMut(&mut Mat<T>) -> anyhow::Result<f64>,
) -> anyhow::Result<f64> {
    let (mut fresh, mut times, mut total) = (a.clone(), Vec::new(), 0.0);
    while total < if times.len() < 2 { 5.0 } else { 0.5 } {
        fresh.as_mut().copy_from(a.as_ref());
        times.push(run(&mut fresh)?);
        total += times[times.len() - 1].max(1e-4);
    }
    Ok(times.into_iter().fold(f64::INFINITY, f64::min))
}

fn seconds<V>(job: impl FnOnce() -> V) -> (f64, V) {
    let start = std::time::Instant::now();
    let value = std::hint::black_box(job());
    (start.elapsed().as_secs_f64(), value)
}

fn ours<T: Scalar>(task: Task, a: &Mat<T>, threads: usize) -> anyhow::Result<f64> {
    let (options, mut workspace) = (Options::new().team(&Team::new(threads)?), Workspace::new());
    let b = Mat::from_fn(a.rows(), 1, |_, _| T::ONE);
    fastest(a, |fresh| {
        let (time, outcome) = seconds(|| match task {
            Task::Truncated(rank) => options.clone().rank(rank).qr_in_place(fresh, &mut workspace).map(drop),
            Task::LeastSquares => {
                options.least_squares(&*fresh).and_then(|solver| solver.solve(&b)).map(drop)
            }
            Task::Unpivoted | Task::Pivoted => options.qr_in_place(fresh, &mut workspace).map(drop),
        });
        Ok(outcome.map(|()| time)?)
    })
}

fn spawn_turn(args: &Args, case: &Case, threads: u16, contestant: usize) -> anyhow::Result<f64> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args([case.to_string(), format!("--threads={threads}"), format!("--turn={contestant}")]);
    args.lapack.iter().for_each(|path| _ = command.arg("--lapack").arg(path));
    for name in ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"] {
        command.env(name, threads.to_string());
    }
    let output = command.output()?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr).lines().next().unwrap_or("it crashed")
    );
    Ok(String::from_utf8(output.stdout)?.trim().parse()?)
}

/// Prints one row of the table.
fn race(args: &Args, libraries: &[Lapack], case: &Case, threads: u16) -> anyhow::Result<()> {
    let names: Vec<String> =
        Contestant::all(case, libraries.len()).iter().map(|contestant| contestant.name(libraries)).collect();
    let mut times = vec![f64::INFINITY; names.len()];
    for round in 0..args.rounds {
        for (index, name) in names.iter().enumerate() {
            let leader = times[1..].iter().copied().fold(f64::INFINITY, f64::min);
            if round == 0 || index == 0 || (times[index].is_finite() && times[index] < args.hopeless * leader)
            {
                match spawn_turn(args, case, threads, index) {
                    Ok(time) => times[index] = times[index].min(time),
                    Err(error) if index > 0 => eprintln!("{name} sits out {case}: {error}"),
                    Err(error) => return Err(error),
                }
            }
        }
    }
    let mut peers: Vec<_> = times[1..].iter().zip(&names[1..]).filter(|(time, _)| time.is_finite()).collect();
    peers.sort_by(|a, b| a.0.total_cmp(b.0));
    let ratio = peers.first().map_or("no peer".to_owned(), |(best, _)| format!("{:.2}", times[0] / *best));
    let listed: Vec<String> = peers.iter().map(|(time, name)| format!("{name} {:.2}", 1e3 * *time)).collect();
    println!("| {case} | {threads} | {:.2} | {ratio} | {} |", 1e3 * times[0], listed.join(", "));
    Ok(())
}

fn main() -> anyhow::Result<()> {
    let mut args = Args::parse();
    if args.threads.is_empty() {
        args.threads = vec![1, u16::try_from(machine::cores())?];
        args.threads.dedup();
    }
    if let Some(index) = args.turn {
        let contestants = Contestant::all(&args.cases[0], args.lapack.len());
        let contestant = contestants.get(index).context("no such contestant")?;
        println!("{}", contestant.take_turn(&args.cases[0], args.threads[0].into(), &args.lapack)?);
        return Ok(());
    }

    let libraries = args.lapack.iter().map(|path| Lapack::load(path)).collect::<anyhow::Result<Vec<_>>>()?;
    println!(
        "{}, {} cores, {}",
        machine::processor(),
        machine::cores(),
        rqrcp_kernels::Backend::best().simd()
    );
    println!("rqrcp {}, {}", env!("CARGO_PKG_VERSION"), rust_peers::VERSIONS);
    libraries.iter().for_each(|library| println!("{}", library.version()));
    println!("\n| case | threads | rqrcp, ms | over the fastest peer | peers, ms |\n|---|---|---|---|---|");
    for case in &args.cases {
        args.threads.iter().try_for_each(|&threads| race(&args, &libraries, case, threads))?;
    }
    Ok(())
}
