//! A plain matrix product with the flops of a factorization, which shows how fast those flops could be done.

use std::sync::{Mutex, PoisonError};

use rayon::{BroadcastContext, ThreadPool};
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
    let share = |thread: &BroadcastContext<'_>| {
        let of = |side: usize| {
            side * thread.index() / thread.num_threads()..side * (thread.index() + 1) / thread.num_threads()
        };
        if m > n { (of(m), 0..n) } else { (0..m, of(n)) }
    };
    let prepared = pool.broadcast(|thread| {
        let (rows, cols) = share(&thread);
        let mut multiplier = Multiplier::new(backend, Blocking::default());
        let mut own = a.block(rows.clone(), cols).to_mat();
        // One column is enough to have the buffer for packing touched.
        let first = 0..own.cols().min(1);
        multiplier.multiply(
            own.block_mut(.., first.clone()),
            Mode::Add,
            a.block(rows, ..depth),
            a.block(..depth, first),
        );
        Mutex::new((multiplier, own))
    });
    let times = pool.broadcast(|thread| {
        let (rows, cols) = share(&thread);
        let (multiplier, own) = &mut *prepared[thread.index()].lock().unwrap_or_else(PoisonError::into_inner);
        let (left, right) = (a.block(rows, ..depth), a.block(..depth, cols));
        seconds(|| multiplier.multiply(own.as_mut(), Mode::Subtract, left, right)).0
    });
    times.into_iter().fold(0.0, f64::max)
}
