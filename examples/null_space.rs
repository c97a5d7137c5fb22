//! The null space of a graph's incidence matrix counts its independent cycles.

use rqrcp::Mat;

fn main() -> Result<(), rqrcp::Error> {
    let edges = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 0), (4, 5)];
    let incidence = Mat::from_fn(6, edges.len(), |node, edge| {
        f64::from(node == edges[edge].1) - f64::from(node == edges[edge].0)
    });

    let qr = rqrcp::qr(&incidence)?;
    let (range, cycles) = (qr.range_basis()?, qr.null_basis()?);
    println!("{} components and {} independent cycles", range.rows() - range.cols(), cycles.cols());
    cycles.as_ref().columns().for_each(|flow| println!("{flow:6.3?}"));
    Ok(())
}
