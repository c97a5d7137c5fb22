//! The ID and the CUR decomposition.

use rqrcp::{Method, Team};

use super::{CALLS, are_distinct, is_small, judge_claims, relative};
use crate::awkward::Dice;
use crate::routes::calls::Skeleton;
use crate::routes::generator::Case;
use crate::routes::matrix::Matrix;
use crate::routes::record::Record;
use crate::routes::reference::triplets;
use crate::routes::request::{Kind, Request};

pub fn run(record: &mut Record, dice: &mut Dice, team: &Team, case: &Case) {
    let (a, epsilon) = (&case.a, case.library.epsilon());
    let reference = is_small(a).then(|| triplets(a));
    for call in 0..CALLS {
        let mut request = Request::new(dice, team, Kind::ANY, Method::reveals_rank)
            .truncated(dice, case)
            .keeping(dice, case);
        let is_refined = request.kind != Kind::Implicit && dice.below(5) == 0;
        if is_refined {
            request = request.with("refined", &|options| options.refine(true));
        }
        let is_id = call % 2 == 0;
        record.begin(if is_id { "id" } else { "cur" }, case, &request);
        let result = if is_id { case.library.id(case, &request) } else { case.library.cur(case, &request) };
        let Some(Skeleton { columns, rows, weights, claims }) = record.accept(result) else { continue };

        record.count(&claims.routes);
        let k = columns.len();
        record.holds("it stops at the rank", request.rank.is_none_or(|rank| k <= rank));
        record.holds(
            "no line is chosen twice",
            are_distinct(&columns, a.cols()) && are_distinct(&rows, a.rows),
        );
        record
            .holds("kept columns come first", columns.iter().copied().take(request.keep).eq(0..request.keep));
        let c = a.pick_columns(&columns);
        let (coefficients, terms) = if is_id {
            record.holds(
                "chosen columns stand for themselves",
                weights.pick_columns(&columns) == Matrix::identity(k),
            );
            if request.keep == 0 {
                let limit = if is_refined { 128.01 } else { 8.01 };
                record.each_within(
                    "coefficient",
                    &mut weights.column_sizes().into_iter().map(|size| (size, limit)),
                );
            }
            (weights.clone(), weights.moduli())
        } else {
            record.holds("there is a row for each column", rows.len() == k.min(a.rows));
            let r = a.pick_rows(&rows);
            (weights.times(&r), weights.moduli().times(&r.moduli()))
        };
        let error = relative(a.minus(&c.times(&coefficients)).norm(), a.norm());
        // The error of a CUR is computed outright, and so has the rounding error of that product.
        let rounding = relative(epsilon * c.moduli().times(&terms).norm(), a.norm());
        judge_claims(
            record,
            case,
            &request,
            &claims,
            error,
            if is_id && request.keep == 0 { 0.0 } else { 4.0 * rounding },
        );

        if let Some(reference) = reference.as_ref().filter(|_| request.keep == 0) {
            let least = relative(
                reference.iter().skip(k).fold(0.0, |sum, triplet| triplet.value.hypot(sum)),
                a.norm(),
            );
            let floor = if is_id { 300.0 * epsilon } else { 30.0 * epsilon.sqrt() };
            record.within("error over the SVD's", error, 10.0 * (1.0 + k as f64).sqrt() * least + floor);
        }
    }
}
