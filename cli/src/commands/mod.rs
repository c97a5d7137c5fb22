//! The subcommands: each loads its input, calls the library, writes its files and reports.

mod id;
mod lstsq;
mod qr;
mod svd;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::CommandFactory;
use rqrcp::{Options, Scalar};
use rqrcp_formats::files::{self, Input, OutputDir};
use rqrcp_formats::{AnyMat, memory, with_mat};

use crate::approximation::Approximation;
use crate::args::{Cli, Command, Common};
use crate::footprint::Footprint;
use crate::progress;
use crate::source::Source;
use crate::summary::{Setting, Summary};

/// Runs a subcommand to the end.
pub fn run(command: &Command) -> anyhow::Result<()> {
    match command {
        Command::Qr(args) => Job::run(&args.input, &args.common, |job, a| {
            with_mat!(a, a => qr::run(job, args, a)).context(args.input.to_string())
        }),
        Command::Svd(args) => Job::run(&args.input, &args.common, |job, a| {
            with_mat!(&a, a => svd::run(job, args, a)).context(args.input.to_string())
        }),
        Command::Id(args) => Job::run(&args.input, &args.common, |job, a| {
            with_mat!(&a, a => id::run(job, args, a)).context(args.input.to_string())
        }),
        Command::Lstsq(args) => Job::run(&args.a, &args.common, |job, a| lstsq::run(job, args, a)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "rqrcp", &mut script);
            Ok(std::io::stdout().write_all(&script)?)
        }
    }
}

/// What every subcommand has to work with.
struct Job<'a> {
    setting: Setting<'a>,
    options: Options,
    out: Option<OutputDir>,
    /// A PNG to write, and where.
    picture: Option<(PathBuf, Vec<u8>)>,
}

impl<'a> Job<'a> {
    /// Finds out what it can about a bad request before the input is read, and shows the output
    /// files and the report only once all has gone well.
    fn run(
        source: &Source,
        common: &'a Common,
        work: impl FnOnce(&mut Self, AnyMat) -> anyhow::Result<Summary>,
    ) -> anyhow::Result<()> {
        if let Some(simd) = common.simd.filter(|simd| !simd.is_available()) {
            return Err(rqrcp::Error::SimdUnavailable(simd).into());
        }
        let team = common.team()?;
        let Input { matrix, column_names, notes, .. } = common.load(source)?;
        let matrix: AnyMat = source.densify(matrix)?;
        let out = common.out.as_deref().map(OutputDir::create).transpose()?;

        let shape = (matrix.rows(), matrix.cols());
        let setting = Setting {
            input: source.to_string(),
            shape,
            threads: team.threads(),
            common,
            column_names,
            notes,
        };
        let mut job =
            Self { setting, options: progress::with_bar(common.options(&team)), out, picture: None };
        let summary = work(&mut job, matrix)?;

        let Self { options, out, picture, .. } = job;
        drop(options);
        picture.map(|(path, png)| files::write_whole(path, &png)).transpose()?;
        out.map(OutputDir::commit).transpose()?;
        Ok(summary.print(common.json)?)
    }

    /// Draws what the factors stand for, if `--png` has given a path.
    fn draw<T: Scalar>(
        &mut self,
        path: Option<&Path>,
        factors: &impl Approximation<T>,
    ) -> anyhow::Result<()> {
        if let Some(path) = path {
            self.require::<T>(2 * self.setting.shape.0 as u128 * self.setting.shape.1 as u128)?;
            self.picture = Some((path.to_owned(), files::encode_png(factors.approximation()?.as_ref())?));
        }
        Ok(())
    }

    fn footprint(&self) -> Footprint {
        Footprint::new(self.setting.common, self.setting.shape, self.setting.shape.0)
    }

    /// Refuses a job whose workspace, together with `words` more elements, would not fit.
    fn require<T: Scalar>(&self, words: u128) -> Result<(), memory::OutOfMemory> {
        memory::require(self.footprint().bytes(words, size_of::<T>()), "the factorization")
    }
}
