//! Approximating a matrix by some of its own columns.

use rqrcp_kernels::{Mat, Scalar};

use super::require_finite;
use crate::factor::{Factors, Plan, factor_input};
use crate::meter::Phase;
use crate::phases::entrywise::gather;
use crate::phases::solve::solve;
use crate::schedule::{Crew, Processes};
use crate::{Error, Input, Method, Options, Report, Workspace};

/// A column interpolative decomposition: `A ≈ A[:, columns]·coefficients`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Id<T: Scalar> {
    /// The k chosen columns, the most important first.
    pub columns: Vec<usize>,
    /// k×n. In the chosen columns it is the identity.
    pub coefficients: Mat<T>,
    /// The numerical rank, as far as k columns show it.
    pub rank: usize,
    /// The error over `‖A‖`, in the Frobenius norm: that of the truncated QR.
    pub error: f64,
    /// The method that chose the columns.
    pub method: Method,
    /// What it cost.
    pub report: Report,
}

impl Options {
    /// Chooses columns of `a` that span the others, to the [`rank`](Self::rank) or
    /// [`tolerance`](Self::tolerance).
    ///
    /// ```
    /// use rqrcp::{Mat, Options};
    ///
    /// let id = Options::new().rank(1).id(Mat::from_rows(&[[2.0, -8.0, 4.0]]))?;
    /// assert_eq!(id.columns, [1]);
    /// assert_eq!(id.coefficients, Mat::from_rows(&[[-0.25, 1.0, -0.5]]));
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn id<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<Id<T>, Error> {
        let (a, mut workspace) = (a.into().into_held()?, Workspace::new());
        let plan = Plan::new(self, a.as_ref())?.revealing()?;
        let mut crew = plan.crew(Processes::ALONE, &mut workspace);
        let qr = factor_input(&mut crew, &plan, a)?;
        let coefficients = coefficients(&mut crew, &qr)?;
        let (columns, rank) =
            (qr.record.permutation[..qr.factored()].to_vec(), qr.record.rank(plan.rcond, true));
        Ok(Id {
            columns,
            coefficients,
            rank,
            error: qr.record.error,
            method: plan.method,
            report: crew.finish(),
        })
    }
}

/// `R₁₁⁻¹·R₁₂` for the cut after `rank` columns, on the columns from `first`.
pub(super) fn interpolate<T: Scalar>(
    crew: &mut Crew<'_, T>,
    qr: &Factors<'_, T>,
    rank: usize,
    first: usize,
) -> Result<Mat<T>, Error> {
    crew.enter(Phase::Solve);
    let (r, factor) = (qr.stored_r().block(..rank, ..), qr.record.factor);
    let all: Vec<usize> = (0..r.cols()).collect();
    let (mut r11, mut solved) = (Mat::try_zeros(rank, rank)?, Mat::try_zeros(rank, r.cols() - first)?);
    gather(crew, r11.as_mut(), r, &all[..rank], factor);
    gather(crew, solved.as_mut(), r, &all[first..], factor);
    solve(crew, r11.as_ref(), false, solved.as_mut());
    require_finite(solved)
}

/// The coefficients of an ID. Chosen columns beyond the rank get no share in the others.
pub(super) fn coefficients<T: Scalar>(crew: &mut Crew<'_, T>, qr: &Factors<'_, T>) -> Result<Mat<T>, Error> {
    let (chosen, others) = qr.record.permutation.split_at(qr.factored());
    let solved = interpolate(crew, qr, qr.record.invertible(), chosen.len())?;
    let mut coefficients = Mat::try_zeros(chosen.len(), chosen.len() + others.len())?;
    chosen.iter().enumerate().for_each(|(i, &j)| coefficients[(i, j)] = T::ONE);
    for (&j, column) in others.iter().zip(solved.as_ref().columns()) {
        coefficients.col_mut(j)[..column.len()].copy_from_slice(column);
    }
    Ok(coefficients)
}
