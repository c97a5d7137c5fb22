//! $QR$ factorization with column pivoting, at nearly the speed of unpivoted
//! $QR$
//!
//! classical pivoting reads the trailing matrix $A$ once for each pivot. here a
//! block of pivots is chosen from a sample $B = \Omega A$, where $\Omega$ is
//! random and has a few more rows than the block has columns. the block is then
//! factored and applied with matrix products, and the sample is updated as
//! $$B_2 \gets B_2 - B_1 R_{11}^{-1} R_{12}.$$
//! this is algorithm 4 of duersch and gu, "randomized qr with column pivoting",
//! siam j. sci. comput. 39(4), 2017, with two safeguards:
//!
//! - the true column norms are tracked, and a block ends before a pivot that is
//!   much shorter than the longest column was. no entry on the diagonal of $R$
//!   then exceeds an earlier one by more than a factor of 10
//! - a new sample is drawn when the update can no longer be trusted, as happens
//!   past the numerical rank
//!
//! once the trailing matrix has fewer entries than `blocking_threshold`, the
//! pivots are the classical ones, and no sample is needed
//!
//! the results are laid out as those of `col_pivoting::factor::qr_in_place`,
//! and are the same from run to run
#![allow(non_snake_case)]

use faer::dyn_stack::{MemStack, StackReq};
use faer::linalg::householder::{
	apply_block_householder_transpose_on_the_left_in_place_with_conj as reflect,
	make_householder_in_place, upgrade_householder_factor,
};
use faer::linalg::matmul::matmul;
use faer::linalg::qr::col_pivoting::factor::{ColPivQrInfo, ColPivQrParams};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::linalg::{temp_mat_scratch, temp_mat_zeroed};
use faer::mat::AsMatMut;
use faer::perm::{PermRef, swap_cols_idx};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::traits::math_utils::*;
use faer::traits::{ComplexField, RealField, SignedIndex};
use faer::{Accum, ColMut, ColRef, Conj, Index, MatMut, MatRef, Par, Spec};

/// the most pivots that are chosen at a time
const MAX_WIDTH: usize = 64;
/// the rows that the sample has beyond those
const PADDING: usize = 8;
/// how much shorter than the longest column a pivot may be. the bound of 10
/// leaves room for the errors in the tracked norms
const MAX_FALL: f64 = 7.0;

/// what is known of a column of the trailing matrix
struct Column<R> {
	/// its norm, downdated
	norm: R,
	/// its norm when that was last computed outright
	computed: R,
	/// during selection, the factor that gives its sample the right norm
	weight: R,
	/// and the weighted square of what the pivots so far leave of its sample
	score: R,
}

/// the generator splitmix64, from steele, lea and flood, "fast splittable
/// pseudorandom number generators", oopsla 2014, with the constants of vigna's
/// version
struct SplitMix64(u64);

impl SplitMix64 {
	/// the next number, uniform between $-1$ and $1$
	#[inline]
	fn uniform(&mut self) -> f64 {
		self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
		let x = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
		let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
		(x ^ (x >> 31)) as i64 as f64 * (1.0 / i64::MAX as f64)
	}
}

/// the most pivots to choose at a time in a matrix of this shape, and the rows
/// of the sample to choose them from. a single pivot needs no sample
fn blocking(
	nrows: usize,
	ncols: usize,
	block_size: usize,
	params: &ColPivQrParams,
) -> (usize, usize) {
	let width = block_size.min(MAX_WIDTH).min(nrows).min(ncols);
	if width > 1 && nrows.saturating_mul(ncols) >= params.blocking_threshold {
		(width, width + PADDING)
	} else {
		(1, 0)
	}
}

/// computes the layout of required workspace for performing a $QR$
/// decomposition with randomized column pivoting
pub fn qr_in_place_scratch<I: Index, T: ComplexField>(
	nrows: usize,
	ncols: usize,
	block_size: usize,
	par: Par,
	params: Spec<ColPivQrParams, T>,
) -> StackReq {
	let _ = (par, core::marker::PhantomData::<I>);
	let (width, sample_rows) = blocking(nrows, ncols, block_size, &params);
	let mat = temp_mat_scratch::<T>;
	StackReq::all_of(&[
		StackReq::new::<Column<T::Real>>(ncols),
		StackReq::new::<usize>(width),
		mat(sample_rows, ncols),
		StackReq::any_of(&[
			mat(sample_rows, nrows),
			mat(sample_rows, width).and(mat(ncols, 1)),
			mat(nrows, width).and(mat(width, ncols)),
		]),
	])
}

