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

/// Races the case at this `place` in the arguments. Each turn is given all of those again.
fn race(args: &Args, place: usize, matrix: &Path, threads: u16, peak: f64) -> anyhow::Result<Race> {
    let case = &args.cases[place];
    let spawn_turn = |contestant: usize| -> anyhow::Result<f64> {
        let mut child = lapack::child(threads.into(), &args.lapack)?;
        child.arg(format!("--turn={place},{threads},{contestant}")).arg("--matrix").arg(matrix);
        Ok(lapack::output_of(child.args(std::env::args_os().skip(1)))?.parse()?)
    };
    let names: Vec<String> = Contestant::all(args, case).iter().map(Contestant::name).collect();
    let mut times = vec![f64::INFINITY; names.len()];
    for round in 0..args.rounds {
        for (index, name) in names.iter().enumerate() {
            let leader = times[1..].iter().copied().fold(f64::INFINITY, f64::min);
            if round == 0 || index == 0 || (times[index].is_finite() && times[index] < args.hopeless * leader)
            {
                match spawn_turn(index) {
                    Ok(time) => times[index] = times[index].min(time),
                    Err(error) if index > 0 => eprintln!("{name} sits out {}: {error}", case.name),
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
    if args.sweep {
        args.cases = Case::sweep();
    }
    if let (&[place, threads, index], Some(matrix)) = (&args.turn[..], &args.matrix) {
        let (case, a) = (&args.cases[place], files::read(matrix)?.matrix.into_dense()?);
        println!("{}", Contestant::all(&args, case)[index].take_turn(&args, case, &a, threads)?);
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
    let machine = format!("{}, {simd}", machine::description());
    println!("{machine}");
    println!("rqrcp {}, {}", env!("CARGO_PKG_VERSION"), rust_peers::VERSIONS);
    libraries.iter().for_each(|library| println!("{}", library.version()));
    println!(
        "\n| case | threads | rqrcp, ms | over the fastest peer | share of the peak | peers, ms |\n|---|---|---|---|---|---|"
    );
    let backend = Backend::new(simd).context("this processor lacks that instruction set")?;
    let (mut races, mut peaks) = (Vec::new(), [0.0f64; 2]);
    for (place, case) in args.cases.iter().enumerate() {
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
            races.push(race(&args, place, &matrix, threads, *peak).inspect(|race| println!("{race}"))?);
        }
        if let Some(dir) = &args.out {
            results::write_table(dir, &races, &machine)?;
            plots::draw(dir, &races, &machine, args.sweep)?;
            plots::draw_times(dir, &races, &machine)?;
        }
    }
    Ok(())
}
