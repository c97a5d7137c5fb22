//! Compresses the interaction between two clusters of points to a few of its columns and rows.

use rqrcp::{Mat, Options};

fn main() -> Result<(), rqrcp::Error> {
    let kernel = Mat::from_fn(800, 600, |i, j| 1.0 / (1.1 + i as f64 / 800.0 - j as f64 / 600.0));
    let options = Options::new().tolerance(1e-6);

    let id = options.id(&kernel)?;
    println!("columns {:?} leave an error of {:.1e}", id.columns, id.error);

    let cur = options.cur(&kernel)?;
    println!("with rows {:?}, the error is {:.1e}", cur.rows, cur.error);
    Ok(())
}