/// factors $A P^\top = Q R$, overwriting `A` with $R$ and the householder basis
/// of $Q$, and `Q_coeff` with its block householder factors
///
/// a column with an entry that is not finite is ordered as if it were zero, so
/// it spoils no column that comes before it
///
/// # panics
/// unless `Q_coeff` has at least one row and `min(nrows, ncols)` columns, and
/// both permutations have `ncols` entries
#[track_caller]
pub fn qr_in_place<'out, I: Index, T: ComplexField>(
	mut A: MatMut<'_, T>,
	mut Q_coeff: MatMut<'_, T>,
	col_perm: &'out mut [I],
	col_perm_inv: &'out mut [I],
	par: Par,
	stack: &mut MemStack,
	params: Spec<ColPivQrParams, T>,
) -> (ColPivQrInfo, PermRef<'out, I>) {
	let ((m, n), (block_size, size)) = (A.shape(), Q_coeff.shape());
	assert!(block_size > 0 && size == Ord::min(m, n));
	assert!(col_perm.len() == n && col_perm_inv.len() == n);
	let index = |j: usize| I::from_signed(I::Signed::truncate(j));
	for (j, original) in col_perm.iter_mut().enumerate() {
		*original = index(j);
	}

	let scale = safe_scale(&A.norm_max());
	if let Some(scale) = &scale {
		for column in A.rb_mut().col_iter_mut() {
			multiply(column, scale);
		}
	}

	let (max_width, sample_rows) = blocking(m, n, block_size, &params);
	let (mut columns, stack) = stack.make_with(n, |j| {
		let norm = finite_norm(A.rb().col(j));
		Column {
			computed: copy(&norm),
			norm,
			weight: zero(),
			score: zero(),
		}
	});
	let (mut pivots, stack) = stack.make_with(max_width, |_| 0usize);
	let (mut B, stack) = temp_mat_zeroed::<T, _, _>(sample_rows, n, stack);
	let mut B = B.as_mat_mut();
	let mut rng = SplitMix64(0);
	// the longest column when the sample was drawn, unless there is no sample
	let mut drawn = None;
	let mut transposition_count = 0;

	let mut k = 0;
	while k < size {
		let is_large = (m - k) * (n - k) >= params.par_threshold;
		let par = if is_large { par } else { Par::Seq };
		let (offset, start) = (k % block_size, k - k % block_size);
		let end = Ord::min(start + block_size, size);
		let (max_width, _) = blocking(m - k, n - k, block_size, &params);
		let mut width = Ord::min(max_width, end - k);

		pivots[0] = longest_column(&columns[k..]);
		let longest = copy(&columns[k + pivots[0]].norm);
		// if all that is left has underflowed, any order will do
		let is_negligible = longest < min_positive();
		// the update leaves errors in proportion to the sample as drawn
		let is_sampled = max_width > 1 && !is_negligible;
		drawn = drawn
			.filter(|d| is_sampled && longest >= d * sqrt(&eps::<T::Real>()));
		if is_sampled {
			let mut B = B.rb_mut().get_mut(.., k..);
			if drawn.is_none() {
				draw(B.rb_mut(), A.rb().get(k.., k..), &mut rng, par, stack);
				drawn = Some(copy(&longest));
			}
			let pivots = &mut pivots[..width];
			width = select(B.rb(), &mut columns[k..], pivots, par, stack);
		}
		for i in 0..if is_negligible { 0 } else { width } {
			// an earlier swap may have moved the column away
			let mut j = pivots[i];
			while j < i {
				j = pivots[j];
			}
			pivots[i] = j;
			if j != i {
				swap_cols_idx(A.rb_mut(), k + i, k + j);
				swap_cols_idx(B.rb_mut(), k + i, k + j);
				columns.swap(k + i, k + j);
				col_perm.swap(k + i, k + j);
				transposition_count += 1;
			}
		}

		let H = Q_coeff.rb_mut().submatrix_mut(offset, k, width, width);
		let least = if is_negligible {
			zero()
		} else {
			&longest * from_f64::<T::Real>(1.0 / MAX_FALL)
		};
		width = eliminate(A.rb_mut().get_mut(k.., k..), H, &least, par, stack);
		if offset > 0 && k + width == end {
			// several steps have each filled in a part of this block's factor
			let H = Q_coeff.rb_mut().get_mut(..end - start, start..end);
			let basis = A.rb().get(start.., start..end);
			upgrade_householder_factor(H, basis, end - start, 1, par);
		}

		let (R, A22) = A.rb().get(k.., k..).split_at_row(width);
		let (R12, A22) = (R.get(.., width..), A22.get(.., width..));
		downdate(&mut columns[k + width..], R12, A22);
		let B = B.rb_mut().get_mut(.., k..);
		drawn = drawn.filter(|_| update_sample(B, R, m, par));
		k += width;
	}

	if let Some(inverse) = scale.as_ref().map(recip) {
		for (j, column) in A.col_iter_mut().enumerate() {
			multiply(column.get_mut(..Ord::min(j + 1, m)), &inverse);
		}
	}
	for (j, original) in col_perm.iter().enumerate() {
		col_perm_inv[original.zx()] = index(j);
	}
	let info = ColPivQrInfo {
		transposition_count,
	};
	(info, PermRef::new_checked(col_perm, col_perm_inv, n))
}

