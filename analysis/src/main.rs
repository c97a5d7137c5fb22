//! The studies. Each part measures into tidy CSV tables, and the report is then drawn from the tables
//! alone. `docs/studies.md` says what each shows.

mod ablation;
mod algorithm;
mod args;
mod bias;
mod communication;
mod figure;
mod matrices;
mod part;
mod quality;
mod report;
mod scaling;
mod table;
mod timing;

use std::process::ExitCode;

use anyhow::{Context, bail};
use clap::Parser;
use rqrcp_analysis::{flops, lapack, plot, statistics};
use rqrcp_formats::printable;

use args::{Args, Study};
use part::AnyPart;

const STUDIES: [(Study, &[&dyn AnyPart]); 5] = [
    (Study::Scaling, scaling::PARTS),
    (Study::Communication, communication::PARTS),
    (Study::Quality, quality::PARTS),
    (Study::Ablation, &[&ablation::PART]),
    (Study::Bias, bias::PARTS),
];

fn measure(args: &Args) -> anyhow::Result<()> {
    let studies = STUDIES.iter().filter(|(study, _)| [*study, Study::All].contains(&args.study));
    let mut parts: Vec<_> = studies.flat_map(|(_, parts)| *parts).collect();
    let mut names: Vec<_> = parts.iter().map(|part| part.name()).collect();
    names.dedup();
    if let Some(unknown) = args.only.iter().find(|name| !names.contains(&name.as_str())) {
        bail!("this study has no part '{unknown}'; it has {}", names.join(", "));
    }
    std::fs::create_dir_all(&args.out).with_context(|| format!("cannot create {}", args.out.display()))?;
    table::require_current_format(&args.out)?;
    parts.retain(|part| args.only.is_empty() || args.only.iter().any(|only| only == part.name()));
    parts.iter().try_for_each(|part| part.measure(args).context(part.name()))
}

fn run(args: &Args) -> anyhow::Result<()> {
    if let Some(case) = &args.simulate {
        return communication::valgrind::run_simulated(args, case);
    }
    if let Some(call) = &args.turn {
        return scaling::baseline::take_turn(args, call);
    }
    if args.study != Study::Report {
        measure(args)?;
    }
    report::write(&args.out, &STUDIES)?;
    println!("{}", printable(&args.out.join("index.html").to_string_lossy()));
    Ok(())
}

fn main() -> ExitCode {
    match Args::try_parse().map(|args| run(&args)) {
        Ok(Ok(())) => ExitCode::SUCCESS,
        Ok(Err(error)) => {
            eprintln!("rqrcp-analysis: {}", printable(&format!("{error:#}")));
            ExitCode::FAILURE
        }
        Err(usage) => rqrcp_cli::usage::print(&usage),
    }
}
