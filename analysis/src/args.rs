//! The arguments of the command, and the sizes that they come to.

use std::path::PathBuf;

use crate::machine;
use crate::parsers::{pinning_parser, positive, products_parser, source_parser};
use anyhow::{Context, ensure};
use clap::builder::RangedU64ValueParser;
use clap::{Parser, ValueEnum};
use rqrcp::{Method, Options, Pinning, Products, Team};
use rqrcp_formats::source::Source;

use crate::algorithm::{Algorithm, OwnMethod};

/// Run the studies of rqrcp, and write their tables and plots
#[derive(Debug, Parser)]
#[command(
    name = "rqrcp-analysis",
    version,
    after_help = "\
A run that is interrupted goes on from where it was when given the same --out, and disturbed timings are made again.

Examples:
  rqrcp-analysis all --quick --out studies
  rqrcp-analysis scaling --paper --threads 1,3,6,12,24 --lapack libopenblas.so --out node
  rqrcp-analysis scaling --only cores,timeline --methods auto --matrix a.npy --out mine
  rqrcp-analysis quality --matrix a.mtx --image photo.jpg --out mine
  rqrcp-analysis report --out node
  rqrcp-analysis report node studies --out both"
)]
pub struct Args {
    pub study: Study,
    /// For report, the folders of tables to draw together [default: the one in --out]
    pub folders: Vec<PathBuf>,
    /// The directory for the tables, the plots and index.html
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Small sizes, for a first look
    #[arg(long, conflicts_with = "paper")]
    pub quick: bool,
    /// The paper's sizes, and in the part times its own algorithms. The slowest then take hours
    #[arg(long)]
    pub paper: bool,
    /// Run the paper's algorithms exactly as it lists them, in the scaling study and in counts, bound, threads and hardware
    #[arg(long)]
    pub as_published: bool,
    /// Put the processor's own counters beside ours, where Linux allows it. It adds the part hardware
    #[arg(long)]
    pub counters: bool,
    #[arg(long, value_name = "PARTS", value_delimiter = ',', help = crate::studies::list_parts())]
    pub only: Vec<String>,
    /// The order that stays fixed while something else varies [default: 2400, quick 720, paper 12000]
    #[arg(long, value_name = "N", value_parser = at_least(40))]
    pub order: Option<usize>,
    /// The orders, rows and columns to vary over [default: the paper's shares of --order]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = at_least(1))]
    sizes: Vec<usize>,
    /// The ranks to vary over [default: the paper's shares of --order]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = at_least(1))]
    ranks: Vec<usize>,
    /// Methods in place of each part's own: those of `rqrcp qr`, tuxv, and svd for faer's dense SVD
    #[arg(long = "methods", value_name = "LIST", value_delimiter = ',')]
    method_names: Vec<String>,
    /// Those methods, and the ones that the user's program has added.
    #[arg(skip)]
    methods: Vec<Algorithm>,
    #[arg(skip)]
    added: Vec<Algorithm>,
    /// Thread counts. Those beyond the machine's cores are projected, never timed [default: 1,2,3,6,12,24 and the cores]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = at_least(1))]
    threads: Vec<usize>,
    /// A LAPACK shared library whose geqrf, geqp3 and geqp3rk join the scaling study. May be repeated
    #[arg(long, value_name = "LIBRARY")]
    pub lapack: Vec<PathBuf>,
    /// The block size, wherever it is not what varies [default: the library's, or 32 for counts]
    #[arg(long, value_name = "B", value_parser = at_least(1))]
    pub block: Option<usize>,
    /// The rows of the sample beyond the block, wherever they are not what varies [default: 8]
    #[arg(long, value_name = "P", value_parser = at_least(0))]
    pub pad: Option<usize>,
    /// Whose matrix products run: ours, or the gemm crate's
    #[arg(long, value_name = "WHOSE", default_value = "own", value_parser = products_parser())]
    pub products: Products,
    /// The memory bandwidth of all cores together in the projection, in GB/s [default: measured]
    #[arg(long, value_name = "GBS", value_parser = positive)]
    pub memory_bandwidth: Option<f64>,
    /// The size of the cache that they share, in MiB [default: this machine's]
    #[arg(long, value_name = "MIB", value_parser = at_least(1))]
    pub shared_cache: Option<usize>,
    /// The sockets of the machine that is rehearsed beyond this one's cores, and the cores of each [default: two sockets that hold the most workers]
    #[arg(long, value_name = "SxC", value_parser = rqrcp_cli::args::machine)]
    machine: Option<(usize, usize)>,
    /// How to pin threads, wherever pinning is not what varies
    #[arg(long, value_name = "HOW", default_value = "spread", value_parser = pinning_parser())]
    pub pin: Pinning,
    /// Runs of each timing, and seeds of each random method [default: 5, quick 3]
    #[arg(long, value_name = "N", value_parser = at_least(1))]
    repeats: Option<usize>,
    /// The first seed
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u16,
    /// A file, or a generated matrix such as kahan:300. May be repeated for the quality study; scaling,
    /// threads and hardware take the first [default: decaying, or gaussian for the paper's own algorithms]
    #[arg(long, value_name = "INPUT", value_parser = source_parser())]
    pub matrix: Vec<Source>,
    /// A PNG or JPEG for the quality study [default: a drawing of gears]
    #[arg(long, value_name = "FILE")]
    pub image: Option<PathBuf>,
    /// The network's latency in the projection to many processes, in microseconds
    #[arg(long, value_name = "US", default_value_t = 2.0, value_parser = positive)]
    pub latency: f64,
    /// Its bandwidth for each process, in GB/s
    #[arg(long, value_name = "GBS", default_value_t = 10.0, value_parser = positive)]
    pub bandwidth: f64,
    /// Factors once, for Valgrind to watch
    #[arg(long, hide = true)]
    pub simulate: Option<String>,
    /// Times one call of the LAPACK library and prints its seconds, or prints its version
    #[arg(long, hide = true)]
    pub turn: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Study {
    /// Time against size and cores
    Scaling,
    /// Flops, words, barriers and messages
    Communication,
    /// The error of each method's pivots
    Quality,
    /// What each departure from the paper gains
    Ablation,
    /// The biases of choosing pivots from a sample
    Bias,
    /// All five
    All,
    /// Draw the plots and index.html from tables, and run nothing
    Report,
}

fn at_least(least: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=1 << 24)
}

