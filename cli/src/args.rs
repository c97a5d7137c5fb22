//! The arguments of the command.

use std::num::NonZero;
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use rqrcp::{Method, Options, Pinning, Products, Simd, Team, TeamBuilder};
use rqrcp_formats::files::TableOptions;
use rqrcp_formats::source::Source;
use rqrcp_formats::with_mat;

/// The most workers that a team can have.
pub(crate) const MOST_WORKERS: usize = 4096;

const INPUT_HELP: &str = "\
A matrix file, or a generated matrix

Files: .npy, .npz, .mat, Octave's text, Matrix Market, CSV, TSV or space-separated text, PNG or JPEG; plain or gzipped; - for standard input.
FILE:NAME takes one variable from a file of several.
Generated: gaussian:MxN, lowrank:MxN:RANK, decaying:MxN, gapped:MxN, graded:MxN, farfield:MxN, kahan:N or sparse:MxN:ENTRIES. Add :f32, :c32 or :c64 for another type.";

/// Rank-revealing QR of a matrix, at the speed of unpivoted QR
#[derive(Debug, Parser)]
#[command(
    name = "rqrcp",
    version,
    after_help = "\
Examples:
  rqrcp qr                                 a built-in rank-deficient example
  rqrcp qr a.mtx --out factors             write q.npy, r.npy and perm.npy
  rqrcp svd a.npy --rank 50 --out svd      write u.npy, s.npy and vt.npy
  rqrcp id data.csv --tol 0.01             the columns that explain the rest
  rqrcp lstsq design.csv response.csv      least squares, of any rank"
)]
pub struct Cli {
    /// What to compute.
    #[command(subcommand)]
    pub command: Command,
}

