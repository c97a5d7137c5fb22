//! The distance `‖a − Y·w‖` of a sparse vector from a combination of dense ones, without forming it.
//!
//! Its square is `aᵀa − 2·aᵀY·w + wᵀ·(YᵀY)·w`. Those terms cancel, which loses half of the digits, so they
//! are computed with twice as many. Every number here is the unevaluated sum of a high and a low part.

use alloc::vec;
use alloc::vec::Vec;

use crate::compensated::product_error;
use crate::root::sqrt;
use crate::vector::{Isa, Kernel};
use crate::{Backend, MatRef};

/// `YᵀY` for a real `Y`, in twice the precision.
#[derive(Clone, Debug)]
pub struct DoubledGram {
    order: usize,
    /// The upper triangle of a square matrix, by columns.
    high: Vec<f64>,
    low: Vec<f64>,
}

impl DoubledGram {
    /// For the `Y` whose rows are the columns of `rows`. Entries that are zero cost next to nothing.
    pub fn new(backend: Backend, rows: MatRef<'_, f64>) -> Self {
        let order = rows.rows();
        let mut gram = Self { order, high: vec![0.0; order * order], low: vec![0.0; order * order] };
        backend.run(Accumulate { gram: &mut gram, rows });
        gram
    }

    /// Adds the Gram matrix of further rows.
    pub fn add(&mut self, other: &Self) {
        let sums = self.high.iter_mut().zip(&mut self.low);
        for ((high, low), (&other_high, &other_low)) in sums.zip(other.high.iter().zip(&other.low)) {
            add(high, low, other_high, other_low);
        }
    }

    /// `‖a − Y·w‖`, where `a` lists the place and value of each entry and `rows` is `Yᵀ`. Its error is a
    /// few `ε` times the size of the terms, whose squares must be in range.
    pub fn distance(&self, backend: Backend, rows: MatRef<'_, f64>, a: &[(usize, f64)], w: &[f64]) -> f64 {
        assert_eq!((rows.rows(), w.len()), (self.order, self.order), "shapes must agree");
        sqrt(backend.run(SquaredDistance { gram: self, rows, a, w }).max(0.0))
    }
}

struct Accumulate<'a> {
    gram: &'a mut DoubledGram,
    rows: MatRef<'a, f64>,
}

impl Kernel for Accumulate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(self, _simd: S) {
        let DoubledGram { order, high, low } = self.gram;
        for row in self.rows.columns() {
            for (j, &entry) in row.iter().enumerate().filter(|&(_, &entry)| entry != 0.0) {
                add_multiple(&mut high[j * *order..], &mut low[j * *order..], &row[..=j], entry);
            }
        }
    }
}

struct SquaredDistance<'a> {
    gram: &'a DoubledGram,
    rows: MatRef<'a, f64>,
    a: &'a [(usize, f64)],
    w: &'a [f64],
}

impl Kernel for SquaredDistance<'_> {
    type Output = f64;

    /// With `U` the upper triangle of the Gram matrix and `D` its diagonal, this is
    /// `aᵀa + wᵀ·((2·U − D)·w − 2·Yᵀa)`.
    #[inline(always)]
    fn with_simd<S: Isa>(self, _simd: S) -> f64 {
        let (Self { gram, rows, a, w }, order) = (&self, self.gram.order);
        let (mut high, mut low) = (vec![0.0; order], vec![0.0; order]);
        let (mut total_high, mut total_low) = ([0.0], [0.0]);
        for &(place, entry) in *a {
            add_multiple(&mut high, &mut low, rows.col(place), -2.0 * entry);
            add_multiple(&mut total_high, &mut total_low, &[entry], entry);
        }
        for (j, &weight) in w.iter().enumerate().filter(|&(_, &weight)| weight != 0.0) {
            for part in [&gram.high, &gram.low] {
                let column = &part[j * order..=j * order + j];
                add_multiple(&mut high, &mut low, &column[..j], 2.0 * weight);
                add_multiple(&mut high[j..], &mut low[j..], &column[j..], weight);
            }
        }
        for ((&high, &low), &weight) in high.iter().zip(&low).zip(*w) {
            add_multiple(&mut total_high, &mut total_low, &[high], weight);
            add_multiple(&mut total_high, &mut total_low, &[low], weight);
        }
        total_high[0]
    }
}

/// Adds `factor·x` to the first entries of a vector. The compiler vectorises it.
#[inline(always)]
fn add_multiple(high: &mut [f64], low: &mut [f64], x: &[f64], factor: f64) {
    for ((high, low), &entry) in high.iter_mut().zip(low).zip(x) {
        let product = entry * factor;
        add(high, low, product, product_error(entry, factor, product));
    }
}

/// Adds one number to another, and leaves its low part below the last digit of its high part.
#[inline(always)]
fn add(high: &mut f64, low: &mut f64, other_high: f64, other_low: f64) {
    let sum = *high + other_high;
    let absorbed = sum - *high;
    let error = ((*high - (sum - absorbed)) + (other_high - absorbed)) + (*low + other_low);
    *high = sum + error;
    *low = error - (*high - sum);
}