impl Args {
    /// Adds the user's `own` methods, and looks up the names in `--methods`.
    pub fn with_own(mut self, own: &[OwnMethod]) -> anyhow::Result<Self> {
        for &method in own {
            let (name, method) = (method.name, Algorithm::Own(method));
            let is_plain = name.starts_with(char::is_alphabetic)
                && name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
            ensure!(
                is_plain,
                "the name '{name}' must start with a letter, and have only letters, digits, hyphens and underscores"
            );
            ensure!(
                name.parse::<Algorithm>().is_err() && !self.added.contains(&method),
                "the name '{name}' is taken"
            );
            self.added.push(method);
        }
        for name in &self.method_names {
            let added = self.added.iter().copied().find(|method| method.to_string() == *name);
            self.methods
                .push(added.or(name.parse().ok()).with_context(|| format!("there is no method '{name}'"))?);
        }
        Ok(self)
    }

    /// The value for `--quick`, for neither flag, or for `--paper`.
    pub fn preset<V>(&self, quick: V, usual: V, paper: V) -> V {
        if self.quick {
            quick
        } else if self.paper {
            paper
        } else {
            usual
        }
    }

    /// `--order`, or else a part's own for each preset.
    pub fn order(&self, quick: usize, usual: usize, paper: usize) -> usize {
        self.order.unwrap_or(self.preset(quick, usual, paper))
    }

    /// The sizes to vary over, around one that is otherwise `fixed`.
    pub fn sizes(&self, fixed: usize) -> Vec<usize> {
        given_or(&self.sizes, &[3000, 4000, 6000, 8000, 12_000, 16_000].map(|size| scaled(size, fixed)))
    }

