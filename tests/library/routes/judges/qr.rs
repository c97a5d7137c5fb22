//! The factors, column by column and row by row, and the solutions that they give.

use rqrcp::{Method, Route, Team};

use super::least_squares::Problem;
use super::{CALLS, are_distinct, is_small, judge_claims, judge_orthonormal, relative, took};
use crate::awkward::Dice;
use crate::routes::calls::Qr;
use crate::routes::generator::Case;
use crate::routes::matrix::{Matrix, largest};
use crate::routes::record::Record;
use crate::routes::reference::triplets;
use crate::routes::request::{Kind, Request};
use crate::routes::wide::Wide;

pub fn run(record: &mut Record, dice: &mut Dice, team: &Team, case: &Case) {
    let values: Option<Vec<f64>> =
        is_small(&case.a).then(|| triplets(&case.a).iter().map(|triplet| triplet.value).collect());
    let problem = Problem::for_factors(dice, case);
    for _ in 0..CALLS {
        let mut request = Request::new(dice, team, Kind::ANY, |_| true);
        let is_full = dice.below(3) > 0;
        if !is_full {
            request = request.truncated(dice, case);
        }
        request = request.keeping(dice, case);
        let may_be_strong = Kind::DENSE.contains(&request.kind)
            && request.method.reveals_rank()
            && !matches!(request.method, Method::Trqrcp | Method::Ssrqrcp);
        if may_be_strong && dice.below(6) == 0 {
            request = Request { is_strong: true, ..request.with("strong", &|options| options.strong(true)) };
        }

        let shows_rank = is_full && request.keep == 0 && diagonal_bound(&request).is_some();
        record.begin("qr", case, &request);
        let Some(qr) = record.accept(case.library.qr(
            case,
            &request,
            (shows_rank && !request.is_strong).then_some(&problem.b),
        )) else {
            continue;
        };
        judge_factors(record, case, &request, &qr);
        if let Some(values) = values.as_ref().filter(|_| shows_rank) {
            let above = |share: f64| values.iter().filter(|&&value| value > share * values[0]).count();
            let epsilon = case.library.epsilon();
            let ranks = above(10.0 * epsilon.sqrt())..=above(epsilon / 16.0);
            record.holds(&format!("the rank {} is in {ranks:?}", qr.rank), ranks.contains(&qr.rank));
        }
        if let Some(solution) = &qr.solution {
            record.begin("Qr::solve", case, &request);
            // The factors' own errors may keep the shortest solution from fitting, and a longer one is then right.
            // TRQRCP loses the digits of light rows below the first, which are kept.
            let loses_rows =
                request.method == Method::Trqrcp && case.a.rows > case.a.cols() && case.has_light_rows();
            if !(took(&solution.routes, Route::CappedNorm) || loses_rows) {
                problem.judge(record, case, solution);
            } else {
                problem.judge_fit(record, case, solution);
            }
        }
    }
}

/// A call that takes the routes which need two workers.
pub fn on_a_team(record: &mut Record, dice: &mut Dice, team: &Team, case: &Case) {
    let request =
        Request::new(dice, team, Kind::DENSE, |method| matches!(method, Method::Rqrcp | Method::Hybrid));
    let request = request.with("block 24", &|options| options.block(24));
    let request = request.forcing(Route::LookAhead).forcing(Route::SlabUpdate).forcing(Route::CacheCopies);
    record.begin("qr", case, &request);
    if let Some(qr) = record.accept(case.library.qr(case, &request, None)) {
        judge_factors(record, case, &request, &qr);
    }
}

/// The most by which an entry on the diagonal may exceed an earlier one.
fn diagonal_bound(request: &Request) -> Option<f64> {
    match request.method {
        Method::Qrcp | Method::QrcpUnblocked if !request.is_strong => Some(1.1),
        Method::Qrcp | Method::QrcpUnblocked => Some(10.0),
        Method::Auto | Method::Hybrid | Method::Rqrcp | Method::Trqrcp | Method::Rsrqrcp => {
            Some(if request.kind == Kind::Implicit { 20.0 } else { 10.0 })
        }
        _ => None,
    }
}

fn judge_factors(record: &mut Record, case: &Case, request: &Request, qr: &Qr) {
    let (Qr { q, r, permutation, .. }, a, epsilon) = (qr, &case.a, case.library.epsilon());
    record.count(&qr.claims.routes);
    let (k, most) = (q.cols(), a.rows.min(a.cols()));
    let wanted = request.rank.unwrap_or(most);
    record.holds("it stops at the rank", k == wanted || (k < wanted && request.tolerance.is_some()));
    record.holds("P permutes", permutation.len() == a.cols() && are_distinct(permutation, a.cols()));
    record.holds("kept columns come first", permutation[..request.keep].iter().copied().eq(0..request.keep));
    let is_upper =
        |j: usize| r[(j, j)].parts().1 == 0.0 && r.columns[j][j + 1..].iter().all(|&x| x == Wide::ZERO);
    record.holds("R is triangular with a real diagonal", (0..k).all(is_upper));
    judge_orthonormal(record, q, 100.0 * epsilon);

    let permuted = a.pick_columns(permutation);
    let error = permuted.minus(&q.times(r));
    judge_claims(record, case, request, &qr.claims, relative(error.norm(), a.norm()), 0.0);

    // Sizes below this have lost digits to underflow.
    let floor = 4.0 / (case.library.max() * epsilon * case.unit.min(1.0));
    let limits =
        |sizes: Vec<f64>, times: f64| sizes.into_iter().map(move |size| times * epsilon * size.max(floor));
    // What a truncation leaves of the later columns is orthogonal to Q.
    let by_column = if k == most {
        error.column_norms()
    } else {
        let (first, rest) = error.columns.split_at(k);
        let projected = q.adjoint().times(&Matrix { rows: a.rows, columns: rest.to_vec() });
        [Matrix { rows: a.rows, columns: first.to_vec() }.column_norms(), projected.column_norms()].concat()
    };
    // A column that an own rule offers in vain is reflected and restored each time.
    let times = 100.0 + if request.has_own_rule { k as f64 } else { 0.0 };
    record.each_within(
        "error of a column",
        &mut by_column.into_iter().zip(limits(permuted.column_norms(), times)),
    );

    let Some(bound) = diagonal_bound(request) else { return };
    // The columns of a sparse or implicit matrix are measured and formed with different rounding errors.
    let is_dense = Kind::DENSE.contains(&request.kind);
    let (mut least, lengths) = (f64::INFINITY, permuted.column_norms());
    let mut rises = (request.keep..k).map(|j| {
        let (entry, noise) = (r[(j, j)].size(), floor.max(if is_dense { 0.0 } else { epsilon * lengths[j] }));
        least = least.min(entry.max(noise));
        (entry, bound * least.max(noise))
    });
    record.each_within("rise of the diagonal", &mut rises);
    let is_freely_pivoted = k == most && request.keep == 0 && !request.is_strong;
    if is_freely_pivoted && case.has_heavy_rows_first() {
        // TRQRCP forms every column from A itself, so the later rows lose as many digits as cancel in a pivot's row.
        let (is_deferred, sizes) = (request.method == Method::Trqrcp, a.row_sizes());
        let cancelled =
            largest((0..k).filter(|_| is_deferred).map(|j| sizes[j] / r[(j, j)].size().max(floor)));
        let times = (300.0 * k as f64).max(30.0 * cancelled);
        record.each_within("error of a row", &mut error.row_sizes().into_iter().zip(limits(sizes, times)));
    }
}
