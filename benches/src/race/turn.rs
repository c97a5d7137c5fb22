//! One contestant's turn at one case.

use std::path::Path;

use rqrcp::{Mat, Options, Scalar, Team, Workspace};
use rqrcp_analysis::lapack::{self, Lapack};
use rqrcp_analysis::statistics::{fastest, seconds};
use rqrcp_formats::{AnyMat, with_mat};

use crate::args::Args;
use crate::case::{Case, Task};
use crate::rust_peers;

pub enum Contestant<'a> {
    Rqrcp,
    Faer,
    Nalgebra,
    Lapack { library: &'a Path, routine: &'static str },
}

impl<'a> Contestant<'a> {
    /// Those that can run a case, with rqrcp first.
    pub fn all(args: &'a Args, case: &Case) -> Vec<Self> {
        let mut all = vec![Self::Rqrcp];
        if case.matrix.dtype == "f64"
            && matches!(case.task, Task::Unpivoted | Task::Pivoted)
            && args.simd.is_none()
        {
            all.extend([Self::Faer, Self::Nalgebra]);
        }
        all.extend(args.lapack.iter().flat_map(|library| {
            case.routines().iter().map(move |routine| Self::Lapack { library, routine })
        }));
        all
    }

    pub fn name(&self) -> String {
        match self {
            Self::Rqrcp => "rqrcp".to_owned(),
            Self::Faer => "faer".to_owned(),
            Self::Nalgebra => "nalgebra".to_owned(),
            Self::Lapack { library, routine } => format!("{} {routine}", lapack::name(library)),
        }
    }

    /// Its best time in this process.
    pub fn take_turn(&self, args: &Args, case: &Case, a: &AnyMat, threads: usize) -> anyhow::Result<f64> {
        match (self, a) {
            (Self::Rqrcp, _) => with_mat!(a, a => ours(args, case.task, a, threads)),
            (Self::Faer, AnyMat::F64(a)) => rust_peers::faer(case.task, a, threads, args.seconds),
            (Self::Nalgebra, AnyMat::F64(a)) => rust_peers::nalgebra(case.task, a, args.seconds),
            (Self::Faer | Self::Nalgebra, _) => anyhow::bail!("it is raced in f64 only"),
            (Self::Lapack { library, routine }, _) => {
                let rank = if let Task::Truncated(rank) = case.task { rank } else { 0 };
                let library = Lapack::load(library)?;
                with_mat!(a, a => {
                    let mut workspace = Vec::new();
                    fastest(a, args.seconds, |fresh| library.call(routine, rank, fresh, &mut workspace))
                })
            }
        }
    }
}

fn ours<T: Scalar>(args: &Args, task: Task, a: &Mat<T>, threads: usize) -> anyhow::Result<f64> {
    let (mut options, mut workspace) = (Options::new().team(&Team::new(threads)?), Workspace::new());
    options = options.method(args.method).products(args.products);
    if let Some(simd) = args.simd {
        options = options.simd(simd);
    }
    if let Task::Truncated(rank) = task {
        options = options.rank(rank);
    }
    let b = Mat::from_fn(a.rows(), 1, |_, _| T::ONE);
    fastest(a, args.seconds, |fresh| {
        let (time, outcome) = seconds(|| match task {
            Task::LeastSquares => {
                options.least_squares(&*fresh).and_then(|solver| solver.solve(&b)).map(drop)
            }
            _ => options.qr_in_place(fresh, &mut workspace).map(drop),
        });
        Ok(outcome.map(|()| time)?)
    })
}
