//! Calls to the caller's [`Operator`], and the estimates that stand in for its column norms.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::{Lhs, Mode, Rhs};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::Executor;
use super::entrywise::{self, column_norms, fill, for_blocks};
use super::product::multiply;
use super::sketch::Gaussian;
use crate::input::Implicit;
use crate::meter::{Cost, Phase};
use crate::processes::Processes;
use crate::{BoxedError, Error, Operator, OperatorError};

/// The Gaussian vectors from which a norm is estimated. The square of an estimate over the truth is at
/// worst χ² with so many degrees of freedom, over their number. The chances in [`Operator`] follow.
pub(crate) const PROBES: usize = 64;

/// A call to one of an operator's methods, which fills a matrix.
type Code<'a, T> = dyn Fn(&dyn Operator<T>, MatMut<'_, T>) -> Result<(), BoxedError> + 'a;

impl<T: Scalar> Implicit<'_, T> {
    /// Lets the caller's code fill `output`, and checks what it wrote. Its flops are not known.
    fn call(
        &self,
        executor: &mut Executor<'_, T>,
        mut output: MatMut<'_, T>,
        code: &Code<'_, T>,
    ) -> Result<(), Error> {
        fill(executor, output.as_mut(), T::ZERO);
        if output.as_ref().is_empty() || self.shape.0.min(self.shape.1) == 0 {
            return Ok(());
        }
        let outcome = executor.threads.unpinned(|| code(*self.operator, output.as_mut()));
        outcome.map_err(|cause| Error::Operator(OperatorError::new(cause)))?;
        executor.leader().count(Cost::read(output.rows() * output.cols()));
        let is_finite = |entry: &T| entry.real().is_finite() && entry.imag().is_finite();
        if output.as_ref().columns().flatten().all(is_finite) { Ok(()) } else { Err(Error::ProductNotFinite) }
    }

    /// `dst = factor·A·X`, or the same with `Aᴴ`.
    pub(crate) fn multiply(
        &self,
        executor: &mut Executor<'_, T>,
        dst: MatMut<'_, T>,
        is_adjoint: bool,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Result<(), Error> {
        let mut scaled: Mat<T> = Mat::default();
        if factor != 1.0 {
            scaled.try_reshape(x.rows(), x.cols())?;
            Lhs::new(x).scaled(factor).copy_to(scaled.as_mut());
        }
        let x = if factor == 1.0 { x } else { scaled.as_ref() };
        self.call(executor, dst, &|a, dst| {
            if is_adjoint { a.multiply_adjoint(x, dst) } else { a.multiply(x, dst) }
        })
    }

    /// How far `⟨A·x, y⟩` is from `⟨x, Aᴴ·y⟩` for a few random vectors, beside the size that both should have.
    pub(crate) fn adjoint_discrepancy(&self, executor: &mut Executor<'_, T>) -> Result<f64, Error> {
        const VECTORS: usize = 2;
        let (mut gaussian, (rows, cols)) = (Gaussian::new(0), self.shape);
        let (mut difference, mut size) = (Mat::zeros(VECTORS, VECTORS), 0.0);
        let mut vectors = [Mat::try_zeros(cols, VECTORS)?, Mat::try_zeros(rows, VECTORS)?];
        for x in &mut vectors {
            gaussian.fill(executor, Processes::ALONE, x.as_mut());
            // With such short vectors, no product overflows.
            let unit = 0.25 / Gaussian::expected_norm::<T>(x.rows());
            x.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.scaled(unit));
        }
        for is_adjoint in [false, true] {
            let (x, y) =
                (vectors[usize::from(is_adjoint)].as_ref(), vectors[usize::from(!is_adjoint)].as_ref());
            let mut image = Mat::try_zeros(y.rows(), VECTORS)?;
            self.multiply(executor, image.as_mut(), is_adjoint, 1.0, x)?;
            let (mode, left, right) =
                if is_adjoint { (Mode::Subtract, image.as_ref(), y) } else { (Mode::Add, y, image.as_ref()) };
            multiply(executor, difference.as_mut(), mode, Lhs::new(left).adjoint(), right);
            size += 0.25 * norm(executor.backend(), image.as_slice()) / (y.rows().max(1) as f64).sqrt();
        }
        // Products near underflow have too few digits to tell.
        Ok(norm(executor.backend(), difference.as_slice()) / size.max(T::MIN_POSITIVE / T::EPSILON))
    }

    /// `dst = lhs·A[first.., picked]`.
    pub(crate) fn multiply_from_left(
        &self,
        executor: &mut Executor<'_, T>,
        dst: MatMut<'_, T>,
        lhs: Lhs<'_, T>,
        first: usize,
        picked: &[usize],
    ) -> Result<(), Error> {
        let (mut x, mut product) =
            (Mat::try_zeros(self.shape.0, lhs.rows())?, Mat::try_zeros(self.shape.1, lhs.rows())?);
        for_blocks(executor, x.block_mut(first.., ..), 1, &|rows, cols, block| {
            lhs.adjoint().block(rows, cols).copy_to(block);
        });
        self.multiply(executor, product.as_mut(), true, 1.0, x.as_ref())?;
        for_blocks(executor, dst, 1, &|rows, cols, mut block| {
            for (column, &j) in block.columns_mut().zip(&picked[cols]) {
                column
                    .iter_mut()
                    .zip(rows.clone())
                    .for_each(|(entry, i)| *entry = product[(j, i)].conjugate());
            }
        });
        Ok(())
    }

    /// `to = factor·A[first.., picked]`, through its columns or its rows, whichever are fewer.
    pub(crate) fn gather(
        &self,
        executor: &mut Executor<'_, T>,
        to: MatMut<'_, T>,
        first: usize,
        picked: &[usize],
        factor: f64,
    ) -> Result<(), Error> {
        let rows = first..first + to.rows();
        if picked.len() > rows.len() {
            let whole = self.rows(executor, &Vec::from_iter(rows))?;
            entrywise::gather(executor, to, whole.as_ref(), picked, factor);
        } else {
            let mut whole = Mat::try_zeros(self.shape.0, picked.len())?;
            self.call(executor, whole.as_mut(), &|a, to| a.copy_columns(picked, to))?;
            entrywise::gather(executor, to, whole.block(rows, ..), &Vec::from_iter(0..picked.len()), factor);
        }
        Ok(())
    }

    /// A copy of the `picked` rows.
    pub(crate) fn rows(&self, executor: &mut Executor<'_, T>, picked: &[usize]) -> Result<Mat<T>, Error> {
        let mut rows = Mat::try_zeros(picked.len(), self.shape.1)?;
        self.call(executor, rows.as_mut(), &|a, to| a.copy_rows(picked, to))?;
        Ok(rows)
    }

    /// Estimates the column norms of `factor·A[first.., picked] − Y·W`, from random vectors whose `seed`
    /// nothing else has used.
    pub(crate) fn difference_norms(
        &self,
        executor: &mut Executor<'_, T>,
        seed: u64,
        (first, picked): (usize, &[usize]),
        factor: f64,
        y: MatRef<'_, T>,
        w: Rhs<'_, T>,
    ) -> Result<Vec<f64>, Error> {
        let (mut omega, mut sample) =
            (Mat::try_zeros(PROBES, y.rows())?, Mat::try_zeros(PROBES, picked.len())?);
        Gaussian::new(seed).fill(executor, Processes::ALONE, omega.as_mut());
        executor.enter(Phase::Norms);
        let probes = Lhs::new(omega.as_ref()).scaled(1.0 / Gaussian::expected_norm::<T>(PROBES));
        self.multiply_from_left(executor, sample.as_mut(), probes.scaled(factor), first, picked)?;
        let mut overlap = Mat::try_zeros(PROBES, y.cols())?;
        multiply(executor, overlap.as_mut(), Mode::Set, probes, y);
        multiply(executor, sample.as_mut(), Mode::Subtract, overlap.as_ref(), w);
        Ok(column_norms(executor, sample.as_ref().into()))
    }
}
