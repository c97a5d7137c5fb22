//! Units for the columns of a matrix whose rows and columns are both badly scaled, after Curtis and Reid.
//!
//! They minimise `Σ (log|aᵢⱼ| + rᵢ + cⱼ)²` over the entries that are not zero. Unlike norms, that undoes any scaling of both sides
//! exactly. But a tiny entry counts as much as any other, so the caller must see whether the result is better conditioned.

use rqrcp_kernels::{MatRef, Scalar};

use crate::steps::entrywise::magnitude;

/// The iteration ends at this squared residual, in bits. It is small since the errors along a band add up.
const RESIDUAL: f64 = 1e-8;

/// A power of two for each column, the largest of which is one. Conjugate gradients solve the normal equations.
pub(super) fn balanced_units<T: Scalar>(a: MatRef<'_, T>) -> Vec<f64> {
    // The unknowns are the rows' and then the columns'.
    let (rows, order) = (a.rows(), a.rows() + a.cols());
    let (mut residual, mut counts, mut pattern) = (vec![0.0; order], vec![0.0f64; order], Vec::new());
    for (column, j) in a.columns().zip(rows..) {
        let places = Vec::from_iter((0..rows).filter(|&i| column[i] != T::ZERO));
        for &i in &places {
            let bits = magnitude(column[i]).log2();
            [i, j].into_iter().for_each(|line| {
                (residual[line], counts[line]) = (residual[line] - bits, counts[line] + 1.0)
            });
        }
        pattern.push(places);
    }
    let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
    let (mut bits, mut direction, mut last) = (vec![0.0; order], vec![0.0; order], f64::INFINITY);
    for _ in 0..2 * order {
        let means = Vec::from_iter(residual.iter().zip(&counts).map(|(sum, count)| sum / count.max(1.0)));
        let size = dot(&means, &residual);
        if size <= RESIDUAL {
            break;
        }
        direction.iter_mut().zip(means).for_each(|(own, mean)| *own = mean + size / last * *own);
        let mut image = vec![0.0; order];
        for (places, j) in pattern.iter().zip(rows..) {
            for &i in places {
                image[i] += direction[i] + direction[j];
                image[j] += direction[i] + direction[j];
            }
        }
        let step = size / dot(&direction, &image);
        bits.iter_mut().zip(&direction).for_each(|(own, change)| *own += step * change);
        residual.iter_mut().zip(image).for_each(|(own, change)| *own -= step * change);
        last = size;
    }
    let most = bits[rows..].iter().copied().fold(f64::NEG_INFINITY, f64::max);
    bits[rows..].iter().map(|own| (own - most).round().exp2().max(f64::MIN_POSITIVE)).collect()
}
