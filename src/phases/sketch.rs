//! The Gaussian matrix `Ω`.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar, c64};

use super::entrywise::for_blocks;
use crate::Error;
use crate::meter::{Cost, Phase};
use crate::schedule::{Context, partition};

/// Each run of this many columns has a random stream of its own, whoever fills it.
const COLUMNS_PER_STREAM: usize = 128;

/// Drawing a number takes about as long as this many flops in a tile.
const FLOPS_PER_NUMBER: usize = 128;

/// An `Ω` that the caller has given.
#[derive(Debug)]
pub(crate) struct GivenOmega {
    /// Scaled by a power of two to about a Gaussian matrix's size, which changes no pivot.
    pub(crate) matrix: Mat<c64>,
}

impl GivenOmega {
    pub(crate) fn new<T: Scalar>(omega: MatRef<'_, T>) -> Self {
        let largest: f64 =
            omega.columns().flatten().map(|entry| entry.modulus()).fold(f64::MIN_POSITIVE, f64::max);
        let unit: f64 = (largest.log2().floor() - 1.0).max(-1000.0).exp2();
        let entry = |i: usize, j: usize| c64::new(omega[(i, j)].real() / unit, omega[(i, j)].imag() / unit);
        Self { matrix: Mat::from_fn(omega.rows(), omega.cols(), entry) }
    }

    /// Copies its last columns, among those for this process's rows.
    fn copy_to<T: Scalar>(&self, context: &Context<'_, T>, mut omega: MatMut<'_, T>) {
        let first: usize = context.processes.local(self.matrix.cols()) - omega.cols();
        for (column, j) in omega.columns_mut().zip(first..) {
            let given: &[c64] = self.matrix.col(context.processes.global(j));
            column.iter_mut().zip(given).for_each(|(to, from)| *to = T::from_parts(from.re, from.im));
        }
    }
}

/// A source of independent Gaussian matrices.
///
/// A seed gives the same ones on any number of threads. Between machines or builds, about one entry in
/// 4000 can differ in its last bit: `rand_distr` draws the tails with a logarithm, which is the system's
/// own if another crate has turned on the `std` feature of `num-traits`.
pub(crate) struct Gaussian {
    seed: u64,
    drawn: u64,
    /// What to give in place of the first.
    given: Option<Arc<GivenOmega>>,
}

impl Gaussian {
    pub(crate) fn new(seed: u64) -> Self {
        Self::starting_with(None, seed)
    }

    pub(crate) fn starting_with(given: Option<Arc<GivenOmega>>, seed: u64) -> Self {
        Self { seed, drawn: 0, given }
    }

    /// A seed for the next thing that this process draws.
    pub(crate) fn next_key<T: Scalar>(&mut self, context: &Context<'_, T>) -> u64 {
        self.drawn += 1;
        [self.drawn - 1, context.processes.index() as u64].into_iter().fold(self.seed, subkey)
    }

    /// Fills `omega` with entries whose real and imaginary parts are standard normal.
    /// Each process gets other entries.
    pub(crate) fn fill<T: Scalar>(&mut self, context: &mut Context<'_, T>, omega: MatMut<'_, T>) {
        context.enter(Phase::Random);
        if let Some(given) = self.given.take() {
            return given.copy_to(context, omega);
        }
        let key: u64 = self.next_key(context);
        let workers = context.workers_for(Cost::flops::<T>(FLOPS_PER_NUMBER * omega.rows() * omega.cols()));
        let runs = partition::fixed(omega.cols(), COLUMNS_PER_STREAM);
        context.run(workers, &mut partition::cols(omega, &runs), |worker, (run, block)| {
            let mut stream = Xoshiro256PlusPlus::seed_from_u64(subkey(key, run.start as u64));
            let mut normal = || stream.sample(StandardNormal);
            for column in block.columns_mut() {
                column.fill_with(|| T::from_parts(normal(), if T::IS_COMPLEX { normal() } else { 0.0 }));
            }
            worker.count(Cost::write(block.rows() * block.cols()));
        });
    }

    /// Adds a random vector of about this `size` to each column of `z`, which has `rows` rows in all.
    pub(crate) fn perturb<T: Scalar>(
        &mut self,
        context: &mut Context<'_, T>,
        z: MatMut<'_, T>,
        rows: usize,
        size: f64,
    ) -> Result<(), Error> {
        let mut noise = context.zeros(z.rows(), z.cols())?;
        self.fill(context, noise.as_mut());
        let factor = size / Self::expected_norm::<T>(rows);
        for_blocks(context, z, 1, |rows, cols, mut block| {
            for (column, noise) in block.columns_mut().zip(noise.block(rows, cols).columns()) {
                column.iter_mut().zip(noise).for_each(|(entry, noise)| *entry += noise.scaled(factor));
            }
        });
        Ok(())
    }

    /// The norm to expect of `len` such entries.
    pub(crate) fn expected_norm<T: Scalar>(len: usize) -> f64 {
        ((len * if T::IS_COMPLEX { 2 } else { 1 }) as f64).sqrt()
    }

    /// A bound on the 2-norm of such a matrix, but for a vanishing chance.
    pub(crate) fn norm_bound<T: Scalar>(rows: usize, cols: usize) -> f64 {
        let deviation = if T::IS_COMPLEX { std::f64::consts::SQRT_2 } else { 1.0 };
        deviation * ((rows as f64).sqrt() + (cols as f64).sqrt() + 6.0)
    }
}

/// The key of branch `index` under `key`. Hashing first keeps neighbouring seeds unrelated.
fn subkey(key: u64, index: u64) -> u64 {
    SplitMix64::seed_from_u64(key).random::<u64>() ^ index
}
