//! Whether the pivots that a factorization's threshold cuts off are real, because its rows or columns differ in size.
//!
//! Where the factors have lost light rows, those have been kept. Otherwise the factors give `A` again, with an error in each entry of about `ε` times that of
//! `M = |Y|·|R|·Pᵀ`, where `Y` has the reflections. A square `A` is invertible if no such errors could make it singular,
//! which is so if the spectral radius of `ε·|A⁻¹|·M` is below one. That does not depend on how rows and columns are
//! scaled. The pseudo-inverse of a tall one is judged alike. Any other `A` goes to [least squares](super::least_squares), which takes the sizes of its rows from `M`.

use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::Solver;
use crate::Error;
use crate::factors::Factorization;
use crate::plan::Context;
use crate::processes::Processes;
use crate::steps::entrywise::{largest, size_range};
use crate::steps::sketch::Gaussian;

/// Unless rows or columns differ by this factor, scaling them would not lift a pivot clear of rounding error.
const UNEVEN: f64 = 256.0;

/// The sizes of the rows are estimated from products with so many random vectors.
const PROBES: usize = 8;

/// The steps of the power method that bound a spectral radius.
const POWER_STEPS: usize = 12;

#[derive(Clone, Debug)]
pub(crate) enum Uneven<T: Scalar> {
    /// The factors serve, cut off at this rank: their own, or the order if every pivot is real.
    Rank(usize),
    Solver(Box<Solver<T>>),
}

impl<T: Scalar> Uneven<T> {
    /// If it `doubts_noise`, a solver treats columns that may be rounding error as least squares does.
    pub(super) fn judge(qr: &Factorization<'_, T>, doubts_noise: bool) -> Result<Self, Error> {
        let (plan, record, y) = (&qr.plan, &qr.factors.record, qr.factors.reflectors());
        let (is_cut, has_lost_rows) = (qr.rank() < y.cols(), qr.first_rows().is_some());
        let is_whole = y.cols() == plan.rows.min(plan.cols) && plan.method.reveals_rank();
        // Long columns that depend on one another leave rounding error among the short ones, which spoils the shortest solution.
        let may_cancel = plan.rows < plan.cols && UNEVEN * size_range(&record.diagonal) < 1.0;
        if !is_whole || !(is_cut || has_lost_rows || may_cancel) || (is_cut && plan.is_rcond_given) {
            return Ok(Self::Rank(qr.rank()));
        }
        let inner = plan.pivoted::<T>(plan.rows, plan.cols);
        let solver = |sizes| {
            Solver::of_rounded(&inner, qr.restored()?, sizes, doubts_noise).map(Box::new).map(Self::Solver)
        };
        if has_lost_rows && plan.rows <= plan.cols {
            return solver(None);
        }
        let r = qr.r(Processes::ALONE)?;
        let [rows, cols] =
            qr.with_context(Processes::ALONE, PROBES, |context| ranges(context, qr, r.as_ref()))?;
        if !(has_lost_rows || UNEVEN * cols <= 1.0 || (is_cut && UNEVEN * rows <= 1.0)) {
            return Ok(Self::Rank(qr.rank()));
        }
        let places = record.places();
        let reflection = |i: usize, k: usize| if i > k { y[(i, k)].modulus() } else { f64::from(i == k) };
        let left = Mat::try_from_fn(plan.rows, y.cols(), |i, k| T::from_real(reflection(i, k)))?;
        let right = Mat::try_from_fn(r.rows(), r.cols(), |k, j| T::from_real(r[(k, places[j])].modulus()))?;
        let mut sizes = Mat::try_zeros(plan.rows, plan.cols)?;
        qr.with_context(Processes::ALONE, plan.cols, |context| {
            context.multiply(sizes.as_mut(), Mode::Set, left.as_ref(), right.as_ref());
        });
        drop((left, right, r));
        qr.first_rows().iter().for_each(|rows| sizes.block_mut(..rows.rows(), ..).copy_from(rows.as_ref()));

        // Kahan's matrix is well conditioned under some scaling too, but not one that its own rows and columns suggest.
        let least = plan.clear_level::<T>() * rows * cols * largest(&record.diagonal);
        let is_explained =
            record.diagonal.iter().all(|&pivot| pivot > least) && qr.pivoted_again()?.is_none();
        let may_invert = is_explained
            && (plan.rows == plan.cols || (plan.rows > plan.cols && !doubts_noise && !has_lost_rows));
        if may_invert && spectral_radius(&qr.inverse_at(plan.cols)?, &sizes) * plan.clear_level::<T>() < 1.0 {
            return Ok(Self::Rank(plan.cols));
        }
        solver(Some(sizes))
    }
}

/// For the rows and for the columns of `Q·r`, the least size that is not zero over the largest.
fn ranges<T: Scalar>(
    context: &mut Context<'_, T>,
    qr: &Factorization<'_, T>,
    r: MatRef<'_, T>,
) -> Result<[f64; 2], Error> {
    let mut probes = context.zeros(r.cols(), PROBES)?;
    Gaussian::new(0).fill(&mut context.executor, Processes::ALONE, probes.as_mut());
    let top = context.product(Lhs::new(r).scaled(qr.factors.record.factor), probes.as_ref())?;
    let images = qr.factors.q_times(context, top.as_ref())?;
    let rows = context.adjoint(images.as_ref())?;
    Ok([rows.as_ref(), r].map(|lines| size_range(&context.column_norms(lines.into()))))
}

/// Collatz and Wielandt's upper bound on the spectral radius of `|left|·|right|`. It is infinite after an overflow.
pub(super) fn spectral_radius<T: Scalar>(left: &Mat<T>, right: &Mat<T>) -> f64 {
    let times = |a: &Mat<T>, x: &[f64]| {
        let mut product = vec![0.0; a.rows()];
        for (column, x) in a.as_ref().columns().zip(x) {
            product.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry.modulus() * x);
        }
        product
    };
    let (mut x, mut bound) = (vec![1.0; right.cols()], f64::INFINITY);
    for _ in 0..POWER_STEPS {
        let next = times(left, &times(right, &x));
        if !next.iter().all(|entry| entry.is_normal()) {
            break;
        }
        bound = next.iter().zip(&x).map(|(next, x)| next / x).fold(0.0, f64::max);
        let most = largest(&next);
        x = next.into_iter().map(|entry| entry / most).collect();
    }
    bound
}