/// what to multiply a matrix by, if its `largest` entry is so large that sums
/// could overflow, or so small that underflow would cost digits
fn safe_scale<R: RealField>(largest: &R) -> Option<R> {
	if *largest > max_positive::<R>() * eps::<R>() {
		Some(eps())
	} else if *largest < sqrt_min_positive() {
		Some(sqrt_max_positive())
	} else {
		None
	}
}

fn multiply<T: ComplexField>(x: ColMut<'_, T>, factor: &T::Real) {
	for entry in x.iter_mut() {
		*entry = mul_real(entry, factor);
	}
}

/// the norm of `x`, or zero if that is not finite
fn finite_norm<T: ComplexField>(x: ColRef<'_, T>) -> T::Real {
	let norm = if x.nrows() == 1 {
		abs(&x[0])
	} else if x.row_stride() == 1 {
		x.norm_l2()
	} else {
		// `norm_l2` squares the norm of a strided column, which halves its range
		x.iter()
			.fold(zero(), |norm, entry| hypot(&norm, &abs(entry)))
	};
	if is_finite(&norm) { norm } else { zero() }
}

/// the index of the first of the longest `columns`
fn longest_column<R: RealField>(columns: &[Column<R>]) -> usize {
	let mut best = 0;
	for j in 1..columns.len() {
		if columns[j].norm > columns[best].norm {
			best = j;
		}
	}
	best
}

/// $B = \Omega A$, where $\Omega$ has uniform entries between $-1$ and $1$
fn draw<T: ComplexField>(
	B: MatMut<'_, T>,
	A: MatRef<'_, T>,
	rng: &mut SplitMix64,
	par: Par,
	stack: &mut MemStack,
) {
	let (mut omega, _) =
		temp_mat_zeroed::<T, _, _>(B.nrows(), A.nrows(), stack);
	let mut omega = omega.as_mat_mut();
	for column in omega.rb_mut().col_iter_mut() {
		for entry in column.iter_mut() {
			*entry = from_f64(rng.uniform());
		}
	}
	matmul(B, Accum::Replace, omega.rb(), A, one(), par);
}

/// finds the first `pivots` of classical pivoting on the sample `B`, and
/// returns how many are worth trying
///
/// each column of `B` counts as having the norm of its column of the matrix, so
/// the first pivot is the longest column, which the caller puts in `pivots[0]`
fn select<T: ComplexField>(
	B: MatRef<'_, T>,
	columns: &mut [Column<T::Real>],
	pivots: &mut [usize],
	par: Par,
	stack: &mut MemStack,
) -> usize {
	let rows = B.nrows();
	let (mut Q, stack) = temp_mat_zeroed::<T, _, _>(rows, pivots.len(), stack);
	let (mut dots, _) = temp_mat_zeroed::<T, _, _>(B.ncols(), 1, stack);
	let (mut Q, mut dots) = (Q.as_mat_mut(), dots.as_mat_mut());

	let mut best = pivots[0];
	let unit = recip(&columns[best].norm);
	for (column, b) in core::iter::zip(&mut *columns, B.col_iter()) {
		let norm = &column.norm * &unit;
		column.weight = &norm * recip(&max(&b.norm_l2(), &min_positive()));
		column.score = abs2(&norm);
	}

	for i in 0..pivots.len() {
		pivots[i] = best;
		columns[best].score = from_f64(-1.0);
		if i + 1 == pivots.len() {
			break;
		}

		// gram-schmidt, twice, gives the pivot's direction
		let (basis, q) = Q.rb_mut().get_mut(.., ..i + 1).split_at_col_mut(i);
		let (basis, mut q) = (basis.rb(), q);
		q.copy_from(B.subcols(best, 1));
		for _ in 0..2 {
			let mut c = dots.rb_mut().get_mut(..i, ..);
			let (adjoint, seq) = (basis.adjoint(), Par::Seq);
			matmul(c.rb_mut(), Accum::Replace, adjoint, q.rb(), one(), seq);
			matmul(q.rb_mut(), Accum::Add, basis, c.rb(), -one::<T>(), seq);
		}
		let scale = recip(&max(&q.norm_l2(), &min_positive()));
		multiply(q.rb_mut().col_mut(0), &scale);
		matmul(dots.rb_mut(), Accum::Replace, B.adjoint(), q, one(), par);

		// a sample loses a dimension with each pivot. a column that has shrunk
		// by much more than that explains would end the block anyway
		let share = (rows - i - 1) as f64 / rows as f64;
		let mut most = from_f64::<T::Real>(share * abs2(&(1.4 / MAX_FALL)));
		let mut next = None;
		let dots = dots.rb().col(0).iter();
		for (j, (column, dot)) in columns.iter_mut().zip(dots).enumerate() {
			column.score = &column.score - abs2(&mul_real(dot, &column.weight));
			if column.score > most {
				(next, most) = (Some(j), copy(&column.score));
			}
		}
		let Some(next) = next else { return i + 1 };
		best = next;
	}
	pivots.len()
}

