//! Solutions. Any must fit as well as the `x` that made `b`, and one that the data determine must be the reference's.

use rqrcp::{Method, Route, Team};

use super::{CALLS, perturbed, took};
use crate::awkward::Dice;
use crate::routes::calls::Fit;
use crate::routes::generator::Case;
use crate::routes::matrix::{Matrix, largest};
use crate::routes::record::Record;
use crate::routes::reference::{Factors, shortest_solution};
use crate::routes::request::{Kind, Request};
use crate::routes::wide::Wide;

pub fn run(record: &mut Record, dice: &mut Dice, team: &Team, case: &Case) {
    let (problem, scales) = (Problem::for_least_squares(dice, case), &case.row_scales);
    for _ in 0..CALLS {
        let mut request = Request::new(dice, team, Kind::DENSE, Method::reveals_rank).keeping(dice, case);
        let (mut a, mut b) = (case.a.clone(), problem.b.clone());
        if dice.below(4) == 0 {
            let weights = Vec::from_iter(scales.iter().map(|scale| scale * scale));
            request = request.with("weighted", &|options| options.weights(&weights[..]));
            [a, b] = [a, b].map(|x| x.map(&mut |i, _, entry| entry * (1.0 / scales[i])));
        }
        record.begin("lstsq", case, &request);
        let Some([shortest, basic]) = record.accept(case.library.lstsq(case, &request, &a, &b)) else {
            continue;
        };
        problem.judge(record, case, &shortest);

        record.begin("solve_basic", case, &request);
        let is_zero = |&j: &usize| basic.x.columns.iter().all(|x| x[j] == Wide::ZERO);
        record.holds("dependent columns have no coefficient", basic.dependent_columns.iter().all(is_zero));
        // Kept columns may make a basis that is far worse than the one that pivoting finds.
        if request.keep == 0 {
            problem.judge_fit(record, case, &basic);
        }
        // Rounding error can decide the length of an ill-posed solution, and so refinement can change it.
        if basic.rank == shortest.rank && (problem.answer.is_some() || !took(&basic.routes, Route::Unrefined))
        {
            let limits = basic.x.column_norms().into_iter().map(|length| 1.5 * length);
            record.each_within(
                "the shortest is no longer",
                &mut shortest.x.column_norms().into_iter().zip(limits),
            );
        }
    }
}

pub struct Problem {
    pub b: Matrix,
    /// For each side, the residual of the `x` that made it, and the size of the terms in `A·x`.
    planted_residuals: Vec<f64>,
    planted_sizes: Vec<f64>,
    /// How many times more rounding error a solution may have than one that is refined.
    allowance: f64,
    answer: Option<Answer>,
}

/// The shortest solution, where the data determine it.
struct Answer {
    rank: usize,
    x: Matrix,
    /// The weight of each unknown in an error, and for each side the error that rounding the data makes.
    weights: Vec<f64>,
    errors: Vec<f64>,
}

impl Problem {
    /// Least squares may err as much as rounding does in the matrix whose rows are not scaled.
    pub fn for_least_squares(dice: &mut Dice, case: &Case) -> Self {
        let units = units(case);
        Self::new(dice, case, 1.0, &|i, j| case.row_scales[i] * units[j])
    }

    /// The factors keep each column to its own precision, and the solve each row. They count a
    /// column that is tiny, but not one that is merely a few hundred times smaller than the others.
    pub fn for_factors(dice: &mut Dice, case: &Case) -> Self {
        let (rows, cols) = (case.a.row_sizes(), case.a.column_sizes());
        Self::new(dice, case, 256.0, &|i, j| rows[i].min(cols[j]))
    }

    /// A solver may change each entry by `ε` times its `size`.
    fn new(dice: &mut Dice, case: &Case, allowance: f64, size: &dyn Fn(usize, usize) -> f64) -> Self {
        let (a, library, units) = (&case.a, case.library, units(case));
        let (sides, noise) = (dice.pick(&[1, 1, 1, 2, 3, 17]), dice.pick(&[0.0, 0.0, 1e-3, 1.0]));
        // A column at the level of rounding is fitted only if `b` shows it, so a noisy `b` has no part of it.
        let norms = a.column_norms();
        let tiny = 2.0 * library.epsilon().powf(2.0 / 3.0) * largest(norms.iter().copied());
        let is_tiny = |j: usize| norms[j] > 0.0 && norms[j] <= tiny;
        let planted = library.gaussian(dice, a.cols(), sides).map(&mut |j, _, x| {
            if noise > 0.0 && is_tiny(j) { Wide::ZERO } else { x * (1.0 / units[j]) }
        });
        let (exact, errors) = (a.times(&planted), library.gaussian(dice, a.rows, sides));
        let b = library
            .rounded(&exact.map(&mut |i, j, entry| entry + errors[(i, j)] * (noise * case.row_scales[i])));

        // Nor can any `b` show it if the other columns span as much.
        let is_shown =
            |answer: &Answer| !(0..a.cols()).any(is_tiny) || (noise == 0.0 && answer.rank == a.cols());
        let is_quick = a.rows * a.cols() * a.rows.min(a.cols()) <= 70_000;
        Self {
            planted_residuals: b.minus(&exact).column_norms(),
            planted_sizes: weighted_norms(&planted, &norms),
            allowance,
            answer: if is_quick { Answer::find(dice, case, &b, size).filter(is_shown) } else { None },
            b,
        }
    }

    /// Judges what should be the shortest solution.
    pub fn judge(&self, record: &mut Record, case: &Case, fit: &Fit) {
        self.judge_fit(record, case, fit);
        if let Some(Answer { rank, x, weights, errors }) = &self.answer {
            record.holds(&format!("the rank {} is {rank}", fit.rank), fit.rank == *rank);
            let limits = errors.iter().map(|error| 300.0 * self.allowance * error);
            record.each_within(
                "error of x",
                &mut weighted_norms(&fit.x.minus(x), weights).into_iter().zip(limits),
            );
        }
    }

