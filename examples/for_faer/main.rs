//! times `randomized_qr.rs` beside faer's own $QR$ factorizations, and prints
//! the table that a pull request would quote. the arguments are the orders
#![allow(non_snake_case)]

extern crate faer_0_24 as faer;

mod randomized_qr;
#[cfg(test)]
mod tests;

use std::time::Instant;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::qr::col_pivoting::factor::ColPivQrParams;
use faer::linalg::qr::{col_pivoting, no_pivoting};
use faer::perm::PermRef;
use faer::prelude::default;
use faer::traits::ComplexField;
use faer::{Mat, MatMut, MatRef, Par, Spec};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

#[derive(Clone, Copy)]
enum Pivoting {
	None,
	Classical,
	Randomized,
}

/// what a factorization leaves beside its matrix
struct Factors<T> {
	Q_coeff: Mat<T>,
	perm: [Vec<usize>; 2],
	#[cfg_attr(not(test), expect(dead_code))]
	transposition_count: usize,
}

impl<T: ComplexField> Factors<T> {
	/// factors `A` in place, with just the workspace that the method asks for
	fn new(
		A: MatMut<'_, T>,
		block_size: usize,
		pivoting: Pivoting,
		par: Par,
		params: Spec<ColPivQrParams, T>,
	) -> Self {
		let (m, n) = A.shape();
		let mut Q_coeff = Mat::zeros(block_size, Ord::min(m, n));
		let [mut fwd, mut inv] = [(); 2].map(|()| Vec::from_iter(0..n));
		let scratch = match pivoting {
			Pivoting::Classical => {
				col_pivoting::factor::qr_in_place_scratch::<usize, T>
			}
			_ => randomized_qr::qr_in_place_scratch::<usize, T>,
		};
		let mut buffer = MemBuffer::new(scratch(m, n, block_size, par, params));
		let (stack, H) = (MemStack::new(&mut buffer), Q_coeff.as_mut());
		let factor = match pivoting {
			Pivoting::Classical => col_pivoting::factor::qr_in_place,
			_ => randomized_qr::qr_in_place,
		};
		let transposition_count = if let Pivoting::None = pivoting {
			let mut buffer = MemBuffer::new(
				faer::linalg::temp_mat_scratch::<T>(block_size, n),
			);
			let stack = MemStack::new(&mut buffer);
			no_pivoting::factor::qr_in_place(
				A,
				H,
				par,
				stack,
				Default::default(),
			);
			0
		} else {
			let (info, _) =
				factor(A, H, &mut fwd, &mut inv, par, stack, params);
			info.transposition_count
		};
		Self {
			Q_coeff,
			perm: [fwd, inv],
			transposition_count,
		}
	}

	fn perm(&self) -> PermRef<'_, usize> {
		PermRef::new_checked(&self.perm[0], &self.perm[1], self.perm[0].len())
	}

	/// the matrix that faer rebuilds from these and `QR`
	fn reconstruct(&self, QR: MatRef<'_, T>) -> Mat<T> {
		use col_pivoting::reconstruct::{reconstruct, reconstruct_scratch};
		let ((m, n), (block_size, size)) = (QR.shape(), self.Q_coeff.shape());
		let (mut A, R, par) = (Mat::zeros(m, n), upper(QR), Par::Seq);
		let scratch = reconstruct_scratch::<usize, T>(m, n, block_size, par);
		reconstruct(
			A.as_mut(),
			QR.get(.., ..size),
			self.Q_coeff.as_ref(),
			R.as_ref(),
			self.perm(),
			par,
			MemStack::new(&mut MemBuffer::new(scratch)),
		);
		A
	}
}

/// $R$
fn upper<T: ComplexField>(QR: MatRef<'_, T>) -> Mat<T> {
	let size = Ord::min(QR.nrows(), QR.ncols());
	let mut R = Mat::zeros(size, QR.ncols());
	R.copy_from_triangular_upper(QR.get(..size, ..));
	R
}

fn uniform(m: usize, n: usize, seed: u64) -> Mat<f64> {
	let mut rng = SmallRng::seed_from_u64(seed);
	Mat::from_fn(m, n, |_, _| rng.random_range(-1.0..1.0))
}

/// `A`, with rows that fall in size by so many `decades`
fn graded(A: Mat<f64>, decades: f64) -> Mat<f64> {
	let size = |i: usize| 10f64.powf(-decades * i as f64 / A.nrows() as f64);
	Mat::from_fn(A.nrows(), A.ncols(), |i, j| size(i) * A[(i, j)])
}

/// the best of a few times, the relative error of the factors, and the error
/// of stopping at half the order
fn measure(A: &Mat<f64>, pivoting: Pivoting) -> [f64; 3] {
	let n = A.ncols();
	let block_size = no_pivoting::factor::recommended_block_size::<f64>(n, n);
	let run = |_| {
		let (mut QR, start) = (A.clone(), Instant::now());
		let factors = Factors::new(
			QR.as_mut(),
			block_size,
			pivoting,
			Par::Seq,
			default(),
		);
		let seconds = start.elapsed().as_secs_f64();
		let error = (factors.reconstruct(QR.as_ref()) - A).norm_l2();
		let tail = upper(QR.as_ref()).get(n / 2.., ..).norm_l2();
		[seconds, error / A.norm_l2(), tail]
	};
	let faster = |a: [f64; 3], b: [f64; 3]| if b[0] < a[0] { b } else { a };
	(0..3).map(run).fold([f64::INFINITY; 3], faster)
}

fn main() -> Result<(), std::num::ParseIntError> {
	let words = std::env::args().skip(1).map(|word| word.parse());
	let mut orders = words.collect::<Result<Vec<_>, _>>()?;
	if orders.is_empty() {
		orders = vec![500, 1000, 2000];
	}
	faer::set_global_parallelism(Par::Seq);
	println!(
		"| matrix | order | seconds | over unpivoted | over classical | error \
		 | error at half rank, over classical |\n|---|---|---|---|---|---|---|"
	);
	for n in orders {
		let decaying = uniform(n, n, 1) * graded(uniform(n, n, 2), 8.0);
		for (name, A) in [("uniform", uniform(n, n, 0)), ("decaying", decaying)]
		{
			let [unpivoted, ..] = measure(&A, Pivoting::None);
			let [classical, _, best_tail] = measure(&A, Pivoting::Classical);
			let [seconds, error, tail] = measure(&A, Pivoting::Randomized);
			println!(
				"| {name} | {n} | {seconds:.3} | {:.2} | {:.2} | {error:.0e} | {:.2} |",
				seconds / unpivoted,
				seconds / classical,
				tail / best_tail,
			);
		}
	}
	Ok(())
}
