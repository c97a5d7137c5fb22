//! A matrix whose approximations are judged.

use rqrcp::{Method, Options, Scalar};
use rqrcp_formats::source::Source;
use rqrcp_formats::{AnyMat, memory, with_mat};

/// Relative errors below this are rounding error.
pub const NOISE: f64 = 1e-13;

/// A matrix in double precision, real or complex.
pub struct Subject(pub AnyMat);

impl Subject {
    pub fn load(source: &Source) -> anyhow::Result<Self> {
        let any = source.load_dense()?;
        memory::require(memory::matrix_bytes::<f64>(any.rows(), any.cols()) * 8, "the quality study")?;
        let subject = Self(match any.dtype() {
            "f32" | "f64" => any.convert::<f64>()?.into(),
            _ => any.convert::<rqrcp::c64>()?.into(),
        });
        anyhow::ensure!(
            subject.factor(&Options::new().rank(1))?.1.first().is_some_and(|&entry| entry > 0.0),
            "{source} is empty or zero"
        );
        Ok(subject)
    }

    /// The relative error of truncating at each rank from 0, and the diagonal of `R`.
    pub fn factor(&self, options: &Options) -> Result<(Vec<f64>, Vec<f64>), rqrcp::Error> {
        with_mat!(&self.0, a => {
            let qr = options.qr(a)?;
            let (rows, mut norms) = (qr.r()?.as_ref().to_adjoint(), vec![0.0; qr.factored()]);
            rqrcp_kernels::norms::column_norms(rqrcp_kernels::Backend::best(), rows.as_ref(), &mut norms);
            Ok((tail_shares(&norms), qr.diagonal().to_vec()))
        })
    }

    /// Those errors for classical pivoting, by which other methods are judged.
    pub fn classical_errors(&self, options: &Options) -> Result<Vec<f64>, rqrcp::Error> {
        Ok(self.factor(&options.clone().method(Method::Qrcp))?.0)
    }

    /// All the singular values. The library verifies its dense SVD by multiplying the factors out,
    /// which is not possible for one that gives the values alone.
    pub fn singular_values(&self) -> Result<Vec<f64>, rqrcp::Error> {
        with_mat!(&self.0, a => Options::new().svd(a).map(|svd| svd.s.iter().map(|value| value.real()).collect()))
    }
}

/// One error over another. Neither counts as less than rounding error.
pub fn ratio(error: f64, unit: f64) -> f64 {
    error.max(NOISE) / unit.max(NOISE)
}

/// Some `errors` over the `classical` ones, at the ranks where those are above a `floor`.
pub fn ratios_to(errors: &[f64], classical: &[f64], floor: f64) -> impl Iterator<Item = f64> {
    errors
        .iter()
        .zip(classical)
        .filter(move |(_, theirs)| **theirs > floor)
        .map(|(ours, theirs)| ours / theirs)
}

/// Entry k is the norm of the terms from k on, over the norm of all.
pub fn tail_shares(terms: &[f64]) -> Vec<f64> {
    let mut tails = vec![0.0f64; terms.len() + 1];
    (0..terms.len()).rev().for_each(|k| tails[k] = tails[k + 1].hypot(terms[k]));
    tails.iter().map(|tail| tail / tails[0]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_truncated_qr_beats_the_svd_of_a_complex_matrix() {
        let subject = Subject::load(&Source::Generated("lowrank:30x20:3:c64".parse().unwrap())).unwrap();
        let values = subject.singular_values().unwrap();
        assert!(
            values.len() == 20
                && values
                    .iter()
                    .zip([1.0, 0.1, 0.01, 0.0])
                    .all(|(found, expected)| (found - expected).abs() < 1e-14)
        );
        let (optimal, (errors, _)) = (tail_shares(&values), subject.factor(&Options::new()).unwrap());
        assert!((1..3).all(|k| optimal[k] < errors[k] && errors[k] < 3.0 * optimal[k]));
    }
}
