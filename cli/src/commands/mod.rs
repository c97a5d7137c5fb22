//! The subcommands: each loads its input, calls the library, writes its files and reports.

mod id;
mod lstsq;
mod qr;
mod replay;
mod svd;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::CommandFactory;
use rqrcp::{Call, Mat, Method, Options, Scalar, Sparse, Team};
use rqrcp_formats::files::{self, Input, OutputDir, ReadOptions};
use rqrcp_formats::source::Source;
use rqrcp_formats::{SparseMat, Stored, memory, with_mat};

use crate::args::{Cli, Command, Common, Pivots, Stop};
use crate::progress;
use crate::summary::{Setting, Summary};

/// Runs a subcommand to the end.
pub fn run(command: &Command) -> anyhow::Result<()> {
    command.protect_inputs()?;
    match command {
        Command::Qr(args) => Job::run(&args.input, &args.common, &|job, a| {
            match job.store(&args.input, a, &args.pivots)? {
                Stored::Dense(a) => with_mat!(a, a => qr::run(job, args, a)),
                Stored::Sparse(a) => with_mat!(a, a => {
                    job.compress(a, &args.pivots.stop, Call::Qr).and_then(|a| qr::run_sparse(job, args, &a))
                }),
            }
            .context(args.input.to_string())
        }),
        Command::Svd(args) => Job::run(&args.input, &args.common, &|job, a| {
            let pivots = Pivots { stop: args.stop, method: Method::Auto, keep: 0, strong: false };
            match job.store(&args.input, a, &pivots)? {
                Stored::Dense(a) => with_mat!(&a, a => svd::run(job, args, &|| a.into())),
                Stored::Sparse(a) => with_mat!(a, a => {
                    job.compress(a, &args.stop, Call::Svd).and_then(|a| svd::run(job, args, &|| (&a).into()))
                }),
            }
            .context(args.input.to_string())
        }),
        Command::Id(args) => Job::run(&args.input, &args.common, &|job, a| {
            match job.store(&args.input, a, &args.pivots)? {
                Stored::Dense(a) => with_mat!(&a, a => id::run(job, args, &|| a.into())),
                Stored::Sparse(a) => with_mat!(a, a => {
                    job.compress(a, &args.pivots.stop, Call::Id).and_then(|a| id::run(job, args, &|| (&a).into()))
                }),
            }
            .context(args.input.to_string())
        }),
        Command::Lstsq(args) => {
            Job::run(&args.a, &args.common, &|job, a| lstsq::run(job, args, args.a.densify(a)?))
        }
        Command::Replay(args) => replay::run(args),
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
    /// The first input that has row labels, and those labels.
    labelled: Option<(String, Vec<String>)>,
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
        work: &dyn Fn(&mut Self, Stored) -> anyhow::Result<Summary>,
    ) -> anyhow::Result<()> {
        if let Some(simd) = common.simd.filter(|simd| !simd.is_available()) {
            return Err(rqrcp::Error::SimdUnavailable(simd).into());
        }
        let (team, team_warning) = common.start_team(Team::builder().pinning(common.pin))?;
        let reading = ReadOptions { variable: common.variable.clone(), tables: common.tables.clone() };
        let Input { matrix, column_names, row_labels, notes, .. } = source.load(&reading)?;
        let out = common.out.as_deref().map(OutputDir::create).transpose()?;

        let shape = (matrix.rows(), matrix.cols());
        let setting = Setting {
            input: source.to_string(),
            shape,
            dtype: matrix.dtype(),
            team,
            team_warning,
            common,
            column_names,
            notes,
            is_sparse: false,
        };
        let labelled = row_labels.map(|labels| (source.to_string(), labels));
        let options = progress::with_bar(common.options(&setting.team));
        let mut job = Self { setting, options, labelled, out, picture: None };
        let summary = work(&mut job, matrix)?;

        let Self { options, out, picture, .. } = job;
        drop(options);
        picture.map(|(path, png)| files::write_whole(path, &png)).transpose()?;
        summary.write_trace(common.trace.as_deref())?;
        out.map(OutputDir::commit).transpose()?;
        Ok(summary.print(common.json)?)
    }

    /// The matrix from `source`, as this request is to have it stored.
    fn store(&mut self, source: &Source, a: Stored, request: &Pivots) -> anyhow::Result<Stored> {
        let Stored::Sparse(sparse) = &a else { return Ok(a) };
        self.setting.is_sparse = with_mat!(sparse, a => request.keeps_sparse(a));
        if self.setting.is_sparse {
            return Ok(a);
        }
        let obstacle = request.obstacle(a.rows().min(a.cols()));
        source.densify(a).map(Stored::Dense).map_err(|error| match obstacle {
            Some(advice) => anyhow::anyhow!("{error:#}: {advice}"),
            None => error.into(),
        })
    }

    /// The library's form of a sparse matrix. A tolerance alone could make its factors outgrow the memory,
    /// so their rank is then limited to what fits.
    fn compress<T: Scalar>(&mut self, a: SparseMat<T>, stop: &Stop, call: Call) -> anyhow::Result<Sparse<T>> {
        let ((rows, cols), entries) = (self.setting.shape, a.values().len() as u128);
        let places = rows as u128 + cols as u128;
        let bytes = 2 * entries * (size_of::<T>() + size_of::<u32>()) as u128 + 16 * places;
        memory::require(bytes, "the sparse matrix, by rows and by columns,")?;
        let sparse = Sparse::from_columns((rows, cols), a.starts(), a.indices(), a.values())?;
        drop(a);

        let affordable = memory::available().map(|bytes| self.most_sparse_rank::<T>(call, bytes));
        if let Some(rank) = affordable.filter(|&rank| stop.rank.is_none() && rank < rows.min(cols)) {
            self.options = self.options.clone().rank(rank);
            self.setting.notes.push(format!("limited the rank to {rank}, which is what the memory holds"));
        }
        Ok(sparse)
    }

    /// Draws what the factors stand for, if `--png` has given a path.
    fn draw<T: Scalar>(
        &mut self,
        path: Option<&Path>,
        approximation: impl FnOnce() -> Result<Mat<T>, rqrcp::Error>,
    ) -> anyhow::Result<()> {
        if let Some(path) = path {
            memory::require(self.bytes_of_copies::<T>(2), "the picture")?;
            self.picture = Some((path.to_owned(), files::encode_png(approximation()?.as_ref())?));
        }
        Ok(())
    }

    /// The highest rank to which a `call` can take the sparse matrix in the `available` bytes, or else one.
    fn most_sparse_rank<T: Scalar>(&self, call: Call, available: u64) -> usize {
        // Factors that grow are held twice, one at a time.
        let fits = |rank: usize| {
            let needed = self.options.clone().rank(rank).footprint::<T>(call, self.setting.shape, true);
            needed.is_ok_and(|bytes| bytes <= u128::from(available) / 3 * 2)
        };
        let bits = (0..usize::BITS).rev().map(|place| 1 << place);
        bits.fold(0, |rank, bit| if fits(rank + bit) { rank + bit } else { rank }).max(1)
    }

    /// The bytes of so many dense copies of the matrix.
    fn bytes_of_copies<T: Scalar>(&self, count: usize) -> u128 {
        let (rows, cols) = self.setting.shape;
        memory::matrix_bytes::<T>(rows, cols).saturating_mul(count as u128)
    }

    /// Refuses a `call` that would not fit in memory, together with so many `more` bytes.
    fn require<T: Scalar>(&self, options: &Options, call: Call, more: u128) -> anyhow::Result<()> {
        let bytes = options.footprint::<T>(call, self.setting.shape, self.setting.is_sparse)?;
        Ok(memory::require(bytes.saturating_add(more), "the factorization")?)
    }
}
