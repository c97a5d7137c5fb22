//! Light rows that come before heavy ones, whose digits Householder's method loses.
//!
//! Reflection `j` turns row `j` into a row of `R`. If the pivot lies in later and far heavier rows, it all but exchanges row
//! `j` with those, and leaves their rounding error in it. No other row suffers in this way, as Cox and Higham showed. The
//! factors keep LAPACK's form, which has no exchanges of rows. So the first rows of `A` are kept beside them, for what is to be solved.

use rqrcp_kernels::{Mat, Scalar};

use crate::Error;
use crate::Workspace;
use crate::factors::Factorization;
use crate::operand::Operand;
use crate::plan::Plan;
use crate::processes::Processes;
use crate::steps::entrywise::descending_order;
use crate::steps::entrywise::size_range;

/// A row has lost too much if the rows after it outweigh it by this factor.
const LOSS: f64 = 256.0;

/// Whether an owned matrix has rows so uneven that it must outlive its factorization.
pub(super) fn may_be_needed<T: Scalar>(plan: &Plan, a: &Mat<T>) -> bool {
    let mut workspace = Workspace::new();
    let sizes = plan.context(Processes::ALONE, &mut workspace).row_sizes(a.as_ref(), &vec![1.0; a.cols()]);
    LOSS * size_range(&sizes) < 1.0
}

impl<T: Scalar> Factorization<'_, T> {
    /// The pivots that have next to nothing in their own row, and are followed by far shorter ones. `|τ − 1|` is that row's share.
    pub(super) fn suspect_rows(&self) -> Vec<usize> {
        let record = &self.factors.record;
        let (least, rows) =
            (record.diagonal.iter().copied().fold(f64::INFINITY, f64::min), self.rows() as f64);
        let is_suspect = |&j: &usize| {
            LOSS * least < record.diagonal[j]
                && LOSS * LOSS * rows * (record.tau[j] - T::ONE).modulus_squared() < 1.0
        };
        (0..record.tau.len()).filter(is_suspect).collect()
    }

    /// The first rows of `a`, if one of the `suspects` is far lighter than the row of `R` that it became. Rows are measured in the
    /// caller's units, and with the columns scaled alike.
    pub(super) fn lost_rows(&self, a: &Operand<'_, T>, suspects: &[usize]) -> Result<Option<Mat<T>>, Error> {
        let (r, places) = (self.factors.stored_r(), self.factors.record.places());
        let entry =
            |i: usize, j: usize| if suspects[i] <= places[j] { r[(suspects[i], places[j])] } else { T::ZERO };
        self.with_context(Processes::ALONE, 0, |context| {
            let rows =
                [a.rows(context, suspects, 1.0)?, Mat::try_from_fn(suspects.len(), places.len(), entry)?];
            let scaled = a.column_norms(context).into_iter().map(|norm| 1.0 / norm.max(f64::MIN_POSITIVE));
            let is_lost = [vec![1.0; places.len()], scaled.collect()].iter().any(|units| {
                let [before, after] = rows.each_ref().map(|rows| context.row_sizes(rows.as_ref(), units));
                let growth = LOSS * (self.rows() as f64).sqrt();
                before.into_iter().zip(after).any(|(before, after)| growth * before < after)
            });
            is_lost.then(|| a.rows(context, &Vec::from_iter(0..self.factors.factored()), 1.0)).transpose()
        })
    }

    /// `A` as nearly as it is known, with each row to its own precision.
    pub(crate) fn restored(&self) -> Result<Mat<T>, Error> {
        let mut a = self.approximation()?;
        self.first_rows.iter().for_each(|rows| a.block_mut(..rows.rows(), ..).copy_from(rows.as_ref()));
        Ok(a)
    }

    /// The rows of `A` from the heaviest down, and the factors of `A` with its rows in that order.
    pub(crate) fn sorted(&self) -> Result<(Vec<usize>, Factorization<'static, T>), Error> {
        let (a, (rows, cols)) = (self.restored()?, (self.rows(), self.plan.cols));
        let sizes =
            self.with_context(Processes::ALONE, 0, |context| context.row_sizes(a.as_ref(), &vec![1.0; cols]));
        let order = descending_order(&sizes);
        let sorted = Mat::try_from_fn(rows, cols, |i, j| a[(order[i], j)])?;
        Ok((order, Factorization::of(Processes::ALONE, self.plan.pivoted::<T>(rows, cols), sorted.into())?))
    }
}
