//! A matrix that is known by the caller's [`Operator`], and the estimates that stand in for its column norms.

use std::fmt;
use std::panic::AssertUnwindSafe;

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::{Lhs, Mode, Rhs};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::{Matrix, Outcome, Part};
use crate::meter::{Cost, Phase};
use crate::plan::{Context, Kind};
use crate::processes::Processes;
use crate::steps::entrywise::{column_norms, fill, for_blocks, gather, is_finite};
use crate::steps::sketch::Gaussian;
use crate::{BoxedError, Error, Operator, OperatorError};

/// The Gaussian vectors from which a norm is estimated. The square of an estimate over the truth is at
/// worst χ² with so many degrees of freedom, over their number. The chances in [`Operator`] follow.
const PROBES: usize = 64;

/// In single precision, an adjoint that is off by more would show in the third digit of a singular value.
const MOST_DISCREPANCY: f64 = 5e-4;

/// A call to one of an operator's methods, which fills a matrix.
type Code<'a, T> = dyn Fn(&dyn Operator<T>, MatMut<'_, T>) -> Result<(), BoxedError> + 'a;

/// The operator, and the shape that it had when it was first asked.
pub(crate) struct Implicit<'a, T> {
    operator: AssertUnwindSafe<&'a dyn Operator<T>>,
    shape: (usize, usize),
}

impl<T> fmt::Debug for Implicit<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Implicit").field("shape", &self.shape).finish_non_exhaustive()
    }
}

impl<'a, T: Scalar> Implicit<'a, T> {
    pub(crate) fn new(operator: &'a dyn Operator<T>) -> Self {
        Self { shape: operator.shape(), operator: AssertUnwindSafe(operator) }
    }

    pub(super) fn borrowed(&self) -> Implicit<'_, T> {
        Implicit { shape: self.shape, operator: AssertUnwindSafe(*self.operator) }
    }

    /// Lets the caller's code fill `output`, unless the call has failed, and checks what it wrote. Its flops are not known.
    fn call(&self, context: &mut Context<'_, T>, mut output: MatMut<'_, T>, code: &Code<'_, T>) -> Outcome {
        context.monitor.check()?;
        fill(&mut context.executor, output.as_mut(), T::ZERO);
        if output.as_ref().is_empty() || self.shape.0.min(self.shape.1) == 0 {
            return Ok(());
        }
        let outcome = context.executor.threads.unpinned(|| code(*self.operator, output.as_mut()));
        outcome.map_err(|cause| Error::Operator(OperatorError::new(cause)))?;
        context.executor.leader().count(Cost::read(output.rows() * output.cols()));
        if output.as_ref().columns().all(is_finite) { Ok(()) } else { Err(Error::ProductNotFinite) }
    }

    /// Tests `⟨A·x, y⟩ = ⟨x, Aᴴ·y⟩` for a few random vectors, beside the size that both should have.
    pub(super) fn check_adjoint(&self, context: &mut Context<'_, T>) -> Outcome {
        const VECTORS: usize = 2;
        let zeros = |len: usize| Mat::<T>::try_zeros(len, VECTORS);
        let (mut gaussian, mut vectors) = (Gaussian::new(0), [zeros(self.shape.1)?, zeros(self.shape.0)?]);
        for x in &mut vectors {
            gaussian.fill(&mut context.executor, Processes::ALONE, x.as_mut());
            // With such short vectors, no product overflows.
            let unit = 0.25 / Gaussian::expected_norm::<T>(x.rows());
            x.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.scaled(unit));
        }
        let [x, y] = vectors.each_ref().map(Mat::as_ref);
        let (mut of_x, mut of_y, mut difference) = (zeros(y.rows())?, zeros(x.rows())?, zeros(VECTORS)?);
        self.multiply(context, of_x.as_mut(), 1.0, x)?;
        self.multiply_adjoint(context, of_y.as_mut(), 1.0, y)?;
        context.multiply(difference.as_mut(), Mode::Add, Lhs::new(y).adjoint(), of_x.as_ref());
        context.multiply(difference.as_mut(), Mode::Subtract, Lhs::new(of_y.as_ref()).adjoint(), x);

        let size = |image: &Mat<T>| {
            0.25 * norm(context.backend(), image.as_slice()) / (image.rows().max(1) as f64).sqrt()
        };
        // Products near underflow have too few digits to tell.
        let size = (size(&of_x) + size(&of_y)).max(T::MIN_POSITIVE / T::EPSILON);
        let discrepancy = norm(context.backend(), difference.as_slice()) / size;
        // An operator may well be less accurate than one product, as when it solves a system.
        if discrepancy > T::EPSILON.cbrt().min(MOST_DISCREPANCY) {
            Err(Error::AdjointMismatch { discrepancy })
        } else {
            Ok(())
        }
    }
}

