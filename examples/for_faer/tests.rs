use faer::traits::math_utils::*;
use faer::{c32, c64, fx128};

use super::*;

/// thresholds so low that a small matrix is sampled and shared among threads
fn eager<T: ComplexField>() -> Spec<ColPivQrParams, T> {
	let mut params = Spec::<ColPivQrParams, T>::default();
	(params.blocking_threshold, params.par_threshold) = (0, 0);
	params
}

fn factor<T: ComplexField>(A: MatMut<'_, T>, block_size: usize) -> Factors<T> {
	Factors::new(A, block_size, Pivoting::Randomized, Par::Seq, eager())
}

/// checks the factors of `A` and the bound on the diagonal, and returns $R$
#[track_caller]
fn verify<T: ComplexField>(
	A: &Mat<T>,
	QR: MatRef<'_, T>,
	factors: &Factors<T>,
) -> Mat<T> {
	let errors = factors.reconstruct(QR) - A;
	for (error, column) in errors.col_iter().zip(A.col_iter()) {
		let limit =
			column.norm_l2() * eps::<T::Real>() * from_f64::<T::Real>(200.0);
		assert!(error.norm_l2() <= limit, "{:?}", error.norm_l2());
	}

	let mut least = infinity::<T::Real>();
	for entry in QR.diagonal().column_vector().iter().map(abs) {
		let tenth = &entry * from_f64::<T::Real>(0.1);
		let limit = max(&least, &min_positive());
		assert!(tenth <= limit, "{entry:?} after {least:?}");
		least = min(&least, &entry);
	}

	let perm = &factors.perm[0];
	let inversions = (0..perm.len())
		.map(|j| perm[..j].iter().filter(|&&i| i > perm[j]).count())
		.sum::<usize>();
	assert_eq!(inversions % 2, factors.transposition_count % 2);
	upper(QR)
}

/// factors `A`, and returns $R$ once it is verified
#[track_caller]
fn check<T: ComplexField>(A: &Mat<T>, block_size: usize) -> Mat<T> {
	let mut QR = A.clone();
	let factors = factor(QR.as_mut(), block_size);
	verify(A, QR.as_ref(), &factors)
}

#[test]
fn every_shape_and_block_size_is_factored() {
	for (m, n) in [(0, 0), (0, 3), (3, 0), (1, 1), (9, 40), (40, 9), (90, 80)] {
		for block_size in [1, 5, 32, 70] {
			check(&uniform(m, n, 1), block_size);
		}
	}
}

#[test]
fn the_rank_shows_among_repeated_and_zero_columns() {
	let low = uniform(90, 20, 1) * uniform(20, 40, 2);
	let A =
		Mat::from_fn(
			90,
			100,
			|i, j| if j < 20 { 0.0 } else { low[(i, j / 2 - 10)] },
		);
	let complex = Mat::from_fn(45, 100, |i, j| {
		c32::new(A[(i, j)] as f32, A[(i + 45, j)] as f32)
	});
	assert!(check(&A, 16).get(20.., ..).norm_l2() < 1e-12);
	assert!(check(&complex, 16).get(20.., ..).norm_l2() < 1e-3);
	assert!(
		check(&Mat::<f64>::ones(70, 70), 16).get(1.., ..).norm_l2() < 1e-12
	);
	assert_eq!(check(&Mat::<f64>::zeros(30, 30), 8).norm_l2(), 0.0);
}

/// a rank of 11, of which `f64` would round 5 away
fn check_rank_in_fx128(block_size: usize) {
	let (X, Y) = (uniform(30, 11, 1), uniform(11, 36, 2));
	let size = |k| if k < 6 { 1.0 } else { 1e-20 };
	let mut A = Mat::from_fn(30, 36, |i, j| {
		(0..11).fold(zero::<fx128>(), |sum, k| {
			sum + fx128::from(size(k) * X[(i, k)]) * fx128::from(Y[(k, j)])
		})
	});
	A.col_mut(2).fill(zero());
	let R = check(&A, block_size);
	assert!(abs(&R[(10, 10)]) > from_f64(1e-22));
	assert!(R.get(11.., ..).norm_l2() < from_f64(1e-28));
}

#[test]
fn fx128_keeps_its_digits_a_column_at_a_time() {
	check_rank_in_fx128(1);
}

#[test]
#[ignore = "faer 0.24.4 multiplies such matrices only in its own tests, so `try_in_faer` runs this"]
fn fx128_keeps_its_digits_in_blocks() {
	check_rank_in_fx128(8);
}

#[test]
fn graded_and_scaled_rows_get_pivots_like_the_classical_ones() {
	for (decades, scale) in
		[(8.0, 1.0), (100.0, 1.0), (8.0, 1e-280), (8.0, 1e300)]
	{
		let unscaled = graded(uniform(100, 120, 3), decades);
		let (ours, theirs) = (
			check(&(&unscaled * scale), 32) / scale,
			unscaled.col_piv_qr(),
		);
		for k in (0..90).step_by(10) {
			let [ours, theirs] =
				[ours.as_ref(), theirs.R()].map(|R| R.get(k.., ..).norm_l2());
			assert!(
				ours < 3.0 * theirs,
				"{decades} decades, after {k} columns"
			);
		}
	}
}

