//! The calls into the library. Only this file is compiled for each type.

use std::marker::PhantomData;

use rqrcp::own::{Cost, Sample};
use rqrcp::{
    BoxedError, Error, Input, Mat, MatMut, MatRef, Operator, Options, Report, Route, Scalar, Solution,
    Warning, c32, c64,
};

use super::generator::Case;
use super::matrix::Matrix;
use super::request::{Kind, Request};
use super::wide::Wide;
use crate::awkward::Dice;
use crate::support::compress;

pub const LIBRARIES: [&dyn Library; 4] =
    [&In::<f64>(PhantomData), &In::<f32>(PhantomData), &In::<c64>(PhantomData), &In::<c32>(PhantomData)];

/// What any approximation says of itself.
pub struct Claims {
    pub error: f64,
    pub warnings: Vec<Warning>,
    pub routes: Vec<(Route, usize)>,
}

pub struct Qr {
    pub q: Matrix,
    pub r: Matrix,
    pub permutation: Vec<usize>,
    pub rank: usize,
    pub solution: Option<Fit>,
    pub claims: Claims,
}

pub struct Fit {
    pub x: Matrix,
    pub residuals: Vec<f64>,
    pub rank: usize,
    pub dependent_columns: Vec<usize>,
    pub routes: Vec<(Route, usize)>,
}

/// An ID, or with `rows` a CUR decomposition.
pub struct Skeleton {
    pub columns: Vec<usize>,
    pub rows: Vec<usize>,
    /// The coefficients, or the core.
    pub weights: Matrix,
    pub claims: Claims,
}

#[cfg(feature = "svd")]
pub struct Svd {
    pub u: Matrix,
    pub s: Vec<f64>,
    pub v: Matrix,
    pub accuracies: Vec<f64>,
    pub mean: Vec<Wide>,
    pub claims: Claims,
}

/// The library in one scalar type.
pub trait Library {
    fn name(&self) -> &'static str;
    fn epsilon(&self) -> f64;
    fn max(&self) -> f64;
    fn rounded(&self, a: &Matrix) -> Matrix;
    fn gaussian(&self, dice: &mut Dice, rows: usize, cols: usize) -> Matrix;
    fn awkward(&self, dice: &mut Dice, rows: usize, cols: usize) -> Matrix;

    /// It also solves for any `b`.
    fn qr(&self, case: &Case, request: &Request, b: Option<&Matrix>) -> Result<Qr, Error>;
    /// The shortest solution and the basic one. `a` stands in for the case's own matrix.
    fn lstsq(&self, case: &Case, request: &Request, a: &Matrix, b: &Matrix) -> Result<[Fit; 2], Error>;
    fn id(&self, case: &Case, request: &Request) -> Result<Skeleton, Error>;
    fn cur(&self, case: &Case, request: &Request) -> Result<Skeleton, Error>;
    #[cfg(feature = "svd")]
    fn svd(&self, case: &Case, request: &Request) -> Result<Svd, Error>;
}

struct In<T>(PhantomData<T>);

impl<T: Scalar> Library for In<T> {
    fn name(&self) -> &'static str {
        T::NAME
    }

    fn epsilon(&self) -> f64 {
        T::EPSILON
    }

    fn max(&self) -> f64 {
        T::MAX
    }

    fn rounded(&self, a: &Matrix) -> Matrix {
        widen(&narrow::<T>(a, 1.0), 1.0)
    }

    fn gaussian(&self, dice: &mut Dice, rows: usize, cols: usize) -> Matrix {
        widen(&dice.gaussian::<T>(rows, cols), 1.0)
    }

    fn awkward(&self, dice: &mut Dice, rows: usize, cols: usize) -> Matrix {
        widen(&dice.structure::<T>(rows, cols), 1.0)
    }

    fn qr(&self, case: &Case, request: &Request, b: Option<&Matrix>) -> Result<Qr, Error> {
        let in_order = |sample: Sample<'_, T>, _: &mut Cost| Vec::from_iter(0..sample.count);
        let qr = call::<T, _>(&case.a, case.unit, request, |options, a| {
            if request.has_own_rule { options.clone().pivot_rule(in_order).qr(a) } else { options.qr(a) }
        })?;
        let solution = b.map(|b| qr.solve(narrow::<T>(b, case.unit))).transpose()?;
        Ok(Qr {
            q: widen(&qr.thin_q()?, 1.0),
            r: widen(&qr.r()?, case.unit),
            permutation: qr.permutation().to_vec(),
            rank: qr.rank(),
            solution: solution.map(|solution| fit(solution, case.unit)),
            claims: claims(qr.error(), qr.warnings(), qr.report()),
        })
    }

    fn lstsq(&self, case: &Case, request: &Request, a: &Matrix, b: &Matrix) -> Result<[Fit; 2], Error> {
        let b = narrow::<T>(b, case.unit);
        let shortest = call::<T, _>(a, case.unit, request, |options, a| options.lstsq(a, &b))?;
        let solver = call::<T, _>(a, case.unit, request, |options, a| options.least_squares(a))?;
        Ok([fit(shortest, case.unit), fit(solver.solve_basic(&b)?, case.unit)])
    }

    fn id(&self, case: &Case, request: &Request) -> Result<Skeleton, Error> {
        let id = call::<T, _>(&case.a, case.unit, request, |options, a| options.id(a))?;
        let (weights, claims) = (widen(&id.coefficients, 1.0), claims(id.error, &id.warnings, &id.report));
        Ok(Skeleton { columns: id.columns, rows: Vec::new(), weights, claims })
    }

    fn cur(&self, case: &Case, request: &Request) -> Result<Skeleton, Error> {
        let cur = call::<T, _>(&case.a, case.unit, request, |options, a| options.cur(a))?;
        let (weights, claims) =
            (widen(&cur.core, 1.0 / case.unit), claims(cur.error, &cur.warnings, &cur.report));
        Ok(Skeleton { columns: cur.columns, rows: cur.rows, weights, claims })
    }

    #[cfg(feature = "svd")]
    fn svd(&self, case: &Case, request: &Request) -> Result<Svd, Error> {
        let svd = call::<T, _>(&case.a, case.unit, request, |options, a| options.svd(a))?;
        Ok(Svd {
            u: widen(&svd.u, 1.0),
            s: svd.s.iter().map(|value| value.real() / case.unit).collect(),
            v: widen(&svd.v, 1.0),
            mean: svd.mean.iter().flatten().map(|&mean| wide(mean, case.unit)).collect(),
            claims: claims(svd.error, &svd.warnings, &svd.report),
            accuracies: svd.accuracies,
        })
    }
}

