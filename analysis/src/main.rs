//! The studies. Each writes tidy CSV tables and SVG plots, and `index.html` gathers them.
//! `docs/studies.md` says what each shows.

mod args;
mod bias;
mod communication;
mod contender;
mod page;
mod quality;
mod scaling;
mod table;

use std::process::ExitCode;

use anyhow::Context;
use clap::Parser;
use rqrcp_analysis::{plot, statistics};

use args::{Args, Study};

/// A part of a study: its name for `--only`, and what runs it.
type Part = (&'static str, fn(&Args) -> anyhow::Result<()>);

fn parts(study: Study) -> Vec<Part> {
    match study {
        Study::Scaling => scaling::PARTS.to_vec(),
        Study::Communication => communication::PARTS.to_vec(),
        Study::Quality => quality::PARTS.to_vec(),
        Study::Bias => bias::PARTS.to_vec(),
        Study::All => [Study::Scaling, Study::Communication, Study::Quality, Study::Bias]
            .into_iter()
            .flat_map(parts)
            .collect(),
    }
}

fn run(args: &Args) -> anyhow::Result<()> {
    if let Some(case) = &args.simulate {
        return communication::validation::run_simulated(args, case);
    }
    let parts = parts(args.study);
    if let Some(unknown) = args.only.iter().find(|name| !parts.iter().any(|(part, _)| part == name)) {
        anyhow::bail!(
            "this study has no part '{unknown}'; it has {}",
            parts.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ")
        );
    }
    std::fs::create_dir_all(&args.out).with_context(|| format!("cannot create {}", args.out.display()))?;
    for (name, part) in parts
        .into_iter()
        .filter(|(name, _)| args.only.is_empty() || args.only.iter().any(|only| only == name))
    {
        part(args).context(name)?;
        page::write(&args.out)?;
    }
    println!("{}", args.out.join("index.html").display());
    Ok(())
}

fn main() -> ExitCode {
    match run(&Args::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("rqrcp-analysis: {error:#}");
            ExitCode::FAILURE
        }
    }
}
