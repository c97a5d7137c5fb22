//! One pivoted QR on one thread, and nothing else. It prints the flops of unpivoted QR, beside which
//! `benches/instruction_sets.py` puts the instructions that it has run.

use rqrcp::{Mat, Options, Scalar, Team, c32, c64};

fn factor<T: Scalar>(order: usize) -> Result<(), rqrcp::Error> {
    let mut state: u64 = 1;
    let mut uniform = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        state as i64 as f64 / i64::MAX as f64
    };
    let a = Mat::from_fn(order, order, |_, _| T::from_parts(uniform(), uniform()));
    Options::new().team(&Team::new(1)?).qr(a)?;
    println!("{}", 4.0 / 3.0 * (order as f64).powi(3) * if T::IS_COMPLEX { 4.0 } else { 1.0 });
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut words = std::env::args().skip(1);
    let order = words.next().map_or(Ok(1000), |word| word.parse())?;
    Ok(match words.next().as_deref() {
        Some("f32") => factor::<f32>(order),
        Some("f64") | None => factor::<f64>(order),
        Some("c32") => factor::<c32>(order),
        Some("c64") => factor::<c64>(order),
        Some(other) => return Err(format!("{other} is not one of f32, f64, c32 and c64").into()),
    }?)
}
