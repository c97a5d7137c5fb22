//! Finding the means that a [`Centred`] matrix has taken off its columns.

use rqrcp_kernels::compensated::CompensatedSum;
use rqrcp_kernels::product::Lhs;
use rqrcp_kernels::{Mat, Scalar};

use crate::meter::Phase;
use crate::operand::Operand;
use crate::operand::Part;
use crate::operand::{Centred, scan};
use crate::plan::Context;
use crate::{Error, Sparse};

/// A sparse column is shifted if its mean makes up this share of its norm. Nearly all its entries are then stored.
const DOMINANT: f64 = 0.99;

/// A rough mean comes from at least so many rows, and from one in so many. It is then within 16 standard deviations.
const SAMPLED: usize = 256;

/// A sparse matrix in which the columns with large means have had them subtracted, so that products lose no digits.
pub(super) struct Shifted<T> {
    matrix: Sparse<T>,
    shifts: Vec<T>,
}

impl<T: Scalar> Shifted<T> {
    /// None unless `a` is sparse and has such a column.
    pub(super) fn if_needed(context: &mut Context<'_, T>, a: &Operand<'_, T>) -> Result<Option<Self>, Error> {
        let Operand::Sparse(sparse) = a else { return Ok(None) };
        let root = (sparse.rows() as f64).sqrt();
        // Shifting by one of its entries leaves a constant column exactly zero.
        let shift = |(j, (mean, norm)): (usize, (T, f64))| {
            let entries = sparse.columns.column(j, 0..sparse.rows()).map(|(_, entry)| entry);
            let distance = |entry: &T| (*entry - mean).modulus();
            let is_dominant = mean.modulus() > DOMINANT * norm / root;
            is_dominant
                .then(|| entries.min_by(|a, b| distance(a).total_cmp(&distance(b))))
                .flatten()
                .unwrap_or(T::ZERO)
        };
        let shifts: Vec<T> = column_means(context, a)?
            .into_iter()
            .zip(a.column_norms(context))
            .enumerate()
            .map(shift)
            .collect();
        if shifts.iter().all(|&shift| shift == T::ZERO) {
            return Ok(None);
        }
        Ok(Some(Self { matrix: Sparse::from_adjoint(sparse.columns.shifted(&shifts)?.adjoint()?)?, shifts }))
    }
}

/// `a` less its column means, and those means.
pub(super) fn centre<'a, T: Scalar>(
    context: &mut Context<'_, T>,
    a: &'a Operand<'_, T>,
    shifted: Option<&'a Shifted<T>>,
) -> Result<(Centred<'a, T>, Vec<T>), Error> {
    if !context.processes.is_alone() {
        return Err(Error::InvalidOption { name: "center", requirement: "off on several processes" });
    }
    let uncentred = shifted.map_or(a.borrowed(), |shifted| Operand::Sparse(&shifted.matrix));
    // A few rows of a dense matrix give a rough mean, and what that leaves is found with errors of the size of the spread.
    let rough = if a.is_dense() {
        let rows = a.shape().0;
        let some =
            a.copy_rows(context, &Vec::from_iter((0..rows).step_by((rows / SAMPLED).clamp(1, SAMPLED))))?;
        column_means(context, &some.into())?
    } else {
        column_means(context, &uncentred)?
    };
    let mut centred = Centred { uncentred, means: rough.into_iter().map(|mean| [mean, T::ZERO]).collect() };
    if a.is_dense() {
        let rest = column_means(context, &Operand::Centred(&centred))?;
        for (parts, rest) in centred.means.iter_mut().zip(rest) {
            let mut sum = CompensatedSum::new(parts[0]);
            sum.add(rest);
            *parts = sum.parts();
        }
    }
    if !centred.means.iter().all(|[high, _]| high.modulus().is_finite()) {
        return scan(context, a).and(Err(Error::ResultOverflow));
    }
    let shift = |j: usize| shifted.map_or(T::ZERO, |shifted| shifted.shifts[j]);
    let means: Vec<T> =
        centred.means.iter().enumerate().map(|(j, &[high, low])| high + low + shift(j)).collect();
    Ok((centred, means))
}

/// For each column, the norm of the term that cancels in a product with `a`. Nothing does if it is dense.
pub(super) fn cancelled<T: Scalar>(a: &Centred<'_, T>) -> Vec<f64> {
    let root = if a.uncentred.is_dense() { 0.0 } else { (a.uncentred.shape().0 as f64).sqrt() };
    a.means.iter().map(|[high, _]| root * high.modulus()).collect()
}

fn column_means<T: Scalar>(context: &mut Context<'_, T>, a: &Operand<'_, T>) -> Result<Vec<T>, Error> {
    context.enter(Phase::Scan);
    let (rows, cols) = a.shape();
    // With a power of two, the terms are exact and their sum cannot overflow.
    let weight = 1.0 / rows.next_power_of_two() as f64;
    let (weights, mut sums) =
        (Mat::try_from_fn(rows, 1, |_, _| T::from_real(weight))?, Mat::try_zeros(1, cols)?);
    a.multiply_from_left(
        context,
        sums.as_mut(),
        Lhs::new(weights.as_ref()).adjoint(),
        Part::new(0, &Vec::from_iter(0..cols), 1.0),
    );
    context.monitor.check()?;
    let total = weight * rows.max(1) as f64;
    Ok(sums.as_slice().iter().map(|sum| T::from_parts(sum.real() / total, sum.imag() / total)).collect())
}
