//! What must work on any target. It needs no test harness, so it also runs as WebAssembly, which has no clock, no threads
//! and addresses of 32 bits.

use rqrcp::{Mat, Method, Options, Team};

/// Pseudo-random entries, and a last column that repeats the first.
fn singular(order: usize) -> Mat<f64> {
    Mat::from_fn(order, order, |i, j| {
        let x = ((j % (order - 1) * order + i + 1) as u64).wrapping_mul(0x2545_F491_4F6C_DD1D);
        (x ^ x >> 32).wrapping_mul(0x2545_F491_4F6C_DD1D) as i64 as f64 / i64::MAX as f64
    })
}

fn main() {
    let a = singular(300);
    let team = Team::builder().threads(4).allow_fewer(true).build().unwrap();
    for options in [Options::new(), Options::new().method(Method::Rqrcp).team(&team).trace(true)] {
        assert_eq!(options.qr(&a).unwrap().rank(), 299);
    }
    assert_eq!(rqrcp::qr(singular(9)).unwrap().rank(), 8);
    assert!(rqrcp::lstsq(&a, a.block(.., 3..4)).unwrap().residuals[0] < 1e-11);
    assert!(rqrcp::get_num_threads() >= 1);

    // One update has more flops than 32 bits can count.
    let (n, k) = (2300.0, 256.0);
    let qr = Options::new().method(Method::Qr).block(256).rank(256).qr(singular(2300)).unwrap();
    let ratio = qr.report().flops() as f64 / (4.0 * n * n * k - 4.0 * n * k * k + 4.0 / 3.0 * k * k * k);
    assert!((1.0..1.2).contains(&ratio), "{ratio}");
}
