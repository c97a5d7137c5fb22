//! Where to put k sensors so that their readings determine a field with k modes.
//!
//! The sensors are the columns that pivoting picks from the matrix whose rows are the modes. This is
//! Drmač and Gugercin's Q-DEIM, and the ID's coefficients rebuild the field from the readings.

use std::f64::consts::PI;

use rqrcp::{Error, Mat, Options};

fn main() -> Result<(), Error> {
    // The first 12 modes of a string, at 1000 points.
    let (count, points) = (12, 1000);
    let position = |j: usize| j as f64 / (points - 1) as f64;
    let modes = Mat::from_fn(count, points, |i, j| (PI * (i + 1) as f64 * position(j)).sin());
    let id = Options::new().rank(count).id(&modes)?;

    let mut sensors: Vec<f64> = id.columns.iter().map(|&j| position(j)).collect();
    sensors.sort_by(f64::total_cmp);
    println!("sensors at {sensors:.2?}");

    // A smooth field that is not quite in the span of the modes.
    let field = |j: usize| position(j) * (1.0 - position(j)) * (3.0 * position(j)).exp();
    let rebuilt = |j: usize| {
        id.columns
            .iter()
            .zip(id.coefficients.col(j))
            .map(|(&sensor, weight)| weight * field(sensor))
            .sum::<f64>()
    };
    let error = (0..points).map(|j| (rebuilt(j) - field(j)).abs()).fold(0.0, f64::max);
    println!("from their readings alone, the field is rebuilt to within {error:.1e}");
    Ok(())
}