impl<T: Scalar> Matrix<T> for Implicit<'_, T> {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn kind(&self) -> Kind {
        Kind::Implicit
    }

    fn read_tile(&self, _: MatMut<'_, T>, _: Part<'_>) {
        unreachable!("the caller's code runs only on the calling thread");
    }

    fn multiply(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Outcome {
        let scaled = scaled(x, factor)?;
        self.call(context, dst, &|a, dst| a.multiply(scaled.as_ref().map_or(x, Mat::as_ref), dst))
    }

    fn multiply_adjoint(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Outcome {
        let scaled = scaled(x, factor)?;
        self.call(context, dst, &|a, dst| a.multiply_adjoint(scaled.as_ref().map_or(x, Mat::as_ref), dst))
    }

    fn multiply_from_left(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        lhs: Lhs<'_, T>,
        part: Part<'_>,
    ) -> Outcome {
        let (mut x, mut product) =
            (Mat::try_zeros(self.shape.0, lhs.rows())?, Mat::try_zeros(self.shape.1, lhs.rows())?);
        for_blocks(&mut context.executor, x.block_mut(part.first.., ..), 1, &|rows, cols, block| {
            lhs.scaled(part.factor).adjoint().block(rows, cols).copy_to(block);
        });
        self.multiply_adjoint(context, product.as_mut(), 1.0, x.as_ref())?;
        for_blocks(&mut context.executor, dst, 1, &|rows, cols, mut block| {
            for (column, &j) in block.columns_mut().zip(&part.picked[cols]) {
                let entries = column.iter_mut().zip(rows.clone());
                entries.for_each(|(entry, i)| *entry = product[(j, i)].conjugate());
            }
        });
        Ok(())
    }

    /// Through the part's columns or its rows, whichever are fewer.
    fn gather(
        &self,
        context: &mut Context<'_, T>,
        to: MatMut<'_, T>,
        Part { first, picked, factor }: Part<'_>,
    ) -> Outcome {
        let rows = first..first + to.rows();
        if picked.len() > rows.len() {
            let whole = self.copy_rows(context, &Vec::from_iter(rows))?;
            gather(&mut context.executor, to, whole.as_ref(), picked, factor);
        } else {
            let mut whole = Mat::try_zeros(self.shape.0, picked.len())?;
            self.call(context, whole.as_mut(), &|a, to| a.copy_columns(picked, to))?;
            gather(
                &mut context.executor,
                to,
                whole.block(rows, ..),
                &Vec::from_iter(0..picked.len()),
                factor,
            );
        }
        Ok(())
    }

    fn copy_rows(&self, context: &mut Context<'_, T>, picked: &[usize]) -> Outcome<Mat<T>> {
        let mut rows = Mat::try_zeros(picked.len(), self.shape.1)?;
        self.call(context, rows.as_mut(), &|a, to| a.copy_rows(picked, to)).map(|()| rows)
    }

    /// More than a few are estimated, from random vectors that nothing else has used.
    fn difference_norms(
        &self,
        context: &mut Context<'_, T>,
        part: Part<'_>,
        y: MatRef<'_, T>,
        w: Rhs<'_, T>,
    ) -> Outcome<Vec<f64>> {
        if w.cols() <= PROBES {
            return <dyn Matrix<T>>::norms_of_few(self, context, part, y, w);
        }
        let zeros = |cols: usize| Mat::<T>::try_zeros(PROBES, cols);
        let (mut omega, mut sample, mut overlap) = (zeros(y.rows())?, zeros(w.cols())?, zeros(y.cols())?);
        context.probes.fill(&mut context.executor, Processes::ALONE, omega.as_mut());
        context.enter(Phase::Norms);
        let probes = Lhs::new(omega.as_ref()).scaled(1.0 / Gaussian::expected_norm::<T>(PROBES));
        self.multiply_from_left(context, sample.as_mut(), probes, part)?;
        context.multiply(overlap.as_mut(), Mode::Set, probes, y);
        context.multiply(sample.as_mut(), Mode::Subtract, overlap.as_ref(), w);
        Ok(column_norms(&mut context.executor, sample.as_ref().into()))
    }
}

/// `factor·X`, unless that is `X`.
fn scaled<T: Scalar>(x: MatRef<'_, T>, factor: f64) -> Outcome<Option<Mat<T>>> {
    let copy = || Mat::try_from_fn(x.rows(), x.cols(), |i, j| x[(i, j)].scaled(factor));
    Ok((factor != 1.0).then(copy).transpose()?)
}
