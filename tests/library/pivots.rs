//! The quality of the pivots, which reconstructing `A` does not test.

use rqrcp::{Mat, Method, Options, Scalar};

use crate::support::*;

in_every_type!(classical_pivots_are_greedy, trqrcp_picks_the_pivots_of_rqrcp, presorting_sorts);

/// The sorted ratios of a method's truncation error to classical pivoting's, over all ranks at
/// which the latter is above `floor`.
fn error_ratios<T: Scalar>(a: &Mat<T>, chosen: Options, floor: f64) -> Vec<f64> {
    let [ours, classical] = [chosen, method(Method::QrcpUnblocked)]
        .map(|options| tail_norms(&options.qr(a).unwrap().r().unwrap()));
    let pairs = ours.iter().zip(&classical).filter(|(_, theirs)| **theirs > floor * classical[0]);
    let mut ratios: Vec<f64> = pairs.map(|(ours, theirs)| ours / theirs).collect();
    ratios.sort_by(f64::total_cmp);
    ratios
}

fn uneven<T: Scalar>(last: f64) -> Mat<T> {
    scale_columns(&with_spectrum(260, 220, &falling(220, last)), |j| 0.1 + (j * 37 % 100) as f64 / 10.0)
}

#[test]
fn random_pivots_are_as_good_as_classical_ones() {
    let gapped: Vec<f64> = (0..220).map(|i| 1e-3f64.powi(i / 70) / f64::from(1 + i % 70)).collect();
    // Many near copies of a few long columns, ahead of short ones that carry the rest.
    let noise = gaussian::<f64>(260, 220, 1);
    let decoys = Mat::from_fn(260, 220, |i, j| {
        if j < 120 { 100.0 * noise[(i, j % 4)] + 1e-3 * noise[(i, j)] } else { noise[(i, j)] }
    });
    for a in [uneven(1e-10), with_spectrum(260, 220, &gapped), decoys.clone()] {
        for chosen in pivoted_methods() {
            let ratios = error_ratios(&a, method(chosen), 1e-12);
            let (median, high) = (ratios[ratios.len() / 2], ratios[ratios.len() * 95 / 100]);
            assert!(median < 1.1 && high < 1.35, "{chosen}: median {median}, 95th percentile {high}");
        }
    }
    assert!(
        error_ratios(&decoys, method(Method::QrPresorted), 1e-12).last().unwrap() > &100.0,
        "the test tells good from bad"
    );
}

#[test]
fn the_guard_keeps_pivots_good_on_graded_rows() {
    let sizes = falling(400, 1e-50);
    let a = scale_rows(&gaussian::<f64>(400, 400, 2), |i| sizes[i]);
    let ratios = error_ratios(&a, method(Method::Rqrcp), 0.0);
    assert!(ratios[200] < 1.15 && ratios[380] < 1.6, "{} and {}", ratios[200], ratios[380]);
    assert!(method(Method::Rqrcp).qr(&a).unwrap().report().resketches >= 3);
}

#[test]
fn rows_that_exhaust_a_sample_in_every_block_still_get_good_pivots() {
    let sizes = falling(150, 1e-140);
    let graded = scale_rows(&gaussian::<f64>(150, 400, 3), |i| sizes[i]);
    let a = scale_columns(&graded, |j| 10f64.powf(-((j * 37 % 100) as f64) / 33.0));
    let ratios = error_ratios(&a, method(Method::Rqrcp).block(16), 0.0);
    assert!(ratios[75] < 1.15 && ratios[135] < 1.8, "{} and {}", ratios[75], ratios[135]);
}

#[test]
fn the_diagonal_decreases_within_each_block() {
    let qr = method(Method::Rqrcp).block(20).qr(uneven::<f64>(1e-6)).unwrap();
    assert!(qr.diagonal().chunks(20).all(|block| block.is_sorted_by(|a, b| a >= b)));
}

/// geqp3's rule: each pivot is the longest column of the trailing matrix, and the first such.
fn classical_pivots_are_greedy<T: Scalar>() {
    let a = uneven::<T>(T::EPSILON.powf(0.8));
    for chosen in [Method::Qrcp, Method::QrcpUnblocked] {
        let r = method(chosen).qr(&a).unwrap().r().unwrap();
        for j in 0..r.cols() {
            let mut left = 0.0f64;
            for i in (0..=j).rev() {
                left = left.hypot(r[(i, j)].modulus());
                assert!(
                    left <= r[(i, i)].modulus() * (1.0 + 30.0 * T::EPSILON.sqrt()),
                    "{chosen}, {}: {i}, {j}",
                    T::NAME
                );
            }
        }
        let ties = method(chosen).qr(Mat::<T>::identity(40, 40)).unwrap();
        assert!(ties.permutation().iter().copied().eq(0..40));
    }
}

fn trqrcp_picks_the_pivots_of_rqrcp<T: Scalar>() {
    let a = uneven::<T>(1e-2);
    for seed in 0..3 {
        let [updated, deferred] = [Method::Rqrcp, Method::Trqrcp]
            .map(|chosen| method(chosen).seed(seed).block(16).rank(70).qr(&a).unwrap());
        assert_eq!(updated.permutation(), deferred.permutation());
        assert!(
            relative_error(&widen(&deferred.r().unwrap()), &widen(&updated.r().unwrap()))
                < 100.0 * T::EPSILON
        );
    }
}

fn presorting_sorts<T: Scalar>() {
    let a = uneven::<T>(0.1);
    let qr = method(Method::QrPresorted).rank(3).qr(&a).unwrap();
    assert!(qr.permutation().iter().map(|&j| norm(&columns(&a, &[j]))).is_sorted_by(|a, b| a >= b));
    assert!(method(Method::Qr).qr(&a).unwrap().permutation().is_sorted());
}

#[test]
fn a_triangular_matrix_keeps_its_signs() {
    for order in [3, 64, 300] {
        let a = Mat::<f64>::identity(order, order);
        for options in [Options::new(), method(Method::Qr)] {
            let r = options.qr(&a).unwrap().r().unwrap();
            assert!(r == a, "order {order}");
        }
    }
}

#[test]
fn a_diagonal_that_is_nearly_real_keeps_its_phase() {
    for order in [20, 100, 300] {
        let a = Mat::from_fn(order, order, |i, j| rqrcp::c64::new(1.0, 1e-9) * f64::from(i == j));
        for chosen in named_methods() {
            assert_stable(&a, &method(chosen).qr(&a).unwrap());
        }
    }
}

/// The longest columns lie side by side, or are the same few in every group of a tournament.
#[test]
fn a_tournament_finds_pivots_that_are_crowded_or_repeated() {
    let (rows, cols, count) = (64, 6000, 32);
    let noise = gaussian::<f64>(rows, cols, 31);
    let crowded =
        Mat::from_fn(rows, cols, |i, j| noise[(i, j)] * if (3000..3040).contains(&j) { 3.0 } else { 1.0 });
    let repeated = Mat::from_fn(rows, cols, |i, j| noise[(i, j % 50)] * if j % 50 < 16 { 2.0 } else { 1.0 });
    for a in [crowded, repeated] {
        let volume = |options: Options| {
            options.qr(&a).unwrap().diagonal()[..count].iter().map(|d| d.ln()).sum::<f64>()
        };
        let classical = volume(method(Method::Qrcp).rank(count));
        for chosen in [Method::Rqrcp, Method::Hybrid] {
            let loss = (classical - volume(method(chosen).block(count).rank(count))) / count as f64;
            assert!(loss < 0.08, "{chosen}: {loss}");
        }
    }
}
