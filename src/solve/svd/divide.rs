//! The SVD of a real upper bidiagonal matrix, by Gu and Eisenstat's divide and conquer.
//!
//! Take an n×(n + 1) matrix, and leave out its middle row `k`. What is left are two smaller matrices of the
//! same kind. In the bases of their singular vectors, the whole is `diag(d) + eₖ·zᵀ`, with `dₖ = 0`.
//!
//! Where `zᵢ` is negligible, `dᵢ` is a singular value already, and is said to deflate. So is one of two `d`
//! that are nearly equal, after a rotation. The others come from the [`secular`](super::secular) equation, and
//! one matrix product turns the halves' vectors into theirs.

use std::ops::Range;

use rqrcp_kernels::product::Mode;
use rqrcp_kernels::{AllocError, Mat, MatMut, MatRef};

use super::secular::Roots;
use crate::Error;
use crate::plan::Context;
use crate::steps::entrywise::{descending_order, largest};

/// Beside the largest entry, a change of this size is negligible.
const TOLERANCE: f64 = 2.0 * f64::EPSILON;

/// The secular equation needs a `z` and poles that are not zero, so they are raised to this. That is far below any
/// singular value that has a correct digit.
const LEAST: f64 = 1e-22;

/// The caller may cancel before each merge of this order or more.
const LONG_MERGE: usize = 128;

/// Overwrites the `diagonal` of an n×(n + 1) matrix with its singular values, in no order. `u` and `v` must
/// hold identities, and get the vectors. The last column of `v` is the null vector, which stays the identity's
/// if the last of the entries `above` the diagonal is zero. Only the vectors of the `wanted` largest values are sure
/// to be right.
pub(super) fn decompose(
    context: &mut Context<'_, f64>,
    diagonal: &mut [f64],
    above: &[f64],
    [mut u, mut v]: [MatMut<'_, f64>; 2],
    wanted: usize,
) -> Result<(), Error> {
    let (n, k) = (diagonal.len(), diagonal.len() / 2);
    if n == 0 {
        return Ok(());
    }
    for half in [0..k, k + 1..n] {
        let (left, right) = (
            u.block_mut(half.clone(), half.clone()),
            v.block_mut(half.start..=half.end, half.start..=half.end),
        );
        decompose(context, &mut diagonal[half.clone()], &above[half], [left, right], n)?;
    }
    if n >= LONG_MERGE {
        context.checkpoint()?;
    }

    let (on, beside) = (std::mem::take(&mut diagonal[k]), above[k]);
    let unit = largest(diagonal).max(on.abs()).max(beside.abs());
    if unit == 0.0 {
        return Ok(());
    }
    let entry = |i: usize| if i <= k { on / unit * v[(k, i)] } else { beside / unit * v[(k + 1, i)] };
    let mut merge = Merge {
        z: (0..=n).map(entry).collect(),
        d: diagonal.iter().map(|value| value / unit).collect(),
        sides: [Vectors::new(u.as_mut(), k + 1), Vectors::new(v.as_mut(), k + 1)],
    };
    let coupled = merge.deflate(k);
    let [d, z] = [&merge.d, &merge.z].map(|all| coupled.iter().map(|&i| all[i]).collect());
    let roots = Roots::new(d, &z)?;
    coupled.iter().zip(&roots.values).for_each(|(&i, value)| diagonal[i] = value * unit);
    // The roots ascend. Any that ties with the last wanted one may be sorted before it.
    let least = coupled.get(coupled.len().saturating_sub(wanted)).map_or(f64::INFINITY, |&i| diagonal[i]);
    let first = coupled.iter().position(|&i| diagonal[i] >= least).unwrap_or(coupled.len());
    for (side, vectors) in merge.sides.iter_mut().zip(roots.into_vectors(context.backend())?) {
        side.combine(context, &coupled, vectors.block(.., first..))?;
    }
    Ok(())
}

/// `U·(diag(d) + eₖ·zᵀ)·Vᵀ`.
struct Merge<'a> {
    d: Vec<f64>,
    z: Vec<f64>,
    /// `U` and `V`.
    sides: [Vectors<'a>; 2],
}

impl Merge<'_> {
    /// Returns the places that do not deflate, starting with `k`. Their `d` ascend, and are well apart.
    fn deflate(&mut self, k: usize) -> Vec<usize> {
        // Each half has a null vector, and one combination of them is the whole's.
        self.rotate(self.d.len(), k, 1..2);
        if self.z[k].abs() <= LEAST {
            self.z[k] = LEAST;
        }
        let mut coupled = vec![k];
        for i in descending_order(&self.d).into_iter().rev() {
            if i == k || self.z[i].abs() <= TOLERANCE {
                continue;
            }
            self.d[i] = self.d[i].max(LEAST);
            if let Some(last) = coupled.pop_if(|&mut last| last != k && self.d[i] - self.d[last] <= TOLERANCE)
            {
                self.rotate(last, i, 0..2);
            }
            coupled.push(i);
        }
        coupled
    }

    /// Rotates two columns on these `sides`, so that all of `z[from]` moves to `z[to]`.
    fn rotate(&mut self, from: usize, to: usize, sides: Range<usize>) {
        if self.z[from] != 0.0 {
            // Dividing first keeps subnormal entries from spoiling the rotation.
            let size = self.z[from].abs().max(self.z[to].abs());
            let (x, y) = (self.z[to] / size, self.z[from] / size);
            let length = (x * x + y * y).sqrt();
            self.sides[sides].iter_mut().for_each(|side| side.rotate([to, from], x / length, y / length));
            (self.z[from], self.z[to]) = (0.0, length * size);
        }
    }
}

