//! Matrices of wide numbers, in which every result is judged.

use std::ops::Index;

use super::wide::Wide;

#[derive(Clone, PartialEq)]
pub struct Matrix {
    pub rows: usize,
    pub columns: Vec<Vec<Wide>>,
}

impl Matrix {
    pub fn new(rows: usize, cols: usize, entry: &mut dyn FnMut(usize, usize) -> Wide) -> Self {
        Self { rows, columns: (0..cols).map(|j| (0..rows).map(|i| entry(i, j)).collect()).collect() }
    }

    pub fn identity(order: usize) -> Self {
        Self::new(order, order, &mut |i, j| Wide::real(f64::from(i == j)))
    }

    pub fn cols(&self) -> usize {
        self.columns.len()
    }

    pub fn map(&self, entry: &mut dyn FnMut(usize, usize, Wide) -> Wide) -> Self {
        Self::new(self.rows, self.cols(), &mut |i, j| entry(i, j, self[(i, j)]))
    }

    pub fn adjoint(&self) -> Self {
        Self::new(self.cols(), self.rows, &mut |i, j| self[(j, i)].conjugate())
    }

    pub fn moduli(&self) -> Self {
        self.map(&mut |_, _, entry| Wide::real(entry.size()))
    }

    pub fn pick_columns(&self, picked: &[usize]) -> Self {
        Self::new(self.rows, picked.len(), &mut |i, j| self[(i, picked[j])])
    }

    pub fn pick_rows(&self, picked: &[usize]) -> Self {
        Self::new(picked.len(), self.cols(), &mut |i, j| self[(picked[i], j)])
    }

    pub fn minus(&self, other: &Self) -> Self {
        assert_eq!((self.rows, self.cols()), (other.rows, other.cols()));
        self.map(&mut |i, j, entry| entry - other[(i, j)])
    }

    pub fn times(&self, other: &Self) -> Self {
        assert_eq!(self.cols(), other.rows);
        let combine = |weights: &Vec<Wide>| {
            let mut sum = vec![Wide::ZERO; self.rows];
            self.columns.iter().zip(weights).for_each(|(column, &weight)| add(&mut sum, weight, column));
            sum
        };
        Self { rows: self.rows, columns: other.columns.iter().map(combine).collect() }
    }

    pub fn column_norms(&self) -> Vec<f64> {
        self.columns.iter().map(|column| length(column)).collect()
    }

    /// The largest size of an entry in each column.
    pub fn column_sizes(&self) -> Vec<f64> {
        self.columns.iter().map(|column| largest(column.iter().map(|entry| entry.size()))).collect()
    }

    pub fn row_sizes(&self) -> Vec<f64> {
        self.adjoint().column_sizes()
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        self.column_norms().into_iter().fold(0.0, f64::hypot)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = Wide;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &Wide {
        &self.columns[j][i]
    }
}

/// `xᴴ·y`.
pub fn dot(x: &[Wide], y: &[Wide]) -> Wide {
    let mut sum = Wide::ZERO;
    for i in 0..x.len() {
        sum = sum + x[i].conjugate() * y[i];
    }
    sum
}

/// Adds a `multiple` of `x` to the `sum`.
pub fn add(sum: &mut [Wide], multiple: Wide, x: &[Wide]) {
    if multiple != Wide::ZERO {
        for i in 0..x.len() {
            sum[i] = sum[i] + multiple * x[i];
        }
    }
}

pub fn length(x: &[Wide]) -> f64 {
    x.iter().map(|entry| entry.parts()).map(|(re, im)| re * re + im * im).sum::<f64>().sqrt()
}

/// It is NaN if any of the `values` is.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| if value > most || value.is_nan() { value } else { most })
}
