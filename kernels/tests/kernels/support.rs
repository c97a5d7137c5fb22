use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rqrcp_kernels::product::{Blocking, Multiplier};
use rqrcp_kernels::{Backend, Mat, MatMut, MatRef, Scalar, c64};

/// Makes a test of each function `fn name<T: Scalar>(backend: Backend)`.
macro_rules! on_every_type_and_back_end {
    ($($name:ident),+ $(,)?) => {
        mod every_type_and_back_end {$(
            #[test]
            fn $name() {
                for backend in rqrcp_kernels::Backend::available() {
                    println!("{}", backend.simd());
                    super::$name::<f32>(backend);
                    super::$name::<f64>(backend);
                    super::$name::<rqrcp_kernels::c32>(backend);
                    super::$name::<rqrcp_kernels::c64>(backend);
                }
            }
        )+}
    };
}

/// Around every vector length and tile height.
pub const RAGGED: [usize; 14] = [0, 1, 2, 3, 5, 8, 9, 15, 16, 23, 33, 47, 64, 73];

pub fn random<T: Scalar>(rows: usize, cols: usize, seed: u64) -> Mat<T> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed + 1000 * (rows * 977 + cols) as u64);
    Mat::from_fn(rows, cols, |_, _| T::from_parts(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0)))
}

pub fn multiplier<T: Scalar>(backend: Backend) -> Multiplier<T> {
    Multiplier::new(backend, Blocking::default())
}

/// A matrix with NaN before, after and between its columns, which start off any alignment.
pub struct Fenced<T> {
    data: Vec<T>,
    rows: usize,
    cols: usize,
}

impl<T: Scalar> Fenced<T> {
    const GAP: usize = 3;

    pub fn new(a: &Mat<T>) -> Self {
        let data = vec![T::from_parts(f64::NAN, f64::NAN); 1 + (a.rows() + Self::GAP) * a.cols()];
        let mut fenced = Self { data, rows: a.rows(), cols: a.cols() };
        fenced.as_mut().copy_from(a.as_ref());
        fenced
    }

    pub fn as_ref(&self) -> MatRef<'_, T> {
        MatRef::from_strided_slice(&self.data[1..], self.rows, self.cols, self.rows + Self::GAP).unwrap()
    }

    pub fn as_mut(&mut self) -> MatMut<'_, T> {
        MatMut::from_strided_slice(&mut self.data[1..], self.rows, self.cols, self.rows + Self::GAP).unwrap()
    }

    /// The matrix, once the fence is seen to be whole.
    pub fn checked(&self) -> Mat<T> {
        let fence = self.data.iter().filter(|x| x.real().is_nan()).count();
        assert_eq!(fence, self.data.len() - self.rows * self.cols, "a gap was written or read");
        self.as_ref().to_mat()
    }
}

pub fn widen<T: Scalar>(a: &Mat<T>) -> Mat<c64> {
    Mat::from_fn(a.rows(), a.cols(), |i, j| c64::new(a[(i, j)].real(), a[(i, j)].imag()))
}

pub fn times(a: &Mat<c64>, b: &Mat<c64>) -> Mat<c64> {
    Mat::from_fn(a.rows(), b.cols(), |i, j| b.col(j).iter().enumerate().map(|(p, x)| a[(i, p)] * x).sum())
}

pub fn minus(a: &Mat<c64>, b: &Mat<c64>) -> Mat<c64> {
    Mat::from_fn(a.rows(), a.cols(), |i, j| a[(i, j)] - b[(i, j)])
}

pub fn adjoint(a: &Mat<c64>) -> Mat<c64> {
    Mat::from_fn(a.cols(), a.rows(), |i, j| a[(j, i)].conj())
}

/// Stored reflections with their ones and zeros.
pub fn explicit(y: &Mat<c64>) -> Mat<c64> {
    Mat::from_fn(y.rows(), y.cols(), |i, j| if i > j { y[(i, j)] } else { c64::from(f64::from(i == j)) })
}

/// Entries agree to `units` times the precision of `T`.
#[track_caller]
pub fn assert_close<T: Scalar>(found: &Mat<c64>, expected: &Mat<c64>, units: usize) {
    assert_eq!((found.rows(), found.cols()), (expected.rows(), expected.cols()));
    for (place, (x, y)) in found.as_slice().iter().zip(expected.as_slice()).enumerate() {
        let (rows, cols) = (found.rows(), found.cols());
        assert!(
            (x - y).modulus() <= units as f64 * T::EPSILON,
            "{} {rows}×{cols}, entry {place}: {x} is not {y}",
            T::NAME
        );
    }
}

/// Classical pivoting by modified Gram-Schmidt, with every norm computed outright.
pub fn greedy_pivots(a: &Mat<c64>, count: usize) -> Vec<usize> {
    let (mut a, mut chosen) = (a.clone(), Vec::new());
    for _ in 0..count {
        let norm = |j: usize| a.col(j).iter().fold(0.0, |sum: f64, x| sum.hypot(x.modulus()));
        let best = (0..a.cols())
            .filter(|j| !chosen.contains(j))
            .max_by(|&i, &j| norm(i).total_cmp(&norm(j)))
            .unwrap();
        let length = norm(best);
        let q = Mat::from_fn(a.rows(), 1, |i, _| a[(i, best)] / length);
        for _ in 0..2 {
            a = minus(&a, &times(&q, &times(&adjoint(&q), &a)));
        }
        chosen.push(best);
    }
    chosen
}
