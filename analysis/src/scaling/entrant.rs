//! What the scaling study times: our own algorithms, and the routines of any LAPACK library.

use std::fmt;
use std::path::Path;

use rqrcp::{Mat, Method, Options, Pinning, Team};

use super::baseline;
use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::lapack;
use crate::matrices::Input;
use crate::timing::{self, Run, Timing};

/// In a table's column `variant`: a method exactly as the paper lists it.
pub const PUBLISHED: &str = "published";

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
        let is_listed =
            !matches!(algorithm, Algorithm::DenseSvd | Algorithm::Qr(Method::Auto | Method::Hybrid));
        Self { algorithm, is_published: is_published && is_listed }
    }

    /// Those of `--methods` that have phases. By default they are RQRCP and the library's own default.
    pub fn with_phases(args: &Args) -> Vec<Self> {
        let own: &[Method] =
            if args.as_published { &[Method::Rqrcp] } else { &[Method::Hybrid, Method::Rqrcp] };
        let methods = args.methods(&Vec::from_iter(own.iter().copied().map(Algorithm::Qr))).into_iter();
        methods
            .filter(|&method| method != Algorithm::DenseSvd)
            .map(|method| Self::new(method, args.as_published))
            .collect()
    }

    pub fn variant(self) -> &'static str {
        if self.is_published { PUBLISHED } else { "usual" }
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

#[derive(Clone, Copy)]
pub enum Entrant<'a> {
    Ours(Ours),
    Lapack { library: &'a Path, routine: &'static str },
}

impl<'a> Entrant<'a> {
    /// These routines of each library in `--lapack`. Only `geqp3rk` may be missing, since it is recent.
    pub fn of_libraries(args: &'a Args, routines: &[&'static str]) -> anyhow::Result<Vec<Self>> {
        let (mut entrants, trial) = (Vec::new(), Input::new(Mat::<f64>::zeros(8, 8).into()));
        for (library, &routine) in
            args.lapack.iter().flat_map(|library| routines.iter().map(move |routine| (library, routine)))
        {
            let entrant = Self::Lapack { library, routine };
            match baseline::time(library, routine, &trial, 8, (1, Pinning::Off)) {
                Ok(_) => entrants.push(entrant),
                Err(error) if routine == "geqp3rk" => eprintln!("{entrant} is left out: {error}"),
                Err(error) => return Err(error),
            }
        }
        Ok(entrants)
    }

    /// For a table's column of that name.
    pub fn method(self) -> String {
        match self {
            Self::Ours(ours) => ours.algorithm.to_string(),
            Self::Lapack { library, routine } => format!("{} {routine}", lapack::name(library)),
        }
    }

    /// Likewise.
    pub fn variant(self) -> &'static str {
        if let Self::Ours(ours) = self { ours.variant() } else { "usual" }
    }
}

impl fmt::Display for Entrant<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&label(&self.method(), self.variant()))
    }
}

/// Times each of the `entrants` on one matrix, to its own rank.
pub fn time_all(
    args: &Args,
    entrants: &[(Entrant<'_>, usize)],
    input: &Input,
    (threads, pinning): (usize, Pinning),
) -> anyhow::Result<Vec<Timing>> {
    let team = Team::builder().threads(threads).pinning(pinning).build()?;
    timing::take_turns(entrants.len(), args.repeats(), |place| match entrants[place] {
        (Entrant::Ours(ours), rank) => {
            let options = ours.options(&args.on_team(&team)).rank(rank);
            let is_pinned = team.pins_caller() && ours.algorithm != Algorithm::DenseSvd;
            Run::watch(threads, is_pinned, || ours.algorithm.seconds(&options, threads, &input.matrix))
        }
        (Entrant::Lapack { library, routine }, rank) => {
            baseline::time(library, routine, input, rank, (threads, pinning))
        }
    })
}
