//! Scaling columns to a common size by powers of two, which makes no rounding error.

use std::ops::Range;

use rqrcp_kernels::{Mat, Scalar};

use crate::Error;
use crate::held::Held;
use crate::operand::scan;
use crate::plan::Context;
use crate::steps::entrywise::{for_blocks, largest};

/// A matrix whose columns, or at least the longest, have norms from 1 to 2 unless they are 0.
#[derive(Clone, Debug)]
pub(super) struct Equilibrated<T: Scalar> {
    pub(super) matrix: Mat<T>,
    /// Column `j` of the original is 2 to this power times column `j` here.
    pub(super) exponents: Vec<i32>,
    /// The column norms of the original.
    pub(super) norms: Vec<f64>,
}

impl<T: Scalar> Equilibrated<T> {
    /// Checks `a`, and scales it or a copy of it: `separately` for each column, or all alike.
    pub(super) fn new(context: &mut Context<'_, T>, a: Held<'_, T>, separately: bool) -> Result<Self, Error> {
        let scan = scan(context, &a.as_ref().into())?;
        let exponent =
            |norm: f64| if norm > 0.0 { (norm.log2().floor() - scan.factor.log2()) as i32 } else { 0 };
        let longest = largest(&scan.norms);
        let exponents: Vec<i32> = scan
            .norms
            .iter()
            .map(|&norm| exponent(if separately && norm > 0.0 { norm } else { longest }))
            .collect();
        let norms = scan.norms.iter().map(|norm| norm / scan.factor).collect();
        let (mut matrix, source) = match a {
            Held::Owned(matrix) => (matrix, None),
            Held::Borrowed(view) => (Mat::try_zeros(view.rows(), view.cols())?, Some(view)),
        };
        let sources = usize::from(source.is_some());
        for_blocks(&mut context.executor, matrix.as_mut(), sources, &|rows, cols, mut block| {
            for (column, j) in block.columns_mut().zip(cols) {
                let scale = PowerOfTwo::new(-exponents[j]);
                match source {
                    Some(a) => column
                        .iter_mut()
                        .zip(&a.col(j)[rows.clone()])
                        .for_each(|(to, &from)| *to = scale.times(from)),
                    None => column.iter_mut().for_each(|entry| *entry = scale.times(*entry)),
                }
            }
        });
        Ok(Self { matrix, exponents, norms })
    }

    /// From the least of the exponents to the largest.
    #[inline(never)]
    pub(super) fn sizes(&self) -> Range<i32> {
        let exponents = || self.exponents.iter().copied();
        exponents().min().unwrap_or(0)..exponents().max().unwrap_or(0)
    }

    /// The least of the [`units`](Self::units).
    pub(super) fn least_unit(&self) -> f64 {
        (-(self.sizes().len() as f64)).exp2().max(f64::MIN_POSITIVE)
    }

    /// What each column must be multiplied by to have its original size beside the longest.
    #[inline(never)]
    pub(super) fn units(&self) -> Vec<f64> {
        let longest = self.sizes().end;
        self.exponents.iter().map(|&own| f64::from(own - longest).exp2().max(f64::MIN_POSITIVE)).collect()
    }
}

/// Multiplies each entry of `x` by 2 to the power of its `exponent`, given its row and column.
#[inline(never)]
pub(super) fn rescale<T: Scalar>(x: &mut Mat<T>, exponent: impl Fn(usize, usize) -> i32) {
    for (j, column) in x.as_mut().columns_mut().enumerate() {
        column.iter_mut().enumerate().for_each(|(i, x)| *x = PowerOfTwo::new(exponent(i, j)).times(*x));
    }
}

/// A power of two that may itself be out of range, kept as three factors that are not.
#[derive(Clone, Copy)]
pub(super) struct PowerOfTwo([f64; 3]);

impl PowerOfTwo {
    pub(super) fn new(exponent: i32) -> Self {
        let third = exponent / 3;
        Self([third, third, exponent - 2 * third].map(|part| f64::from_bits(((1023 + part) as u64) << 52)))
    }

    pub(super) fn times<T: Scalar>(self, x: T) -> T {
        let [a, b, c] = self.0;
        T::from_parts(x.real() * a * b * c, x.imag() * a * b * c)
    }
}
