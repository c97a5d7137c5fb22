//! What the manual promises of each call. The limits on rounding are loose, since a fault exceeds them by far.

pub mod columns;
pub mod least_squares;
pub mod qr;
#[cfg(feature = "svd")]
pub mod svd;

use rqrcp::{Route, Warning};

use super::calls::Claims;
use super::generator::Case;
use super::matrix::{Matrix, dot};
use super::record::Record;
use super::request::{Kind, Request};
use super::wide::Wide;
use crate::awkward::Dice;

/// The calls that are made on each matrix, so that they share the cost of its reference.
const CALLS: usize = 4;

/// Whether the reference SVD is quick enough to serve a minor check.
fn is_small(a: &Matrix) -> bool {
    a.rows * a.cols() * a.rows.min(a.cols()) <= 12_000
}

fn took(routes: &[(Route, usize)], route: Route) -> bool {
    routes.iter().any(|&(taken, _)| taken == route)
}

fn are_distinct(places: &[usize], limit: usize) -> bool {
    let mut is_seen = vec![false; limit];
    places.iter().all(|&place| place < limit && !std::mem::replace(&mut is_seen[place], true))
}

/// `a`, with random errors of `ε` times some `size` in each entry. What that does to an answer shows how well the data
/// determine it.
fn perturbed(dice: &mut Dice, case: &Case, a: &Matrix, size: &dyn Fn(usize, usize) -> f64) -> Matrix {
    let noise = case.library.gaussian(dice, a.rows, a.cols());
    a.map(&mut |i, j, entry| entry + noise[(i, j)] * (case.library.epsilon() * size(i, j)))
}

fn judge_orthonormal(record: &mut Record, q: &Matrix, limit: f64) {
    let gap =
        |(i, j): (usize, usize)| (dot(&q.columns[i], &q.columns[j]) - Wide::real(f64::from(i == j))).size();
    let pairs = (0..q.cols()).flat_map(|j| (0..=j).map(move |i| (i, j)));
    record.each_within("orthogonality", &mut pairs.map(|pair| (gap(pair), limit)));
}

/// The reported error is the true `error` but for some `rounding`, and a tolerance is met unless a warning says why not.
fn judge_claims(
    record: &mut Record,
    case: &Case,
    request: &Request,
    claims: &Claims,
    error: f64,
    rounding: f64,
) {
    let epsilon = case.library.epsilon();
    // The error of an implicit matrix is an estimate.
    let factor = if request.kind == Kind::Implicit { 1.6 } else { 1.02 };
    record.within("true error over reported", error, factor * claims.error + 4.0 * epsilon + rounding);
    record.within("reported error over true", claims.error, factor * error + 200.0 * epsilon + rounding);

    let has = |name: &str| claims.warnings.iter().map(Warning::name).any(|own| own == name);
    let (blames_rank, blames_rounding) = (has("ToleranceBeyondRank"), has("ToleranceBelowRounding"));
    let tolerance = request.tolerance.unwrap_or(f64::INFINITY);
    if blames_rank || blames_rounding {
        record.holds("a warning of a missed tolerance is true", claims.error > tolerance);
        record.holds("only a rank that was given is blamed", !blames_rank || request.rank.is_some());
    } else if request.tolerance.is_some() {
        record.within("tolerance", error, tolerance + rounding);
    }
    if blames_rounding {
        record.within("an error that is blamed on rounding", error, 30.0 * epsilon.sqrt() + rounding);
    }
}

/// A norm over that of the matrix, which may be zero.
fn relative(norm: f64, whole: f64) -> f64 {
    if norm == 0.0 { 0.0 } else { norm / whole }
}
