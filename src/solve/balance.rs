//! Undoing the scaling of a matrix whose rows and columns both differ widely in size.
//!
//! Curtis and Reid's units minimise `Σ (log|aᵢⱼ| + rᵢ + cⱼ)²` over the entries that are not zero. Unlike norms, that undoes any
//! scaling of both sides exactly. But a tiny entry counts as much as any other, so they may make the matrix worse.
//! Sinkhorn and Knopp's iteration, which brings rows and columns to unit sums in turn, never does, but can be very slow.

use rqrcp_kernels::Mat;

/// The most steps of that iteration, and the bits that each must add to the determinant.
const MOST_STEPS: usize = 64;
const LEAST_GAIN: f64 = 0.05;
/// Conjugate gradients end at this squared residual, in bits. It is small since the errors along a band add up.
const RESIDUAL: f64 = 1e-8;

/// Exponents for the rows and for the columns of a square matrix of moduli, that make its determinant as large as may be
/// beside its entries. Sinkhorn and Knopp's iteration starts from the best of three guesses.
pub(super) fn balancing_exponents(a: &Mat<f64>) -> [Vec<i32>; 2] {
    let reciprocal = |sum: f64| 1.0 / sum.clamp(f64::MIN_POSITIVE, f64::MAX);
    let of_cols = |rows: &[f64]| {
        Vec::from_iter(
            a.as_ref().columns().map(|column| reciprocal(column.iter().zip(rows).map(|(x, y)| x * y).sum())),
        )
    };
    let step = |cols: &[f64]| {
        let mut rows = vec![0.0; a.rows()];
        for (column, unit) in a.as_ref().columns().zip(cols) {
            rows.iter_mut().zip(column).for_each(|(sum, entry)| *sum += unit * entry);
        }
        rows.iter_mut().for_each(|sum| *sum = reciprocal(*sum));
        let cols = of_cols(&rows);
        (rows.iter().chain(&cols).map(|unit| unit.log2()).sum::<f64>(), [rows, cols])
    };
    let ones = vec![1.0; a.rows()];
    let mut best = step(&ones);
    for guess in [of_cols(&ones), balanced_units(a)] {
        best = std::cmp::max_by(best, step(&guess), |a, b| a.0.total_cmp(&b.0));
    }
    for _ in 0..MOST_STEPS {
        let next = step(&best.1[1]);
        if next.0 < best.0 + LEAST_GAIN {
            break;
        }
        best = next;
    }
    best.1.map(|units| Vec::from_iter(units.iter().map(|unit| unit.log2().round() as i32)))
}

/// Curtis and Reid's power of two for each column, the largest of which is one. Conjugate gradients solve the normal equations.
pub(super) fn balanced_units(a: &Mat<f64>) -> Vec<f64> {
    // The unknowns are the rows' and then the columns'.
    let (rows, order) = (a.rows(), a.rows() + a.cols());
    let (mut residual, mut counts, mut pattern) = (vec![0.0; order], vec![0.0f64; order], Vec::new());
    for (column, j) in a.as_ref().columns().zip(rows..) {
        let places = Vec::from_iter((0..rows).filter(|&i| column[i] > 0.0));
        for &i in &places {
            let bits = column[i].log2();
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
