//! A low-rank approximation of an ndarray array.

use ndarray::{Array2, Axis};
use ndarray_0_17 as ndarray;
use rqrcp::Options;
use rqrcp::interop::ndarray_0_17::ToNdarray;

fn main() -> Result<(), rqrcp::Error> {
    let hilbert = Array2::from_shape_fn((300, 200), |(i, j)| 1.0 / (1 + i + j) as f64);

    let qr = Options::new().tolerance(1e-8).qr(&hilbert)?;
    let (q, r) = (qr.thin_q()?.to_ndarray(), qr.r()?.to_ndarray());
    let error = hilbert.select(Axis(1), qr.permutation()) - q.dot(&r);
    println!(
        "{} columns leave entries of at most {:.1e}",
        qr.factored(),
        error.fold(0.0, |most: f64, x| most.max(x.abs()))
    );
    Ok(())
}
