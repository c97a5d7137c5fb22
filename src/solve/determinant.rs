//! The determinant of a square matrix, as the product of those of `Q`, `R` and `Pᵀ`.

use std::f64::consts::LN_2;

use rqrcp_kernels::{Scalar, c64};

use super::balance::balancing_exponents;
use super::dense::mapped;
use super::equilibrate::{PowerOfTwo, rescale};
use crate::Error;
use crate::factors::Factorization;
use crate::processes::Processes;
use crate::steps::entrywise::magnitude;
use crate::steps::permute::Swaps;

/// No power of two beyond this is in the range of `f64`.
const LARGEST_EXPONENT: i64 = 1100;

/// `sign·mantissa·2^exponent`, which neither overflows nor underflows.
struct Determinant {
    /// Of modulus one, or zero for a singular matrix.
    sign: c64,
    mantissa: f64,
    exponent: i64,
}

impl Determinant {
    fn multiply(&mut self, factor: f64) {
        if factor == 0.0 {
            self.sign = c64::ZERO;
            return;
        }
        self.sign *= factor.signum();
        let exponent = factor.abs().log2().round() as i32;
        let product = self.mantissa * PowerOfTwo::new(-exponent).times(factor.abs());
        let carry = product.log2().round() as i32;
        self.mantissa = PowerOfTwo::new(-carry).times(product);
        self.exponent += i64::from(exponent + carry);
    }
}

impl<T: Scalar> Factorization<'_, T> {
    pub(crate) fn determinant(&self) -> Result<T, Error> {
        let Determinant { sign, mantissa, exponent } = self.scaled_determinant()?;
        if sign == c64::ZERO {
            return Ok(T::ZERO);
        }
        let size =
            PowerOfTwo::new(exponent.clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT) as i32).times(mantissa);
        if size > T::MAX {
            Err(Error::ResultOverflow)
        } else if size < T::MIN_POSITIVE && self.rank() == self.plan.cols {
            Err(Error::ResultUnderflow)
        } else {
            Ok(T::from_parts(sign.re * size, sign.im * size))
        }
    }

    pub(crate) fn log_determinant(&self) -> Result<(T, f64), Error> {
        let Determinant { sign, mantissa, exponent } = self.scaled_determinant()?;
        let logarithm =
            if sign == c64::ZERO { f64::NEG_INFINITY } else { mantissa.ln() + exponent as f64 * LN_2 };
        Ok((T::from_parts(sign.re, sign.im), logarithm))
    }

    fn scaled_determinant(&self) -> Result<Determinant, Error> {
        let (rows, cols) = (self.rows(), self.plan.cols);
        if rows != cols {
            return Err(Error::NotSquare { rows, cols });
        }
        if self.factors.factored() < cols {
            return Err(Error::Truncated);
        }
        if let Some(a) = self.first_rows() {
            // Factors of a balanced matrix have errors that are small beside every entry that matters.
            let [of_rows, of_cols] = balancing_exponents(&mapped(a.as_ref(), magnitude)?);
            let mut balanced = self.restored()?;
            rescale(&mut balanced, |i, j| of_rows[i] + of_cols[j]);
            let own =
                Factorization::of(Processes::ALONE, self.plan.pivoted::<T>(rows, cols), balanced.into())?
                    .scaled_determinant()?;
            let scaling: i64 = of_rows.iter().chain(&of_cols).copied().map(i64::from).sum();
            return Ok(Determinant { exponent: own.exponent - scaling, ..own });
        }
        let swaps = Swaps::bringing_forward(0, &self.factors.record.permutation);
        let mut sign = if swaps.pairs().count() % 2 == 1 { -c64::ONE } else { c64::ONE };
        // A unitary I − τ·v·vᴴ has the determinant −τ/conj(τ), which is −1 for a real τ.
        for tau in self.factors.record.tau.iter().filter(|&&tau| tau != T::ZERO) {
            let phase = c64::new(tau.real(), tau.imag()).unscale(tau.modulus());
            sign *= -phase * phase;
        }
        let mut determinant = Determinant { sign: sign.unscale(sign.modulus()), mantissa: 1.0, exponent: 0 };
        (0..cols).for_each(|j| determinant.multiply(self.factors.stored_r()[(j, j)].real()));
        Ok(determinant)
    }
}
