use rqrcp_kernels::householder::{apply_block, factor_panel};
use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::sample::{select, update_factor};
use rqrcp_kernels::{Backend, Mat, Scalar};

use crate::support::*;

on_every_type_and_back_end!(
    selection_is_greedy,
    selection_survives_cancellation_and_scale,
    spent_columns_are_still_chosen_once,
    the_update_gives_a_sample_of_the_trailing_matrix,
    the_guard_refuses_a_singular_triangle,
);

fn selection_is_greedy<T: Scalar>(backend: Backend) {
    for (rows, cols, count) in [(1, 1, 1), (3, 9, 2), (9, 64, 6), (16, 65, 12), (23, 150, 15), (40, 33, 32)] {
        let b = random::<T>(rows, cols, 1);
        assert_eq!(select(backend, Fenced::new(&b).as_ref(), count), greedy_pivots(&widen(&b), count));
    }
}

fn selection_survives_cancellation_and_scale<T: Scalar>(backend: Backend) {
    let (noise, step) = (random::<T>(12, 70, 2), T::EPSILON.powf(0.15));
    let graded = Mat::from_fn(12, 70, |i, j| noise[(i, j)].scaled(step.powi(i as i32)));
    let expected = greedy_pivots(&widen(&graded), 6);
    for unit in [1.0, T::MIN_POSITIVE / (T::EPSILON * T::EPSILON), T::MAX * T::EPSILON] {
        let scaled = Mat::from_fn(12, 70, |i, j| graded[(i, j)].scaled(unit));
        assert_eq!(select(backend, scaled.as_ref(), 6), expected, "{} at {unit:e}", T::NAME);
    }
}

fn spent_columns_are_still_chosen_once<T: Scalar>(backend: Backend) {
    for entry in [T::ZERO, T::ONE] {
        let mut chosen = select(backend, Mat::from_fn(5, 9, |_, _| entry).as_ref(), 9);
        assert_eq!(chosen[0], 0);
        chosen.sort_unstable();
        assert!(chosen.into_iter().eq(0..9));
    }
}

/// With `A = Q·[R₁₁ R₁₂; 0 Â]`, the updated sample is the last columns of `Ω·Q` times `Â`.
fn the_update_gives_a_sample_of_the_trailing_matrix<T: Scalar>(backend: Backend) {
    let mut multiplier = multiplier(backend);
    for (rows, width) in [(3, 1), (13, 5), (23, 15)] {
        let (omega, mut a) = (random::<T>(rows, 50, 3), random::<T>(50, 40, 4));
        let mut b = Fenced::new(&Mat::zeros(rows, 40));
        multiplier.multiply(b.as_mut(), Mode::Set, omega.as_ref(), a.as_ref());

        let (mut t, mut rotated) = (Mat::zeros(width, width), omega.as_ref().to_adjoint());
        let (mut panel, mut rest) = a.as_mut().split_at_col(width);
        factor_panel(&mut multiplier, panel.as_mut(), t.as_mut());
        for c in [rest.as_mut(), rotated.as_mut()] {
            apply_block(&mut multiplier, panel.as_ref(), Lhs::new(t.as_ref()).adjoint(), c);
        }

        let (chosen, others) = b.as_mut().split_at_col(width);
        let v = update_factor(backend, chosen.as_ref(), panel.block(..width, ..), 12.0).unwrap();
        multiplier.multiply(others, Mode::Subtract, v.as_ref(), rest.block(..width, ..));
        let expected = times(
            &adjoint(&widen(&rotated.block(width.., ..).to_mat())),
            &widen(&rest.block(width.., ..).to_mat()),
        );
        assert_close::<T>(&widen(&b.checked().block(.., width..).to_mat()), &expected, 200);
    }
}

fn the_guard_refuses_a_singular_triangle<T: Scalar>(backend: Backend) {
    let chosen = random::<T>(6, 2, 5);
    for last in [0.0, T::EPSILON] {
        let r11 = Mat::from_rows(&[[T::ONE, T::ONE], [T::ZERO, T::from_real(last)]]);
        assert!(update_factor(backend, chosen.as_ref(), r11.as_ref(), 10.0).is_none());
    }
}
