//! Taking, again and again, the column of a sketch `Z` with the best score.
//!
//! Projecting the direction of a column `z` out of `Z` takes `‖Zᴴ·z‖² / ‖z‖²` off its squared Frobenius
//! norm. With `G = Z·Zᴴ` that is `zᴴ·G·z / zᴴ·z`, and it stays so for what is left of `z` after earlier
//! projections. So it is enough to project `Z` and `G·Z` alike.
//!
//! Each round passes over them once. It takes several columns from a shortlist of the best, for which
//! it needs only their inner products.

use rqrcp_kernels::matvec::{dots, subtract_outer};
use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::{Lhs, Mode, Rhs};
use rqrcp_kernels::selection::Basis;
use rqrcp_kernels::{Mat, Scalar};

use crate::meter::{Cost, Phase};
use crate::plan::Context;
use crate::steps::entrywise::{descending_order, gather, largest};
use crate::{Error, tuning};

/// A column much shorter than the longest would give the others large coefficients.
const SHORTEST: f64 = 1.0 / 64.0;

/// `G·Z` is formed again when the norm of `Z` has fallen to this share, before it loses its digits.
const STALE: f64 = 0.1;

/// What makes a column good. Its part outside the sketch is taken to be orthogonal to every other's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Score {
    /// Its squared norm, as in classical pivoting.
    Length,
    /// The squared error that it removes.
    Removed,
}

impl Score {
    /// From `zᴴ·z`, `zᴴ·G·z` and the squared norm outside.
    fn of(self, inside: f64, weighted: f64, outside: f64) -> f64 {
        match self {
            Self::Length => inside + outside,
            Self::Removed => (weighted + outside * (2.0 * inside + outside)) / (inside + outside),
        }
    }

    /// A round ends when its best score falls below this, given the best that is not on its list.
    /// Lengths only shrink, so their choice is exact.
    fn least(self, unlisted: f64) -> f64 {
        if self == Self::Length { unlisted } else { 0.5 * unlisted }
    }
}

/// Chooses `count` columns of the sketch `z`, of which parts with the norms `outside` are missing.
pub(super) fn choose<T: Scalar>(
    context: &mut Context<'_, T>,
    score: Score,
    z: Mat<T>,
    outside: &[f64],
    count: usize,
) -> Result<Vec<usize>, Error> {
    context.enter(Phase::Select);
    let mut sketch = Sketch { score, z, g: Mat::default(), gz: Mat::default(), outside: outside.to_vec() };
    sketch.normalize(context)?;
    let mut chosen = Vec::with_capacity(count);
    while chosen.len() < count {
        let mut lengths = context.column_norms(sketch.z.as_ref().into());
        if norm(context.backend(), &lengths) < STALE {
            sketch.normalize(context)?;
            lengths = context.column_norms(sketch.z.as_ref().into());
        }
        let shortest = SHORTEST * largest(&lengths);
        let mut scores = sketch.scores(context, &lengths, shortest);
        chosen.iter().for_each(|&j| scores[j] = f64::NEG_INFINITY);

        let quota = count.div_ceil(tuning::GREEDY_ROUNDS).max(4).min(count - chosen.len());
        let ranking = descending_order(&scores);
        let (listed, unlisted) =
            ranking.split_at((tuning::GREEDY_CANDIDATES * quota).min(scores.len() - chosen.len()));
        let least = score.least(unlisted.first().map_or(0.0, |&j| scores[j].max(0.0)));
        let taken = sketch.take_from(context, listed, quota, shortest, least)?;
        sketch.project_out(context, &taken);
        chosen.extend(taken);
    }
    Ok(chosen)
}

/// What is left of the sketch. `G` and `G·Z` are empty if the score does not need them.
struct Sketch<T> {
    score: Score,
    z: Mat<T>,
    g: Mat<T>,
    gz: Mat<T>,
    outside: Vec<f64>,
}

