//! Small singular values, the accuracy that is reported for them, and the signs of the vectors.

use rqrcp::{Mat, Options, Scalar, Svd, SvdMethod};

use crate::scaled::scalings;
use crate::support::*;

in_every_type!(scaled_columns_and_rows_keep_their_small_values, signs_do_not_depend_on_the_seed_or_the_rank);

#[track_caller]
fn assert_covered<T: Scalar>(svd: &Svd<T>, exact: &[f64], limit: f64) {
    for ((value, exact), &accuracy) in svd.s.iter().zip(exact).zip(&svd.accuracies) {
        let error = (value.real() - exact).abs();
        assert!(
            error <= accuracy * exact && accuracy <= limit,
            "{value} for {exact}, within {accuracy}, {}",
            T::NAME
        );
    }
    assert!(svd.accuracies.len() == svd.s.len() && svd.warnings.is_empty(), "{:?}", svd.warnings);
    assert!(orthogonality(&svd.u).max(orthogonality(&svd.v)) < THRESHOLD);
}

#[test]
fn small_values_are_not_raised() {
    for exact in [[1e17, 1.0, 0.5], [1.0, 0.0, 0.0], [1e300, 1.0, 1e-290], [1e10, 1.0, 0.0]] {
        let a = Mat::from_fn(3, 3, |i, j| if i == (j + 1) % 3 { exact[j] } else { 0.0 });
        assert_covered(&Options::new().rank(3).svd(&a).unwrap(), &exact, 1e-14);
    }
}

/// The columns come in pairs `s·(u + v)` and `s·(u − 2v)` of their own `u`, `v` and `s`, whose values are known.
fn scaled_columns_and_rows_keep_their_small_values<T: Scalar>() {
    let root = 13f64.sqrt();
    for (rows, cols) in [(8, 6), (300, 140)] {
        let basis = with_spectrum::<T>(rows, cols, &vec![1.0; cols]);
        for scales in scalings::<T>(cols / 2) {
            let entry = |i: usize, j: usize| {
                (basis[(i, j / 2)] + basis[(i, cols / 2 + j / 2)].scaled([1.0, -2.0][j % 2]))
                    .scaled(scales[j / 2])
            };
            let a = Mat::from_fn(rows, cols, |i, j| entry(i, (11 * j + 3) % cols));
            let mut exact: Vec<f64> =
                scales.iter().flat_map(|s| [root + 1.0, root - 1.0].map(|x| s * x / 2.0)).collect();
            exact.sort_by(|a, b| b.total_cmp(a));
            for (a, rank) in [(&a, 3), (&a, cols), (&adjoint(&a), 3), (&adjoint(&a), cols)] {
                assert_covered(&Options::new().rank(rank).svd(a).unwrap(), &exact, 0.01);
            }
            assert_covered(&Options::new().rank(3).svd(&compress(&a)).unwrap(), &exact, 0.01);
        }
    }
}

/// Columns of a Hadamard matrix have a mean of zero and are orthogonal, so they are their own components.
#[test]
fn a_column_in_large_units_leaves_the_other_components() {
    let spread = |j: usize| [1e9, 10.0, 3.0].get(j).copied().unwrap_or(0.125f32);
    let a = Mat::from_fn(1024, 300, |i, j| spread(j) * (1.0 + 2.0 * ((i & (j + 1)).count_ones() % 2) as f32));
    let svd = Options::new().rank(3).center(true).svd(&a).unwrap();
    assert_covered(&svd, &[32e9, 320.0, 96.0], 0.01);
    assert!((0..3).all(|j| svd.v[(j, j)] > 0.9999));
}

#[test]
fn values_that_are_noise_have_no_accuracy() {
    let svd = Options::new().rank(4).svd(with_spectrum::<f64>(200, 150, &[2.0, 1.0])).unwrap();
    assert!(
        svd.accuracy == Some(1.0)
            && svd.accuracies[1] < 1e-13
            && svd.accuracies[2] == 1.0
            && svd.warnings.is_empty()
    );
}

#[test]
fn constant_columns_explain_nothing() {
    let a = Mat::from_fn(700, 300, |_, j| 0.1 * (j + 1) as f64);
    let options = Options::new().rank(2).center(true);
    for svd in [options.svd(&a).unwrap(), options.svd(&compress(&a)).unwrap()] {
        assert_eq!((svd.s, svd.explained_variance_ratio), (vec![0.0; 2], vec![0.0; 2]));
    }
}

#[test]
fn fast_convergence_is_followed_to_the_end_unless_an_accuracy_is_given() {
    let a = with_spectrum::<f64>(700, 600, &Vec::from_iter((1..=600).map(|i| 1.0 / f64::from(i))));
    let [eager, rough, exact] =
        [Options::new(), Options::new().accuracy(0.01), Options::new().accuracy(1e-15)]
            .map(|options| options.rank(2).svd(&a).unwrap());
    assert!(eager.method == SvdMethod::BlockKrylov && rough.passes < eager.passes && eager.passes < 20);
    assert_covered(&eager, &[1.0, 0.5], 1e-13);
    assert!(norm(&minus(&eager.v, &exact.v)) < 1e-8 && norm(&minus(&rough.v, &exact.v)) > 1e-7);
}

