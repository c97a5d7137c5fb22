//! What the SVD promises on each of its routes, and with the means taken out.

use rqrcp::{Mat, Options, Scalar, SvdMethod};

use crate::support::*;

in_every_type!(
    separate_vectors_are_accurate_on_each_route,
    a_large_mean_costs_no_digits,
    a_cutoff_counts_the_values
);

fn separate_vectors_are_accurate_on_each_route<T: Scalar>() {
    let routes =
        [(60, 50, SvdMethod::PivotedQr), (9000, 60, SvdMethod::Gram), (420, 400, SvdMethod::BlockKrylov)];
    for (m, n, route) in routes {
        let sigma: Vec<f64> =
            (0..n).map(|i| 0.95f64.powi(i.min(6) as i32) / (1.0 + i as f64 / 300.0)).collect();
        let v = method(rqrcp::Method::Qr).qr(gaussian::<T>(n, n, 2)).unwrap().thin_q().unwrap();
        let u = method(rqrcp::Method::Qr).qr(gaussian::<T>(m, n, 1)).unwrap().thin_q().unwrap();
        let svd = Options::new().rank(3).svd(times(&scale_columns(&u, |j| sigma[j]), &adjoint(&v))).unwrap();
        assert!(svd.method == route && svd.warnings.is_empty(), "{m}×{n}: {:?}", svd.method);
        for (found, exact) in [(&svd.u, &u), (&svd.v, &v)] {
            let cosines = times(&adjoint(exact), found);
            assert!((0..3).all(|j| cosines[(j, j)].modulus() > 0.01f64.cos()), "{route:?}");
        }
    }
}

fn a_large_mean_costs_no_digits<T: Scalar>() {
    let offset = (0.01 / T::EPSILON.sqrt()).log2().round().exp2() * 1024.0;
    for (m, n) in [(41, 30), (4001, 40), (321, 300), (31, 900)] {
        // Opposite rows of whole numbers, so that the means and the shifted entries are exact.
        let half = scale_columns(&gaussian::<T>(m / 2, n, 1), |j| 2.0 + 40.0 * 0.7f64.powi(j as i32));
        let whole = |x: T| T::from_parts(x.real().round(), x.imag().round());
        let centred = Mat::from_fn(m, n, |i, j| match i {
            0 => T::ZERO,
            _ => whole(half[((i - 1) / 2, j)]).scaled(if i % 2 == 0 { 1.0 } else { -1.0 }),
        });
        let a = Mat::from_fn(m, n, |i, j| centred[(i, j)] + T::from_real(offset * (j % 3) as f64));
        let options = Options::new().rank(3).accuracy(1e-4);
        let expected = Options::new().svd(&centred).unwrap();
        let options = options.center(true);
        for svd in [options.svd(&a).unwrap(), options.svd(&compress(&a)).unwrap()] {
            assert!(svd.warnings.is_empty(), "{m}×{n}: {:?}", svd.warnings);
            assert!((svd.mean.as_ref().unwrap()[2].real() / offset - 2.0).abs() <= 4.0 * T::EPSILON);
            for j in 0..3 {
                let share = (expected.s[j].real() / norm(&centred)).powi(2);
                assert!((svd.s[j].real() / expected.s[j].real() - 1.0).abs() < 1e-4, "{m}×{n}");
                assert!((svd.explained_variance_ratio[j] / share - 1.0).abs() < 1e-3, "{m}×{n}");
            }
        }
    }
}

fn a_cutoff_counts_the_values<T: Scalar>() {
    for (m, n) in [(20, 16), (3000, 50), (330, 300)] {
        let a = with_spectrum::<T>(m, n, &Vec::from_iter((0..n).map(|i| 7.0 * 0.5f64.powi(i as i32))));
        let count = |options: Options| {
            let svd = options.svd(&a).unwrap();
            assert!(svd.warnings.is_empty());
            svd.s.len()
        };
        assert_eq!(count(Options::new().cutoff(3e-3)), 9);
        assert_eq!(count(Options::new().cutoff(3e-3).rank(4)), 4);
        assert_eq!(count(Options::new().atol(0.1)), 7);
    }
}

#[test]
fn a_few_columns_more_cost_a_little_more() {
    let flops = |n: usize| {
        let a = scale_columns(&gaussian::<f64>(6000, n, 1), |j| 1.0 / (1 + j) as f64);
        Options::new().rank(5).svd(a).unwrap().report.flops() as f64
    };
    let costs = [90, 100, 110, 120].map(flops);
    assert!(costs.windows(2).all(|pair| (0.6..1.6).contains(&(pair[1] / pair[0]))), "{costs:?}");
}

/// The tenth value's square is below the rounding error of a Gram matrix in single precision.
#[test]
fn the_gram_matrix_of_single_precision_is_summed_in_double() {
    let sigma = Vec::from_iter((0..40).map(|j| 0.4f64.powi(j.min(12))));
    for (rows, cols) in [(6000, 40), (40, 6000)] {
        let options = Options::new().rank(10).force(rqrcp::Route::GramSvd);
        let real = options.svd(with_spectrum::<f32>(rows, cols, &sigma)).unwrap();
        let complex = options.svd(with_spectrum::<rqrcp::c32>(rows, cols, &sigma)).unwrap();
        assert_eq!([real.method, complex.method], [SvdMethod::Gram; 2]);
        for (found, expected) in real.s.iter().zip(&sigma).chain(complex.s.iter().zip(&sigma)) {
            assert!((f64::from(*found) - expected).abs() < 1e-6, "{found} for {expected}");
        }
    }
}

/// Spikes that recur would mislead a mean from some rows, and long sums in single precision.
#[test]
fn means_are_rounded_once_and_leave_no_false_value() {
    let noise = gaussian::<f32>(300_000, 3, 4);
    let spike = |i: usize, j: usize| if i.is_multiple_of(64) { [3e4, 7e4, 9e4][j] } else { 0.0 };
    let a = Mat::from_fn(noise.rows(), 3, |i, j| noise[(i, j)] + spike(i, j));
    let svd = Options::new().rank(2).center(true).svd(&a).unwrap();
    for (&found, column) in svd.mean.iter().flatten().zip(a.as_ref().columns()) {
        assert_eq!(found, (column.iter().map(|&x| f64::from(x)).sum::<f64>() / 3e5) as f32);
    }
    assert!((svd.s[1] / 3e5f32.sqrt() - 1.0).abs() < 0.01, "{}", svd.s[1]);
}

#[test]
fn a_tolerance_on_a_sparse_matrix_costs_little_more_than_its_rank() {
    let noise = gaussian::<f64>(3000, 1200, 5);
    let entry = |i: usize, j: usize| {
        if noise[(i, j)] > 2.0 { ((9 + i) as f64 * (9 + j) as f64).powf(-0.4) } else { 0.0 }
    };
    let a = compress(&Mat::from_fn(3000, 1200, entry));
    let krylov = Options::new().force(rqrcp::Route::KrylovSvd);
    let by_rank = krylov.clone().rank(12).svd(&a).unwrap();
    let by_tolerance = krylov.tolerance(1.0001 * by_rank.error).svd(&a).unwrap();
    assert!(by_tolerance.s.len() == 12 && by_tolerance.warnings.is_empty());
    assert!(by_tolerance.report.flops() < 2 * by_rank.report.flops());
}
