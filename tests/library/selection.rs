//! Interpolative decompositions, CUR, bases, and strong pivoting.

use rqrcp::{Error, Id, Mat, Method, Options, Scalar, Workspace};

use crate::support::*;

in_every_type!(
    an_id_has_the_error_of_the_truncated_qr,
    an_id_beyond_the_rank_is_exact,
    cur_is_near_the_id,
    refined_columns_beat_classical_ones,
    an_id_keeps_even_a_dependent_column,
    sensors_are_placed_as_classical_pivoting_would,
    bases_are_orthonormal_and_complete,
    strong_pivoting_truncates_kahan_well,
    strong_pivoting_leaves_good_pivots_alone,
);

fn id_error<T: Scalar>(a: &Mat<T>, id: &Id<T>) -> f64 {
    assert_eq!(columns(&id.coefficients, &id.columns), Mat::identity(id.columns.len(), id.columns.len()));
    relative_error(&times(&widen(&columns(a, &id.columns)), &widen(&id.coefficients)), &widen(a))
}

fn an_id_has_the_error_of_the_truncated_qr<T: Scalar>() {
    let a = with_spectrum::<T>(200, 230, &falling(200, T::EPSILON));
    for options in [
        Options::new().rank(30),
        Options::new().tolerance(T::EPSILON.sqrt()),
        Options::new().tolerance(450.0 * T::EPSILON),
    ] {
        for unit in [1.0, T::MAX, T::MIN_POSITIVE / T::EPSILON] {
            let scaled = scale_columns(&a, |_| unit);
            let id = options.id(&scaled).unwrap();
            assert!(
                (id_error(&a, &id) / options.qr(&scaled).unwrap().error() - 1.0).abs() < 0.01,
                "{} {options:?}",
                T::NAME
            );
            assert!(id.coefficients.as_slice().iter().all(|x| x.modulus() < 4.0));
        }
    }
}

fn an_id_beyond_the_rank_is_exact<T: Scalar>() {
    let row = Mat::from_rows(&[[2.0, -6.0, 3.0].map(T::from_real)]);
    let cases = [
        (row, 1),
        (Mat::zeros(5, 4), 0),
        (Mat::zeros(0, 3), 0),
        (Mat::from_fn(190, 180, |_, _| T::ONE), 1),
        (with_spectrum(90, 80, &[1.0; 7]), 7),
    ];
    for (a, rank) in cases {
        for wanted in [7, 60] {
            let id = Options::new().rank(wanted).id(&a).unwrap();
            assert!(
                id_error(&a, &id) < 30.0 * T::EPSILON
                    && id.rank == rank
                    && id.columns.len() == wanted.min(a.rows()).min(a.cols())
            );
            let error = Options::new().rank(wanted).cur(&a).unwrap().error;
            assert!(
                error < (30 + a.cols()) as f64 * T::EPSILON,
                "{} of rank {rank} at {wanted}: {error:e}",
                T::NAME
            );
        }
    }
}

fn refined_columns_beat_classical_ones<T: Scalar>() {
    let points = gaussian::<f64>(3, 300, 1);
    let distance = |i: usize, j: usize| norm(&minus(&columns(&points, &[i]), &columns(&points, &[j])));
    let kernel = Mat::from_fn(300, 300, |i, j| T::from_real((-distance(i, j).powi(2) / 2.0).exp()));
    let geometric = with_spectrum::<T>(150, 200, &falling(150, 1e-15));
    for (a, rank, limit) in [(&kernel, 30, 0.8), (&geometric, 20, 1.001), (&gaussian(70, 60, 2), 45, 1.001)] {
        let (refined, classical) = (Options::new().refine(true).rank(rank), method(Method::Qrcp).rank(rank));
        let (id, error) = (refined.id(a).unwrap(), classical.id(a).unwrap().error);
        assert!(
            id.error <= limit * error && (id_error(a, &id) / id.error - 1.0).abs() < 0.01,
            "{}: {}",
            T::NAME,
            id.error / error
        );
        assert_eq!(refined.cur(a).unwrap().columns, id.columns);
        assert_eq!(refined.keep(3).id(a).unwrap().columns[..3], [0, 1, 2]);
    }
    let [plain, refined] =
        [false, true].map(|is_refined| Options::new().tolerance(0.1).refine(is_refined).id(&kernel).unwrap());
    assert!(refined.columns.len() < plain.columns.len() && id_error(&kernel, &refined) <= 0.1);
}

