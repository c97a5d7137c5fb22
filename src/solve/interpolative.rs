//! Approximating a matrix by some of its own columns, or columns and rows.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::require_finite;
use crate::factor::{Factors, Plan, factor_input};
use crate::meter::Phase;
use crate::phases::entrywise::{copy_adjoint, gather};
use crate::phases::product::multiply;
use crate::phases::residual::difference_norms;
use crate::phases::solve::solve;
use crate::schedule::{Crew, Processes};
use crate::{Error, Input, Method, Options, Report, Workspace};

/// A column interpolative decomposition: `A ≈ A[:, columns]·coefficients`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Id<T: Scalar> {
    /// The k chosen columns, the most important first.
    pub columns: Vec<usize>,
    /// k×n. In the chosen columns it is the identity, and elsewhere its entries are seldom above 2.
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

/// `A ≈ A[:, columns]·core·A[rows, :]`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cur<T: Scalar> {
    /// The k chosen columns.
    pub columns: Vec<usize>,
    /// The k chosen rows.
    pub rows: Vec<usize>,
    /// k×k: the matrix that makes the error least.
    pub core: Mat<T>,
    /// The error over `‖A‖`, in the Frobenius norm, computed outright.
    pub error: f64,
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
        let (a, setup, mut workspace) = (a.into(), self.setup()?, Workspace::new());
        let plan = Plan::new::<T>(self, &setup, Processes::ALONE, a.as_ref().rows(), a.as_ref().cols())
            .revealing()?;
        let mut crew = Crew::new(&setup, &mut workspace, Processes::ALONE, plan.flops());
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

    /// Chooses columns as [`id`](Self::id) does, and as many rows by pivoting on those columns.
    ///
    /// The [`tolerance`](Self::tolerance) governs the choice of columns. The rows add to that
    /// error, typically by half as much again, and the core's size limits it to about `√ε`.
    ///
    /// ```
    /// use rqrcp::{Mat, Options};
    ///
    /// let a = Mat::from_fn(50, 40, |i, j| (i + 2 * j) as f64);
    /// let cur = Options::new().rank(2).cur(&a)?;
    /// assert_eq!((cur.columns, cur.rows), (vec![39, 0], vec![49, 0]));
    /// assert!(cur.error < 1e-13);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn cur<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<Cur<T>, Error> {
        let (a, setup, mut workspace) = (a.into(), self.setup()?, Workspace::new());
        let plan = Plan::new::<T>(self, &setup, Processes::ALONE, a.as_ref().rows(), a.as_ref().cols())
            .revealing()?;
        find_cur(Crew::new(&setup, &mut workspace, Processes::ALONE, plan.flops()), &plan, a.as_ref())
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
fn coefficients<T: Scalar>(crew: &mut Crew<'_, T>, qr: &Factors<'_, T>) -> Result<Mat<T>, Error> {
    let (chosen, others) = qr.record.permutation.split_at(qr.factored());
    let solved = interpolate(crew, qr, qr.record.invertible(), chosen.len())?;
    let mut coefficients = Mat::try_zeros(chosen.len(), chosen.len() + others.len())?;
    chosen.iter().enumerate().for_each(|(i, &j)| coefficients[(i, j)] = T::ONE);
    for (&j, column) in others.iter().zip(solved.as_ref().columns()) {
        coefficients.col_mut(j)[..column.len()].copy_from_slice(column);
    }
    Ok(coefficients)
}

/// With the chosen columns `C` and rows `R`, the best core is `C⁺·A·R⁺`, and `C⁺·A` is the ID's.
fn find_cur<T: Scalar>(mut whole_crew: Crew<'_, T>, plan: &Plan, a: MatRef<'_, T>) -> Result<Cur<T>, Error> {
    let crew = &mut whole_crew;
    let by_columns = factor_input(crew, plan, a.into())?;
    let (rank, factor, scaled_norm) =
        (by_columns.factored(), by_columns.record.factor, by_columns.record.scaled_norm);
    let columns = by_columns.record.permutation[..rank].to_vec();
    let mut projected = coefficients(crew, &by_columns)?.as_ref().to_adjoint();
    drop(by_columns);

    let (mut c, mut c_adjoint) = (Mat::try_zeros(a.rows(), rank)?, Mat::try_zeros(rank, a.rows())?);
    gather(crew, c.as_mut(), a, &columns, factor);
    copy_adjoint(crew, c_adjoint.as_mut(), c.as_ref());
    let rows = factor_input(crew, &plan.pivoted::<T>(rank, a.rows()), c_adjoint.into())?.record.permutation
        [..rank]
        .to_vec();

    // Rᴴ·coreᴴ ≈ (C⁺·A)ᴴ is a least-squares problem, in which rows of mere rounding error get no weight.
    let r_adjoint = Mat::from_fn(a.cols(), rank, |j, i| a[(rows[i], j)].conjugate().scaled(factor));
    let by_rows = factor_input(crew, &plan.pivoted::<T>(a.cols(), rank), r_adjoint.as_ref().into())?;
    let used = by_rows.record.rank(plan.rcond, true).min(by_rows.record.invertible());
    by_rows.apply_q(crew, true, projected.as_mut());
    solve(crew, by_rows.stored_r().block(..used, ..used), false, projected.block_mut(..used, ..));
    let mut core = Mat::zeros(rank, rank);
    for (place, &row) in by_rows.record.permutation[..used].iter().enumerate() {
        core.block_mut(.., row..=row).copy_adjoint_from(projected.block(place..=place, ..));
    }

    crew.enter(Phase::Residual);
    let mut core_r = Mat::try_zeros(rank, a.cols())?;
    multiply(
        crew,
        core_r.as_mut(),
        Mode::Set,
        Lhs::new(core.as_ref()),
        r_adjoint.as_ref().to_adjoint().as_ref(),
    );
    let all: Vec<usize> = (0..a.cols()).collect();
    let error = norm(crew.backend(), &difference_norms(crew, a, &all, factor, c.as_ref(), core_r.as_ref()));
    core.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.scaled(factor));
    let error = if error > 0.0 { error / scaled_norm } else { 0.0 };
    Ok(Cur { columns, rows, core: require_finite(core)?, error, report: whole_crew.finish() })
}
