//! The things that are compared: the library's methods, TUXV, and a dense SVD.

use std::fmt;
use std::str::FromStr;
use std::time::Instant;

use anyhow::anyhow;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use rqrcp::{Mat, Method, Options, Report, Workspace};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Qr(Method),
    Tuxv,
    /// All the singular values, from faer.
    DenseSvd,
}

impl Algorithm {
    /// One run of one of our own methods, on a copy that its workers have touched first.
    pub fn report(self, options: &Options, a: &Mat<f64>) -> anyhow::Result<Report> {
        let mut fresh = options.copy(a.as_ref())?;
        match self {
            Self::Qr(method) => Ok(options
                .clone()
                .method(method)
                .qr_in_place(&mut fresh, &mut Workspace::new())?
                .report()
                .clone()),
            Self::Tuxv => Ok(options.tuxv(&fresh)?.report),
            Self::DenseSvd => Err(anyhow!("the dense SVD has no counters")),
        }
    }

    /// The time of one run. `threads` must be the size of the team in `options`.
    pub fn seconds(self, options: &Options, threads: usize, a: &Mat<f64>) -> anyhow::Result<f64> {
        if self != Self::DenseSvd {
            return Ok(self.report(options, a)?.seconds);
        }
        rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(|| {
            let start = Instant::now();
            singular_values(a).map(|_| start.elapsed().as_secs_f64())
        })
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
