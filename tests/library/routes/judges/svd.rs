//! The SVD, value by value.

use rqrcp::{Method, Route, Team};

use super::{CALLS, judge_claims, judge_orthonormal, perturbed, relative};
use crate::awkward::Dice;
use crate::routes::calls::Svd;
use crate::routes::generator::Case;
use crate::routes::matrix::{Matrix, add, dot, largest, length};
use crate::routes::record::Record;
use crate::routes::reference::{Triplet, triplets};
use crate::routes::request::{Kind, Request};
use crate::routes::wide::Wide;

pub fn run(record: &mut Record, dice: &mut Dice, team: &Team, mut case: Case) {
    let is_centred = dice.below(3) == 0;
    if is_centred {
        case = case.with_offsets(dice);
    }
    let truth = Truth::new(dice, &case, is_centred);
    let short = case.a.rows.min(case.a.cols());
    // Iteration needs room for five blocks, each of 8 vectors more than the rank.
    let iterated_ranks = (short / 5).saturating_sub(8);
    for _ in 0..if iterated_ranks > 0 { 3 * CALLS } else { 2 * CALLS } {
        let mut request = Request::new(dice, team, Kind::ANY, Method::reveals_rank);
        request = match dice.below(4) {
            0 => request,
            1 => request.truncated(dice, &case),
            2 if iterated_ranks > 0 => {
                request.with_rank(1 + dice.below(iterated_ranks)).forcing(Route::KrylovSvd)
            }
            _ => request.with_rank(1 + dice.below(short.div_ceil(2))).forcing(Route::GramSvd),
        };
        let accuracy = dice.pick(&[None, None, Some(1e-3), Some(case.library.epsilon().sqrt())]);
        if let Some(accuracy) = accuracy {
            request =
                request.with(&format!("accuracy {accuracy:.0e}"), &|options| options.accuracy(accuracy));
        }
        if is_centred {
            request = request.with("centred", &|options| options.center(true));
        }
        record.begin("svd", &case, &request);
        if let Some(svd) = record.accept(case.library.svd(&case, &request)) {
            truth.judge(record, &case, &request, accuracy.unwrap_or(0.01), &svd);
        }
    }
}

struct Truth {
    /// The matrix less any means, and those means.
    a: Matrix,
    means: Vec<Wide>,
    triplets: Vec<Triplet>,
    /// How far each value may move if every row and every column changes by `ε` times its own size.
    doubts: Vec<f64>,
}

impl Truth {
    fn new(dice: &mut Dice, case: &Case, is_centred: bool) -> Self {
        let (a, epsilon) = (&case.a, case.library.epsilon());
        // Measuring from the first entry leaves a constant column exactly zero.
        let share = Wide::real(a.rows as f64).inverse();
        let mean =
            |x: &Vec<Wide>| x[0] + x.iter().fold(Wide::ZERO, |sum, &entry| sum + (entry - x[0])) * share;
        let means = Vec::from_iter(a.columns.iter().filter(|_| is_centred).map(mean));
        let a = a.map(&mut |_, j, entry| entry - means.get(j).copied().unwrap_or(Wide::ZERO));
        let exact = triplets(&a);

        // Subtracting the means mixes the rows, so a light one is then known no better than the others.
        let (cols, mut rows) = (a.column_norms(), a.adjoint().column_norms());
        if is_centred {
            rows.fill(a.norm());
        }
        let scale = |sizes: &[f64], x: &[Wide]| {
            length(&Vec::from_iter(x.iter().zip(sizes).map(|(&x, &size)| x * size)))
        };
        let mut doubts =
            Vec::from_iter(exact.iter().map(|own| epsilon * scale(&rows, &own.u).min(scale(&cols, &own.v))));
        // That is the first order. Heavy lines that depend on one another also make new values, which displace small ones.
        if doubts.iter().any(|&doubt| doubt < 0.01 * epsilon * exact[0].value) {
            let moved = triplets(&perturbed(dice, case, &a, &|i, j| rows[i].min(cols[j])));
            for ((doubt, own), moved) in doubts.iter_mut().zip(&exact).zip(moved) {
                *doubt += (moved.value - own.value).abs();
            }
        } else {
            doubts.fill(epsilon * exact.first().map_or(0.0, |first| first.value));
        }
        Self { a, means, triplets: exact, doubts }
    }

    fn value(&self, place: usize) -> f64 {
        self.triplets.get(place).map_or(0.0, |triplet| triplet.value)
    }