/// The subcommands.
#[derive(Debug, Subcommand)]
pub enum Command {
    /// Factor A·P ≈ Q·R and report the numerical rank
    Qr(QrArgs),
    /// Find the truncated SVD, A ≈ (U·s)·Vᴴ
    Svd(SvdArgs),
    /// Choose columns that span the others, with the coefficients that rebuild A from them
    Id(IdArgs),
    /// Find the shortest x that minimises ‖A·x − b‖
    Lstsq(LstsqArgs),
    /// Lay out a trace as if each worker had a core, and print the speed-up and the critical path
    Replay(ReplayArgs),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(rqrcp completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// The arguments of `replay`.
#[derive(Debug, Args)]
#[command(after_help = "\
Example:
  rqrcp qr decaying:2000x2000 --repeat 3 --trace many.json --rehearse --machine 2x12
  rqrcp qr decaying:2000x2000 --repeat 3 --trace one.json --threads 1
  rqrcp replay many.json --against one.json")]
pub struct ReplayArgs {
    /// A file that --trace has written
    pub trace: PathBuf,
    /// The trace of a run on one thread, for the speed-up; by default that is over the sum of the tasks
    #[arg(long, value_name = "FILE")]
    pub against: Option<PathBuf>,
    /// Print the report as one JSON object
    #[arg(long)]
    pub json: bool,
}

/// The arguments of `qr`.
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  rqrcp qr a.mtx --out factors             write q.npy, r.npy and perm.npy
  rqrcp qr a.npy --tol 1e-6                stop at a relative error of 1e-6
  rqrcp qr gaussian:4000x4000 --method qr --threads 1 --repeat 3 --json")]
pub struct QrArgs {
    /// A matrix file, or a generated matrix such as gaussian:4000x4000
    #[arg(long_help = INPUT_HELP, default_value = Source::EXAMPLE, value_parser = source_parser())]
    pub input: Source,
    /// Which columns to factor.
    #[command(flatten)]
    pub pivots: Pivots,
    /// Run the method exactly as the paper lists it, without our safeguards; auto then means rqrcp
    #[arg(long)]
    pub as_published: bool,
    /// Take this (block + pad)×m matrix as Ω, in place of a random one
    #[arg(long, value_name = "FILE", value_parser = source_parser())]
    pub omega: Option<Source>,
    /// Write the approximation as a grey PNG
    #[arg(long, value_name = "FILE")]
    pub png: Option<PathBuf>,
    /// The options that all subcommands have.
    #[command(flatten)]
    pub common: Common,
}

impl QrArgs {
    /// Adds these arguments to `options`. It reads `Ω`, if one is named.
    pub fn options(&self, options: Options) -> anyhow::Result<Options> {
        let options = self.pivots.apply(options).as_published(self.as_published);
        let Some(source) = &self.omega else { return Ok(options) };
        anyhow::ensure!(!source.is_standard_input(), "--omega must be a file");
        Ok(with_mat!(&source.load_dense()?, omega => options.omega(omega)))
    }
}

/// The arguments of `svd`.
#[derive(Debug, Args)]
#[command(group = Stop::required(), after_help = "\
Examples:
  rqrcp svd a.npy --rank 50 --out svd      write u.npy, s.npy and vt.npy
  rqrcp svd photo.jpg --rank 80 --png rank80.png
  rqrcp svd data.csv --rank 3 --center     three principal components
  rqrcp svd a.mtx --tol 0.01               the fewest terms that leave 1% of error")]
pub struct SvdArgs {
    /// A matrix file, or a generated matrix such as gaussian:4000x4000
    #[arg(long_help = INPUT_HELP, default_value = Source::EXAMPLE, value_parser = source_parser())]
    pub input: Source,
    /// Where to stop.
    #[command(flatten)]
    pub stop: Stop,
    /// Subtract the mean of each column first, for a principal component analysis
    #[arg(long)]
    pub center: bool,
    /// Iterate until each singular value is within A of the truth, relatively; by default 0.01, or less if that is cheap
    #[arg(long, value_name = "A", allow_hyphen_values = true, value_parser = not_negative)]
    pub accuracy: Option<f64>,
    /// Stop with a warning after N passes over the matrix; by default 300
    #[arg(long, value_name = "N")]
    pub max_passes: Option<usize>,
    /// Make exactly J of the paper's iterations instead, with no promise of accuracy
    #[arg(long, value_name = "J", conflicts_with_all = ["accuracy", "max_passes"])]
    pub iters: Option<usize>,
    /// Carry this many more columns beyond --rank, which saves passes
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub oversample: usize,
    /// Write the approximation as a grey PNG
    #[arg(long, value_name = "FILE")]
    pub png: Option<PathBuf>,
    /// The options that all subcommands have.
    #[command(flatten)]
    pub common: Common,
}

impl SvdArgs {
    /// Adds these arguments to `options`.
    pub fn options(&self, options: Options) -> Options {
        let options = self.stop.apply(options).oversampling(self.oversample).center(self.center);
        let options = set(options, self.accuracy, Options::accuracy);
        set(set(options, self.iters, Options::iterations), self.max_passes, Options::max_passes)
    }
}

/// The arguments of `id`.
#[derive(Debug, Args)]
#[command(group = Stop::required(), after_help = "\
Examples:
  rqrcp id data.csv --tol 0.01             name the columns that explain the rest
  rqrcp id a.npy --rank 50 --out id        write columns.npy and coefficients.npy")]
pub struct IdArgs {
    /// A matrix file, or a generated matrix such as gaussian:4000x4000
    #[arg(long_help = INPUT_HELP, default_value = Source::EXAMPLE, value_parser = source_parser())]
    pub input: Source,
    /// Which columns to factor.
    #[command(flatten)]
    pub pivots: Pivots,
    /// Choose columns for the error that they remove, which takes several times as long
    #[arg(long)]
    pub refine: bool,
    /// The options that all subcommands have.
    #[command(flatten)]
    pub common: Common,
}

/// The arguments of `lstsq`.
#[derive(Debug, Args)]
#[command(
    mut_arg("missing", TableOptions::allow_dropping),
    after_help = "\
The options for text tables apply to all the files. --skip-columns and --variable apply to A alone.

Examples:
  rqrcp lstsq design.csv response.csv      print the coefficients beside their names
  rqrcp lstsq x.csv y.csv --missing drop   leave out the rows that have a missing cell
  rqrcp lstsq data.mat:A data.mat:b        take two variables from one file
  rqrcp lstsq x.csv y.csv --basic --keep 1 never drop the intercept in the first column
  rqrcp lstsq a.mtx b.npy --basic --out .  write x.npy, with zeros for dependent columns"
)]
pub struct LstsqArgs {
    /// The matrix
    #[arg(long_help = INPUT_HELP, value_parser = source_parser())]
    pub a: Source,
    /// The right-hand sides, one in each column
    #[arg(value_parser = source_parser())]
    pub b: Source,
    /// A weight for each row, by which its squared residual is multiplied
    #[arg(long, value_name = "FILE", value_parser = source_parser())]
    pub weights: Option<Source>,
    /// Pair the rows of the files in the order in which they stand, whatever their labels
    #[arg(long)]
    pub by_position: bool,
    /// Use only as many columns as the rank, rather than minimising the norm
    #[arg(long)]
    pub basic: bool,
    /// Keep the first N columns in the basis, except for any that depends on those before it
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub keep: usize,
    /// Scale the columns to a common size before deciding the rank; off drops tiny columns
    #[arg(long, value_name = "WHETHER", default_value = "on", action = clap::ArgAction::Set, value_parser = named(&[true, false], |is_on| if is_on { "on" } else { "off" }))]
    pub scale: bool,
    /// Check that the pivots reveal the rank, and repair them if not
    #[arg(long)]
    pub strong: bool,
    /// The options that all subcommands have.
    #[command(flatten)]
    pub common: Common,
}

