//! Random matrices of the kinds that people report trouble with, and exact arithmetic to judge by.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rqrcp::{Mat, Scalar, c64};

use crate::support::*;

pub struct Dice(Xoshiro256PlusPlus);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.0.random_range(0..limit)
    }

    pub fn pick<V: Copy>(&mut self, choices: &[V]) -> V {
        choices[self.below(choices.len())]
    }

    pub fn gaussian<T: Scalar>(&mut self, rows: usize, cols: usize) -> Mat<T> {
        gaussian(rows, cols, self.0.random())
    }

    pub fn shuffled(&mut self, len: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..len).collect();
        order.shuffle(&mut self.0);
        order
    }

    /// Mostly small, and now and then wide, tall or very tall.
    pub fn shape(&mut self) -> (usize, usize) {
        let (rows, cols) = match self.below(40) {
            0 => (60_000, 8),
            1 => (12_000, 90),
            2..4 => (1500, 60),
            4..7 => (60, 600),
            7..14 => (12, 12),
            14..18 => (300, 280),
            _ => (150, 130),
        };
        (1 + rows / 10 + self.below(rows), 1 + self.below(cols))
    }

    /// Powers of two that span up to `bits` bits: all one, in two levels, falling, or at random.
    pub fn scales(&mut self, len: usize, bits: usize) -> Vec<f64> {
        let (kind, span, share) = (self.below(6), 1 + self.below(bits), self.pick(&[2, 10, 40]));
        let exponent = |i| match kind {
            0 => span * usize::from(self.below(share) > 0),
            1 => span * i / len,
            2 => self.below(span),
            _ => 0,
        };
        (0..len).map(exponent).map(|exponent| 0.5f64.powi(exponent as i32)).collect()
    }

    /// Columns of a common size, with some exact or near dependence among them.
    pub fn structure<T: Scalar>(&mut self, rows: usize, cols: usize) -> Mat<T> {
        let (noise, few) = (self.gaussian::<T>(rows, cols), 1 + self.below(cols.min(40)));
        let small = T::EPSILON.powf(self.pick(&[0.3, 0.6, 0.9, 9.0]));
        let real =
            |entry: &dyn Fn(usize, usize) -> f64| Mat::from_fn(rows, cols, |i, j| T::from_real(entry(i, j)));
        match self.below(10) {
            0 => noise,
            1 => times(&self.gaussian(rows, few), &self.gaussian(few, cols)),
            2 => Mat::from_fn(rows, cols, |i, j| noise[(i, j % few)] + noise[(i, j)].scaled(small)),
            3 => Mat::from_fn(rows, cols, |i, j| noise[(i % few, j)]),
            4 => Mat::from_fn(rows, cols, |i, j| {
                if j % few == 0 { T::from_real(0.1 * (1 + j) as f64) } else { noise[(i, j)] }
            }),
            5 => real(&|i, j| f64::from(j == 0 || i % few == j % few)),
            6 => real(&|i, j| (1.0 - i as f64 / rows as f64).powi(j as i32)),
            7 => real(&|i, j| 0.7 * f64::from(i * few / rows == j * few / cols)),
            8 => real(&|i, j| if i == 0 && j < few { 1.0 } else { small * f64::from(i == j) }),
            _ => Mat::from_fn(
                rows,
                cols,
                |i, j| if noise[(i, j)].real() > 1.9 { noise[(i, j)] } else { T::ZERO },
            ),
        }
    }

    /// Such a matrix with scaled rows and columns.
    pub fn matrix<T: Scalar>(&mut self, row_bits: usize, col_bits: usize) -> Mat<T> {
        let (rows, cols) = self.shape();
        let (by_row, by_col) = (self.scales(rows, row_bits), self.scales(cols, col_bits));
        scale_columns(&scale_rows(&self.structure(rows, cols), |i| by_row[i]), |j| by_col[j])
    }
}

/// The factor by which `RQRCP_TEST_EFFORT` multiplies the number of seeds.
pub fn effort() -> u64 {
    std::env::var("RQRCP_TEST_EFFORT").map_or(1, |text| text.parse().unwrap())
}

/// Runs `check` on `count` seeds, times the [`effort`].
pub fn for_seeds(count: u64, check: impl Fn(u64, &mut Dice)) {
    let fails = |&seed: &u64| {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(seed, &mut Dice::new(seed)))).is_err()
    };
    let failures: Vec<u64> = (0..count * effort()).filter(fails).take(10).collect();
    assert_eq!(failures, [], "these seeds fail");
}

/// `C − A·B`, with each sum and product carried in a pair of `f64`.
pub fn exact_difference<S: Scalar, T: Scalar>(c: &Mat<S>, a: &Mat<T>, b: &Mat<T>) -> Mat<c64> {
    let subtract = |(high, low): (f64, f64), x: f64, y: f64| {
        let product = -x * y;
        let sum = high + product;
        let (larger, smaller) = if high.abs() > product.abs() { (high, product) } else { (product, high) };
        (sum, low + (smaller - (sum - larger)) + (-x).mul_add(y, -product))
    };
    Mat::from_fn(c.rows(), c.cols(), |i, j| {
        let (mut re, mut im) = ((c[(i, j)].real(), 0.0), (c[(i, j)].imag(), 0.0));
        for (k, y) in b.col(j).iter().enumerate() {
            let x = a[(i, k)];
            re = subtract(re, x.real(), y.real());
            if T::IS_COMPLEX {
                re = subtract(re, -x.imag(), y.imag());
                im = subtract(subtract(im, x.real(), y.imag()), x.imag(), y.real());
            }
        }
        c64::new(re.0 + re.1, im.0 + im.1)
    })
}

/// The most by which an entry exceeds an earlier one, above underflow.
pub fn rise<T: Scalar>(diagonal: &[f64]) -> f64 {
    let mut least = f64::INFINITY;
    let ratio = |&entry: &f64| {
        least = least.min(entry);
        entry / least.max(T::MIN_POSITIVE / T::EPSILON)
    };
    diagonal.iter().map(ratio).fold(0.0, f64::max)
}