fn an_id_keeps_even_a_dependent_column<T: Scalar>() {
    let low = with_spectrum::<T>(50, 40, &[1.0; 6]);
    let a = Mat::from_fn(50, 40, |i, j| if j == 2 { low[(i, 0)].scaled(2.0) } else { low[(i, j)] });
    let id = Options::new().keep(4).rank(7).id(&a).unwrap();
    assert!(id.columns[..4] == [0, 1, 2, 3] && id.columns.len() == 7 && id_error(&a, &id) <= id.error);
    assert!(id.error < 1000.0 * T::EPSILON && id.warnings[0].columns() == [2]);
}

/// The least singular value of the chosen columns is what bounds the error of interpolating.
fn sensors_are_placed_as_classical_pivoting_would<T: Scalar>() {
    let mode = |i: usize, j: usize| (std::f64::consts::PI * ((i + 1) * j) as f64 / 1499.0).sin();
    let modes = Mat::from_fn(60, 1500, |i, j| T::from_real(mode(i, j)));
    let [ours, classical] = [Method::Auto, Method::Qrcp].map(|chosen| {
        let sensors = columns(&modes, &method(chosen).rank(60).id(&modes).unwrap().columns);
        norm(&rqrcp::lstsq(sensors, Mat::identity(60, 60)).unwrap().x)
    });
    assert!(ours < 1.1 * classical, "{}: {}", T::NAME, ours / classical);
}

fn cur_is_near_the_id<T: Scalar>() {
    for unit in [1.0, T::MIN_POSITIVE.sqrt()] {
        let (a, options) = (
            scale_columns(&with_spectrum::<T>(210, 190, &falling(190, 1e-8)), |_| unit),
            Options::new().rank(40),
        );
        let cur = options.cur(&a).unwrap();
        let rows = adjoint(&columns(&adjoint(&a), &cur.rows));
        let error = relative_error(
            &times(&times(&widen(&columns(&a, &cur.columns)), &widen(&cur.core)), &widen(&rows)),
            &widen(&a),
        );
        assert!((cur.error / error - 1.0).abs() < 0.01 && error < 2.0 * options.id(&a).unwrap().error);
    }
}

fn bases_are_orthonormal_and_complete<T: Scalar>() {
    for (m, n, rank) in [(0, 3, 0), (5, 4, 0), (30, 30, 30), (40, 210, 40), (220, 190, 67)] {
        let a = with_spectrum::<T>(m, n, &falling(rank, 0.01));
        let qr = rqrcp::qr(&a).unwrap();
        let (range, null) = (qr.range_basis().unwrap(), qr.null_basis().unwrap());
        assert_eq!((range.rows(), range.cols(), null.rows(), null.cols()), (m, rank, n, n - rank));
        assert!(orthogonality(&range) < THRESHOLD && orthogonality(&null) < THRESHOLD);
        assert!(
            relative_error(&widen(&times(&range, &times(&adjoint(&range), &a))), &widen(&a))
                < 30.0 * T::EPSILON
        );
        assert!(norm(&times(&a, &null)) <= 30.0 * T::EPSILON * norm(&a));
    }
    assert!(matches!(
        method(Method::Qr).qr(gaussian::<T>(3, 3, 1)).unwrap().null_basis(),
        Err(Error::UnsuitableMethod { .. })
    ));
}

/// `copies` of Kahan's matrix along the diagonal, with phases on the rows if the type has them.
fn kahan<T: Scalar>(order: usize, copies: usize) -> Mat<T> {
    Mat::from_fn(order * copies, order * copies, |row, col| {
        let (i, j) = (row % order, col % order);
        let entry = if row / order != col / order || i > j {
            0.0
        } else if i == j {
            1.0
        } else {
            -0.25
        };
        let angle = if T::IS_COMPLEX { row as f64 } else { 0.0 };
        T::from_parts(angle.cos(), angle.sin())
            .scaled(entry * 0.9375f64.powf(i as f64 / 2.0) * (1.0 - 4.0 * T::EPSILON.sqrt()).powi(j as i32))
    })
}

