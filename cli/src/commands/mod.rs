//! The subcommands: each loads its input, calls the library, writes its files and reports.

mod qr;
mod svd;

use anyhow::Context;
use rqrcp::{Options, Scalar};

use crate::args::{Command, Common};
use crate::files::{Input, OutputDir};
use crate::source::Source;
use crate::summary::{Setting, Summary};
use crate::{memory, progress, with_mat};

/// Runs a subcommand to the end.
pub fn run(command: &Command) -> anyhow::Result<()> {
    match command {
        Command::Qr(args) => Job::run(
            &args.input,
            &args.common,
            |job, input| with_mat!(input.matrix, a => qr::run(job, args, a)),
        ),
        Command::Svd(args) => Job::run(
            &args.input,
            &args.common,
            |job, input| with_mat!(&input.matrix, a => svd::run(job, args, a)),
        ),
    }
}

/// What every subcommand has to work with.
struct Job<'a> {
    setting: Setting<'a>,
    options: Options,
    out: Option<OutputDir>,
}

impl<'a> Job<'a> {
    /// Finds out what it can about a bad request before the input is read, and shows the output
    /// files and the report only once all has gone well.
    fn run(
        source: &Source,
        common: &'a Common,
        work: impl FnOnce(&mut Self, Input) -> anyhow::Result<Summary>,
    ) -> anyhow::Result<()> {
        if let Some(simd) = common.simd.filter(|simd| !simd.is_available()) {
            return Err(rqrcp::Error::SimdUnavailable(simd).into());
        }
        let team = common.team()?;
        let input = source.load()?;
        let out = common.out.as_deref().map(OutputDir::create).transpose()?;

        let shape = (input.matrix.rows(), input.matrix.cols());
        let setting = Setting { input: source.to_string(), shape, threads: team.threads(), common };
        let mut job = Self { setting, options: progress::with_bar(common.options(&team)), out };
        let summary = work(&mut job, input).with_context(|| source.to_string())?;

        let Self { options, out, .. } = job;
        drop(options);
        out.map(OutputDir::commit).transpose()?;
        Ok(summary.print(common.json)?)
    }

    /// Refuses a job whose workspace, together with `words` more elements, would not fit.
    fn require<T: Scalar>(&self, words: u128) -> Result<(), memory::OutOfMemory> {
        let (Setting { shape: (rows, cols), common, .. }, element) = (&self.setting, size_of::<T>() as u128);
        let block = common.block.map_or(64, std::num::NonZero::get).min(*rows.min(cols)) as u128;
        let pad = if block > 0 { common.pad.unwrap_or(8) as u128 } else { 0 };
        let (rows, cols) = (*rows as u128, *cols as u128);
        let workspace = (2 * block + pad).saturating_mul(rows + 2 * cols);
        // A permutation and a few norms for each column.
        memory::require(
            workspace.saturating_add(words).saturating_mul(element).saturating_add(48 * cols),
            "the factorization",
        )
    }

    /// The last result of `--repeat` runs, with the report of the fastest.
    fn repeat<V>(
        &self,
        mut once: impl FnMut() -> anyhow::Result<(V, Summary)>,
    ) -> anyhow::Result<(V, Summary)> {
        let mut fastest: Option<Summary> = None;
        for _ in 1..self.setting.common.repeat.get() {
            fastest = Some(once()?.1.or_faster(fastest));
        }
        let (result, summary) = once()?;
        Ok((result, summary.or_faster(fastest)))
    }
}
