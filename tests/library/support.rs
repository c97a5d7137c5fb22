use proptest::test_runner::{Config, RngSeed};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rqrcp::{Mat, Method, Options, Qr, Scalar, c64};
use rqrcp_kernels::Backend;
use rqrcp_kernels::product::{Blocking, Mode, Multiplier};

/// LAPACK's limit on its test ratios.
pub const THRESHOLD: f64 = 30.0;

/// Makes a test of each function `fn name<T: Scalar>()`.
macro_rules! in_every_type {
    ($($name:ident),+ $(,)?) => {
        mod every_type {$(
            #[test]
            fn $name() {
                super::$name::<f64>();
                super::$name::<f32>();
                super::$name::<rqrcp::c64>();
                super::$name::<rqrcp::c32>();
            }
        )+}
    };
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2016), failure_persistence: None, ..Config::default() }
}

pub fn method(method: Method) -> Options {
    Options::new().method(method)
}

pub fn named_methods() -> impl Iterator<Item = Method> {
    Method::ALL.iter().copied().filter(|&method| method != Method::Auto)
}

pub fn pivoted_methods() -> impl Iterator<Item = Method> {
    named_methods().filter(|method| method.reveals_rank())
}

pub fn gaussian<T: Scalar>(rows: usize, cols: usize, seed: u64) -> Mat<T> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    Mat::from_fn(rows, cols, |_, _| T::from_parts(rng.sample(StandardNormal), rng.sample(StandardNormal)))
}

/// A matrix with these singular values, and zeros for the rest.
pub fn with_spectrum<T: Scalar>(rows: usize, cols: usize, sigma: &[f64]) -> Mat<T> {
    let basis = |len, seed| {
        let z = widen(&gaussian::<T>(len, sigma.len(), seed));
        method(Method::QrUnblocked).qr(z).unwrap().thin_q().unwrap()
    };
    convert(&times(&scale_columns(&basis(rows, 1), |j| sigma[j]), &adjoint(&basis(cols, 2))))
}

/// `count` values that fall geometrically from 1 to `last`.
pub fn falling(count: usize, last: f64) -> Vec<f64> {
    (0..count).map(|i| last.powf(i as f64 / (count.max(2) - 1) as f64)).collect()
}

pub fn convert<S: Scalar, T: Scalar>(a: &Mat<S>) -> Mat<T> {
    Mat::from_fn(a.rows(), a.cols(), |i, j| T::from_parts(a[(i, j)].real(), a[(i, j)].imag()))
}

pub fn widen<T: Scalar>(a: &Mat<T>) -> Mat<c64> {
    convert(a)
}

pub fn scale_columns<T: Scalar>(a: &Mat<T>, factor: impl Fn(usize) -> f64) -> Mat<T> {
    Mat::from_fn(a.rows(), a.cols(), |i, j| a[(i, j)].scaled(factor(j)))
}

pub fn scale_rows<T: Scalar>(a: &Mat<T>, factor: impl Fn(usize) -> f64) -> Mat<T> {
    Mat::from_fn(a.rows(), a.cols(), |i, j| a[(i, j)].scaled(factor(i)))
}

pub fn columns<T: Scalar>(a: &Mat<T>, picked: &[usize]) -> Mat<T> {
    Mat::from_fn(a.rows(), picked.len(), |i, j| a[(i, picked[j])])
}

pub fn adjoint<T: Scalar>(a: &Mat<T>) -> Mat<T> {
    a.as_ref().to_adjoint()
}

/// The kernel's own tests hold it against a naive product.
pub fn times<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> Mat<T> {
    let mut c = Mat::zeros(a.rows(), b.cols());
    Multiplier::new(Backend::best(), Blocking::default()).multiply(
        c.as_mut(),
        Mode::Set,
        a.as_ref(),
        b.as_ref(),
    );
    c
}

pub fn norm<T: Scalar>(a: &Mat<T>) -> f64 {
    length(a.as_slice())
}

pub fn minus<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> Mat<T> {
    assert_eq!((a.rows(), a.cols()), (b.rows(), b.cols()));
    Mat::from_fn(a.rows(), a.cols(), |i, j| a[(i, j)] - b[(i, j)])
}

/// `‖found − expected‖ / ‖expected‖`, or the plain distance if `expected` is zero.
pub fn relative_error(found: &Mat<c64>, expected: &Mat<c64>) -> f64 {
    norm(&minus(found, expected)) / Some(norm(expected)).filter(|&norm| norm > 0.0).unwrap_or(1.0)
}

fn one_norm(a: &Mat<c64>) -> f64 {
    let sums = a.as_ref().columns().map(|column| column.iter().map(|x| x.modulus()).sum::<f64>());
    sums.max_by(f64::total_cmp).unwrap_or(0.0)
}

/// LAPACK's ratio for `Qᴴ·Q = I`.
pub fn orthogonality<T: Scalar>(q: &Mat<T>) -> f64 {
    let gap = minus(&times(&adjoint(&widen(q)), &widen(q)), &Mat::identity(q.cols(), q.cols()));
    one_norm(&gap) / (T::EPSILON / 2.0 * q.rows().max(1) as f64)
}

