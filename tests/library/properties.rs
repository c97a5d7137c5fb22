//! Any method, shape, type, block size, padding, rank, team and back end gives a stable QR.

use proptest::prelude::*;
use proptest::sample::select;
use rqrcp::{MatMut, Method, Options, Scalar, Simd, Team, Workspace, c32, c64};

use crate::support::*;

#[derive(Clone, Debug)]
struct Case {
    shape: (usize, usize),
    /// The true rank, if it is to be deficient.
    rank: Option<usize>,
    gap: usize,
    seed: u64,
    options: Options,
}

fn cases(shapes: impl Strategy<Value = (usize, usize)>) -> impl Strategy<Value = Case> {
    let back_ends: Vec<Simd> = Simd::ALL.iter().copied().filter(|simd| simd.is_available()).collect();
    let methods = prop_oneof![Just(Method::Rqrcp), Just(Method::Hybrid), select(Method::ALL)];
    let teams = select([1, 2, 3, 24].map(|threads| Team::new(threads).unwrap()).to_vec());
    let sizes = (1..50usize, 0..12usize, proptest::option::of(0..140usize), 12..22u32);
    let options = (methods, select(back_ends), teams, sizes).prop_map(
        |(chosen, simd, team, (block, padding, stop, cache))| {
            method(chosen)
                .simd(simd)
                .team(&team)
                .block(block)
                .padding(padding)
                .rank(stop.unwrap_or(usize::MAX))
                .cache_bytes(1 << cache)
        },
    );
    (shapes, proptest::option::of(0..40usize), 0..5usize, any::<u64>(), options).prop_map(
        |(shape, rank, gap, seed, options)| Case { shape, rank, gap, seed, options: options.seed(seed) },
    )
}

fn check<T: Scalar>(Case { shape: (m, n), rank, gap, seed, options }: Case) {
    let a = match rank {
        Some(rank) => times(&gaussian(m, rank, seed), &gaussian(rank, n, !seed)),
        None => gaussian(m, n, seed),
    };
    let qr = options.qr(&a).unwrap();
    assert_stable(&a, &qr);
    let error = true_error(&a, &qr);
    assert!((qr.error() - error).abs() <= 0.01 * error + 100.0 * T::EPSILON, "{} is not {error}", qr.error());

    // In place, with NaN between the columns, the bits are the same.
    let mut data = vec![T::from_real(f64::NAN); (m + gap) * n];
    let mut view = MatMut::from_strided_slice(&mut data, m, n, m + gap).unwrap();
    view.copy_from(a.as_ref());
    let in_place = options.qr_in_place(view, &mut Workspace::new()).unwrap();
    assert!(
        in_place.r().unwrap() == qr.r().unwrap()
            && in_place.thin_q() == qr.thin_q()
            && in_place.permutation() == qr.permutation()
    );
    assert_eq!(data.iter().filter(|x| x.real().is_nan()).count(), gap * n);
}

fn check_in_type(index: usize, case: Case) {
    [check::<f64>, check::<f32>, check::<c64>, check::<c32>][index](case);
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn small_matrices(index in 0..4usize, case in cases(prop_oneof![(0..9usize, 0..9usize), (0..130usize, 0..130usize)])) {
        check_in_type(index, case);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn matrices_large_enough_for_a_team(
        index in 0..4usize,
        case in cases(prop_oneof![(250..400usize, 250..400usize), (3000..6000usize, 50..90usize), (50..90usize, 3000..5000usize)]),
    ) {
        check_in_type(index, case);
    }
}
