//! One call of a LAPACK library, in a process of its own and on the same terms as ours.
//!
//! Our team copies the matrix, so its pages lie as they do for our own methods. The library's threads are then bound to
//! the cores that the team had.

use std::path::Path;

use anyhow::{Context, bail};
use rqrcp::{Mat, Pinning, Scalar};
use rqrcp_formats::generate::gaussian;
use rqrcp_formats::with_mat;

use super::binding;
use crate::args::Args;
use crate::lapack::{self, Lapack};
use crate::table::file_cell;
use crate::timing::Run;

/// The call that is not timed is on a matrix of at most this order.
const WARMING_ORDER: usize = 1200;

/// Times a `routine` of a `library` on the `matrix` in a file, to some `rank` if it can stop there.
pub fn time(
    library: &Path,
    routine: &str,
    matrix: &Path,
    rank: usize,
    (threads, pinning): (usize, Pinning),
) -> anyhow::Result<Run> {
    let mut child = lapack::child(threads, &[library.to_owned()])?;
    // An OpenMP runtime starts its threads when it needs them, so it must bind them itself.
    let places: Vec<String> = pinning.cpus(threads).iter().map(|cpu| format!("{{{cpu}}}")).collect();
    if !places.is_empty() {
        child.env("OMP_PLACES", places.join(",")).env("OMP_PROC_BIND", "close");
    }
    child.args(["scaling", "--out=.", "--pin", pinning.name()]);
    child.args([format!("--turn={routine}"), format!("--ranks={rank}"), format!("--threads={threads}")]);
    let printed = lapack::output_of(child.arg("--lapack").arg(library).arg("--matrix").arg(matrix))?;
    let [seconds, delay, is_pinned] = printed.lines().last().unwrap_or("").split(' ').collect::<Vec<_>>()[..]
    else {
        bail!("{routine} printed {printed}")
    };
    Ok(Run { seconds: seconds.parse()?, delay: delay.parse()?, is_pinned: is_pinned.parse()? })
}

/// What a `library` says of itself, as a table holds it.
pub fn version(library: &Path) -> anyhow::Result<String> {
    let mut child = lapack::child(1, &[library.to_owned()])?;
    child.args(["scaling", "--out=.", "--turn=version", "--lapack"]).arg(library);
    lapack::output_of(&mut child).map(file_cell)
}

/// The child's side.
pub fn take_turn(args: &Args, routine: &str) -> anyhow::Result<()> {
    let library = args.lapack.first().context("no library is named")?;
    if routine == "version" {
        println!("{}", Lapack::load(library)?.version());
        return Ok(());
    }
    let a = args.matrix.first().context("no matrix is named")?.load_dense()?;
    let Run { seconds, delay, is_pinned } = with_mat!(a, a => call_on(args, library, routine, a))?;
    println!("{seconds} {delay} {is_pinned}");
    Ok(())
}

fn call_on<T: Scalar>(args: &Args, library: &Path, routine: &str, a: Mat<T>) -> anyhow::Result<Run> {
    let (rank, threads) = (args.ranks(a.cols())[0], args.threads().pop().unwrap_or(1));
    // The team's threads have ended before the library's start.
    let (mut placed, cpus) = (args.on_threads(threads)?.copy(&a)?, args.pin.cpus(threads));
    drop(a);
    let library = Lapack::load(library)?;
    // A first call starts the library's threads, and has them touch their buffers.
    let (mut small, mut workspace) =
        (gaussian(placed.rows().min(WARMING_ORDER), placed.cols().min(WARMING_ORDER), 0)?, Vec::new());
    library.call(routine, rank.min(WARMING_ORDER), &mut small, &mut workspace)?;
    binding::bind_all(&cpus);
    let run = Run::watch(threads, || library.call(routine, rank, &mut placed, &mut workspace))?;
    Ok(Run { is_pinned: binding::are_bound(&cpus), ..run })
}
