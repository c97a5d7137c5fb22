//! A regression with a dummy for every group and an intercept, so that one column is redundant.

use rqrcp::{Mat, Options};

fn main() -> Result<(), rqrcp::Error> {
    let names = ["intercept", "time", "group 0", "group 1", "group 2"];
    let design = Mat::from_fn(90, names.len(), |i, j| match j {
        0 => 1.0,
        1 => 60.0 * i as f64,
        group => f64::from(i % 3 == group - 2),
    });
    let response = Mat::from_fn(90, 1, |i, _| 0.01 * design[(i, 1)] + [5.0, 7.0, 12.0][i % 3]);

    let solver = Options::new().least_squares(&design)?;
    let (shortest, basic) = (solver.solve(&response)?, solver.solve_basic(&response)?);
    println!("rank {} of {}, residual {:.1e}", solver.rank(), names.len(), shortest.residuals[0]);
    println!("{:<10}{:>10}{:>10}", "", "shortest", "basic");
    for (j, name) in names.iter().enumerate() {
        println!("{name:<10}{:>10.4}{:>10.4}", shortest.x[(j, 0)], basic.x[(j, 0)]);
    }
    Ok(())
}