fn strong_pivoting_truncates_kahan_well<T: Scalar>() {
    let order = if T::EPSILON < 1e-10 { 100 } else { 36 };
    for copies in [1, 3] {
        let (a, rank) = (kahan::<T>(order, copies), (order - 1) * copies);
        // Two sweeps of the QLP iteration pin the last singular values down.
        let optimal = method(Method::Qr)
            .qr(adjoint(&method(Method::Qr).qr(adjoint(&widen(&a))).unwrap().r().unwrap()))
            .unwrap();
        let optimal = optimal.diagonal().iter().copied().fold(f64::INFINITY, f64::min)
            * (copies as f64).sqrt()
            / norm(&a);
        assert!(
            method(Method::Qrcp).rank(rank).qr(&a).unwrap().error() > 500.0 * optimal,
            "the matrix defeats classical pivots"
        );
        for chosen in pivoted_methods() {
            let strong = method(chosen).strong(true);
            let mut stored = a.clone();
            let qr = strong.clone().rank(rank).qr_in_place(&mut stored, &mut Workspace::new()).unwrap();
            assert_stable(&a, &qr);
            assert!(
                true_error(&a, &qr) < 10.0 * optimal,
                "{chosen}, {}: {}",
                T::NAME,
                true_error(&a, &qr) / optimal
            );
            assert_eq!(strong.clone().tolerance(20.0 * optimal).qr(&a).unwrap().factored(), rank, "{chosen}");
            assert_eq!(strong.rcond(20.0 * optimal * norm(&a)).qr(&a).unwrap().rank(), rank, "{chosen}");
        }
    }
}

fn strong_pivoting_leaves_good_pivots_alone<T: Scalar>() {
    let options = Options::new().method(Method::Rqrcp).rank(50);
    let a = gaussian::<T>(200, 170, 2);
    assert!(
        options.clone().strong(true).qr(&a).unwrap().r().unwrap() == options.qr(&a).unwrap().r().unwrap()
    );

    let ones = Mat::from_fn(60, 50, |_, _| T::ONE);
    for (a, rank) in [
        (Mat::zeros(0, 3), 0),
        (Mat::zeros(4, 3), 0),
        (gaussian(1, 5, 3), 1),
        (ones, 1),
        (with_spectrum(90, 99, &falling(40, 0.01)), 40),
    ] {
        let qr = Options::new().strong(true).qr(&a).unwrap();
        assert_stable(&a, &qr);
        assert_eq!(qr.rank(), rank);
    }
}

#[test]
fn strong_pivoting_survives_an_inverse_that_overflows() {
    let a = kahan::<f32>(420, 1);
    let qr = method(Method::Qrcp).strong(true).rcond(0.0).rank(400).qr(&a).unwrap();
    assert_stable(&a, &qr);
    let id = method(Method::Qrcp).strong(true).rcond(0.0).rank(400).id(&a).unwrap();
    assert!(id.coefficients.as_slice().iter().all(|x| x.abs() < 10.0));
}

#[test]
fn cur_is_no_worse_at_a_higher_rank() {
    let a = Mat::from_fn(500, 300, |i, j| 1.0 / (1 + i + j) as f64);
    for rank in [14, 18, 22, 30, 60] {
        let cur = Options::new().rank(rank).cur(&a).unwrap();
        let rebuilt = times(&times(&columns(&a, &cur.columns), &cur.core), &rows(&a, &cur.rows));
        let error = relative_error(&widen(&rebuilt), &widen(&a));
        assert!(error < 5e-8 && cur.error < 5e-8, "rank {rank}: {error}, reported as {}", cur.error);
    }
}

#[test]
fn a_column_for_each_row_leaves_no_large_coefficient() {
    let (points, centres) = (gaussian::<f64>(2, 6000, 1), gaussian::<f64>(2, 30, 2));
    let bumps = Mat::from_fn(6000, 30, |i, j| {
        (-(points[(0, i)] - centres[(0, j)]).hypot(points[(1, i)] - centres[(1, j)]).powi(2) / 4.0).exp()
    });
    let modes = adjoint(&method(Method::Qr).qr(bumps).unwrap().thin_q().unwrap());
    for keep in [0, 2] {
        let id = Options::new().rank(30).keep(keep).id(&modes).unwrap();
        assert!(id.method == Method::Hybrid && id.columns[..keep].iter().copied().eq(0..keep));
        assert!(id.coefficients.block(keep.., ..).to_mat().as_slice().iter().all(|x| x.abs() <= 1.1));
        let rebuilt = times(&columns(&modes, &id.columns), &id.coefficients);
        assert!(relative_error(&widen(&rebuilt), &widen(&modes)) < 1e-13);
    }
}