/// The singular vectors of the two halves. Most are zero in the other half's rows, which saves half the flops.
struct Vectors<'a> {
    matrix: MatMut<'a, f64>,
    halves: [Range<usize>; 2],
    /// For each column, whether it has entries in each half.
    reaches: Vec<[bool; 2]>,
}

impl<'a> Vectors<'a> {
    /// For a square `matrix` whose second diagonal block starts at `middle`.
    fn new(matrix: MatMut<'a, f64>, middle: usize) -> Self {
        let order = matrix.rows();
        Self {
            matrix,
            halves: [0..middle, middle..order],
            reaches: (0..order).map(|j| [j < middle, j >= middle]).collect(),
        }
    }

    fn rotate(&mut self, [i, j]: [usize; 2], cosine: f64, sine: f64) {
        for row in 0..self.matrix.rows() {
            let (x, y) = (self.matrix[(row, i)], self.matrix[(row, j)]);
            (self.matrix[(row, i)], self.matrix[(row, j)]) = (cosine * x + sine * y, cosine * y - sine * x);
        }
        let either = [0, 1].map(|half| self.reaches[i][half] || self.reaches[j][half]);
        (self.reaches[i], self.reaches[j]) = (either, either);
    }

    /// Multiplies these `columns` by the `factors`, and puts the results in the last of them.
    fn combine(
        &mut self,
        context: &mut Context<'_, f64>,
        columns: &[usize],
        factors: MatRef<'_, f64>,
    ) -> Result<(), AllocError> {
        for (half, rows) in self.halves.iter().enumerate().filter(|(_, rows)| !rows.is_empty()) {
            let terms: Vec<usize> = (0..columns.len()).filter(|&i| self.reaches[columns[i]][half]).collect();
            let mut old = Mat::try_zeros(rows.len(), terms.len())?;
            for (to, &i) in old.as_mut().columns_mut().zip(&terms) {
                to.copy_from_slice(&self.matrix.col(columns[i])[rows.clone()]);
            }
            let used = Mat::try_from_fn(terms.len(), factors.cols(), |i, j| factors[(terms[i], j)])?;
            let mut new = Mat::try_zeros(rows.len(), factors.cols())?;
            context.multiply(new.as_mut(), Mode::Set, old.as_ref(), used.as_ref());
            for (from, &j) in new.as_ref().columns().zip(&columns[columns.len() - factors.cols()..]) {
                self.matrix.col_mut(j)[rows.clone()].copy_from_slice(from);
            }
        }
        Ok(())
    }
}
