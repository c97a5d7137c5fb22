//! Light rows whose digits Householder's method loses.
//!
//! Reflection `j` turns row `j` into a row of `R`. If the pivot lies in later and far heavier rows, it all but exchanges row
//! `j` with those, and leaves their rounding error in it. No other row suffers in this way, as Cox and Higham showed. The
//! factors keep LAPACK's form, which has no exchanges of rows. If the columns differ in size too, then in any order a light
//! row loses its entries in the small columns. So the first rows of `A` are kept beside the factors, for what is to be solved.

use rqrcp_kernels::{AllocError, Mat, MatRef, Scalar};

use crate::Error;
use crate::factors::Factorization;
use crate::held::Held;
use crate::plan::Plan;
use crate::processes::Processes;
use crate::steps::entrywise::{band_sizes, descending_order, largest, magnitude, size_range};

/// A row loses too much to one that outweighs it by this factor.
const LOSS: f64 = 256.0;

/// Whether the `plan` asks for the first rows of `A`, if one may be lost.
pub(super) fn are_wanted(plan: &Plan) -> bool {
    plan.saves_rows
        && plan.rank == plan.rows.min(plan.cols)
        && plan.limits.is_none()
        && plan.method.reveals_rank()
}

/// A copy of those rows of `a`, if so. The columns have these `norms`, times `factor`.
pub(super) fn save<T: Scalar>(
    plan: &Plan,
    a: MatRef<'_, T>,
    norms: &[f64],
    factor: f64,
) -> Result<Option<Mat<T>>, AllocError> {
    let may_lose = are_wanted(plan)
        && has_light_row(plan, a, norms, factor)
        && are_at_risk(&band_sizes(a, &|_| 1.0), norms, growth(plan));
    may_lose.then(|| Held::Borrowed(a.block(..plan.rank, ..)).into_owned()).transpose()
}

/// The factor by which a row of `R` may exceed the row of `A` that it replaces.
fn growth(plan: &Plan) -> f64 {
    LOSS * (plan.rows as f64).sqrt()
}

/// Whether one of the first rows of `a` is lighter than the longest column by more than that. One entry clears most
/// rows: that in this column, or one near the diagonal.
pub(super) fn has_light_row<T: Scalar>(plan: &Plan, a: MatRef<'_, T>, norms: &[f64], factor: f64) -> bool {
    let longest = largest(norms);
    let (pivot, light) =
        (norms.iter().position(|&norm| norm == longest).unwrap_or(0), longest / factor / growth(plan));
    (0..plan.rank).any(|i| {
        let is_small = |j: usize| magnitude(a[(i, j)]) < light;
        is_small(pivot) && (i..plan.cols).all(is_small) && (0..i).rev().all(is_small)
    })
}

/// Whether the `rows` differ in size, and either the `cols` do too or a row is lighter than a later one by this `growth`.
fn are_at_risk(rows: &[f64], cols: &[f64], growth: f64) -> bool {
    let mut lightest = f64::INFINITY;
    let outweighs_earlier = |&size: &f64| {
        lightest = lightest.min(size);
        growth * lightest < size
    };
    LOSS * size_range(rows) < 1.0 && (LOSS * size_range(cols) < 1.0 || rows.iter().any(outweighs_earlier))
}

/// Whether pivots on this `diagonal` fall far enough for light rows to matter. Those of fixed columns do not tell.
pub(super) fn may_matter(plan: &Plan, diagonal: &[f64]) -> bool {
    !plan.fixed.is_empty()
        || diagonal.iter().fold(f64::INFINITY, |least, &entry| least.min(entry)) * LOSS < largest(diagonal)
}

impl<T: Scalar> Factorization<'_, T> {
    pub(crate) fn first_rows(&self) -> Option<&Mat<T>> {
        self.factors.record.first_rows.as_ref()
    }

    /// `A` as nearly as it is known, with each row to its own precision.
    pub(crate) fn restored(&self) -> Result<Mat<T>, Error> {
        let is_known = self.first_rows().is_some_and(|rows| rows.rows() == self.rows());
        let mut a =
            if is_known { Mat::try_zeros(self.rows(), self.plan.cols)? } else { self.approximation()? };
        self.first_rows().iter().for_each(|rows| a.block_mut(..rows.rows(), ..).copy_from(rows.as_ref()));
        Ok(a)
    }

    /// The rows of `A` from the heaviest down, and the factors of `A` with its rows in that order.
    pub(crate) fn sorted(&self) -> Result<(Vec<usize>, Factorization<'static, T>), Error> {
        let (a, (rows, cols)) = (self.restored()?, (self.rows(), self.plan.cols));
        let order = descending_order(&band_sizes(a.as_ref(), &|_| 1.0));
        let sorted = Mat::try_from_fn(rows, cols, |i, j| a[(order[i], j)])?;
        Ok((order, Factorization::of(Processes::ALONE, self.plan.pivoted::<T>(rows, cols), sorted.into())?))
    }
}
