//! The SVD of a square matrix whose columns differ widely in size, by Hestenes's one-sided Jacobi method.
//!
//! It rotates pairs of columns until all are orthogonal. Their lengths are then the singular values. A rotation
//! changes a short column by no more than its own size, so each value keeps its relative accuracy, as Demmel and
//! Veselić showed. Each rotation is made as two shears, and its cosine is kept apart in the columns' scales.

use rqrcp_kernels::matvec::{dots, scale, subtract_outer};
use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{Backend, Mat, MatMut, MatRef, Scalar};

use super::core::CoreSvd;
use crate::Error;
use crate::meter::Cost;
use crate::plan::Context;
use crate::steps::entrywise::descending_order;
use crate::tuning;

/// After two QRs it takes from 2 to 12 sweeps over all the pairs.
const MOST_SWEEPS: usize = 60;

/// A column of `X·V` above the same column of `V`, as multiples of what is stored.
struct Column<'a, T> {
    stored: &'a mut [T],
    /// The factor of the upper part is their product, and that of the lower part is `shrinkage` alone.
    unit: f64,
    shrinkage: f64,
    /// The norm of the upper part, as it is stored.
    length: f64,
}

/// `x` must have no column of zeros.
pub(super) fn decompose<T: Scalar>(
    context: &mut Context<'_, T>,
    x: Mat<T>,
    wanted: usize,
) -> Result<CoreSvd<T>, Error> {
    let (order, backend) = (x.cols(), context.backend());
    let entry =
        |i: usize, j: usize| if i < order { x[(i, j)] } else { T::from_real(f64::from(i - order == j)) };
    let mut stacked = Mat::try_from_fn(2 * order, order, entry)?;
    let mut columns: Vec<Column<'_, T>> = (stacked.as_mut_slice().chunks_mut(2 * order))
        .map(|stored| Column { stored, unit: 1.0, shrinkage: 1.0, length: 1.0 })
        .collect();
    for sweep in 0.. {
        columns.iter_mut().for_each(|column| column.normalize(backend));
        columns.sort_by(|a, b| b.unit.total_cmp(&a.unit));
        if sweep == MOST_SWEEPS {
            return Err(Error::NoConvergence);
        } else if !rotate_all(context, &mut columns)? {
            break;
        }
    }
    columns.iter_mut().for_each(|column| column.normalize(backend));
    let places = descending_order(&Vec::from_iter(columns.iter().map(|column| column.unit)));
    let part = |first: usize| Mat::try_from_fn(order, wanted, |i, j| columns[places[j]].stored[first + i]);
    Ok(CoreSvd { u: part(0)?, s: places.iter().map(|&j| columns[j].unit).collect(), v: part(order)? })
}

/// One sweep. Says whether any pair was so far from orthogonal that another is needed.
///
/// Groups `i ≤ j` meet in round `i + j`, so those of one round are disjoint, and the result is that of going row by row.
fn rotate_all<T: Scalar>(context: &mut Context<'_, T>, columns: &mut [Column<'_, T>]) -> Result<bool, Error> {
    let (order, backend) = (columns.len(), context.backend());
    let (groups, mut worst) = (order.div_ceil(tuning::svd::JACOBI_GROUP), 0.0f64);
    let negligible = T::EPSILON * (order as f64).sqrt();
    for round in 0..2 * groups - 1 {
        context.checkpoint()?;
        let first = round.saturating_sub(groups - 1);
        let mut met = columns.chunks_mut(tuning::svd::JACOBI_GROUP).take(round + 1 - first).skip(first);
        let mut tasks = Vec::new();
        while let Some(left) = met.next() {
            tasks.push((left, met.next_back(), 0.0f64));
        }
        let cost = Cost::flops::<T>([10, order, tuning::svd::JACOBI_GROUP.min(order).pow(2)]);
        let workers = context.executor.workers_for(cost.times(tasks.len()));
        context.executor.run(workers, &mut tasks, |worker, (left, right, worst)| {
            worker.count(cost);
            for i in 0..left.len() {
                let (column, later) = left[i..].split_first_mut().expect("it is there");
                for other in right.as_deref_mut().unwrap_or(later) {
                    *worst = worst.max(rotate(backend, column, other, negligible));
                }
            }
        });
        worst = tasks.iter().fold(worst, |worst, task| worst.max(task.2));
    }
    Ok(worst > 4.0 * negligible)
}

/// Makes two columns orthogonal, unless the cosine between them is `negligible`. Returns that cosine.
fn rotate<'a, T: Scalar>(
    backend: Backend,
    a: &mut Column<'a, T>,
    b: &mut Column<'a, T>,
    negligible: f64,
) -> f64 {
    let (p, q) = if a.size() >= b.size() { (a, b) } else { (b, a) };
    let (order, mut inner) = (p.stored.len() / 2, [T::ZERO]);
    dots(backend, &p.stored[..order], MatRef::from_column(&q.stored[..order]), &mut inner);
    let cosine = inner[0].modulus() / (p.length * q.length);
    if cosine.is_nan() || cosine <= negligible {
        return 0.0;
    }
    // The tangent of the rotation is `ratio·slope`. It may underflow, but `slope` does not.
    let (ratio, phase) = (q.size() / p.size(), inner[0].scaled(1.0 / inner[0].modulus()));
    let excess = (1.0 - ratio) * (1.0 + ratio);
    let slope = 2.0 * cosine / (excess + excess.hypot(2.0 * cosine * ratio));
    let (tangent, lengths) = (ratio * slope, p.length / q.length);
    let secant = 1f64.hypot(tangent);

    let shrinkages = q.shrinkage / p.shrinkage;
    shear(
        backend,
        p.stored,
        q.stored,
        [tangent * ratio * lengths, tangent * shrinkages].map(|x| phase.conjugate().scaled(-x)),
    );
    let square = secant * secant;
    shear(
        backend,
        q.stored,
        p.stored,
        [slope / lengths, tangent / shrinkages].map(|x| phase.scaled(x / square)),
    );
    (p.shrinkage, q.shrinkage) = (p.shrinkage / secant, q.shrinkage * secant);
    p.length *= secant * (1.0 + tangent * ratio * cosine).sqrt();
    let left = 1.0 - slope * cosine;
    q.length = if left > 0.25 { q.length * left.sqrt() / secant } else { norm(backend, &q.stored[..order]) };
    cosine
}

/// Takes a multiple of each half of `other` off that half of `column`.
fn shear<T: Scalar>(backend: Backend, column: &mut [T], other: &[T], multiples: [T; 2]) {
    let half = column.len() / 2;
    for ((column, other), multiple) in column.chunks_mut(half).zip(other.chunks(half)).zip(multiples) {
        subtract_outer(backend, MatMut::from_column(column), other, &[multiple]);
    }
}

impl<T: Scalar> Column<'_, T> {
    /// The norm of the column of `X·V`.
    fn size(&self) -> f64 {
        self.unit * self.shrinkage * self.length
    }

    /// Stores both parts as unit vectors.
    fn normalize(&mut self, backend: Backend) {
        let (upper, lower) = self.stored.split_at_mut(self.stored.len() / 2);
        let lengths = [upper, lower].map(|part| {
            let length = norm(backend, part).max(f64::MIN_POSITIVE);
            scale(backend, part, T::from_real(1.0 / length));
            length
        });
        (self.unit, self.shrinkage, self.length) = (self.unit * lengths[0] / lengths[1], 1.0, 1.0);
    }
}
