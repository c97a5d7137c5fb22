//! What the scaling study times: our own algorithms, and the routines of any LAPACK library.

use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use rqrcp::{Mat, Options};
use rqrcp_formats::generate::gaussian;

use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::lapack::{self, Lapack};

#[derive(Clone, Copy)]
pub enum Entrant<'a> {
    Ours(Algorithm),
    Lapack { library: &'a Path, routine: &'static str },
}

impl<'a> Entrant<'a> {
    /// These routines of each library in `--lapack`. Only `geqp3rk` may be missing, since it is recent.
    pub fn of_libraries(args: &'a Args, routines: &[&'static str]) -> anyhow::Result<Vec<Self>> {
        let mut entrants: Vec<Self> = Vec::new();
        for (library, &routine) in
            args.lapack.iter().flat_map(|library| routines.iter().map(move |routine| (library, routine)))
        {
            let entrant: Self = Self::Lapack { library, routine };
            match entrant.seconds(&Options::new(), 1, &Mat::zeros(8, 8), 8) {
                Ok(_) => entrants.push(entrant),
                Err(error) if routine == "geqp3rk" => eprintln!("{entrant} is left out: {error}"),
                Err(error) => return Err(error),
            }
        }
        Ok(entrants)
    }

    /// The time of one run on the Gaussian matrix `a`. `threads` must be the size of the team in `options`.
    pub fn seconds(
        self,
        options: &Options,
        threads: usize,
        a: &Mat<f64>,
        rank: usize,
    ) -> anyhow::Result<f64> {
        match self {
            Self::Ours(algorithm) => algorithm.seconds(&options.clone().rank(rank), threads, a),
            Self::Lapack { library, routine } => {
                let call: String = format!("--turn={routine} {} {} {rank}", a.rows(), a.cols());
                let arguments: [OsString; 5] =
                    ["scaling".into(), "--out=.".into(), call.into(), "--lapack".into(), library.into()];
                lapack::time_in_child(&arguments, threads, &[PathBuf::from(library)])
            }
        }
    }
}

impl fmt::Display for Entrant<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ours(algorithm) => algorithm.fmt(f),
            Self::Lapack { library, routine } => write!(f, "{} {routine}", lapack::name(library)),
        }
    }
}

/// The child's side: times one call, after a smaller one that starts the library's threads.
pub fn take_turn(args: &Args, call: &str) -> anyhow::Result<()> {
    let [routine, rows, cols, rank] = call.split(' ').collect::<Vec<_>>()[..] else {
        bail!("not a call: {call}")
    };
    let (rows, cols, rank): (usize, usize, usize) = (rows.parse()?, cols.parse()?, rank.parse()?);
    let library: Lapack = Lapack::load(args.lapack.first().context("no library is named")?)?;
    let mut workspace: Vec<f64> = Vec::new();
    library.call(routine, rank.min(100), &mut gaussian(rows.min(500), cols.min(500), 0)?, &mut workspace)?;
    println!("{}", library.call(routine, rank, &mut gaussian(rows, cols, 0)?, &mut workspace)?);
    Ok(())
}
