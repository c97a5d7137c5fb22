//! Races rqrcp against faer, nalgebra and any LAPACK shared library.
//!
//! The contestants take turns, round after round, so that a noisy machine is equally unkind to
//! all. Each turn is a process of its own, in which no other library's threads are still spinning.

mod args;
mod case;
mod plots;
mod results;
mod rust_peers;
mod turn;

use std::path::Path;

use anyhow::{Context, ensure};
use clap::Parser;
use rqrcp_analysis::lapack::{self, Lapack};
use rqrcp_analysis::machine;
use rqrcp_formats::files;
use rqrcp_kernels::Backend;

use args::Args;
use case::Case;
use results::Race;
use turn::Contestant;

fn spawn_turn(
    args: &Args,
    case: &Case,
    matrix: &Path,
    threads: u16,
    contestant: usize,
) -> anyhow::Result<f64> {
    let mut child = lapack::child(threads.into(), &args.lapack)?;
    child.args([case.to_string(), format!("--threads={threads}"), format!("--turn={contestant}")]);
    child.args([format!("--method={}", args.method), format!("--products={}", args.products)]);
    child.arg(format!("--seconds={}", args.seconds)).args(args.simd.map(|simd| format!("--simd={simd}")));
    for library in &args.lapack {
        child.arg("--lapack").arg(library);
    }
    Ok(lapack::output_of(child.arg("--matrix").arg(matrix))?.parse()?)
}

fn race(args: &Args, case: &Case, matrix: &Path, threads: u16, peak: f64) -> anyhow::Result<Race> {
    let names: Vec<String> = Contestant::all(args, case).iter().map(Contestant::name).collect();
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
    Ok(Race { case: case.clone(), threads, ours: times[0], peak, peers })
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
    let simd = args.simd.unwrap_or(Backend::best().simd());
    let machine = format!("{}, {} cores, {simd}", machine::processor(), machine::cores());
    println!("{machine}");
    println!("rqrcp {}, {}", env!("CARGO_PKG_VERSION"), rust_peers::VERSIONS);
    libraries.iter().for_each(|library| println!("{}", library.version()));
    println!(
        "\n| case | threads | rqrcp, ms | over the fastest peer | share of the peak | peers, ms |\n|---|---|---|---|---|---|"
    );
    let backend = Backend::new(simd).context("this processor lacks that instruction set")?;
    let (mut races, mut peaks) = (Vec::new(), [0.0f64; 2]);
    for case in if args.sweep { Case::sweep() } else { args.cases.clone() } {
        // Generating it may take far longer than a turn.
        let (_folder, matrix) = lapack::save_for_child(&case.matrix.generate()?)?;
        // A shared machine has slow spells, so the best rate so far counts.
        let is_single = matches!(case.matrix.dtype, "f32" | "c32");
        let (peak, measure) = (
            &mut peaks[usize::from(is_single)],
            if is_single { machine::peak_gflops::<f32> } else { machine::peak_gflops::<f64> },
        );
        *peak = peak.max(measure(backend));
        for &threads in &args.threads {
            races.push(race(&args, &case, &matrix, threads, *peak).inspect(|race| println!("{race}"))?);
        }
        if let Some(dir) = &args.out {
            results::write_table(dir, &races, &machine)?;
            plots::draw(dir, &races, &machine, args.sweep)?;
            plots::draw_times(dir, &races, &machine)?;
        }
    }
    Ok(())
}
