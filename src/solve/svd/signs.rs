//! The signs of the singular vectors, which the matrix leaves open.

use rqrcp_kernels::{Mat, Scalar};

use super::SEPARATION;
use crate::plan::Plan;
use crate::steps::entrywise::{descending_order, largest};

/// The range of the share by which two entries may differ and be tied, whatever the others do. Computed data are symmetric to
/// no more than the first. Beyond the second, chance would make too many ties.
const CLOSE_TIE: [f64; 2] = [1e-9, 2.5e-5];

/// Entries that differ by more than this share are never tied.
const WIDEST_TIE: f64 = 1e-3;

/// Turns each pair of vectors until the largest entry of the right one is real and positive.
///
/// Symmetry often makes several entries equally large, and the errors in the vector must not choose among them. So the first
/// of those that differ by no more than such errors is taken. The errors follow from the `residuals` and the gaps between the `values`.
pub(super) fn fix<T: Scalar>(plan: &Plan, values: &[f64], residuals: &[f64], u: &mut Mat<T>, v: &mut Mat<T>) {
    let rounding = 4.0 * plan.rounding_error::<T>();
    for j in 0..v.cols() {
        let neighbours = values[j.saturating_sub(1)..values.len().min(j + 2)].windows(2);
        let gap = neighbours.fold(values[j], |gap, pair| gap.min(pair[0] - pair[1]));
        // The vectors of a value that is zero may be anything.
        let error = (T::EPSILON * values[0] / gap + residuals[j] / (SEPARATION * values[j])).min(1.0);
        let (left, right) = (u.col_mut(j), v.col_mut(j));
        let sizes = Vec::from_iter(right.iter().map(|entry| entry.modulus()));
        let most = largest(&sizes);
        let first_within = |share: f64| sizes.iter().position(|&size| size >= most * (1.0 - share));

        // Two entries may come close by chance, so a tie that is far from exact must be borne out by all the others.
        let (close, loose) =
            (rounding + error.clamp(CLOSE_TIE[0], CLOSE_TIE[1]), (rounding + 4.0 * error).min(WIDEST_TIE));
        let mut first = first_within(close);
        if first != first_within(loose) {
            let asymmetry = asymmetry(&sizes) / most;
            first = first_within(if asymmetry <= loose { close.max(2.0 * asymmetry) } else { close });
        }
        let Some(place) = first else { continue };
        let turn = right[place].conjugate().divided_by(T::from_real(sizes[place]));
        if turn != T::ONE {
            left.iter_mut().chain(right.iter_mut()).for_each(|entry| *entry = *entry * turn);
        }
        // It becomes the largest if that takes no more than rounding. Turning a complex entry may have rounded it upwards.
        let top = most * if T::IS_COMPLEX { 1.0 + 2.0 * T::EPSILON } else { 1.0 };
        right[place] = T::from_real(if sizes[place] >= most * (1.0 - rounding) { top } else { sizes[place] });
    }
}

/// The most by which the `sizes` fail to come in equal pairs.
fn asymmetry(sizes: &[f64]) -> f64 {
    descending_order(sizes).chunks_exact(2).map(|pair| sizes[pair[0]] - sizes[pair[1]]).fold(0.0, f64::max)
}
