use faer::c32;
use faer::traits::math_utils::*;

use super::*;

/// checks the factors and the bound on the diagonal, and returns $R$
#[track_caller]
fn check<T: ComplexField>(A: &Mat<T>, block_size: usize) -> Mat<T> {
	let mut QR = A.clone();
	let factors = Factors::new(QR.as_mut(), block_size, Pivoting::Randomized);
	let errors = factors.reconstruct(QR.as_ref()) - A;
	for (error, column) in errors.col_iter().zip(A.col_iter()) {
		let limit =
			column.norm_l2() * eps::<T::Real>() * from_f64::<T::Real>(200.0);
		assert!(error.norm_l2() <= limit, "{:?}", error.norm_l2());
	}

	let mut least = infinity::<T::Real>();
	for entry in QR.diagonal().column_vector().iter().map(abs) {
		let limit = max(&least, &min_positive()) * from_f64::<T::Real>(10.0);
		assert!(entry <= limit, "{entry:?} after {least:?}");
		least = min(&least, &entry);
	}

	let perm = &factors.perm[0];
	let inversions = (0..perm.len())
		.map(|j| perm[..j].iter().filter(|&&i| i > perm[j]).count())
		.sum::<usize>();
	assert_eq!(inversions % 2, factors.transposition_count % 2);
	upper(QR.as_ref())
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
fn faer_solves_with_the_factors_of_a_strided_matrix() {
	let (A, X) = (uniform(70, 50, 4), uniform(50, 2, 5));
	let mut stored = A.transpose().reverse_rows().to_owned();
	let mut QR = stored.as_mut().reverse_rows_mut().transpose_mut();
	let factors = Factors::new(QR.as_mut(), 16, Pivoting::Randomized);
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

#[test]
fn entries_that_are_not_finite_spread_without_a_panic() {
	for bad in [f64::NAN, f64::INFINITY] {
		let mut A = uniform(30, 30, 6);
		A[(4, 7)] = bad;
		Factors::new(A.as_mut(), 8, Pivoting::Randomized);
		assert!(!A.is_all_finite());
	}
}
