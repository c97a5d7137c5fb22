//! Golub and Kahan's reduction `A = Q·B·Pᴴ`, where `B` is real and upper bidiagonal.
//!
//! Each step reflects a column from the left and then a row from the right. That would take three passes
//! over the trailing matrix. Here it takes one, as in Howell, Demmel, Fulton, Hammarling and Marmol's method:
//! a few columns at a time get the last step's right reflection and this step's left one, and are then added to
//! the product that the next right reflection needs.

use rqrcp_kernels::householder::{block_factor, make_reflector};
use rqrcp_kernels::matvec::{reflect, subtract_combination, subtract_outer};
use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::Lhs;
use rqrcp_kernels::{Backend, Mat, MatMut, Scalar};

use crate::meter::Cost;
use crate::plan::Context;
use crate::schedule::partition;
use crate::solve::dense::add;
use crate::steps::reflect;
use crate::{Error, tuning};

pub(super) struct Bidiagonal<T> {
    pub(super) diagonal: Vec<f64>,
    /// The entries just above it, and a final zero.
    pub(super) above: Vec<f64>,
    /// `Q`, and `P` without its first row and column, which are the identity's.
    pub(super) left: Reflections<T>,
    pub(super) right: Reflections<T>,
}

/// A product of reflections, stored as LAPACK stores them.
pub(super) struct Reflections<T> {
    vectors: Mat<T>,
    tau: Vec<T>,
}

impl<T: Scalar> Bidiagonal<T> {
    /// Reduces a matrix that has a column, is no wider than tall, and has no entry much above one.
    pub(super) fn new(context: &mut Context<'_, T>, mut a: Mat<T>) -> Result<Self, Error> {
        let (rows, cols, backend) = (a.rows(), a.cols(), context.backend());
        let mut right = Reflections { vectors: Mat::try_zeros(cols - 1, cols - 1)?, tau: Vec::new() };
        let (mut diagonal, mut above, mut left_tau) = (Vec::new(), Vec::new(), Vec::new());
        // The right reflection that the trailing matrix still lacks is `A −= image·weightsᵀ`.
        let (mut image, mut weights) = (vec![T::ZERO; rows], vec![T::ZERO; cols]);
        let mut products = Mat::try_zeros(rows, slab_count(rows, cols))?;
        for j in 0..cols {
            if j % tuning::svd::REFLECTIONS == tuning::svd::REFLECTIONS - 1 {
                context.checkpoint()?;
            }
            let (mut first, mut rest) = a.block_mut(j.., j..).split_at_col(1);
            subtract_outer(backend, first.as_mut(), &image[j..], &weights[j..=j]);
            let v = first.into_col(0);
            let (tau, length) = onto_axis(backend, v);
            left_tau.push(tau);
            diagonal.push(length);
            if j + 1 == cols {
                break;
            }

            let u = &mut right.vectors.col_mut(j)[j..];
            let step = Step { backend, image: &image[j..], weights: &weights[j + 1..], v, tau };
            let product = step.pass(context, rest.as_mut(), u, products.block_mut(j + 1.., ..));

            // The row `x` becomes u = (x − β·e₁)/(x₁ − β) with τ = (β − x₁)/β, so τ·A·u = A·e₁ − A·x/β.
            let (tau, length) = onto_axis(backend, u);
            for ((to, &first), product) in image[j + 1..].iter_mut().zip(&rest.col(0)[1..]).zip(product) {
                *to = if tau == T::ZERO { T::ZERO } else { first + product.scaled(1.0 / length) };
            }
            weights[j + 1..].iter_mut().zip(u).for_each(|(to, entry)| *to = entry.conjugate());
            right.tau.push(tau);
            above.push(length);
        }
        above.push(0.0);
        Ok(Self { diagonal, above, left: Reflections { vectors: a, tau: left_tau }, right })
    }
}

/// The reflections that the trailing matrix meets in one pass: the last from the right, and the next from the left.
struct Step<'a, T> {
    backend: Backend,
    image: &'a [T],
    weights: &'a [T],
    v: &'a [T],
    tau: T,
}

