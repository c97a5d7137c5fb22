//! The things that are compared: the library's methods, TUXV, and a dense SVD.

use std::fmt;
use std::str::FromStr;
use std::time::Instant;

use anyhow::anyhow;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use rqrcp::{Mat, Method, Options, Report, Scalar, Workspace};
use rqrcp_formats::{AnyMat, with_mat};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Qr(Method),
    Tuxv,
    /// All the singular values, from faer.
    DenseSvd,
}

/// What the tables of formats 1 and 2 were measured with, where they have no column `method`.
pub fn rqrcp() -> String {
    Method::Rqrcp.to_string()
}

impl Algorithm {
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
        match self {
            Self::Qr(method) => {
                Ok(options.clone().method(method).qr_in_place(a, &mut Workspace::new())?.report().clone())
            }
            Self::Tuxv => Ok(options.tuxv(&*a)?.report),
            Self::DenseSvd => Err(anyhow!("the dense SVD has no counters")),
        }
    }

    /// The time of one run. `threads` must be the size of the team in `options`.
    pub fn seconds(self, options: &Options, threads: usize, a: &AnyMat) -> anyhow::Result<f64> {
        match (self, a) {
            (Self::DenseSvd, AnyMat::F64(a)) => {
                rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(|| {
                    let start = Instant::now();
                    singular_values(a).map(|_| start.elapsed().as_secs_f64())
                })
            }
            (Self::DenseSvd, _) => Err(anyhow!("the dense SVD is timed only in f64")),
            _ => Ok(with_mat!(a, a => self.report(options, a))?.seconds),
        }
    }
}

/// For timing alone, on the threads of the current rayon pool. faer 0.24 can get them wrong.
fn singular_values(a: &Mat<f64>) -> anyhow::Result<Vec<f64>> {
    let (rows, cols, no) = (a.rows(), a.cols(), ComputeSvdVectors::No);
    let par = if rayon::current_num_threads() > 1 { faer::Par::rayon(0) } else { faer::Par::Seq };
    let mut values = faer::diag::Diag::zeros(rows.min(cols));
    let mut memory = MemBuffer::new(svd_scratch::<f64>(rows, cols, no, no, par, Default::default()));
    let view = faer::MatRef::from_column_major_slice(a.as_slice(), rows, cols);
    svd(view, values.as_mut(), None, None, par, MemStack::new(&mut memory), Default::default())
        .map_err(|_| anyhow!("the dense SVD did not converge"))?;
    Ok(values.column_vector().iter().copied().collect())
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
            Self::Tuxv => f.write_str("tuxv"),
            Self::DenseSvd => f.write_str("svd"),
        }
    }
}
