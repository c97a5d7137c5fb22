//! The dense SVD of a small matrix, in double precision.
//!
//! The matrix is made [`bidiagonal`], whose SVD comes from [`divide`] and conquer. This is the route of LAPACK's `gesdd`,
//! and its errors are `ε` times the largest value. Where that is too much, the slower [`jacobi`] method serves.

use rqrcp_kernels::{Mat, MatRef, Scalar, c64};

use super::bidiagonal::Bidiagonal;
use super::{divide, jacobi};
use crate::memory::require_room;
use crate::meter::Phase;
use crate::plan::Context;
use crate::solve::dense::{identity, mapped};
use crate::steps::Executor;
use crate::steps::entrywise::{descending_order, is_finite, power_of_two_below};
use crate::tuning::Route;
use crate::{Error, tuning};

/// `X = U·diag(s)·Vᴴ`. It has all the values, and may have only the first few vectors.
pub(super) struct CoreSvd<T> {
    pub(super) u: Mat<T>,
    pub(super) s: Vec<f64>,
    pub(super) v: Mat<T>,
}

impl<T: Scalar> CoreSvd<T> {
    fn zeros(rows: usize, cols: usize, wanted: usize) -> Result<Self, Error> {
        Ok(Self { u: Mat::try_zeros(rows, wanted)?, s: vec![0.0; cols], v: Mat::try_zeros(cols, wanted)? })
    }
}

/// What the errors of the singular values are small beside.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Errors {
    /// The largest value.
    Normwise,
    /// The columns that make up each. The matrix must be square, and have no column of zeros.
    Columnwise,
}

/// The thin SVD of a matrix that is no wider than tall, with so many `wanted` vectors on each side.
///
/// Every process gets the factors that process 0 finds. The others only wait for them.
pub(super) fn core_svd<T: Scalar>(
    context: &mut Context<'_, T>,
    x: MatRef<'_, impl Scalar>,
    wanted: usize,
    errors: Errors,
) -> Result<CoreSvd<T>, Error> {
    context.enter(Phase::CoreSvd);
    if errors == Errors::Columnwise {
        context.take(Route::JacobiSvd);
    }
    let (rows, cols) = (x.rows(), x.cols());
    let found = if context.processes.index() > 0 {
        CoreSvd::zeros(rows, cols, wanted)
    } else if const { T::IS_COMPLEX } {
        decompose_as::<T, c64>(context, x, wanted, errors)
    } else {
        decompose_as::<T, f64>(context, x, wanted, errors)
    };
    let mut core = context.agree(found)?;
    context.sum(core.u.as_mut_slice());
    context.sum(core.v.as_mut_slice());
    context.combine(&mut core.s, f64::max);
    Ok(core)
}

/// All the bytes that are held at any one time, with the lists and packed blocks that cannot fail gracefully.
pub(super) fn footprint<T: Scalar>(executor: &Executor<'_, T>, rows: usize, cols: usize) -> f64 {
    let (rows, cols, panels) = (rows as f64, cols as f64, 8.0 * tuning::svd::REFLECTIONS as f64);
    let words = (2.0 * rows + 7.0 * cols + panels) * cols + panels * rows;
    let packed = 2.0 * (executor.blocking().cache_bytes() as f64).min(8.0 * words);
    words * if T::IS_COMPLEX { 16.0 } else { 8.0 } + packed * executor.threads.workers() as f64 + 1e6
}

/// Takes `x` to the type `Wide` and brings its entries near one, and undoes both in the factors.
pub(super) fn decompose_as<T: Scalar, Wide: Scalar>(
    context: &mut Context<'_, T>,
    x: MatRef<'_, impl Scalar>,
    wanted: usize,
    errors: Errors,
) -> Result<CoreSvd<T>, Error> {
    let (rows, cols) = (x.rows(), x.cols());
    if cols == 0 {
        return CoreSvd::zeros(rows, cols, wanted);
    }
    if !x.columns().all(is_finite) {
        return Err(Error::NoConvergence);
    }
    if cols > tuning::svd::REFLECTIONS {
        require_room(footprint(&context.executor, rows, cols) as usize)?;
    }

    let sizes = x.columns().flatten().map(|entry| entry.real().abs().max(entry.imag().abs()));
    let unit = power_of_two_below(sizes.fold(f64::MIN_POSITIVE, f64::max));
    // Jacobi's method scales each column for itself, and the smallest must not underflow.
    let unit = if errors == Errors::Normwise { unit } else { unit.min(1.0) };
    let wide = mapped(x, |entry| Wide::from_parts(entry.real() / unit, entry.imag() / unit))?;
    let method = if errors == Errors::Normwise { decompose } else { jacobi::decompose };
    let CoreSvd { u, s, v } = context.in_type(|context| method(context, wide, wanted))?;
    let narrow = |wide: Mat<Wide>| mapped(wide.as_ref(), |entry| T::from_parts(entry.real(), entry.imag()));
    Ok(CoreSvd { u: narrow(u)?, s: s.into_iter().map(|value| value * unit).collect(), v: narrow(v)? })
}

