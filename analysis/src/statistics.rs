//! Summaries of repeated measurements.

use rqrcp::{Mat, Scalar};

/// The middle and the ends of a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    pub least: f64,
    pub median: f64,
    pub most: f64,
}

impl Spread {
    pub fn of(values: &[f64]) -> Self {
        Self { least: quantile(values, 0.0), median: quantile(values, 0.5), most: quantile(values, 1.0) }
    }

    /// A mean, with two standard errors on each side.
    pub fn around(mean: f64, standard_error: f64) -> Self {
        Self { least: mean - 2.0 * standard_error, median: mean, most: mean + 2.0 * standard_error }
    }
}

/// The time that a job takes, and its value.
pub fn seconds<V>(job: impl FnOnce() -> V) -> (f64, V) {
    let start = std::time::Instant::now();
    let value = std::hint::black_box(job());
    (start.elapsed().as_secs_f64(), value)
}

/// The least time that a job takes in so many `runs`.
pub fn least_seconds<V>(runs: usize, mut job: impl FnMut() -> V) -> f64 {
    (0..runs).map(|_| seconds(&mut job).0).fold(f64::INFINITY, f64::min)
}

/// The best time of `run` on fresh copies of `a`: as many as fit in the `budget` of seconds, and at
/// least two unless one takes ten times that.
pub fn fastest<T: Scalar>(
    a: &Mat<T>,
    budget: f64,
    mut run: impl FnMut(&mut Mat<T>) -> anyhow::Result<f64>,
) -> anyhow::Result<f64> {
    let (mut fresh, mut times, mut total) = (a.clone(), Vec::new(), 0.0);
    while total <= if times.len() < 2 { 10.0 * budget } else { budget } {
        fresh.as_mut().copy_from(a.as_ref());
        times.push(run(&mut fresh)?);
        total += times[times.len() - 1].max(1e-4);
    }
    Ok(times.into_iter().fold(f64::INFINITY, f64::min))
}

/// Interpolates between the sorted values. It is NaN if there are none.
pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let place = share * sorted.len().saturating_sub(1) as f64;
    let at = |index: f64| sorted.get(index as usize).copied().unwrap_or(f64::NAN);
    at(place.floor()) + place.fract() * (at(place.ceil()) - at(place.floor()))
}

/// The mean, and its standard error.
pub fn mean(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn summaries_of_a_small_sample() {
        assert_eq!(Spread::of(&[4.0, 1.0, 2.0, 9.0]), Spread { least: 1.0, median: 3.0, most: 9.0 });
        assert_eq!(mean(&[1.0, 3.0]), (2.0, 1.0));
    }
}