impl<T: Scalar> Sketch<T> {
    /// Scales `Z` to unit norm, and forms `G` and `G·Z` afresh.
    fn normalize(&mut self, context: &mut Context<'_, T>) -> Result<(), Error> {
        let unit = 1.0 / norm(context.backend(), self.z.as_slice()).max(T::MIN_POSITIVE);
        self.z.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.scaled(unit));
        self.outside.iter_mut().for_each(|norm| *norm *= unit);
        if self.score == Score::Removed {
            self.g.try_reshape(self.z.rows(), self.z.rows())?;
            self.gz.try_reshape(self.z.rows(), self.z.cols())?;
            let z_adjoint = context.adjoint(self.z.as_ref())?;
            context.multiply(self.g.as_mut(), Mode::Set, self.z.as_ref(), z_adjoint.as_ref());
            context.multiply(self.gz.as_mut(), Mode::Set, self.g.as_ref(), self.z.as_ref());
        }
        Ok(())
    }

    /// The score of each column, whose norms are `lengths`, or −1 if it is below the `shortest`.
    fn scores(&self, context: &mut Context<'_, T>, lengths: &[f64], shortest: f64) -> Vec<f64> {
        context.executor.leader().count(Cost::pass::<T>(self.gz.as_slice().len()));
        let score = |j: usize| {
            let mut weighted = [T::ZERO];
            if self.score == Score::Removed {
                dots(context.backend(), self.z.col(j), self.gz.block(.., j..=j), &mut weighted);
            }
            self.score.of(lengths[j].powi(2), weighted[0].real(), self.outside[j].powi(2))
        };
        (0..lengths.len()).map(|j| if lengths[j] > shortest { score(j) } else { -1.0 }).collect()
    }

    /// Takes the first of the `listed` columns, and then the best that is left, until there are
    /// `quota` or none scores above `least`.
    fn take_from(
        &self,
        context: &mut Context<'_, T>,
        listed: &[usize],
        quota: usize,
        shortest: f64,
        least: f64,
    ) -> Result<Vec<usize>, Error> {
        let (len, backend) = (listed.len(), context.backend());
        let mut columns = Mat::try_zeros(self.z.rows(), len)?;
        gather(&mut context.executor, columns.as_mut(), self.z.as_ref(), listed, 1.0);
        let (mut plain, mut weighted) = (Mat::try_zeros(len, len)?, Mat::try_zeros(len, len)?);
        let adjoint = Lhs::new(columns.as_ref()).adjoint();
        context.multiply(plain.as_mut(), Mode::Set, adjoint, columns.as_ref());
        if self.score == Score::Removed {
            context.multiply(weighted.as_mut(), Mode::Set, adjoint, Rhs::gather(self.gz.as_ref(), listed));
        }

        let (mut taken, mut pivot) = (vec![listed[0]], 0);
        while taken.len() < quota {
            // Each column loses `shares` times the pivot, on both sides of each inner product.
            let (column, square) = (plain.col(pivot).to_vec(), plain[(pivot, pivot)].real());
            let shares: Vec<T> = column.iter().map(|entry| entry.conjugate().scaled(1.0 / square)).collect();
            subtract_outer(backend, plain.as_mut(), &column, &shares);
            if self.score == Score::Removed {
                let column = weighted.col(pivot).to_vec();
                subtract_outer(backend, weighted.as_mut(), &column, &shares);
                let row: Vec<T> = weighted.as_ref().columns().map(|column| column[pivot]).collect();
                let shares: Vec<T> = shares.iter().map(|share| share.conjugate()).collect();
                subtract_outer(backend, weighted.as_mut(), &shares, &row);
            }
            context.executor.leader().count(Cost::flops::<T>([6, len, len]));

            let score = |j: usize| {
                self.score.of(plain[(j, j)].real(), weighted[(j, j)].real(), self.outside[listed[j]].powi(2))
            };
            let long =
                (0..len).filter(|&j| plain[(j, j)].real() > shortest * shortest).map(|j| (j, score(j)));
            match long.reduce(|best, next| if next.1 > best.1 { next } else { best }) {
                Some((best, score)) if score >= least => pivot = best,
                _ => break,
            }
            taken.push(listed[pivot]);
        }
        Ok(taken)
    }

    /// Projects the directions of the `taken` columns out of every column.
    fn project_out(&mut self, context: &mut Context<'_, T>, taken: &[usize]) {
        let mut basis = Basis::new(self.z.rows(), taken.len());
        taken.iter().for_each(|&j| basis.push(context.backend(), self.z.col(j)));
        let directions = basis.as_ref();
        let mut shares = Mat::zeros(taken.len(), self.z.cols());
        context.multiply(shares.as_mut(), Mode::Set, Lhs::new(directions).adjoint(), self.z.as_ref());
        context.multiply(self.z.as_mut(), Mode::Subtract, directions, shares.as_ref());
        if self.score == Score::Removed {
            let mut images = Mat::zeros(taken.len(), self.z.rows());
            context.multiply(images.as_mut(), Mode::Set, Lhs::new(directions).adjoint(), self.g.as_ref());
            context.multiply(
                self.gz.as_mut(),
                Mode::Subtract,
                Lhs::new(images.as_ref()).adjoint(),
                shares.as_ref(),
            );
        }
    }
}
