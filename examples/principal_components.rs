//! Principal component analysis: the few directions along which a table of data varies most.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rqrcp::{Error, Mat, Options};

fn main() -> Result<(), Error> {
    // 2000 observations of 300 variables, which follow two hidden factors and have noise of their own.
    let (observations, variables) = (2000, 300);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut gaussian =
        |rows: usize, cols: usize| Mat::<f64>::from_fn(rows, cols, |_, _| random.sample(StandardNormal));
    let (factors, noise) = (gaussian(observations, 2), gaussian(observations, variables));
    let data = Mat::from_fn(observations, variables, |i, j| {
        5.0 + factors[(i, usize::from(j >= 200))] + noise[(i, j)]
    });

    // The components are the right singular vectors of the centred data.
    let svd = Options::new().rank(4).center(true).svd(&data)?;
    svd.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));

    for (component, share) in svd.explained_variance_ratio.iter().enumerate() {
        println!("component {component} explains {:.1}% of the variance", 100.0 * share);
    }
    println!("each singular value is within 1%, after {} passes over the data", svd.passes);
    Ok(())
}
