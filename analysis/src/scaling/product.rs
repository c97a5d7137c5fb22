//! A plain matrix product with the flops of a factorization, which shows how fast those flops could be done.

use std::sync::Barrier;

use rayon::ThreadPool;
use rqrcp::{Mat, Scalar};
use rqrcp_kernels::Backend;
use rqrcp_kernels::product::{Blocking, Mode, Multiplier};

use crate::flops::householder_flops;
use crate::statistics::seconds;

/// In a table's column `method`.
pub const NAME: &str = "matrix product";

/// The time to subtract from `a` the product of its first columns and its first rows, with as many of those as match
/// the flops of unpivoted QR to this `rank`. Each thread has a share of the longer side, which it has touched first.
/// The slowest thread counts.
pub fn time<T: Scalar>(pool: &ThreadPool, backend: Backend, a: &Mat<T>, rank: usize) -> f64 {
    let (m, n) = (a.rows(), a.cols());
    let depth = (householder_flops((m, n), rank, "f64") / (2 * m * n) as f64).round() as usize;
    let all_ready = Barrier::new(pool.current_num_threads());
    let times = pool.broadcast(|thread| {
        let share = |side: usize| {
            side * thread.index() / thread.num_threads()..side * (thread.index() + 1) / thread.num_threads()
        };
        let (rows, cols) = if m > n { (share(m), 0..n) } else { (0..m, share(n)) };
        let (left, right) = (a.block(rows.clone(), ..depth), a.block(..depth, cols.clone()));
        let mut multiplier = Multiplier::new(backend, Blocking::default());
        let mut own = a.block(rows, cols).to_mat();
        // One column is enough to have the buffer for packing touched.
        let first = own.cols().min(1);
        multiplier.multiply(own.block_mut(.., ..first), Mode::Add, left, right.block(.., ..first));
        all_ready.wait();
        seconds(|| multiplier.multiply(own.as_mut(), Mode::Subtract, left, right)).0
    });
    times.into_iter().fold(0.0, f64::max)
}
