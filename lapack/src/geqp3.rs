//! The full factorization, in safe code.

use rqrcp::{MatMut, Method, Options, Scalar, Workspace};
use rqrcp_kernels::Backend;
use rqrcp_kernels::householder::factor_unblocked;
use smallvec::SmallVec;

use crate::classical::{self, longest, norms_of};
use crate::integer::Integer;
use crate::settings;

/// The order of some columns. That of a small matrix takes no allocation.
pub type Order = SmallVec<[usize; 64]>;

/// `?geqp3`. On entry a nonzero `jpvt[j]` fixes column `j` at the front, and on return `jpvt` is
/// the permutation, from 1.
pub fn geqp3<T: Scalar, I: Integer>(mut a: MatMut<'_, T>, jpvt: &mut [I], tau: &mut [T]) {
    let fixed = move_fixed_columns_forward(a.as_mut(), jpvt).min(tau.len());
    let options = settings::options(a.rows(), a.cols()).map(|(options, _)| options);
    let (fixed_tau, free_tau) = tau.split_at_mut(fixed);

    // What the library refuses is input that is not finite, or for which there is no memory. The
    // unblocked kernels need none, and carry NaN through as LAPACK does.
    if fixed > 0
        && factor(options.clone().map(|options| options.method(Method::Qr)), a.as_mut(), fixed_tau).is_none()
    {
        factor_unblocked(Backend::best(), a.as_mut(), fixed_tau);
    }
    if free_tau.is_empty() {
        return;
    }
    let (finished, free) = a.block_mut(.., fixed..).split_at_row(fixed);
    if let Some(order) = factor(options, free, free_tau) {
        return reorder(finished, &mut jpvt[fixed..], order);
    }
    for (done, tau) in (fixed..).zip(free_tau) {
        let (pivot, _) = longest(norms_of(a.block(done.., done..)));
        *tau = classical::step(a.as_mut(), jpvt, done, done + pivot);
    }
}

/// Factors as many columns as `tau` has places, and returns their order.
fn factor<T: Scalar>(options: Option<Options>, a: MatMut<'_, T>, tau: &mut [T]) -> Option<Order> {
    let qr = options?.rank(tau.len()).qr_in_place(a, &mut Workspace::new()).ok()?;
    tau.copy_from_slice(qr.tau());
    Some(qr.permutation().into())
}

/// Keeps the fixed columns in order, numbers every column in `jpvt`, and counts the fixed ones.
fn move_fixed_columns_forward<T: Scalar, I: Integer>(mut a: MatMut<'_, T>, jpvt: &mut [I]) -> usize {
    let mut fixed = 0;
    for j in 0..jpvt.len() {
        if std::mem::replace(&mut jpvt[j], I::number(j)).into() != 0 {
            a.swap_cols(fixed, j);
            jpvt.swap(fixed, j);
            fixed += 1;
        }
    }
    fixed
}

/// Puts what was at `order[j]` at `j`, in the columns of `a` and in their `numbers`.
pub fn reorder<T: Scalar, I>(mut a: MatMut<'_, T>, numbers: &mut [I], mut order: Order) {
    for start in 0..order.len() {
        let mut place = start;
        while order[place] != start && order[place] != place {
            let from = std::mem::replace(&mut order[place], place);
            a.swap_cols(place, from);
            numbers.swap(place, from);
            place = from;
        }
        order[place] = place;
    }
}

#[cfg(test)]
mod tests {
    use rqrcp::Mat;

    use super::*;

    #[test]
    fn reordering_follows_every_cycle() {
        let (mut a, mut numbers) = (Mat::from_fn(1, 6, |_, j| j as f32), [0, 1, 2, 3, 4, 5]);
        reorder(a.as_mut(), &mut numbers, [2, 1, 4, 5, 0, 3][..].into());
        assert_eq!((a.as_slice(), numbers), (&[2.0, 1.0, 4.0, 5.0, 0.0, 3.0][..], [2, 1, 4, 5, 0, 3]));
    }

    #[test]
    fn fixed_columns_lead_however_short() {
        let mut a = Mat::from_fn(4, 4, |i, j| if i == j { [3.0, 1.0, 4.0, 2.0f64][j] } else { 0.0 });
        let (mut jpvt, mut tau) = ([0, -7, 0, 1i64], [0.0; 4]);
        geqp3(a.as_mut(), &mut jpvt, &mut tau);
        assert_eq!((jpvt, [0, 1, 2, 3].map(|j| a[(j, j)].abs())), ([2, 4, 3, 1], [1.0, 2.0, 4.0, 3.0]));
    }
}
