//! The basic solution, which uses only as many columns as the rank.

use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::Choice;
use super::problem::Problem;
use super::refine::{Fit, refine};
use crate::Error;
use crate::factors::Factors;
use crate::plan::{Context, Plan};
use crate::qr::factor_input;
use crate::solve::independent::independent_columns;
use crate::steps::entrywise::largest;
use crate::steps::permute::scatter_rows;
use crate::steps::solve::solve;

/// The columns that the basic solution uses.
#[derive(Clone, Debug)]
pub(crate) struct Basis<T: Scalar> {
    /// Those columns, followed by the others.
    pub(crate) order: Vec<usize>,
    /// The QR of their part of `[R₁₁ R₁₂]`, unless that part is `R₁₁`.
    qr: Option<Factors<'static, T>>,
}

impl<T: Scalar> Basis<T> {
    /// Takes each of the first `keep` columns that does not depend on those before it, and then
    /// pivots among the others. `R` has the same dependencies as `A`, so it stands in for it.
    pub(super) fn new(
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        keep: usize,
    ) -> Result<Self, Error> {
        let (record, rank, cols) = (&problem.qr.record, problem.rank, problem.plan.cols);
        if keep == 0 || rank == cols {
            let others = record.permutation.iter().copied().filter(|&j| j >= keep);
            return Ok(Self { order: (0..keep).chain(others).collect(), qr: None });
        }
        let (r, places) = (problem.qr.stored_r(), record.places());
        let part = |columns: &[usize]| {
            Mat::try_from_fn(rank, columns.len(), |i, j| {
                if i <= places[columns[j]] { r[(i, places[columns[j]])] } else { T::ZERO }
            })
        };
        let threshold = problem.verdict.rcond * largest(&record.diagonal);
        let kept = independent_columns(context, part(&Vec::from_iter(0..keep))?, threshold);
        let dropped = (0..keep).filter(|j| kept.binary_search(j).is_err());
        let mut order: Vec<usize> = kept.iter().copied().chain(keep..cols).chain(dropped).collect();

        let mut factor = |columns: &[usize]| {
            let plan =
                Plan { fixed: (0..kept.len()).collect(), ..problem.plan.pivoted::<T>(rank, columns.len()) };
            factor_input(context, &plan, part(columns)?.into())
        };
        let mut qr = factor(&order[..kept.len() + cols - keep])?;
        if qr.record.diagonal.iter().filter(|&&entry| entry > threshold).count() < rank {
            // The rank has no clear gap, and needs a column that only just counted as dependent.
            qr = factor(&order)?;
        }
        let pivoted: Vec<usize> = qr.record.permutation.iter().map(|&j| order[j]).collect();
        order[..pivoted.len()].copy_from_slice(&pivoted);
        Ok(Self { order, qr: Some(qr) })
    }

    /// The `R` of its columns, and all the columns with those first.
    pub(super) fn triangle<'a>(&'a self, problem: &'a Problem<T>) -> (MatRef<'a, T>, &'a [usize]) {
        match &self.qr {
            Some(qr) => (qr.stored_r().block(.., ..problem.rank), &self.order),
            None => (problem.r11(), &problem.qr.record.permutation),
        }
    }

    pub(super) fn fit(
        &self,
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        b: MatRef<'_, T>,
    ) -> Result<Fit<T>, Error> {
        refine(context, problem, self, b, problem.condition.is_poor() || self.qr.is_some())
    }
}

impl<T: Scalar> Choice<T> for Basis<T> {
    fn solve(
        &self,
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        mut z: Mat<T>,
    ) -> Result<Mat<T>, Error> {
        self.qr.iter().for_each(|qr| qr.apply_q(context, true, z.as_mut()));
        let (r11, order) = self.triangle(problem);
        solve(&mut context.executor, r11, false, z.as_mut());
        scatter_rows(z.as_ref(), order)
    }
}
