//! What the scaling study times: our own algorithms, a plain product, and the routines of any LAPACK library.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use rqrcp::{Mat, Method, Options, Pinning, Team};
use rqrcp_formats::{AnyMat, with_mat};
use rqrcp_kernels::Backend;

use super::{baseline, binding, product};
use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::figure::joined;
use crate::lapack;
use crate::timing::{self, Run, Timing};

/// In a table's column `variant`: a method exactly as the paper lists it, or any other.
pub const PUBLISHED: &str = "published";
const USUAL: &str = "usual";

/// In its column `placement`: each of our workers wrote its own columns of the matrix first.
pub const PLACEMENT: &str = "first touch by our workers";

/// A method's name in a figure.
pub fn label(method: &str, variant: &str) -> String {
    if variant == PUBLISHED { format!("{variant} {method}") } else { method.to_owned() }
}

/// One of our algorithms.
#[derive(Clone, Copy)]
pub struct Ours {
    pub algorithm: Algorithm,
    is_published: bool,
}

impl Ours {
    /// Only those that are in the paper can run as published.
    pub fn new(algorithm: Algorithm, is_published: bool) -> Self {
        let is_listed = !matches!(
            algorithm,
            Algorithm::DenseSvd | Algorithm::Own(_) | Algorithm::Qr(Method::Auto | Method::Hybrid)
        );
        Self { algorithm, is_published: is_published && is_listed }
    }

    /// Those of `--methods` that have counters and phases, or else a part's `own`. They run as published if that is asked for.
    pub fn metered(args: &Args, own: &[Method]) -> Vec<Self> {
        args.metered_methods(own).into_iter().map(|method| Self::new(method, args.as_published)).collect()
    }

    /// Those of `--methods` that have phases. By default they are RQRCP and the library's own default.
    pub fn with_phases(args: &Args) -> Vec<Self> {
        Self::metered(
            args,
            if args.as_published { &[Method::Rqrcp] } else { &[Method::Hybrid, Method::Rqrcp] },
        )
    }

    pub fn variant(self) -> &'static str {
        if self.is_published { PUBLISHED } else { USUAL }
    }

    pub fn options(self, options: &Options) -> Options {
        options.clone().as_published(self.is_published)
    }
}

impl fmt::Display for Ours {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&label(&self.algorithm.to_string(), self.variant()))
    }
}

/// One of ours, the product, or a routine of a library, with its cells in the columns `method` and `variant`.
pub struct Entrant<'a> {
    pub method: String,
    pub variant: &'static str,
    runner: Runner<'a>,
}

enum Runner<'a> {
    Ours(Ours),
    Product,
    Lapack { library: &'a Path, version: String, routine: &'static str },
}

/// Some of `ours`, the product, and then these `routines` of each library in `--lapack`. Only `geqp3rk` may be missing, since it is
/// recent.
pub fn entrants<'a>(
    args: &'a Args,
    ours: impl IntoIterator<Item = Ours>,
    routines: &[&'static str],
) -> anyhow::Result<Vec<Entrant<'a>>> {
    let own = |ours: Ours| Entrant {
        method: ours.algorithm.to_string(),
        variant: ours.variant(),
        runner: Runner::Ours(ours),
    };
    let mut all = Vec::from_iter(ours.into_iter().map(own));
    all.push(Entrant { method: product::NAME.to_owned(), variant: USUAL, runner: Runner::Product });
    for library in &args.lapack {
        let version = baseline::version(library)?;
        let (_folder, trial) = lapack::save_for_child(&Mat::<f64>::zeros(8, 8).into())?;
        for &routine in routines {
            let method = format!("{} {routine}", lapack::name(library));
            let runner = Runner::Lapack { library, version: version.clone(), routine };
            match baseline::time(library, routine, &trial, 8, (1, Pinning::Off)) {
                Ok(_) => all.push(Entrant { method, variant: USUAL, runner }),
                Err(error) if routine == "geqp3rk" => eprintln!("{method} is left out: {error}"),
                Err(error) => return Err(error),
            }
        }
    }
    Ok(all)
}

/// As the name of a case has them.
pub fn names(entrants: &[Entrant<'_>]) -> String {
    let name = |entrant: &Entrant<'_>| match &entrant.runner {
        Runner::Lapack { version, routine, .. } => format!("{routine} of {version}"),
        _ => label(&entrant.method, entrant.variant),
    };
    joined(entrants.iter().map(name), "+")
}

/// Times each of the `entrants` on one matrix, to this `rank` or else its usual one. Returns that rank too.
pub fn time_all(
    args: &Args,
    entrants: &[Entrant<'_>],
    a: &AnyMat,
    rank: Option<usize>,
    (threads, pinning): (usize, Pinning),
) -> anyhow::Result<Vec<(usize, Timing)>> {
    let rank_of = |entrant: &Entrant<'_>| match entrant.runner {
        Runner::Ours(ours) => rank.unwrap_or(ours.algorithm.usual_rank((a.rows(), a.cols()))),
        _ => rank.unwrap_or(a.rows().min(a.cols())),
    };
    let (_folder, file) = args.lapack.first().map(|_| lapack::save_for_child(a)).transpose()?.unzip();
    let team = Team::builder().threads(threads).pinning(pinning).build()?;
    let pool = binding::pool(threads, pinning)?;
    let backend = Backend::best().with_products(args.products).context("those products are not built in")?;
    let (file, ranks) = (file.unwrap_or_default(), Vec::from_iter(entrants.iter().map(rank_of)));
    let timings = timing::take_turns(entrants.len(), args.repeats(), |place| match entrants[place].runner {
        Runner::Ours(ours) => {
            let options = ours.options(&args.on_team(&team)).rank(ranks[place]);
            let is_pinned = team.pins_caller() && ours.algorithm != Algorithm::DenseSvd;
            Ok(Run { is_pinned, ..Run::watch(threads, || ours.algorithm.seconds(&options, threads, a))? })
        }
        Runner::Product => {
            // The team's workers spin on the same cores for 2 ms after a call.
            std::thread::sleep(Duration::from_millis(3));
            let job = || Ok(with_mat!(a, a => product::time(&pool, backend, a, ranks[place])));
            Ok(Run { is_pinned: team.pins_caller(), ..Run::watch(threads, job)? })
        }
        Runner::Lapack { library, routine, .. } => {
            baseline::time(library, routine, &file, ranks[place], (threads, pinning))
        }
    })?;
    Ok(ranks.into_iter().zip(timings).collect())
}
