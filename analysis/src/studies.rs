//! Running the studies from a command line.

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::{Context, bail};
use clap::Parser;
use rqrcp::Options;
use rqrcp_formats::printable;

use crate::algorithm::OwnMethod;
use crate::args::{Args, Study};
use crate::figure::{distinct, joined};
use crate::folder::Folder;
use crate::part::AnyPart;
use crate::setup::{self, Setup};
use crate::{ablation, bias, communication, quality, report, scaling};

const STUDIES: [(Study, &[&dyn AnyPart]); 5] = [
    (Study::Scaling, scaling::PARTS),
    (Study::Communication, communication::PARTS),
    (Study::Quality, quality::PARTS),
    (Study::Ablation, &[&ablation::PART]),
    (Study::Bias, bias::PARTS),
];

/// The command `rqrcp-analysis`, with any methods of your own beside ours.
///
/// ```no_run
/// use rqrcp::own::{Cost, Sample};
///
/// fn leftmost(sample: Sample<'_, f64>, _: &mut Cost) -> Vec<usize> {
///     (0..sample.count).collect()
/// }
///
/// fn main() -> std::process::ExitCode {
///     rqrcp_analysis::Studies::new().method("leftmost", |options| options.pivot_rule(leftmost)).run()
/// }
/// ```
#[derive(Default)]
#[must_use]
pub struct Studies {
    own: Vec<OwnMethod>,
}

impl Studies {
    /// With the library's methods alone.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a method, which is RQRCP with whatever `change` makes to its options. The `name` stands for it in `--methods`,
    /// the tables and the figures. It must start with a letter, and have only letters, digits, hyphens and underscores.
    pub fn method(mut self, name: &'static str, change: fn(Options) -> Options) -> Self {
        self.own.push(OwnMethod { name, change });
        self
    }

    /// Does what the program's arguments ask, and prints any error.
    pub fn run(self) -> ExitCode {
        self.run_with(std::env::args_os().skip(1))
    }

    /// The same with these `arguments`, of which the first names the study.
    pub fn run_with(self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
        let words = std::iter::once("rqrcp-analysis".into()).chain(arguments.into_iter().map(Into::into));
        let outcome = Args::try_parse_from(words).map(|args| run(&args.with_own(&self.own)?));
        rqrcp_cli::usage::conclude("rqrcp-analysis", outcome)
    }
}

/// The help of `--only`.
pub fn list_parts() -> String {
    let list = |(study, parts): &(Study, &[&dyn AnyPart])| {
        format!("{study:?}: {}", distinct(*parts, |part| part.name()).join(", "))
    };
    format!("Run only these parts. {}", joined(STUDIES.iter().map(list), ". "))
}

fn measure(args: &Args) -> anyhow::Result<()> {
    if let Some(folder) = args.folders.first() {
        bail!("only `report` takes folders, such as '{}'", folder.display());
    }
    let studies = STUDIES.iter().filter(|(study, _)| [*study, Study::All].contains(&args.study));
    let mut parts: Vec<_> = studies.flat_map(|(_, parts)| *parts).collect();
    let names = distinct(&parts, |part| part.name());
    if let Some(unknown) = args.only.iter().find(|name| !names.contains(&name.as_str())) {
        bail!("this study has no part '{unknown}'; it has {}", names.join(", "));
    }
    let setup = Setup::of(args)?;
    std::fs::create_dir_all(&args.out).with_context(|| format!("cannot create {}", args.out.display()))?;
    setup::require_current_format(&args.out)?;
    parts.retain(|part| args.only.is_empty() || args.only.iter().any(|only| only == part.name()));
    parts.iter().try_for_each(|part| part.measure(args, &setup).context(part.name()))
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
    report::write(&args.out, &Folder::all(&args.folders, &args.out)?, &STUDIES)?;
    println!("{}", printable(&args.out.join("index.html").to_string_lossy()));
    Ok(())
}