/// factors as many of the first columns of `A` as `H` has, and reflects the
/// others. it stops before a diagonal entry below `least`, unless that is the
/// first, and returns the number of columns that are factored
fn eliminate<T: ComplexField>(
	A: MatMut<'_, T>,
	mut H: MatMut<'_, T>,
	least: &T::Real,
	par: Par,
	stack: &mut MemStack,
) -> usize {
	let width = H.ncols();
	// a copy is contiguous, and leaves the columns that are not kept intact
	let (mut panel, stack) =
		temp_mat_zeroed::<T, _, _>(A.nrows(), width, stack);
	let mut panel = panel.as_mat_mut();
	panel.copy_from(A.rb().get(.., ..width));
	factor_panel(panel.rb_mut(), H.rb_mut(), par, stack);

	let kept = (1..width)
		.find(|&i| abs(&panel[(i, i)]) < *least)
		.unwrap_or(width);
	let (basis, H) = (panel.rb().get(.., ..kept), H.rb().get(..kept, ..kept));
	let (mut factored, rest) = A.split_at_col_mut(kept);
	factored.copy_from(basis);
	reflect(basis, H, Conj::Yes, rest, par, stack);
	kept
}

/// the recursive $QR$ of elmroth and gustavson. unlike
/// `no_pivoting::factor::qr_in_place`, it never skips a dependent column, which
/// would move the later ones off the diagonal
fn factor_panel<T: ComplexField>(
	mut A: MatMut<'_, T>,
	mut H: MatMut<'_, T>,
	par: Par,
	stack: &mut MemStack,
) {
	let width = A.ncols();
	let step = if width > 8 { width.div_ceil(2) } else { 1 };
	for k in (0..width).step_by(step) {
		let end = Ord::min(k + step, width);
		let (mut basis, rest) =
			A.rb_mut().get_mut(k.., k..).split_at_col_mut(end - k);
		let mut H = H.rb_mut().get_mut(k..end, k..end);
		if step == 1 {
			let (mut head, tail) =
				basis.rb_mut().col_mut(0).split_at_row_mut(1);
			let info = make_householder_in_place(&mut head[0], tail);
			H[(0, 0)] = from_real(&info.tau);
		} else {
			factor_panel(basis.rb_mut(), H.rb_mut(), par, stack);
		}
		reflect(basis.rb(), H.rb(), Conj::Yes, rest, par, stack);
	}
	upgrade_householder_factor(H, A.rb(), width, step, par);
}

/// takes the new rows `R12` off the norms. one that has lost half its digits is
/// computed afresh from the trailing matrix `A22`, as in lapack working note 176
fn downdate<T: ComplexField>(
	columns: &mut [Column<T::Real>],
	R12: MatRef<'_, T>,
	A22: MatRef<'_, T>,
) {
	let limit = sqrt(&sqrt(&eps::<T::Real>()));
	for (j, column) in columns.iter_mut().enumerate() {
		let unit = recip(&max(&column.norm, &min_positive()));
		let share = one::<T::Real>() - abs2(&(finite_norm(R12.col(j)) * unit));
		column.norm = &column.norm * sqrt(&max(&share, &zero()));
		if column.norm < &column.computed * &limit {
			column.norm = finite_norm(A22.col(j));
			column.computed = copy(&column.norm);
		}
	}
}

/// takes the finished rows `R` out of the sample `B`, and says whether it can
/// still be trusted. the matrix has `nrows` rows
fn update_sample<T: ComplexField>(
	B: MatMut<'_, T>,
	R: MatRef<'_, T>,
	nrows: usize,
	par: Par,
) -> bool {
	let ((mut V, B2), (R11, R12)) =
		(B.split_at_col_mut(R.nrows()), R.split_at_col(R.nrows()));
	solve_lower_triangular_in_place(
		R11.transpose(),
		V.rb_mut().transpose_mut(),
		par,
	);
	// $V = B_1 R_{11}^{-1}$ is $\Omega Q_1$, unless $R_{11}$ is nearly singular
	let bound = sqrt(&from_f64::<T::Real>(nrows as f64));
	let is_trusted = V.rb().is_all_finite() && V.norm_max() <= bound;
	if is_trusted {
		matmul(B2, Accum::Add, V.rb(), R12, -one::<T>(), par);
	}
	is_trusted
}