fn slab_count(rows: usize, cols: usize) -> usize {
    match rows * cols / tuning::svd::SLAB_WORDS {
        few @ 0..tuning::svd::MOST_SLABS => 1 << few.max(1).ilog2(),
        _ => tuning::svd::MOST_SLABS,
    }
}

impl<T: Scalar> Step<'_, T> {
    /// Reflects `a`, and sets `row` to the conjugate of its first row. Returns minus the product of its other rows with
    /// that, which it adds up in the columns of `partials`.
    fn pass<'p>(
        &self,
        context: &mut Context<'_, T>,
        a: MatMut<'_, T>,
        row: &mut [T],
        partials: MatMut<'p, T>,
    ) -> &'p [T] {
        let (count, cost) = (slab_count(a.rows(), a.cols()), Cost::flops::<T>([8, a.rows(), a.cols()]));
        let (mut first, mut others) = partials.split_at_col(1);
        if count == 1 {
            context.executor.leader().count(cost);
            self.on_slab(a, 0, row, first.col_mut(0));
            return first.into_col(0);
        }
        let slabs = partition::even(a.cols(), count, 4);
        let sums = first.columns_mut().chain(others.columns_mut());
        let mut tasks: Vec<_> =
            partition::cols(a, &slabs).into_iter().zip(partition::slice(row, &slabs)).zip(sums).collect();
        context.executor.run(
            context.executor.workers_for(cost),
            &mut tasks,
            |worker, (((cols, slab), (_, row)), sum)| {
                worker.count(Cost::flops::<T>([8, slab.rows(), cols.len()]));
                self.on_slab(slab.as_mut(), cols.start, row, sum)
            },
        );
        let total = tasks.len();
        drop(tasks);
        let sum = first.into_col(0);
        others.as_ref().columns().take(total - 1).for_each(|other| add(sum, other));
        sum
    }

    /// The same for the columns from `first`.
    fn on_slab(&self, mut a: MatMut<'_, T>, first: usize, row: &mut [T], product: &mut [T]) {
        product.fill(T::ZERO);
        let size = (tuning::svd::GROUP_BYTES / size_of_val(self.v)).max(8).next_multiple_of(4);
        for (row, start) in row.chunks_mut(size).zip((0..).step_by(size)) {
            let mut columns = a.block_mut(.., start..start + row.len());
            subtract_outer(
                self.backend,
                columns.as_mut(),
                self.image,
                &self.weights[first + start..][..row.len()],
            );
            reflect(self.backend, columns.as_mut(), self.v, self.tau.conjugate());
            row.iter_mut()
                .zip(columns.as_ref().columns())
                .for_each(|(to, column)| *to = column[0].conjugate());
            subtract_combination(self.backend, product, columns.block(1.., ..), row);
        }
    }
}

/// Overwrites `x` with the vector of its reflection. Returns `τ`, and the first entry of the reflected `x`.
fn onto_axis<T: Scalar>(backend: Backend, x: &mut [T]) -> (T, f64) {
    // Beside entries near one, a vector this short counts as zero. Products with it could underflow.
    if norm(backend, x) < T::MIN_POSITIVE.cbrt() {
        x.fill(T::ZERO);
    }
    let tau = make_reflector(backend, x);
    (tau, std::mem::replace(&mut x[0], T::ONE).real())
}

impl<T: Scalar> Reflections<T> {
    /// Multiplies `c` by their product, from the left.
    pub(super) fn apply(&self, context: &mut Context<'_, T>, mut c: MatMut<'_, T>) -> Result<(), Error> {
        for block in partition::fixed(self.tau.len(), tuning::svd::REFLECTIONS).into_iter().rev() {
            let y = self.vectors.block(block.start.., block.clone());
            let mut t = Mat::zeros(block.len(), block.len());
            block_factor(&mut context.executor.leader().multiplier, y, &self.tau[block.clone()], t.as_mut());
            let rows = c.block_mut(block.start.., ..);
            reflect::reflect(&mut context.executor, context.processes, Lhs::reflectors(y), t.as_ref(), rows);
            if block.start > 0 {
                context.checkpoint()?;
            }
        }
        Ok(())
    }
}
