//! The dense SVD of a small square matrix, which faer computes in double precision.

use faer::Par;
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::traits::ComplexField;
use rqrcp_kernels::{Mat, MatRef, Scalar, c64};

use crate::Error;
use crate::schedule::Crew;

/// `X = U·diag(s)·Vᴴ`.
pub(super) struct CoreSvd<T> {
    pub(super) u: Mat<T>,
    pub(super) s: Vec<f64>,
    pub(super) v: Mat<T>,
}

/// Gives every process the factors that process 0 finds. faer picks its own instruction set, so
/// two processes could otherwise disagree on the signs of the vectors.
pub(super) fn core_svd<T: Scalar>(crew: &mut Crew<'_, T>, x: MatRef<'_, T>) -> Result<CoreSvd<T>, Error> {
    let size = x.rows();
    let found = match (crew.processes.index(), T::IS_COMPLEX) {
        (0, false) if size > 0 => decompose::<T, f64>(x),
        (0, true) if size > 0 => decompose::<T, c64>(x),
        _ => Ok(CoreSvd { u: Mat::zeros(size, size), s: vec![0.0; size], v: Mat::zeros(size, size) }),
    };
    let mut core = crew.agree(found)?;
    crew.sum(&mut core.u);
    crew.sum(&mut core.v);
    crew.combine(&mut core.s, f64::max);
    Ok(core)
}

fn decompose<T: Scalar, Wide: Scalar + ComplexField>(x: MatRef<'_, T>) -> Result<CoreSvd<T>, Error> {
    let size = x.rows();
    // faer squares entries, so they are brought near one.
    let unit = x.columns().flatten().map(|entry| entry.modulus()).fold(f64::MIN_POSITIVE, f64::max);
    let wide = faer::Mat::from_fn(size, size, |i, j| {
        Wide::from_parts(x[(i, j)].real() / unit, x[(i, j)].imag() / unit)
    });
    let (mut u, mut s, mut v) =
        (faer::Mat::zeros(size, size), Diag::zeros(size), faer::Mat::zeros(size, size));

    let (vectors, defaults) = (ComputeSvdVectors::Full, Default::default());
    let mut memory = MemBuffer::new(svd_scratch::<Wide>(size, size, vectors, vectors, Par::Seq, defaults));
    let stack = MemStack::new(&mut memory);
    svd(wide.as_ref(), s.as_mut(), Some(u.as_mut()), Some(v.as_mut()), Par::Seq, stack, defaults)
        .map_err(|_| Error::NoConvergence)?;
    if !(u.is_all_finite() && v.is_all_finite() && s.column_vector().is_all_finite()) {
        return Err(Error::NoConvergence);
    }

    let narrow = |wide: &faer::Mat<Wide>| {
        Mat::from_fn(size, size, |i, j| T::from_parts(wide[(i, j)].real(), wide[(i, j)].imag()))
    };
    Ok(CoreSvd { u: narrow(&u), s: (0..size).map(|i| s[i].real() * unit).collect(), v: narrow(&v) })
}
