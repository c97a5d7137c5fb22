//! The things that are compared: the library's methods, the user's own, TUXV, and a dense SVD.

use std::fmt;
use std::str::FromStr;

use anyhow::anyhow;

use rqrcp::{Mat, Method, Options, Report, Scalar, Workspace};
use rqrcp_formats::{AnyMat, with_mat};

use crate::statistics::seconds;

/// RQRCP with a `change` to its options, such as another pivot rule.
#[derive(Clone, Copy, Debug)]
pub struct OwnMethod {
    pub name: &'static str,
    pub change: fn(Options) -> Options,
}

impl PartialEq for OwnMethod {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Algorithm {
    Qr(Method),
    Own(OwnMethod),
    Tuxv,
    /// All the singular values, from faer.
    DenseSvd,
}

impl Algorithm {
    /// These `options` with its method, if it is a QR factorization.
    pub fn qr_options(self, options: &Options) -> Option<Options> {
        match self {
            Self::Qr(method) => Some(options.clone().method(method)),
            Self::Own(own) => Some((own.change)(options.clone().method(Method::Rqrcp).as_published(false))),
            Self::Tuxv | Self::DenseSvd => None,
        }
    }

    /// Whether it is meant only for a low rank.
    pub fn is_truncated(self) -> bool {
        matches!(self, Self::Tuxv | Self::Qr(Method::Trqrcp | Method::Ssrqrcp))
    }

    /// The rank to which it factors a matrix of this shape, where no experiment sets one: the paper's tenth, or all.
    pub fn usual_rank(self, (rows, cols): (usize, usize)) -> usize {
        if self.is_truncated() { (rows.min(cols) / 10).max(1) } else { rows.min(cols) }
    }

    /// One run of one of our own methods, on a copy that its workers have touched first.
    pub fn report<T: Scalar>(self, options: &Options, a: &Mat<T>) -> anyhow::Result<Report> {
        self.overwrite(options, &mut options.copy(a.as_ref())?)
    }

    /// The same on `a` itself.
    pub fn overwrite<T: Scalar>(self, options: &Options, a: &mut Mat<T>) -> anyhow::Result<Report> {
        match self.qr_options(options) {
            Some(options) => Ok(options.qr_in_place(a, &mut Workspace::new())?.report().clone()),
            None if self == Self::Tuxv => Ok(options.tuxv(&*a)?.report),
            None => Err(anyhow!("the dense SVD has no counters")),
        }
    }

    /// The time of one run. `threads` must be the size of the team in `options`.
    pub fn seconds(self, options: &Options, threads: usize, a: &AnyMat) -> anyhow::Result<f64> {
        match (self, a) {
            (Self::DenseSvd, AnyMat::F64(a)) => time_dense_svd(a, threads),
            (Self::DenseSvd, _) => Err(anyhow!("the dense SVD is timed only in f64")),
            _ => Ok(with_mat!(a, a => self.report(options, a))?.seconds),
        }
    }
}

/// The singular values themselves are not used, since faer 0.24 can get them wrong.
fn time_dense_svd(a: &Mat<f64>, threads: usize) -> anyhow::Result<f64> {
    faer::set_global_parallelism(if threads > 1 { faer::Par::rayon(threads) } else { faer::Par::Seq });
    let view = faer::MatRef::from_column_major_slice(a.as_slice(), a.rows(), a.cols());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    let (time, values) = pool.install(|| seconds(|| view.singular_values()));
    values.map(|_| time).map_err(|_| anyhow!("the dense SVD did not converge"))
}

impl FromStr for Algorithm {
    type Err = rqrcp::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "tuxv" => Ok(Self::Tuxv),
            "svd" => Ok(Self::DenseSvd),
            _ => name.parse().map(Self::Qr),
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Qr(method) => method.fmt(f),
            Self::Own(own) => f.write_str(own.name),
            Self::Tuxv => f.write_str("tuxv"),
            Self::DenseSvd => f.write_str("svd"),
        }
    }
}
