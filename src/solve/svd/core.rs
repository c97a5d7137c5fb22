//! The dense SVD of a small square matrix, which faer computes in double precision.

use faer::Par;
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::traits::ComplexField;
use faer_0_24 as faer;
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
        (0, false) if size > 0 => in_double(x, decompose_real),
        (0, true) if size > 0 => in_double(x, decompose_complex),
        _ => Ok(CoreSvd { u: Mat::zeros(size, size), s: vec![0.0; size], v: Mat::zeros(size, size) }),
    };
    let mut core = crew.agree(found)?;
    crew.sum(&mut core.u);
    crew.sum(&mut core.v);
    crew.combine(&mut core.s, f64::max);
    Ok(core)
}

/// Widens `x` for `decompose`, and narrows the factors again.
fn in_double<T: Scalar, Wide: Scalar>(
    x: MatRef<'_, T>,
    decompose: fn(&Mat<Wide>) -> Option<CoreSvd<Wide>>,
) -> Result<CoreSvd<T>, Error> {
    let size = x.rows();
    // faer squares entries, so they are brought near one.
    let unit = x.columns().flatten().map(|entry| entry.modulus()).fold(f64::MIN_POSITIVE, f64::max);
    let wide =
        Mat::from_fn(size, size, |i, j| Wide::from_parts(x[(i, j)].real() / unit, x[(i, j)].imag() / unit));
    let CoreSvd { u, s, v } = decompose(&wide).ok_or(Error::NoConvergence)?;
    let narrow = |wide: Mat<Wide>| {
        Mat::from_fn(size, size, |i, j| T::from_parts(wide[(i, j)].real(), wide[(i, j)].imag()))
    };
    Ok(CoreSvd { u: narrow(u), s: s.into_iter().map(|value| value * unit).collect(), v: narrow(v) })
}

// Not generic, so that faer's SVD is compiled once, here, and not in every crate that calls ours.
#[inline(never)]
fn decompose_real(x: &Mat<f64>) -> Option<CoreSvd<f64>> {
    decompose(x)
}

#[inline(never)]
fn decompose_complex(x: &Mat<c64>) -> Option<CoreSvd<c64>> {
    decompose(x)
}

fn decompose<T: Scalar + ComplexField>(x: &Mat<T>) -> Option<CoreSvd<T>> {
    let size = x.rows();
    let (mut u, mut s, mut v) = (Mat::zeros(size, size), Diag::<T>::zeros(size), Mat::zeros(size, size));
    let [left, right] = [&mut u, &mut v]
        .map(|basis| faer::MatMut::from_column_major_slice_mut(basis.as_mut_slice(), size, size));
    let x = faer::MatRef::from_column_major_slice(x.as_slice(), size, size);

    let (vectors, defaults) = (ComputeSvdVectors::Full, Default::default());
    let mut memory = MemBuffer::new(svd_scratch::<T>(size, size, vectors, vectors, Par::Seq, defaults));
    svd(x, s.as_mut(), Some(left), Some(right), Par::Seq, MemStack::new(&mut memory), defaults).ok()?;

    let s: Vec<f64> = (0..size).map(|i| s[i].real()).collect();
    let sizes = u.as_slice().iter().chain(v.as_slice()).map(|entry| entry.modulus_squared());
    sizes.chain(s.iter().copied()).all(f64::is_finite).then_some(CoreSvd { u, s, v })
}