fn decompose<T: Scalar>(context: &mut Context<'_, T>, x: Mat<T>, wanted: usize) -> Result<CoreSvd<T>, Error> {
    let (rows, cols) = (x.rows(), x.cols());
    let Bidiagonal { diagonal: mut values, above, left, right } = Bidiagonal::new(context, x)?;
    let (mut u, mut v) = (identity(cols)?, identity(cols + 1)?);
    context.in_type(|context| {
        divide::decompose(context, &mut values, &above, [u.as_mut(), v.as_mut()], wanted)
    })?;

    let order = descending_order(&values);
    let sorted =
        |vectors: Mat<f64>, rows: usize| {
            Mat::try_from_fn(rows, wanted, |i, j| {
                if i < cols { T::from_real(vectors[(i, order[j])]) } else { T::ZERO }
            })
        };
    let (mut u, mut v) = (sorted(u, rows)?, sorted(v, cols)?);
    left.apply(context, u.as_mut())?;
    right.apply(context, v.block_mut(1.., ..))?;
    Ok(CoreSvd { u, s: order.iter().map(|&j| values[j]).collect(), v })
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rqrcp_kernels::Backend;
    use rqrcp_kernels::norms::norm;
    use rqrcp_kernels::product::{Blocking, Lhs, Mode, Multiplier};

    use super::*;
    use crate::plan::Setup;
    use crate::processes::Processes;
    use crate::{Options, Workspace};

    /// The values descend, the vectors are orthonormal and their product is `x`. Then no value can be off by
    /// more than rounding error.
    fn assert_svd<T: Scalar>(x: &Mat<T>, what: &str) {
        let (backend, cols) = (Backend::best(), x.cols());
        let (setup, mut workspace) = (Setup::new(&Options::new()).unwrap(), Workspace::new());
        let mut context = Context::new(&setup, &mut workspace, Processes::ALONE, 0.0);
        let CoreSvd { u, s, v } =
            decompose_as::<T, T>(&mut context, x.as_ref(), cols, Errors::Normwise).unwrap();
        let few = decompose_as::<T, T>(&mut context, x.as_ref(), cols / 3, Errors::Normwise).unwrap();
        for (few, all) in [(&few.u, &u), (&few.v, &v)] {
            let mut pairs = few.as_slice().iter().zip(all.as_slice());
            assert!(pairs.all(|(&x, &y)| (x - y).modulus() <= 100.0 * T::EPSILON), "{what}");
        }
        let mut multiplier = Multiplier::new(backend, Blocking::default());
        let mut assert_product = |mut whole: Mat<T>, lhs: Lhs<'_, T>, rhs: MatRef<'_, T>| {
            let size = T::EPSILON * norm(backend, whole.as_slice());
            multiplier.multiply(whole.as_mut(), Mode::Subtract, lhs, rhs);
            let error = norm(backend, whole.as_slice());
            assert!(
                error <= (8.0 + 3.0 * (cols as f64).sqrt()) * size,
                "{what}, order {cols}: {} ε",
                error / size
            );
        };
        assert!(s.is_sorted_by(|a, b| a >= b && *b >= 0.0), "{what}");
        let weighted = Mat::from_fn(cols, cols, |i, j| v[(j, i)].conjugate().scaled(s[i]));
        assert_product(x.clone(), u.as_ref().into(), weighted.as_ref());
        for basis in [&u, &v] {
            assert_product(Mat::identity(cols, cols), Lhs::new(basis.as_ref()).adjoint(), basis.as_ref());
        }
    }

    #[test]
    fn dense_matrices_of_any_rank_and_grading() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        type Size = fn(usize, usize) -> f64;
        let sizes: [(&str, Size); 6] = [
            ("even", |_, _| 1.0),
            ("zero", |_, _| 0.0),
            ("huge", |_, _| 1e300),
            ("graded rows", |i, _| 0.01f64.powi(i as i32)),
            ("graded both ways", |i, j| 0.5f64.powi((i + 3 * j) as i32)),
            ("blocks", |i, j| f64::from(i % 3 == j % 4)),
        ];
        for (rows, cols) in [(1, 1), (2, 2), (5, 3), (17, 17), (90, 64), (150, 150)] {
            for (what, size) in sizes {
                let mut part = || random.random::<f64>() - 0.5;
                let x = Mat::from_fn(rows, cols, |i, j| c64::new(part(), part()) * size(i, j));
                assert_svd(&x, what);
                assert_svd(&Mat::from_fn(rows, cols, |i, j| x[(i, j)].re), what);
            }
            assert_svd(&Mat::from_fn(rows, cols, |_, _| 1.0), "ones");
            assert_svd(&Mat::from_fn(rows, cols, |i, j| 1.0 / (1 + i + j) as f64), "Hilbert's");
            assert_svd(
                &Mat::from_fn(rows, cols, |i, j| f64::from(i == j) * cols as f64 - 1.0),
                "a Laplacian",
            );
        }
    }

    /// These reach the merges as they are: with repeated, clustered, tiny and zero values.
    #[test]
    fn bidiagonal_matrices_that_deflate() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
        let entries =
            [0.0, 1.0, 1.0, -1.0, 1.0 + 1e-15, 1.0 + 1e-8, 1e-4, 1e-8, 1e-12, 1e-15, 1e-16, 1e-90, 2.0];
        for _ in 0..600 {
            let order = random.random_range(1..70);
            let mut pick = || entries[random.random_range(0..entries.len())];
            let choices = [[pick(), pick(), pick()], [pick(), pick(), pick()]];
            let entry = |i: usize, j: usize| {
                if j == i || j == i + 1 { choices[j - i][random.random_range(0..3)] } else { 0.0 }
            };
            assert_svd(&Mat::from_fn(order, order, entry), &format!("{choices:?}"));
        }
        let wilkinson = |i: usize, j: usize| {
            if i == j {
                (i % 21).abs_diff(10) as f64
            } else if j != i + 1 {
                0.0
            } else if j.is_multiple_of(21) {
                1e-9
            } else {
                1.0
            }
        };
        assert_svd(&Mat::from_fn(210, 210, wilkinson), "Wilkinson's, glued");
    }
}