    /// The ranks to vary over, at this `order`.
    pub fn ranks(&self, order: usize) -> Vec<usize> {
        given_or(&self.ranks, &[300, 400, 600, 800, 1200, 1600].map(|rank| scaled(rank, order)))
    }

    /// `--methods`, or else a part's `own` and those that the user's program has added.
    pub fn methods(&self, own: &[Algorithm]) -> Vec<Algorithm> {
        given_or(&self.methods, &[own, &self.added].concat())
    }

    /// Those of `--methods` that have counters and phases, or else a part's `own`.
    pub fn metered_methods(&self, own: &[Method]) -> Vec<Algorithm> {
        let mut methods = self.methods(&Vec::from_iter(own.iter().copied().map(Algorithm::Qr)));
        methods.retain(|&method| method != Algorithm::DenseSvd);
        methods
    }

    /// In ascending order from 1, against which the others are judged.
    pub fn threads(&self) -> Vec<usize> {
        self.threads_or(&[2, 3, 6, 12, 24, machine::cores()])
    }

    /// The same for a part with a `default` of its own.
    pub fn threads_or(&self, default: &[usize]) -> Vec<usize> {
        let mut threads = given_or(&self.threads, default);
        threads.push(1);
        threads.sort_unstable();
        threads.dedup();
        threads
    }

    /// Those of [`threads`](Self::threads) that can each have a core.
    pub fn real_threads(&self) -> Vec<usize> {
        self.threads().into_iter().filter(|&threads| threads <= machine::cores()).collect()
    }

    pub fn most_threads(&self) -> usize {
        self.real_threads().last().copied().unwrap_or(1)
    }

    pub fn repeats(&self) -> usize {
        self.repeats.unwrap_or(self.preset(3, 5, 5))
    }

    /// One for each repeat.
    pub fn seeds(&self) -> impl Iterator<Item = u64> {
        (self.seed.into()..).take(self.repeats())
    }

    /// The block size and the padding of the parts that must know them.
    pub fn block_and_padding(&self) -> (usize, usize) {
        (self.block.unwrap_or(32), self.pad.unwrap_or(8))
    }

    /// The library's options for these arguments, on this team.
    pub fn on_team(&self, team: &Team) -> Options {
        let options = Options::new().seed(self.seed.into()).products(self.products).team(team);
        let options = self.block.into_iter().fold(options, Options::block);
        self.pad.into_iter().fold(options, Options::padding)
    }

    /// The same on a team of `threads`.
    pub fn on_threads(&self, threads: usize) -> Result<Options, rqrcp::Error> {
        Ok(self.on_team(&Team::builder().threads(threads).pinning(self.pin).build()?))
    }

    pub fn on_most_threads(&self) -> Result<Options, rqrcp::Error> {
        self.on_threads(self.most_threads())
    }

    /// The same with one thread that plays each worker's part in turn. The workers have no places, so no count depends on the machine.
    pub fn rehearsing(&self, workers: usize) -> Result<Options, rqrcp::Error> {
        Ok(self.on_team(&Team::builder().threads(workers).pinning(Pinning::Off).rehearse(true).build()?))
    }

    /// The sockets and their cores, of the machine that stands in for this one if that has too few.
    pub fn larger_machine(&self) -> (usize, usize) {
        self.machine.unwrap_or_else(|| (2, self.threads().last().map_or(1, |most| most.div_ceil(2))))
    }

    /// A rehearsal whose workers are placed as real ones would be, on this machine or else on the larger one.
    pub fn rehearsing_in_place(&self, workers: usize) -> Result<Options, rqrcp::Error> {
        let (team, (sockets, cores)) =
            (Team::builder().threads(workers).pinning(self.pin).rehearse(true), self.larger_machine());
        Ok(self
            .on_team(&if workers > machine::cores() { team.machine(sockets, cores) } else { team }.build()?))
    }
}

/// What a size of the paper's becomes at another `order` than its 12000.
pub fn scaled(papers: usize, order: usize) -> usize {
    (papers * order / 12_000).max(1)
}

fn given_or<V: Clone>(given: &[V], default: &[V]) -> Vec<V> {
    if given.is_empty() { default } else { given }.to_vec()
}