    fn judge(&self, record: &mut Record, case: &Case, request: &Request, accuracy: f64, svd: &Svd) {
        let (Svd { u, s, v, accuracies, .. }, a, epsilon) = (svd, &self.a, case.library.epsilon());
        record.count(&svd.claims.routes);
        let wanted = request.rank.unwrap_or(a.rows.min(a.cols()));
        record.holds(
            "it stops at the rank",
            s.len() == wanted || (s.len() < wanted && request.tolerance.is_some()),
        );
        record.holds("the values descend", s.is_sorted_by(|a, b| a >= b && *b >= 0.0));
        record.holds("each value has an accuracy", accuracies.len() == s.len());
        // Symmetry may tie it with one that the vector's errors have made a little larger.
        let has_sign = |(x, most): (&Vec<Wide>, f64)| {
            x.iter().any(|x| x.parts().1 == 0.0 && x.parts().0 >= 0.998 * most)
        };
        record.holds(
            "a largest entry of each v is positive",
            v.columns.iter().zip(v.column_sizes()).all(has_sign),
        );
        judge_orthonormal(record, u, 1000.0 * epsilon);
        judge_orthonormal(record, v, 1000.0 * epsilon);
        record.holds("each centred column has a mean", svd.mean.len() == self.means.len());
        let gaps = svd.mean.iter().zip(&self.means).map(|(&found, &exact)| (found - exact).size());
        record.each_within(
            "mean",
            &mut gaps.zip(case.a.column_sizes().into_iter().map(|size| 100.0 * epsilon * size)),
        );

        // The products of an implicit matrix have been rounded before the means can be taken out.
        let is_cancelled = request.kind == Kind::Implicit && !self.means.is_empty();
        let cancelled = if is_cancelled { epsilon * case.a.norm() } else { 0.0 };
        let left = a.minus(&u.map(&mut |_, j, entry| entry * s[j]).times(&v.adjoint()));
        if a.norm() > 1000.0 * cancelled {
            let [error, rounding] =
                [left.norm(), 60.0 * (cancelled + epsilon * a.norm())].map(|norm| relative(norm, a.norm()));
            judge_claims(record, case, request, &svd.claims, error, rounding);
        }

        let (places, rounding) = (|| 0..s.len(), 100.0 * (epsilon * self.value(0) + cancelled));
        let error = |j: usize| (s[j] - self.value(j)).abs();
        record.each_within(
            "excess of a value",
            &mut places().map(|j| ((s[j] - self.value(j)).max(0.0), rounding)),
        );
        record.each_within("value", &mut places().map(|j| (error(j), accuracy * self.value(j) + rounding)));
        // The reference has errors too, and an accuracy of 1 disowns a value.
        let floor = (1e-29 * self.value(0)).max(4.0 / (case.library.max() * epsilon * case.unit.min(1.0)));
        let reported = |j: usize| {
            (
                error(j),
                (3.0 * accuracies[j] + 4.0 * epsilon) * s[j]
                    + 30.0 * self.doubts.get(j).unwrap_or(&0.0)
                    + floor,
            )
        };
        record.each_within("reported accuracy", &mut places().filter(|&j| accuracies[j] < 1.0).map(reported));

        let doubt = |j: usize| 300.0 * (self.doubts[j] + cancelled) + floor;
        let determined =
            || places().filter(|&j| j < self.triplets.len() && doubt(j) < accuracy * self.value(j));
        let small = determined().filter(|&j| accuracy * self.value(j) < rounding);
        record.each_within("small value", &mut small.map(|j| (error(j), accuracy * self.value(j))));

        let is_separate = |&j: &usize| {
            self.value(j + 1) < 0.96 * self.value(j) && (j == 0 || self.value(j) < 0.96 * self.value(j - 1))
        };
        let angle = |j: usize| {
            let Triplet { value, u: left, v: right } = &self.triplets[j];
            let angle = largest([sine(left, &u.columns[j]), sine(right, &v.columns[j])]);
            (angle, accuracy.sqrt() / 10.0 + doubt(j) / (0.04 * value))
        };
        record.each_within("angle of a vector", &mut determined().filter(is_separate).map(angle));
    }
}

/// That of the angle between two unit vectors.
fn sine(exact: &[Wide], found: &[Wide]) -> f64 {
    let mut rest = found.to_vec();
    add(&mut rest, -dot(exact, found), exact);
    length(&rest)
}
