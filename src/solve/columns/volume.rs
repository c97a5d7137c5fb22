//! Exchanging chosen columns for others that span a larger volume: the maxvol method of Goreinov, Oseledets,
//! Savostyanov, Tyrtyshnikov and Zamarashkin.
//!
//! Taking column `j` for chosen column `i` multiplies the volume by at least the coefficient `(i, j)`. With a column for
//! each row that is exact, and the error is zero whatever the choice.

use rqrcp_kernels::product::Mode;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use crate::Error;
use crate::meter::{Cost, Phase};
use crate::plan::Context;
use crate::schedule::partition;

/// Exchanges the first columns of an `order`, but for the `kept` ones, for its last ones, until none of the
/// `coefficients` of those is above the `limit`. It updates them, and says whether it got there. It stops after a
/// coefficient so large that the update would have no digits.
pub(in crate::solve) fn enlarge<T: Scalar>(
    context: &mut Context<'_, T>,
    coefficients: &mut Mat<T>,
    order: &mut [usize],
    kept: usize,
    limit: f64,
) -> Result<bool, Error> {
    let first = order.len() - coefficients.cols();
    // In exact arithmetic the determinant ends this loop. The limit is for rounding errors.
    for _ in 0..order.len() {
        context.checkpoint()?;
        let Some((row, j)) = too_large(context, coefficients.block(kept.., ..), limit) else { break };
        let i = kept + row;
        order.swap(i, first + j);
        if coefficients[(i, j)].modulus() * T::EPSILON > 0.01 {
            return Ok(false);
        }
        let (pivot, mut entering) = (coefficients[(i, j)], coefficients.block(.., j..=j).to_mat());
        entering[(i, 0)] -= T::ONE;
        coefficients.col_mut(j).fill(T::ZERO);
        coefficients[(i, j)] = T::ONE;
        let shares = Mat::try_from_fn(1, coefficients.cols(), |_, j| coefficients[(i, j)].divided_by(pivot))?;
        context.multiply(coefficients.as_mut(), Mode::Subtract, entering.as_ref(), shares.as_ref());
    }
    Ok(true)
}

/// The place of the largest coefficient, if it is above the `limit`. Of several that have overflowed it gives the last in
/// its column, since that has passed its overflow on to those above.
pub(in crate::solve) fn too_large<T: Scalar>(
    context: &mut Context<'_, T>,
    coefficients: MatRef<'_, T>,
    limit: f64,
) -> Option<(usize, usize)> {
    context.enter(Phase::Select);
    let (rows, cols) = (coefficients.rows(), coefficients.cols());
    let workers = context.executor.workers_for(Cost::read(rows * cols));
    let mut slabs =
        Vec::from_iter(partition::even(cols, workers, 1).into_iter().map(|slab| (slab, limit * limit, None)));
    context.executor.run(workers, &mut slabs, |worker, (slab, most, place)| {
        for j in slab.clone() {
            // Few columns have one, and this look takes a vector at a time.
            if !coefficients.col(j).iter().fold(false, |any, entry| any | (entry.modulus_squared() > *most)) {
                continue;
            }
            for (i, square) in
                coefficients.col(j).iter().map(|entry| entry.modulus_squared()).enumerate().rev()
            {
                if square > *most {
                    (*most, *place) = (square, Some((i, j)));
                }
            }
        }
        worker.count(Cost::read(rows * slab.len()));
    });
    slabs.into_iter().reduce(|best, next| if next.1 > best.1 { next } else { best })?.2
}