    pub fn judge_fit(&self, record: &mut Record, case: &Case, fit: &Fit) {
        record.count(&fit.routes);
        let (a, epsilon) = (&case.a, case.library.epsilon());
        record.holds("the rank counts the basis", fit.rank + fit.dependent_columns.len() == a.cols());
        let residuals = self.b.minus(&a.times(&fit.x)).column_norms();
        let (sizes, lengths) = (weighted_norms(&fit.x, &a.column_norms()), self.b.column_norms());
        let sides = || 0..self.b.cols();

        let gap = |side: usize| (fit.residuals[side] - residuals[side]).abs();
        let limit = |side: usize| {
            0.01 * residuals[side] + 100.0 * self.allowance * epsilon * (lengths[side] + sizes[side])
        };
        record.each_within("reported residual", &mut sides().map(|side| (gap(side), limit(side))));
        // An ill-posed fit to noise is so long that rounding it adds a share of that noise.
        let limit = |side: usize| {
            1.5 * self.planted_residuals[side]
                + 1000.0 * self.allowance * epsilon * (lengths[side] + self.planted_sizes[side])
        };
        if sides().all(|side| residuals[side] <= limit(side)) || !self.is_exact(case, fit) {
            record.each_within("residual", &mut sides().map(|side| (residuals[side], limit(side))));
        }
    }

    /// Whether it has the first digits of the shortest solution of its rank, which must be full or clear. That is right even if
    /// rounding it leaves a large residual.
    fn is_exact(&self, case: &Case, fit: &Fit) -> bool {
        let (units, rank) = (units(case), clear_rank(case).unwrap_or(case.a.rows.min(case.a.cols())));
        let x = shortest_solution(&case.a, &units, &self.b, rank);
        let weights = weights(units, rank);
        let mut errors =
            weighted_norms(&fit.x.minus(&x), &weights).into_iter().zip(weighted_norms(&x, &weights));
        fit.rank == rank && errors.all(|(error, length)| error <= 0.01 * length)
    }
}

impl Answer {
    /// None unless the matrix has a clear rank when its rows and columns are even, and rounding moves `x` but little.
    fn find(dice: &mut Dice, case: &Case, b: &Matrix, size: &dyn Fn(usize, usize) -> f64) -> Option<Self> {
        let (a, epsilon, units) = (&case.a, case.library.epsilon(), units(case));
        let rank = clear_rank(case).filter(|&rank| rank > 0)?;
        let weights = weights(units.clone(), rank);
        let x = shortest_solution(a, &units, b, rank);
        let lengths = weighted_norms(&x, &weights);
        let mut errors = Vec::from_iter(lengths.iter().map(|length| epsilon * length));
        for _ in 0..2 {
            let rounded_b = perturbed(dice, case, b, &|i, j| b[(i, j)].size());
            let other = shortest_solution(&perturbed(dice, case, a, size), &units, &rounded_b, rank);
            errors
                .iter_mut()
                .zip(weighted_norms(&other.minus(&x), &weights))
                .for_each(|(sum, moved)| *sum += moved);
        }
        let is_determined = errors.iter().zip(&lengths).all(|(error, length)| *error <= 1e-4 * length);
        // Where the terms of `A·x` cancel this far, a solver may prefer a solution whose rounding costs the fit less.
        let terms = weighted_norms(&x, &a.column_norms());
        let most = if case.has_light_rows() {
            1000.0
        } else if rank < a.cols() {
            0.02 / epsilon.sqrt()
        } else {
            f64::INFINITY
        };
        let cancels = terms.iter().zip(b.column_norms()).any(|(&terms, b)| terms > most * b);
        (is_determined && !cancels).then_some(Self { rank, x, weights, errors })
    }
}

/// The rank of the matrix with even rows and columns, if a wide gap shows it. Rows may also be light by nature, as Kahan's
/// are, and evening those must not clearly raise it.
pub fn clear_rank(case: &Case) -> Option<usize> {
    let (epsilon, units) = (case.library.epsilon(), units(case));
    let counts = |a: &Matrix| {
        let diagonal = Factors::new(a).diagonal();
        [10.0 * epsilon.sqrt(), 2.0 * epsilon]
            .map(|share| diagonal.iter().filter(|&&pivot| pivot > share * diagonal[0]).count())
    };
    let even = case.a.map(&mut |i, j, entry| entry * (1.0 / (case.row_scales[i] * units[j])));
    let ([rank, most], sizes) = (counts(&even), even.row_sizes());
    let is_raised = || counts(&even.map(&mut |i, _, entry| entry * (1.0 / sizes[i].max(epsilon))))[1] > rank;
    (rank == most && !(rank < even.rows.min(even.cols()) && case.has_light_rows() && is_raised()))
        .then_some(rank)
}

/// The size of each column before the rows were scaled, or one if it is zero.
fn units(case: &Case) -> Vec<f64> {
    let sizes = case.a.map(&mut |i, _, entry| entry * (1.0 / case.row_scales[i])).column_sizes();
    sizes.into_iter().map(|size| if size > 0.0 { size } else { 1.0 }).collect()
}

/// A unique solution is judged in the `units` of its columns, and the shortest of many in the caller's.
fn weights(units: Vec<f64>, rank: usize) -> Vec<f64> {
    if rank == units.len() { units } else { vec![1.0; units.len()] }
}

fn weighted_norms(x: &Matrix, weights: &[f64]) -> Vec<f64> {
    x.map(&mut |j, _, entry| entry * weights[j]).column_norms()
}