fn signs_do_not_depend_on_the_seed_or_the_rank<T: Scalar>() {
    let a = with_spectrum::<T>(300, 200, &falling(200, 1e-40));
    let first = Options::new().rank(2).svd(&a).unwrap();
    for v in first.v.as_ref().columns() {
        let largest = v.iter().max_by(|a, b| a.modulus().total_cmp(&b.modulus())).unwrap();
        assert!(largest.real() > 0.0 && largest.imag() == 0.0);
    }
    for options in
        [Options::new().rank(2).seed(1), Options::new().rank(150), Options::new().rank(9).iterations(9)]
    {
        let other = options.svd(&a).unwrap();
        assert!(norm(&minus(&columns(&other.v, &[0, 1]), &first.v)) < 1e-3);
        assert!(norm(&minus(&columns(&other.u, &[0, 1]), &first.u)) < 1e-3);
    }

    // Both entries of each vector are equally large, so the first is positive.
    for seed in 0..20 {
        let z = gaussian::<T>(40, 1, seed);
        let symmetric = Mat::from_fn(80, 2, |i, j| z[(i / 2, 0)].scaled([2.0, 1.0][(i + j) % 2]));
        let v = Options::new().rank(2).svd(symmetric).unwrap().v;
        let most = |v: &[T]| v[0].modulus().max(v[1].modulus());
        assert!(
            v.as_ref().columns().all(|v| v[0].real() > 0.7 && v.contains(&T::from_real(most(v)))),
            "{v:?}"
        );
    }
}

#[test]
fn a_sparse_pca_keeps_the_components_beside_a_huge_column() {
    let noise = gaussian::<f32>(400, 30, 5);
    let a = Mat::from_fn(400, 30, |i, j| noise[(i, j)].max(0.0) * if j == 0 { 1e7 } else { 1.0 });
    let options = Options::new().rank(3).center(true);
    let (sparse, wide) = (options.svd(&compress(&a)).unwrap(), options.svd(convert::<f32, f64>(&a)).unwrap());
    assert!(sparse.s.iter().zip(&wide.s).all(|(&own, truth)| (f64::from(own) / truth - 1.0).abs() < 1e-4));
    assert!(sparse.accuracy < Some(1e-3) && sparse.warnings.is_empty());
}

#[test]
fn the_two_levels_of_a_dummy_have_the_same_signs_for_every_seed() {
    for data in 0..30 {
        let noise = gaussian::<f64>(300, 202, data);
        let level = |i: usize, j: usize| 5.0 * f64::from((noise[(i, 0)] > 0.3) == (j == 0));
        let a = Mat::from_fn(300, 202, |i, j| if j < 2 { level(i, j) } else { 0.1 * noise[(i, j)] });
        assert!(
            (0..3)
                .all(|seed| Options::new().rank(1).center(true).seed(seed).svd(&a).unwrap().v[(0, 0)] > 0.7)
        );
    }
}

/// Only a few entries of this vector are tied, and iteration leaves larger errors in it than rounding would.
#[test]
fn a_tie_in_a_running_sum_has_one_sign_for_every_seed() {
    let a = Mat::from_fn(400, 400, |i, j| f64::from(i >= j));
    let sign = |rank: usize, seed: u64| Options::new().rank(rank).seed(seed).svd(&a).unwrap().v[(0, 1)] > 0.0;
    assert!((0..6).all(|seed| sign(12, seed) == sign(4, 0)));
}

/// Every other vector of a symmetric Toeplitz matrix is the negative of its mirror image.
#[test]
fn the_first_of_two_mirrored_entries_is_positive_on_every_route() {
    let kernels: [fn(f64) -> f64; 2] = [|distance| distance, |distance| 1.0 / (1.0 + distance)];
    let mut methods = Vec::new();
    for (order, kernel) in [100, 400].into_iter().zip(kernels) {
        let a = Mat::from_fn(order, order, |i, j| kernel(i.abs_diff(j) as f64));
        for (rank, seed) in [(10, 0), (10, 1), (20, 0), (20, 1), (100, 0)] {
            let svd = Options::new().rank(rank).seed(seed).svd(&a).unwrap();
            for (j, v) in svd.v.as_ref().columns().enumerate().take(10) {
                let peak = v[..order / 2].iter().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap();
                assert!(*peak > 0.0, "vector {j} of {rank} at order {order}, seed {seed}");
            }
            assert!(orthogonality(&svd.v) < THRESHOLD);
            methods.push(svd.method);
        }
    }
    assert!(
        [SvdMethod::BlockKrylov, SvdMethod::Gram, SvdMethod::PivotedQr]
            .iter()
            .all(|way| methods.contains(way))
    );
}
