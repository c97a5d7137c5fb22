//! Each way that `auto` has of choosing pivots: that it runs where it should, and is as good as classical
//! pivoting there.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rqrcp::{Mat, Method, Options, Phase, Scalar, Team};

use crate::awkward::*;
use crate::support::*;

in_every_type!(
    every_path_is_stable_and_pivots_well,
    small_dependent_matrices_end_with_classical_pivots,
    long_repeated_columns_keep_their_rank,
    a_few_rows_need_no_blocks_and_keep_their_rank,
    tall_least_squares_is_as_accurate_without_reflections
);

const SHAPES: [(usize, usize); 11] = [
    (40, 33),
    (340, 330),
    (3000, 40),
    (7000, 70),
    (24_000, 14),
    (3, 9000),
    (8, 3500),
    (10, 5000),
    (50, 1500),
    (70, 4000),
    (160, 1200),
];

fn kinds<T: Scalar>(m: usize, n: usize) -> [(&'static str, Mat<T>); 4] {
    let (noise, side) = (gaussian::<T>(m, n, 1), m.min(n));
    // A few rows hold nearly all of the matrix, at a spacing that evenly spaced rows may hit or miss.
    let heavy = scale_rows(&noise, |i| if i % 64 == 0 { 0.9f64.powi(i as i32 / 64) } else { 1e-3 });
    // The longest columns are nearly parallel.
    let decoys =
        Mat::from_fn(m, n, |i, j| noise[(i, j)] + noise[(i, 0)].scaled(if j % 3 == 0 { 30.0 } else { 0.0 }));
    [
        ("decaying", with_spectrum(m, n, &falling(side, T::EPSILON.powf(0.7)))),
        ("heavy rows", heavy),
        ("decoys", decoys),
        ("Gaussian", noise),
    ]
}

fn every_path_is_stable_and_pivots_well<T: Scalar>() {
    for (m, n) in SHAPES {
        for (kind, a) in kinds::<T>(m, n) {
            let (ours, classical) = (Options::new().qr(&a).unwrap(), method(Method::Qrcp).qr(&a).unwrap());
            assert_stable(&a, &ours);
            let [found, expected] = [&ours, &classical].map(|qr| tail_norms(&qr.r().unwrap()));
            let mut ratios: Vec<f64> = (0..m.min(n)).map(|k| found[k] / expected[k]).collect();
            ratios.sort_by(f64::total_cmp);
            let (median, rise) = (ratios[ratios.len() / 2], rise::<T>(ours.diagonal()));
            assert!(median < 1.12 && rise <= 10.0, "{} {m}×{n} {kind}: {median}, {rise}", T::NAME);
        }
    }
}

fn small_dependent_matrices_end_with_classical_pivots<T: Scalar>() {
    for (m, n) in [(165, 165), (600, 48), (48, 600)] {
        let a = with_spectrum::<T>(m, n, &falling(m.min(n), 1e-4));
        let qr = Options::new().qr(&a).unwrap();
        assert_stable(&a, &qr);
        assert!(qr.report().phase(Phase::Sweep).is_some(), "{} {m}×{n}", T::NAME);
        assert!(rise::<T>(qr.diagonal()) < 2.0, "{} {m}×{n}", T::NAME);
    }
}

fn long_repeated_columns_keep_their_rank<T: Scalar>() {
    for (m, n) in [(39_000, 4), (13_000, 12), (3000, 40)] {
        let constant = Mat::from_fn(m, n, |_, j| T::from_real(0.1 * (j + 1) as f64));
        let groups = Mat::from_fn(m, n, |i, j| T::from_real(f64::from(j % 4 == 3 || i % 3 == j % 4)));
        for (a, rank) in [(constant, 1), (groups, 3)] {
            let qr = Options::new().qr(&a).unwrap();
            assert_stable(&a, &qr);
            assert_eq!(qr.rank(), rank, "{} {m}×{n}", T::NAME);
        }
    }
}

fn a_few_rows_need_no_blocks_and_keep_their_rank<T: Scalar>() {
    let (m, n) = (4, 9000);
    for rank in 0..=m {
        let a = times(&gaussian::<T>(m, rank, 1), &gaussian(rank, n, 2));
        for keep in [0, 1] {
            let qr = Options::new().keep(keep).qr(&a).unwrap();
            assert_stable(&a, &qr);
            assert_eq!(qr.rank(), rank, "{}", T::NAME);
            assert!(qr.report().phase(Phase::Select).is_none(), "{}", T::NAME);
        }
    }
}

#[test]
fn blocks_go_on_where_the_rank_may_be_low() {
    let qr = Options::new().qr(Mat::from_fn(220, 220, |_, _| 1.0f64)).unwrap();
    assert!(qr.report().phase(Phase::Sweep).is_none());
    assert_eq!(qr.diagonal()[219], 0.0);
}

#[test]
fn passes_over_a_few_rows_count_once_they_leave_the_cache() {
    let (a, team) = (gaussian::<f64>(6, 30_000, 1), Team::new(1).unwrap());
    let words = |name| {
        let qr = method(name).team(&team).cache_bytes(1 << 19).qr(&a).unwrap();
        qr.report().phase(Phase::Sweep).unwrap().words()
    };
    let ratio = words(Method::Hybrid) as f64 / words(Method::QrcpUnblocked) as f64;
    assert!((0.5..1.2).contains(&ratio), "{ratio}");
}

#[test]
fn a_wide_matrix_is_not_passed_over_for_each_pivot() {
    let (m, n) = (50, 10_000);
    let qr = Options::new().qr(gaussian::<f64>(m, n, 3)).unwrap();
    let passes = (0..m).map(|j| 2 * (m - j) * n).sum::<usize>() as u64;
    assert!(qr.report().phase(Phase::Select).unwrap().flops() < passes / 3);
}

fn tall_least_squares_is_as_accurate_without_reflections<T: Scalar>() {
    let (m, n) = (6000, 12);
    let noise = gaussian::<T>(m, n, 4);
    for (offset, has_reflections) in [(0.0, false), (2.0, false), (3000.0, true)] {
        let a = Mat::from_fn(m, n, |i, j| (noise[(i, j)] + T::from_real(offset)).scaled(3f64.powi(j as i32)));
        let planted = scale_rows(&gaussian::<T>(n, 1, 5), |j| 3f64.powi(-(j as i32)));
        let b = minus(&times(&a, &planted), &gaussian(m, 1, 6));
        let solver = Options::new().least_squares(&a).unwrap();
        let reflects =
            [Phase::Panel, Phase::Sweep].iter().any(|&phase| solver.report().phase(phase).is_some());
        assert_eq!(reflects, has_reflections, "{} {offset}", T::NAME);

        let [found, expected] = [solver, method(Method::Qrcp).least_squares(&a).unwrap()]
            .map(|solver| scale_rows(&widen(&solver.solve(&b).unwrap().x), |j| 3f64.powi(j as i32)));
        let error = relative_error(&found, &expected) / T::EPSILON;
        assert!(error < 20.0 * (1.0 + offset), "{} {offset}: {error}ε", T::NAME);
    }
}

#[test]
fn a_progress_callback_changes_no_bit() {
    let (a, last) = (gaussian::<f64>(30, 30, 7), Arc::new(AtomicUsize::new(0)));
    let seen = Arc::clone(&last);
    let watched = Options::new().progress(move |progress| seen.store(progress.factored, Relaxed));
    assert!(watched.qr(&a).unwrap().r() == Options::new().qr(&a).unwrap().r() && last.load(Relaxed) == 30);
}

#[test]
fn wider_blocks_do_more_flops_for_each_word() {
    let (a, team) = (gaussian::<f64>(1500, 1500, 8), Team::new(1).unwrap());
    let intensity = |block| {
        let qr =
            method(Method::Hybrid).team(&team).block(block).rank(192).cache_bytes(1 << 19).qr(&a).unwrap();
        qr.report().flops() as f64 / qr.report().words() as f64
    };
    let gain = intensity(96) / intensity(32);
    assert!(gain > 1.6, "{gain}");
}
