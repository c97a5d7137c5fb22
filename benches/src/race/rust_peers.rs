//! faer and nalgebra, each through its fastest interface.

use anyhow::bail;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::qr::{col_pivoting::factor as pivoted, no_pivoting::factor as plain};
use rqrcp::Mat;
use rqrcp_analysis::statistics::{fastest, seconds};

use crate::case::Task;

/// As pinned in this package's manifest.
pub const VERSIONS: &str = "faer 0.24.4, nalgebra 0.35.0";

/// nalgebra's QR is unblocked, and would take minutes beyond this many multiplications.
const NALGEBRA_LIMIT: usize = 1 << 33;

pub fn faer(task: Task, a: &Mat<f64>, threads: usize, budget: f64) -> anyhow::Result<f64> {
    let (m, n) = (a.rows(), a.cols());
    let par = if threads == 1 { faer::Par::Seq } else { faer::Par::rayon(threads) };
    let block = plain::recommended_block_size::<f64>(m, n);
    let (mut t, mut forward, mut inverse) =
        (faer::Mat::zeros(block, m.min(n)), vec![0usize; n], vec![0usize; n]);
    let for_plain = plain::qr_in_place_scratch::<f64>(m, n, block, par, Default::default());
    let for_pivoted = pivoted::qr_in_place_scratch::<usize, f64>(m, n, block, par, Default::default());
    let mut memory = MemBuffer::new(for_plain.or(for_pivoted));
    fastest(a, budget, |fresh| {
        let a = faer::MatMut::from_column_major_slice_mut(fresh.as_mut_slice(), m, n);
        let (t, stack) = (t.as_mut(), MemStack::new(&mut memory));
        let run = || match task {
            Task::Unpivoted => _ = plain::qr_in_place(a, t, par, stack, Default::default()),
            _ => _ = pivoted::qr_in_place(a, t, &mut forward, &mut inverse, par, stack, Default::default()),
        };
        Ok(seconds(run).0)
    })
}

/// It has no threads.
pub fn nalgebra(task: Task, a: &Mat<f64>, budget: f64) -> anyhow::Result<f64> {
    if a.rows() * a.cols() * a.rows().min(a.cols()) > NALGEBRA_LIMIT {
        bail!("the matrix is too large for an unblocked QR");
    }
    fastest(a, budget, |fresh| {
        let a = nalgebra::DMatrix::from_column_slice(fresh.rows(), fresh.cols(), fresh.as_slice());
        Ok(if task == Task::Unpivoted { seconds(|| a.qr()).0 } else { seconds(|| a.col_piv_qr()).0 })
    })
}
