//! Kahan's matrix hides its small singular value from pivoted QR, until the pivots are repaired.

use rqrcp::{Mat, Method, Options};

fn main() -> Result<(), rqrcp::Error> {
    let (order, c) = (120, 0.25f64);
    let kahan = Mat::from_fn(order, order, |i, j| {
        let entry = f64::from(i == j) - c * f64::from(i < j);
        entry * (1.0 - c * c).powf(i as f64 / 2.0) * (1.0 - 1e-7f64).powi(j as i32)
    });
    for is_strong in [false, true] {
        let qr = Options::new().method(Method::Qrcp).rank(order - 1).strong(is_strong).qr(&kahan)?;
        println!("strong = {is_strong}: dropping one column leaves an error of {:.1e}", qr.error());
    }
    Ok(())
}
