//! The Gaussian matrix `Ω`.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use rqrcp_kernels::{Mat, MatMut, Scalar, c64};

use super::Executor;
use super::entrywise::for_blocks;
use crate::Error;
use crate::meter::{Cost, Phase};
use crate::processes::Processes;
use crate::schedule::partition;
use crate::tuning;

/// Each run of this many columns has a random stream of its own, whoever fills it.
const COLUMNS_PER_STREAM: usize = 128;

/// A source of independent Gaussian matrices.
///
/// A seed gives the same ones on any number of threads. Between machines or builds, about one entry in
/// 4000 can differ in its last bit: `rand_distr` draws the tails with a logarithm, which is the system's
/// own if another crate has turned on the `std` feature of `num-traits`.
pub(crate) struct Gaussian {
    seed: u64,
    drawn: u64,
    /// What to give in place of the first.
    given: Option<Arc<Mat<c64>>>,
}

impl Gaussian {
    pub(crate) fn new(seed: u64) -> Self {
        Self::starting_with(None, seed)
    }

    pub(crate) fn starting_with(given: Option<Arc<Mat<c64>>>, seed: u64) -> Self {
        Self { seed, drawn: 0, given }
    }

    /// A seed for the next thing that this process draws.
    pub(crate) fn next_key(&mut self, processes: Processes<'_>) -> u64 {
        self.drawn += 1;
        [self.drawn - 1, processes.index() as u64].into_iter().fold(self.seed, subkey)
    }

    /// A number that is uniform below one, and the same on every process.
    pub(crate) fn uniform(&mut self) -> f64 {
        SplitMix64::seed_from_u64(self.next_key(Processes::ALONE)).random()
    }

    /// Fills `omega` with entries whose real and imaginary parts are standard normal.
    /// Each process gets other entries.
    pub(crate) fn fill<T: Scalar>(
        &mut self,
        executor: &mut Executor<'_, T>,
        processes: Processes<'_>,
        mut omega: MatMut<'_, T>,
    ) {
        executor.enter(Phase::Random);
        if let Some(given) = self.given.take() {
            // It has a column for every row of the matrix, of which this process takes its last ones.
            let first = processes.local(given.cols()) - omega.cols();
            for (column, j) in omega.columns_mut().zip(first..) {
                column
                    .iter_mut()
                    .zip(given.col(processes.global(j)))
                    .for_each(|(to, from)| *to = T::from_parts(from.re, from.im));
            }
            return;
        }
        let key = self.next_key(processes);
        let workers =
            executor.workers_for(Cost::flops::<T>([tuning::FLOPS_PER_NUMBER, omega.rows(), omega.cols()]));
        let runs = partition::fixed(omega.cols(), COLUMNS_PER_STREAM);
        executor.run(workers, &mut partition::cols(omega, &runs), |worker, (run, block)| {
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
        executor: &mut Executor<'_, T>,
        processes: Processes<'_>,
        z: MatMut<'_, T>,
        rows: usize,
        size: f64,
    ) -> Result<(), Error> {
        let noise = executor.zeros(z.rows(), z.cols()).map_err(Error::from);
        let mut noise = processes.agree_metered(&mut executor.meter, noise)?;
        self.fill(executor, processes, noise.as_mut());
        let factor = size / Self::expected_norm::<T>(rows);
        for_blocks(executor, z, 1, &|rows, cols, mut block| {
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
