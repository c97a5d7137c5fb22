//! What the examples that try an idea share: a matrix that needs its pivots, and a table of how each method does on it.

#![allow(dead_code, reason = "each example uses a part")]

use rqrcp::{Error, Mat, Method, Options, Phase};

/// The heading for [`errors_over`].
pub const ERRORS: &str = "median error  worst error";

/// The distances between 1000 points that crowd together at one end of a spiral.
pub fn matrix() -> Mat<f64> {
    let point = |i: usize| {
        let radius = (i as f64 / 1000.0).powi(2);
        (radius * (2.4 * i as f64).cos(), radius * (2.4 * i as f64).sin())
    };
    let points = Vec::from_iter((0..1000).map(point));
    Mat::from_fn(1000, 1000, |i, j| (points[i].0 - points[j].0).hypot(points[i].1 - points[j].1))
}

/// The Frobenius norm of what is left at each rank, from the upper triangle of `r`.
fn errors(r: &Mat<f64>) -> Vec<f64> {
    let mut squares = vec![0.0; r.rows() + 1];
    for i in (0..r.rows()).rev() {
        squares[i] = squares[i + 1] + (i..r.cols()).map(|j| r[(i, j)].powi(2)).sum::<f64>();
    }
    squares[1..r.rows()].iter().map(|square| square.sqrt()).collect()
}

pub fn classical_errors(a: &Mat<f64>) -> Result<Vec<f64>, Error> {
    Ok(errors(&Options::new().method(Method::Qrcp).qr(a)?.r()?))
}

/// The median and the largest, over the ranks, of the error of `r` divided by that of `classical` pivoting.
pub fn errors_over(r: &Mat<f64>, classical: &[f64]) -> String {
    let mut ratios =
        Vec::from_iter(errors(r).iter().zip(classical).map(|(error, classical)| error / classical));
    ratios.sort_by(f64::total_cmp);
    format!("{:12.3}{:13.3}", ratios[ratios.len() / 2], ratios[ratios.len() - 1])
}

/// Prints the errors of each of the `methods`, and its cost in one `phase`.
pub fn print(phase: Phase, methods: &[(&str, Options)]) -> Result<(), Error> {
    let a = matrix();
    let classical = classical_errors(&a)?;
    println!("Errors are over classical pivoting's. Flops and words are those of the phase {phase}.");
    println!("{:16}{ERRORS}     flops     words  phase ms  total ms", "");
    for (name, options) in methods {
        let qr = options.qr(&a)?;
        let (report, errors) = (qr.report(), errors_over(&qr.r()?, &classical));
        let own = report.phases.iter().find(|each| each.phase == phase).expect("the method has that phase");
        let (flops, words) = (own.flops() as f64, own.words() as f64);
        println!(
            "{name:16}{errors}{flops:10.1e}{words:10.1e}{:10.1}{:10.1}",
            1e3 * own.seconds,
            1e3 * report.seconds
        );
    }
    Ok(())
}