/// Checks the factors' form, and LAPACK's ratios for `A·P = Q·R` or, if truncated, `Qᴴ·A·P = R`.
#[track_caller]
pub fn assert_factors<T: Scalar>(a: &Mat<T>, q: &Mat<T>, r: &Mat<T>, permutation: &[usize], what: &str) {
    let (m, n, k) = (a.rows(), a.cols(), q.cols());
    let what = format!("{what}, {} {m}×{n} at rank {k}", T::NAME);
    let mut sorted = permutation.to_vec();
    sorted.sort_unstable();
    assert!(sorted.into_iter().eq(0..n) && (q.rows(), r.rows(), r.cols()) == (m, k, n), "{what}");
    assert!(
        (0..k).all(|j| r[(j, j)].imag() == 0.0 && r.col(j)[j + 1..].iter().all(|&x| x == T::ZERO)),
        "{what}"
    );

    let unit = a.as_slice().iter().map(|x| x.modulus()).fold(f64::MIN_POSITIVE, f64::max);
    let [ap, r] = [&columns(a, permutation), r]
        .map(|x| Mat::from_fn(x.rows(), n, |i, j| c64::new(x[(i, j)].real(), x[(i, j)].imag()) / unit));
    let gap = if k == m.min(n) {
        minus(&ap, &times(&widen(q), &r))
    } else {
        minus(&times(&adjoint(&widen(q)), &ap), &r)
    };
    let residual = one_norm(&gap) / (one_norm(&ap).max(1.0) * T::EPSILON / 2.0 * m.max(n).max(1) as f64);
    assert!(residual < THRESHOLD, "{what}: residual ratio {residual}");
    assert!(orthogonality(q) < THRESHOLD, "{what}: orthogonality ratio {}", orthogonality(q));
}

#[track_caller]
pub fn assert_stable<T: Scalar>(a: &Mat<T>, qr: &Qr<'_, T>) {
    assert_factors(a, &qr.thin_q().unwrap(), &qr.r().unwrap(), qr.permutation(), qr.method().name());
}

/// The largest backward error of a column and of a row, in units of `ε` times its own size.
pub fn errors_by_line<T: Scalar>(a: &Mat<T>, qr: &Qr<'_, T>) -> [f64; 2] {
    let permuted = widen(&columns(a, qr.permutation()));
    let error = minus(&permuted, &times(&widen(&qr.thin_q().unwrap()), &widen(&qr.r().unwrap())));
    let largest = |a: &Mat<c64>, j: usize| a.col(j).iter().fold(0.0, |most: f64, x| most.max(x.modulus()));
    let worst = |error: &Mat<c64>, a: &Mat<c64>, size: &dyn Fn(&Mat<c64>, usize) -> f64| {
        (0..a.cols()).map(|j| size(error, j) / size(a, j) / T::EPSILON).fold(0.0, f64::max)
    };
    [
        worst(&error, &permuted, &|a, j| length(a.col(j))),
        worst(&adjoint(&error), &adjoint(&permuted), &largest),
    ]
}

/// `‖A·P − Q·R‖ / ‖A‖`.
pub fn true_error<T: Scalar>(a: &Mat<T>, qr: &Qr<'_, T>) -> f64 {
    relative_error(
        &times(&widen(&qr.thin_q().unwrap()), &widen(&qr.r().unwrap())),
        &widen(&columns(a, qr.permutation())),
    )
}

/// Entry k is the error of truncating a full factorization at rank k.
pub fn tail_norms<T: Scalar>(r: &Mat<T>) -> Vec<f64> {
    let mut tails = vec![0.0f64; r.rows() + 1];
    for i in (0..r.rows()).rev() {
        tails[i] = tails[i + 1].hypot(norm(&r.block(i..=i, ..).to_mat()));
    }
    tails
}

pub fn rows<T: Scalar>(a: &Mat<T>, picked: &[usize]) -> Mat<T> {
    Mat::from_fn(picked.len(), a.cols(), |i, j| a[(picked[i], j)])
}

/// The matrix whose rows were dealt out among these `parts`, `block` at a time.
pub fn assemble<'a, T: Scalar>(parts: impl Iterator<Item = &'a Mat<T>>, block: usize) -> Mat<T> {
    let parts: Vec<_> = parts.collect();
    let (count, rows) = (parts.len(), parts.iter().map(|part| part.rows()).sum());
    Mat::from_fn(rows, parts[0].cols(), |i, j| {
        parts[i / block % count][(i / block / count * block + i % block, j)]
    })
}

/// The nonzero entries of `a`.
pub fn compress<T: Scalar>(a: &Mat<T>) -> rqrcp::Sparse<T> {
    let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
    for column in a.as_ref().columns() {
        for (i, &value) in column.iter().enumerate().filter(|&(_, &value)| value != T::ZERO) {
            rows.push(i);
            values.push(value);
        }
        starts.push(rows.len());
    }
    rqrcp::Sparse::from_columns((a.rows(), a.cols()), &starts, &rows, &values).unwrap()
}

/// The 2-norm, which neither overflows nor underflows on the way.
fn length<T: Scalar>(x: &[T]) -> f64 {
    let parts = || x.iter().flat_map(|x| [x.real(), x.imag()]);
    let unit = parts().fold(f64::MIN_POSITIVE, |most, part| most.max(part.abs())).min(f64::MAX);
    unit * parts().map(|part| (part / unit).powi(2)).sum::<f64>().sqrt()
}
