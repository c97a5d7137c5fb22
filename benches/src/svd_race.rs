//! Whether the SVD's estimates of cost choose well: the time of a call as it is, over that of its quickest forced route.
//!
//! It fails if any call takes more than [`LIMIT`] times that, so run it on an idle machine.

use std::process::ExitCode;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rqrcp::{Error, Input, Mat, Options, Route, Scalar, Team};

const LIMIT: f64 = 1.3;

const SHAPES: [(usize, usize); 7] =
    [(300, 300), (1000, 1000), (3000, 100), (5000, 600), (20_000, 256), (50_000, 60), (400, 8000)];
const RANKS: [usize; 4] = [2, 10, 40, 120];
const ROUTES: [Route; 3] = [Route::KrylovSvd, Route::GramSvd, Route::PivotedSvd];

/// The routes take turns for so many rounds, and one that takes so many times as long as another drops out.
const ROUNDS: usize = 4;
const HOPELESS: f64 = 1.6;

/// Its singular values fall about as the inverse of their number, as those of much real data do.
fn matrix<T: Scalar>(rows: usize, cols: usize) -> Mat<T> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let size = |i: usize, j: usize| 1.0 / (1 + if rows < cols { i } else { j }) as f64;
    Mat::from_fn(rows, cols, |i, j| T::from_real((random.random::<f64>() - 0.5) * size(i, j)))
}

/// The route that a call ends on, and its seconds.
fn time<T: Scalar>(options: &Options, a: Input<'_, T>) -> Result<(Option<Route>, f64), Error> {
    let report = options.svd(a)?.report;
    Ok((report.routes.iter().map(|&(route, _)| route).find(|route| ROUTES.contains(route)), report.seconds))
}

/// Prints one row, and returns the ratio. The matrix is read by rows if it `is_centred`, as a table of data usually is.
fn race<T: Scalar>(options: &Options, a: &Mat<T>, rank: usize, is_centred: bool) -> Result<f64, Error> {
    let (options, by_rows) = (options.clone().rank(rank).center(is_centred), a.as_ref().to_adjoint());
    let input =
        || if is_centred { Input::row_major(by_rows.as_slice(), a.rows(), a.cols()) } else { Ok(a.into()) };
    let (mut chosen, mut own, mut forced) = (None, f64::INFINITY, [f64::INFINITY; 3]);
    for round in 0..ROUNDS {
        let (route, seconds) = time(&options, input()?)?;
        (chosen, own) = (route, own.min(seconds));
        for (&route, least) in
            ROUTES.iter().zip(&mut forced).filter(|(_, least)| round == 0 || **least < HOPELESS * own)
        {
            let (taken, seconds) = time(&options.clone().force(route), input()?)?;
            *least = if taken == Some(route) { least.min(seconds) } else { *least };
        }
    }
    let ratio = own / forced.into_iter().fold(own, f64::min);
    let times = forced
        .map(|seconds| if seconds.is_finite() { format!("{:.1}", 1e3 * seconds) } else { String::new() });
    let (shape, kind) = (format!("{} × {}", a.rows(), a.cols()), if is_centred { ", centred" } else { "" });
    println!(
        "| {shape}, {}{kind} | {rank} | {} | {} | {ratio:.2} |",
        T::NAME,
        chosen.map_or("", Route::name),
        times.join(" | ")
    );
    Ok(ratio)
}

fn main() -> Result<ExitCode, Error> {
    let (options, mut ratios) = (Options::new().team(&Team::new(1)?), Vec::new());
    println!(
        "| matrix | rank | chosen | Krylov, ms | Gram, ms | pivoted, ms | chosen over the quickest |\n|---|---|---|---|---|---|---|"
    );
    for (rows, cols) in SHAPES {
        let (double, single) = (matrix::<f64>(rows, cols), matrix::<f32>(rows, cols));
        for rank in RANKS.into_iter().filter(|&rank| 2 * rank <= rows.min(cols)) {
            ratios.extend([
                race(&options, &double, rank, false)?,
                race(&options, &double, rank, true)?,
                race(&options, &single, rank, true)?,
            ]);
        }
    }
    let (misses, worst) =
        (ratios.iter().filter(|&&ratio| ratio > LIMIT).count(), ratios.iter().copied().fold(1.0, f64::max));
    println!("\n{misses} of {} calls exceed {LIMIT}, and the largest ratio is {worst:.2}.", ratios.len());
    Ok(if misses == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
