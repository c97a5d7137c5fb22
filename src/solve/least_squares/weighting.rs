//! The caller's weights for the rows. Each row of `A` and `b` is multiplied by the root of its weight.

use rqrcp_kernels::Scalar;

use crate::Error;
use crate::error::refuse;
use crate::held::Held;
use crate::operand::Operand;
use crate::plan::Context;
use crate::solve::equilibrate::{Equilibrated, PowerOfTwo};
use crate::steps::entrywise::{for_blocks, largest};

#[derive(Clone, Debug)]
pub(super) struct Weighting {
    /// The roots over 2 to the power of `exponent`, so that none is above one. There are none without weights.
    roots: Vec<f64>,
    exponent: i32,
    /// The least root that is not zero.
    pub(super) range: f64,
    /// The rows that have a weight.
    pub(super) observations: usize,
}

impl Weighting {
    pub(super) fn new<T: Scalar>(weights: Option<&[f64]>, rows: usize) -> Result<Self, Error> {
        let Some(weights) = weights else {
            return Ok(Self { roots: Vec::new(), exponent: 0, range: 1.0, observations: rows });
        };
        let is_valid = |weight: &f64| (0.0..f64::INFINITY).contains(weight);
        refuse(&[
            (weights.len() != rows, "weights", "a list with one number for each row"),
            (!weights.iter().all(is_valid), "weights", "finite numbers that are not negative"),
            (rows > 0 && largest(weights) == 0.0, "weights", "above zero for some row"),
        ])?;
        let exponent = largest(weights).max(f64::MIN_POSITIVE).sqrt().log2().ceil() as i32;
        let roots: Vec<f64> =
            weights.iter().map(|weight| PowerOfTwo::new(-exponent).times(weight.sqrt())).collect();
        let range = roots.iter().copied().filter(|&root| root > 0.0).fold(1.0, f64::min);
        refuse(&[(
            range < T::MIN_POSITIVE,
            "weights",
            "within the range of the scalar type of one another, or zero",
        )])?;
        Ok(Self { observations: roots.iter().filter(|&&root| root > 0.0).count(), roots, exponent, range })
    }

    /// Weights the rows of a dense matrix, and then scales its columns as [`Equilibrated::new`] does.
    pub(super) fn equilibrate<T: Scalar>(
        &self,
        context: &mut Context<'_, T>,
        a: Operand<'_, T>,
        separately: bool,
    ) -> Result<Equilibrated<T>, Error> {
        let a = a.column_major(context)?;
        if self.roots.is_empty() {
            return Equilibrated::new(context, a, separately);
        }
        let mut weighted = context.owned(a)?;
        for_blocks(&mut context.executor, weighted.as_mut(), 0, &|rows, _, mut block| {
            for column in block.columns_mut() {
                column.iter_mut().zip(&self.roots[rows.clone()]).for_each(|(entry, &root)| {
                    *entry = if root > 0.0 { entry.scaled(root) } else { T::ZERO }
                });
            }
        });
        let mut scaled = Equilibrated::new(context, Held::Owned(weighted), separately)?;
        scaled.exponents.iter_mut().for_each(|own| *own += self.exponent);
        Ok(scaled)
    }
}
