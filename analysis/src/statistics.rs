//! Summaries of repeated measurements.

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

    /// The spread of `repeats` measurements.
    pub fn measure(repeats: usize, mut once: impl FnMut() -> anyhow::Result<f64>) -> anyhow::Result<Self> {
        Ok(Self::of(&(0..repeats).map(|_| once()).collect::<Result<Vec<_>, _>>()?))
    }
}

/// The time that a job takes, and its value.
pub fn seconds<V>(job: impl FnOnce() -> V) -> (f64, V) {
    let start = std::time::Instant::now();
    let value = std::hint::black_box(job());
    (start.elapsed().as_secs_f64(), value)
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
