//! A rank-deficient solve on nalgebra's types.

use nalgebra::{DMatrix, DVector};
use nalgebra_0_35 as nalgebra;
use rqrcp::interop::nalgebra_0_35::ToNalgebra;

fn main() -> Result<(), rqrcp::Error> {
    let a = DMatrix::from_fn(8, 4, |i, j| (i + j) as f64);
    let b = DVector::from_fn(8, |i, _| i as f64);

    let solution = rqrcp::lstsq(&a, &b)?;
    let x = solution.x.to_nalgebra();
    println!("rank {}, residual {:.1e}, x = {:.4}", solution.rank, (&a * &x - &b).norm(), x.transpose());
    Ok(())
}
