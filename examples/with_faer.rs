//! Factors a faer matrix, and hands the factors to faer's own solver.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::qr::col_pivoting::solve::{solve_lstsq_in_place, solve_lstsq_in_place_scratch};
use faer::{Mat, Par};
use faer_0_24 as faer;
use rqrcp::interop::faer_0_24::Householder;

fn main() -> Result<(), rqrcp::Error> {
    let (rows, cols) = (400, 300);
    let a = Mat::from_fn(rows, cols, |i, j| ((i * i + 3 * i * j + j) as f64).sin());
    let mut b = &a * Mat::<f64>::ones(cols, 1);

    let Householder { basis, coefficients, r, permutation, .. } = Householder::new(&rqrcp::qr(&a)?)?;
    let mut memory = MemBuffer::new(solve_lstsq_in_place_scratch::<usize, f64>(
        rows,
        cols,
        coefficients.nrows(),
        1,
        Par::Seq,
    ));
    let stack = MemStack::new(&mut memory);
    solve_lstsq_in_place(
        basis.as_ref(),
        coefficients.as_ref(),
        r.as_ref(),
        permutation.as_ref(),
        b.as_mut(),
        Par::Seq,
        stack,
    );

    println!("error in x: {:.1e}", (b.subrows(0, cols) - Mat::<f64>::ones(cols, 1)).norm_max());
    Ok(())
}