#[test]
fn every_scale_gives_the_same_factors_in_either_layout() {
	let A = graded(uniform(24, 20, 7), 8.0);
	let mut expected = A.clone();
	let perm = factor(expected.as_mut(), 8).perm;
	for scale in [-1010, -700, -400, 600, 1022].map(|power| 2f64.powi(power)) {
		let mut by_columns = &A * scale;
		let mut by_rows = by_columns.transpose().to_owned();
		for mut QR in [by_columns.as_mut(), by_rows.as_mut().transpose_mut()] {
			assert_eq!(factor(QR.as_mut(), 8).perm, perm, "{scale:e}");
			let error = upper(QR.as_ref()) / scale - upper(expected.as_ref());
			assert!(error.norm_l2() < 1e-14, "{scale:e}");
		}
	}
}

#[test]
fn pivots_are_classical_below_the_blocking_threshold() {
	let A = uniform(40, 50, 8);
	let first_classical_pivot = |blocking_threshold| {
		let (mut QR, mut params) = (A.clone(), eager());
		params.blocking_threshold = blocking_threshold;
		let factors = Factors::new(
			QR.as_mut(),
			8,
			Pivoting::Randomized,
			Par::Seq,
			params,
		);
		let R = verify(&A, QR.as_ref(), &factors);
		let is_passed_over = |k: usize| {
			let mut rest = R.get(k.., k + 1..).col_iter();
			rest.any(|column| column.norm_l2() > 1.000001 * R[(k, k)].abs())
		};
		(0..40).rfind(|&k| is_passed_over(k)).map_or(0, |k| k + 1)
	};
	assert_eq!(first_classical_pivot(40 * 50 + 1), 0);
	assert!((1..=16).contains(&first_classical_pivot(24 * 34 + 1)));
	assert!(first_classical_pivot(0) > 16);
}

/// faer's default is to use every thread of the pool, if it has the feature
/// `rayon`, so run this with `--features faer-0_24/rayon`
#[test]
fn the_threads_that_faer_has_give_the_same_factors_every_time() {
	let real = graded(uniform(130, 140, 9), 6.0);
	let A =
		Mat::from_fn(130, 70, |i, j| c64::new(real[(i, j)], real[(i, j + 70)]));
	let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build();
	let par = pool.unwrap().install(faer::get_global_parallelism);
	let [first, second] = [(); 2].map(|()| {
		let mut QR = A.clone();
		let factors =
			Factors::new(QR.as_mut(), 24, Pivoting::Randomized, par, eager());
		verify(&A, QR.as_ref(), &factors)
	});
	assert!(first == second);
}

#[test]
fn narrow_indices_and_dirty_outputs_change_nothing() {
	let mut expected = uniform(30, 40, 10);
	let mut QR = expected.clone();
	let factors = factor(expected.as_mut(), 8);
	let mut Q_coeff = Mat::full(8, 30, f64::NAN);
	let (mut fwd, mut inv) = ([u32::MAX; 40], [u32::MAX; 40]);
	let scratch = randomized_qr::qr_in_place_scratch::<u32, f64>;
	randomized_qr::qr_in_place(
		QR.as_mut(),
		Q_coeff.as_mut(),
		&mut fwd,
		&mut inv,
		Par::Seq,
		MemStack::new(&mut MemBuffer::new(scratch(
			30,
			40,
			8,
			Par::Seq,
			eager(),
		))),
		eager(),
	);
	assert!(QR == expected);
	assert_eq!(
		[fwd, inv].map(|p| p.map(|j| j as usize).to_vec()),
		factors.perm
	);
	for j in 0..30 {
		assert!(
			Q_coeff.get(..j % 8 + 1, j) == factors.Q_coeff.get(..j % 8 + 1, j)
		);
	}
}

#[test]
fn faer_solves_with_the_factors_of_a_strided_matrix() {
	let (A, X) = (uniform(70, 50, 4), uniform(50, 2, 5));
	let mut stored = A.transpose().reverse_rows().to_owned();
	let mut QR = stored.as_mut().reverse_rows_mut().transpose_mut();
	let factors = factor(QR.as_mut(), 16);
	let mut rhs = &A * &X;
	let scratch = col_pivoting::solve::solve_lstsq_in_place_scratch::<usize, f64>(
		70,
		50,
		16,
		2,
		Par::Seq,
	);
	col_pivoting::solve::solve_lstsq_in_place(
		QR.as_ref(),
		factors.Q_coeff.as_ref(),
		QR.as_ref().get(..50, ..),
		factors.perm(),
		rhs.as_mut(),
		Par::Seq,
		MemStack::new(&mut MemBuffer::new(scratch)),
	);
	assert!((rhs.get(..50, ..) - X).norm_l2() < 1e-12);
}

/// a sample that was drawn again would change the pivots
#[test]
fn a_column_that_is_not_finite_goes_last_and_costs_no_new_sample() {
	let mut A = uniform(40, 30, 6);
	A.col_mut(7).fill(0.0);
	let mut expected = A.clone();
	let perm = factor(expected.as_mut(), 8).perm;
	for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
		let mut QR = A.clone();
		QR[(4, 7)] = bad;
		assert_eq!(factor(QR.as_mut(), 8).perm, perm);
		assert!(QR.get(.., ..29) == expected.get(.., ..29));
		assert!(!QR.get(..30, 29).is_all_finite());

		let mut QR = Mat::full(20, 20, bad);
		assert_eq!(factor(QR.as_mut(), 8).transposition_count, 0);
		assert!(!upper(QR.as_ref()).is_all_finite());
	}
}
