//! One contestant's turn at one case.

use rqrcp::{Mat, Options, Scalar, Team, Workspace};
use rqrcp_analysis::lapack::{self, Lapack};
use rqrcp_analysis::statistics::seconds;
use rqrcp_formats::{AnyMat, with_mat};

use crate::case::{Case, Task};
use crate::{Args, rust_peers};

pub enum Contestant {
    Rqrcp,
    Faer,
    Nalgebra,
    Lapack { library: usize, routine: &'static str },
}

impl Contestant {
    /// Those that can run a case, with rqrcp first.
    pub fn all(args: &Args, case: &Case) -> Vec<Self> {
        let mut all = vec![Self::Rqrcp];
        if case.matrix.dtype == "f64"
            && matches!(case.task, Task::Unpivoted | Task::Pivoted)
            && args.simd.is_none()
        {
            all.extend([Self::Faer, Self::Nalgebra]);
        }
        all.extend((0..args.lapack.len()).flat_map(|library| {
            case.routines().iter().map(move |routine| Self::Lapack { library, routine })
        }));
        all
    }

    pub fn name(&self, args: &Args) -> String {
        match self {
            Self::Rqrcp => "rqrcp".to_owned(),
            Self::Faer => "faer".to_owned(),
            Self::Nalgebra => "nalgebra".to_owned(),
            Self::Lapack { library, routine } => {
                format!("{} {routine}", lapack::name(&args.lapack[*library]))
            }
        }
    }

    /// Its best time in this process.
    pub fn take_turn(&self, args: &Args, case: &Case, a: &AnyMat, threads: usize) -> anyhow::Result<f64> {
        match *self {
            Self::Rqrcp => with_mat!(a, a => ours(args, case.task, a, threads)),
            Self::Faer => rust_peers::faer(case.task, a, threads, args.seconds),
            Self::Nalgebra => rust_peers::nalgebra(case.task, a, args.seconds),
            Self::Lapack { library, routine } => {
                let rank: usize = if let Task::Truncated(rank) = case.task { rank } else { 0 };
                let library = Lapack::load(&args.lapack[library])?;
                with_mat!(a, a => {
                    let mut workspace = Vec::new();
                    fastest(a, args.seconds, |fresh| library.call(routine, rank, fresh, &mut workspace))
                })
            }
        }
    }
}

/// The best time of `run` on fresh copies of `a`: as many as fit in the `budget` of seconds, and at
/// least two unless one takes ten times that.
pub fn fastest<T: Scalar>(
    a: &Mat<T>,
    budget: f64,
    mut run: impl FnMut(&mut Mat<T>) -> anyhow::Result<f64>,
) -> anyhow::Result<f64> {
    let (mut fresh, mut times, mut total) = (a.clone(), Vec::new(), 0.0);
    while total <= if times.len() < 2 { 10.0 * budget } else { budget } {
        fresh.as_mut().copy_from(a.as_ref());
        times.push(run(&mut fresh)?);
        total += times[times.len() - 1].max(1e-4);
    }
    Ok(times.into_iter().fold(f64::INFINITY, f64::min))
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
