//! How good the pivots and the approximations are.

mod columns;
mod errors;
mod gears;
mod image;
mod parameters;

use rqrcp::{Mat, Options, Scalar};
use rqrcp_cli::source::Source;
use rqrcp_cli::{AnyMat, memory};

use crate::args::Args;
use crate::contender::singular_values;

pub const PARTS: [crate::Part; 4] = [
    ("errors", errors::run),
    ("image", image::run),
    ("parameters", parameters::run),
    ("columns", columns::run),
];

/// Relative errors below this are rounding noise, and are left out.
const NOISE: f64 = 1e-13;

/// The matrices of `--matrix`, or the built-in ones.
fn sources(args: &Args) -> anyhow::Result<Vec<Source>> {
    if !args.matrix.is_empty() {
        return Ok(args.matrix.clone());
    }
    let order = args.order_or(args.preset(300, 1000, 2000));
    let words = [
        format!("decaying:{order}x{order}"),
        format!("gapped:{order}x{order}"),
        format!("kahan:{}", order.min(300)),
    ];
    words.iter().map(|word| word.parse().map(Source::Generated).map_err(anyhow::Error::msg)).collect()
}

/// The name of a source without its directory.
fn label(source: &Source) -> String {
    match source {
        Source::File(path) => path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        Source::Generated(recipe) => recipe.to_string(),
    }
}

/// A matrix in double precision, real or complex.
enum Subject {
    Real(Mat<f64>),
    Complex(Mat<rqrcp::c64>),
}

impl Subject {
    fn load(source: &Source) -> anyhow::Result<Self> {
        let any = source.load(&Default::default())?.matrix;
        memory::require(memory::matrix_bytes::<f64>(any.rows(), any.cols()) * 8, "the quality study")?;
        let subject = match any {
            AnyMat::F32(_) | AnyMat::F64(_) => Self::Real(any.convert()?),
            AnyMat::C32(_) | AnyMat::C64(_) => Self::Complex(any.convert()?),
        };
        anyhow::ensure!(
            subject.factor(&Options::new().rank(1))?.1.first().is_some_and(|&entry| entry > 0.0),
            "{source} is empty or zero"
        );
        Ok(subject)
    }

    /// The relative error of truncating at each rank from 0, and the diagonal of `R`.
    fn factor(&self, options: &Options) -> Result<(Vec<f64>, Vec<f64>), rqrcp::Error> {
        fn of<T: Scalar>(options: &Options, a: &Mat<T>) -> Result<(Vec<f64>, Vec<f64>), rqrcp::Error> {
            let qr = options.qr(a)?;
            let (rows, mut norms) = (qr.r()?.as_ref().to_adjoint(), vec![0.0; qr.factored()]);
            rqrcp_kernels::norms::column_norms(rqrcp_kernels::Backend::best(), rows.as_ref(), &mut norms);
            Ok((tail_shares(&norms), qr.diagonal().to_vec()))
        }
        match self {
            Self::Real(a) => of(options, a),
            Self::Complex(a) => of(options, a),
        }
    }

    /// The relative error of a column ID, and the seconds that it took.
    fn id(&self, options: &Options) -> Result<(f64, f64), rqrcp::Error> {
        match self {
            Self::Real(a) => options.id(a).map(|id| (id.error, id.report.seconds)),
            Self::Complex(a) => options.id(a).map(|id| (id.error, id.report.seconds)),
        }
    }

    fn tuxv_error(&self, options: &Options) -> Result<f64, rqrcp::Error> {
        match self {
            Self::Real(a) => options.tuxv(a).map(|tuxv| tuxv.error),
            Self::Complex(a) => options.tuxv(a).map(|tuxv| tuxv.error),
        }
    }

    fn singular_values(&self) -> anyhow::Result<Vec<f64>> {
        match self {
            Self::Real(a) => singular_values(a),
            // The real matrix [Re −Im; Im Re] has each singular value twice.
            Self::Complex(a) => {
                let part = |i: usize, j: usize| {
                    [
                        [a[(i / 2, j / 2)].re, -a[(i / 2, j / 2)].im],
                        [a[(i / 2, j / 2)].im, a[(i / 2, j / 2)].re],
                    ][i % 2][j % 2]
                };
                Ok(singular_values(&Mat::from_fn(2 * a.rows(), 2 * a.cols(), part))?
                    .into_iter()
                    .step_by(2)
                    .collect())
            }
        }
    }
}

/// Entry k is the norm of the terms from k on, over the norm of all.
fn tail_shares(terms: &[f64]) -> Vec<f64> {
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
