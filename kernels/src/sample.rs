//! Choosing pivots from a sample `B = Ω·A`, and keeping the sample up to date.
//!
//! Column pivoting on `B` takes the longest column, projects its direction out of the others, and
//! repeats. Only the order matters, so nothing here writes to `B`: each step reads it once, to
//! downdate the squared norms by `|qᴴ·bⱼ|²`. That is half the flops and traffic of reflecting it.
//!
//! With `B` left in its own basis, the paper's update `S₁₂ − S₁₁·R₁₁⁻¹·R₁₂` becomes
//! `B₂ ← B₂ − (B₁·R₁₁⁻¹)·R₁₂`, where `B₁` holds the chosen columns. The two differ by a unitary
//! factor on the left, which changes no pivot. `B₁·R₁₁⁻¹` equals `Ω·Q₁`, so it can be checked.

use alloc::vec;
use alloc::vec::Vec;

use crate::norms::column_norms;
use crate::product::{Blocking, Mode, Multiplier};
use crate::selection::{Basis, Candidates};
use crate::triangular::solve_upper_from_right;
use crate::tuning::UPDATED_BATCH;
use crate::{Backend, Mat, MatMut, MatRef, Scalar};

/// The first `count` columns that column pivoting takes from `sample`, in order.
///
/// # Panics
/// If `count` exceeds the number of columns.
pub fn select<T: Scalar>(backend: Backend, sample: MatRef<'_, T>, count: usize) -> Vec<usize> {
    let mut norms = vec![0.0; sample.cols()];
    column_norms(backend, sample, &mut norms);
    let largest = norms.iter().copied().fold(0.0, f64::max);
    let mut room = vec![T::ZERO; sample.rows() * sample.cols()];
    let mut candidates = Candidates::new(sample.into(), &norms, &norms, largest, &mut room);
    let mut basis = Basis::new(sample.rows(), count);
    let mut multiplier = Multiplier::new(backend, Blocking::default());
    let mut chosen = Vec::with_capacity(count);
    while chosen.len() < count {
        candidates.project_out(&mut multiplier, &basis);
        let (column, _) = candidates.leader().expect("there are enough columns");
        candidates.withdraw(column);
        basis.push(backend, sample.col(column));
        chosen.push(column);
    }
    chosen
}

/// `V = B₁·R₁₁⁻¹`, with which `B₂ −= V·R₁₂` updates the sample, unless `V` cannot be trusted.
///
/// In exact arithmetic `V` is `Ω·Q₁`. If `R₁₁` is singular to working precision it is far longer
/// than that or not finite, and the caller must draw a new sample. `omega_norm` bounds `‖Ω‖₂`.
pub fn update_factor<T: Scalar>(
    backend: Backend,
    chosen: MatRef<'_, T>,
    r11: MatRef<'_, T>,
    omega_norm: f64,
) -> Option<Mat<T>> {
    let mut v = chosen.to_mat();
    solve_upper_from_right(backend, v.as_mut(), r11);
    let mut norms = vec![0.0; v.cols()];
    column_norms(backend, v.as_ref(), &mut norms);
    norms.iter().all(|&norm| norm <= 4.0 * omega_norm).then_some(v)
}

/// `B₂ −= V·R₁₂` for the `factor` `V` of [`update_factor`], and the new column `norms` of `B₂`.
///
/// # Panics
/// If the shapes disagree.
pub fn update<T: Scalar>(
    multiplier: &mut Multiplier<T>,
    mut b2: MatMut<'_, T>,
    factor: MatRef<'_, T>,
    r12: MatRef<'_, T>,
    norms: &mut [f64],
) {
    assert_eq!((r12.cols(), norms.len()), (b2.cols(), b2.cols()), "shapes must agree");
    for (norms, first) in norms.chunks_mut(UPDATED_BATCH).zip((0..).step_by(UPDATED_BATCH)) {
        let mut columns = b2.block_mut(.., first..first + norms.len());
        multiplier.multiply(
            columns.as_mut(),
            Mode::Subtract,
            factor,
            r12.block(.., first..first + norms.len()),
        );
        column_norms(multiplier.backend(), columns.as_ref(), norms);
    }
}