/// How `qr` and `id` choose their columns, and how many.
#[derive(Debug, Args)]
pub struct Pivots {
    /// The algorithm; auto is the fastest pivoted one for the shape and rank
    #[arg(long, value_name = "M", default_value = "auto", value_parser = named(Method::ALL, Method::name))]
    pub method: Method,
    /// Where to stop.
    #[command(flatten)]
    pub stop: Stop,
    /// Keep the first N columns first and in order; pivoting starts after them
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub keep: usize,
    /// Check that the pivots reveal the spectrum, and repair them if not
    #[arg(long)]
    pub strong: bool,
}

impl Pivots {
    pub(crate) fn apply(&self, options: Options) -> Options {
        self.stop.apply(options).method(self.method).keep(self.keep).strong(self.strong)
    }
}

/// Where a factorization stops.
#[derive(Clone, Copy, Debug, Args)]
pub struct Stop {
    /// Stop after K columns
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    pub rank: Option<usize>,
    /// Stop once the error is at most T times A, in the Frobenius norm
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = not_negative)]
    pub tol: Option<f64>,
    /// Stop once the Frobenius norm of the error itself is at most E
    #[arg(long, value_name = "E", allow_hyphen_values = true, value_parser = not_negative)]
    pub atol: Option<f64>,
    /// Stop before a diagonal entry of R, or a singular value, that is at most C times the first
    #[arg(long, value_name = "C", allow_hyphen_values = true, value_parser = not_negative)]
    pub cutoff: Option<f64>,
}

impl Stop {
    fn required() -> clap::ArgGroup {
        clap::ArgGroup::new("truncation")
            .args(["rank", "tol", "atol", "cutoff"])
            .required(true)
            .multiple(true)
    }

    /// Adds these limits to `options`.
    pub fn apply(&self, options: Options) -> Options {
        let options = set(set(options, self.rank, Options::rank), self.tol, Options::tolerance);
        set(set(options, self.atol, Options::atol), self.cutoff, Options::cutoff)
    }

    /// Whether the matrix itself decides where.
    pub(crate) fn is_adaptive(&self) -> bool {
        self.tol.or(self.atol).or(self.cutoff).is_some()
    }
}

/// The options that all subcommands have.
#[derive(Debug, Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// Write the results to this directory, as NumPy files
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Print the report as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Worker threads; by default RQRCP_NUM_THREADS, OMP_NUM_THREADS, or the available physical cores
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_WORKERS as i64))]
    pub threads: Option<u16>,
    /// How to pin the threads to cores; auto pins only if there is one for each core, and never the first
    #[arg(long, value_name = "HOW", default_value = "auto", value_parser = pinning_parser())]
    pub pin: Pinning,
    /// Write every task of the run to FILE, for Perfetto or chrome://tracing
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Add the processor's own cycles, instructions and cache misses to each phase, where Linux allows it
    #[arg(long)]
    pub counters: bool,
    /// Start no threads, and play the parts of all --threads workers on this one
    #[arg(long)]
    pub rehearse: bool,
    /// Schedule the work as for so many sockets of so many cores, such as 2x12; it also sets --threads, unless that is given
    #[arg(long, value_name = "SxC", value_parser = machine)]
    pub machine: Option<(usize, usize)>,
    /// Seed of the random sample
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    /// Columns chosen and reflected at a time; by default, to suit the shape and cache
    #[arg(long, value_name = "B")]
    pub block: Option<NonZero<usize>>,
    /// Rows of the sample beyond the block; by default 8
    #[arg(long, value_name = "P")]
    pub pad: Option<usize>,
    /// Relative threshold on R's diagonal behind the rank; by default just above rounding error
    #[arg(long, value_name = "R", allow_hyphen_values = true, value_parser = not_negative)]
    pub rcond: Option<f64>,
    /// The instruction set
    #[arg(long, value_name = "SET", default_value = "auto", value_parser = simd_parser())]
    pub simd: std::option::Option<Simd>,
    /// Whose matrix products run: ours, or the gemm crate's
    #[arg(long, value_name = "WHOSE", default_value = "own", value_parser = products_parser())]
    pub products: Products,
    /// Run N times, each on a fresh copy, and report the fastest; a short traced rehearsal runs more often, for each task's least time
    #[arg(long, value_name = "N", default_value = "1")]
    pub repeat: NonZero<usize>,
    /// Which matrix to take from a .npz, .mat or Octave file of several
    #[arg(long, value_name = "NAME")]
    pub variable: Option<String>,
    /// How to read a text table.
    #[command(flatten)]
    pub tables: TableOptions,
}