/// Gives `a`, times its `unit`, to a `routine` as the kind of input that is requested.
fn call<T: Scalar, V>(
    a: &Matrix,
    unit: f64,
    request: &Request,
    routine: impl FnOnce(&Options, Input<'_, T>) -> Result<V, Error>,
) -> Result<V, Error> {
    let plain = Plain(narrow::<T>(a, unit));
    let (transpose, sparse);
    let input = match request.kind {
        Kind::Dense => Input::from(&plain.0),
        Kind::RowMajor => {
            transpose = narrow::<T>(&Matrix::new(a.cols(), a.rows, &mut |j, i| a[(i, j)]), unit);
            Input::row_major(transpose.as_slice(), a.rows, a.cols())?
        }
        Kind::Sparse => {
            sparse = compress(&plain.0);
            Input::from(&sparse)
        }
        Kind::Implicit => Input::implicit(&plain),
    };
    routine(&request.options, input)
}

/// An implicit matrix.
struct Plain<T>(Mat<T>);

impl<T: Scalar> Plain<T> {
    fn product(&self, is_adjoint: bool, x: MatRef<'_, T>, mut y: MatMut<'_, T>) -> Result<(), BoxedError> {
        let double = |x: T| c64::new(x.real(), x.imag());
        for (x, y) in x.columns().zip(y.columns_mut()) {
            for (i, y) in y.iter_mut().enumerate() {
                let entry = |k: usize| if is_adjoint { self.0[(k, i)].conjugate() } else { self.0[(i, k)] };
                let sum: c64 = x.iter().enumerate().map(|(k, &x)| double(entry(k)) * double(x)).sum();
                *y = T::from_parts(sum.re, sum.im);
            }
        }
        Ok(())
    }
}

impl<T: Scalar> Operator<T> for Plain<T> {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.cols())
    }

    fn multiply(&self, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Result<(), BoxedError> {
        self.product(false, x, y)
    }

    fn multiply_adjoint(&self, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Result<(), BoxedError> {
        self.product(true, x, y)
    }
}

fn narrow<T: Scalar>(a: &Matrix, unit: f64) -> Mat<T> {
    Mat::from_fn(a.rows, a.cols(), |i, j| {
        let (re, im) = a[(i, j)].parts();
        T::from_parts(re * unit, im * unit)
    })
}

fn wide<T: Scalar>(x: T, unit: f64) -> Wide {
    Wide::new(x.real() / unit, x.imag() / unit)
}

fn widen<T: Scalar>(a: &Mat<T>, unit: f64) -> Matrix {
    Matrix::new(a.rows(), a.cols(), &mut |i, j| wide(a[(i, j)], unit))
}

fn fit<T: Scalar>(solution: Solution<T>, unit: f64) -> Fit {
    Fit {
        x: widen(&solution.x, 1.0),
        residuals: solution.residuals.iter().map(|residual| residual / unit).collect(),
        rank: solution.rank,
        dependent_columns: solution.dependent_columns,
        routes: solution.report.routes,
    }
}

fn claims(error: f64, warnings: &[Warning], report: &Report) -> Claims {
    Claims { error, warnings: warnings.to_vec(), routes: report.routes.clone() }
}
