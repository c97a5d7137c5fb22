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
pub fn time<T: Scalar>(pool: &ThreadPool, backend: Backend, a: &Mat<T>, rank: usize) -> f64 {
    let (m, n) = (a.rows(), a.cols());
    let depth = (householder_flops((m, n), rank, "f64") / (2 * m * n) as f64).round() as usize;
    let share = |thread: &BroadcastContext<'_>| {
        let of = |side: usize| {
            side * thread.index() / thread.num_threads()..side * (thread.index() + 1) / thread.num_threads()
        };
        if m > n { (of(m), 0..n) } else { (0..m, of(n)) }
    };
    let copies = pool.broadcast(|thread| {
        let (rows, cols) = share(&thread);
        Mutex::new(a.block(rows, cols).to_mat())
    });
    let multiply = |thread: BroadcastContext<'_>| {
        let (rows, cols) = share(&thread);
        let mut own = copies[thread.index()].lock().unwrap_or_else(PoisonError::into_inner);
        let mut multiplier = Multiplier::new(backend, Blocking::default());
        multiplier.multiply(own.as_mut(), Mode::Subtract, a.block(rows, ..depth), a.block(..depth, cols));
    };
    seconds(|| pool.broadcast(multiply)).0
}