impl Common {
    /// A team of as many threads as the system will start, and a warning if that is not the number that was meant.
    pub fn start_team(&self, builder: TeamBuilder) -> Result<(Team, Option<String>), rqrcp::Error> {
        let builder = set(builder, self.threads.map(usize::from), TeamBuilder::threads);
        let builder = set(builder, self.machine, |builder, (sockets, cores)| builder.machine(sockets, cores));
        let team = builder.rehearse(self.rehearse).allow_fewer(true).build()?;
        let (started, missing) = (team.threads(), team.missing_threads());
        let warning = (missing > 0).then(|| {
            format!(
                "only {started} of {} threads could be started, which changes the time but not the result; raise \
                 the limits on processes and memory, or give --threads {started}",
                started + missing
            )
        });
        Ok((
            team,
            warning.or_else(|| {
                rqrcp::thread_count::warning().filter(|_| self.threads.is_none() && self.machine.is_none())
            }),
        ))
    }

    /// The library's options for these arguments.
    pub fn options(&self, team: &Team) -> Options {
        let options = Options::new()
            .team(team)
            .seed(self.seed)
            .products(self.products)
            .trace(self.trace.is_some())
            .counters(self.counters);
        let options = set(options, self.block.map(NonZero::get), Options::block);
        let options = set(options, self.pad, Options::padding);
        let options = set(options, self.rcond, Options::rcond);
        set(options, self.simd, Options::simd)
    }
}

/// Calls a builder's `setter` if there is a value for it.
fn set<B, V>(builder: B, value: Option<V>, setter: fn(B, V) -> B) -> B {
    match value {
        Some(value) => setter(builder, value),
        None => builder,
    }
}

fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&value: &f64| value >= 0.0).ok_or("expected a number that is not negative")
}

/// Reads the sockets of a machine, and the cores of each.
pub fn machine(text: &str) -> Result<(usize, usize), String> {
    let counts =
        text.split_once(['x', '×']).and_then(|(sockets, cores)| sockets.parse().ok().zip(cores.parse().ok()));
    let fits =
        |&(sockets, cores): &(usize, usize)| (1..=MOST_WORKERS).contains(&sockets.saturating_mul(cores));
    counts.filter(fits).ok_or(format!(
        "expected sockets and the cores of each, such as 2x12, with 1 to {MOST_WORKERS} cores in all"
    ))
}

/// Reads a file's name, or that of a generated matrix.
pub fn source_parser() -> impl TypedValueParser<Value = Source> {
    OsStringValueParser::new().try_map(Source::parse)
}

/// Reads the name of one of `all` the choices.
fn named<T: Copy + Send + Sync + 'static>(
    all: &[T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> + use<T> {
    let all = all.to_vec();
    PossibleValuesParser::new(all.iter().map(|&choice| name(choice))).try_map(move |word| {
        all.iter().copied().find(|&choice| name(choice) == word).ok_or("expected one of the listed names")
    })
}

/// Reads the name of an instruction set, or `auto` for none.
pub fn simd_parser() -> impl TypedValueParser<Value = Option<Simd>> {
    let all = Vec::from_iter([None].into_iter().chain(Simd::ALL.iter().copied().map(Some)));
    named(&all, |simd| simd.map_or("auto", Simd::name))
}

/// Reads a way to pin threads.
pub fn pinning_parser() -> impl TypedValueParser<Value = Pinning> {
    named(Pinning::ALL, Pinning::name)
}

/// Reads the name of a back end for products.
pub fn products_parser() -> impl TypedValueParser<Value = Products> {
    named(Products::ALL, Products::name)
}
