//! The SVD of `diag(d) + e₀·zᵀ`, where `0 = d₀ < d₁ < …` and no `zᵢ` is zero.
//!
//! Its singular values are the roots of the secular equation `1 + Σ zᵢ²/(dᵢ² − σ²) = 0`. One lies after each
//! `dᵢ`, before the next. Each is found as a shift from the nearer of those two poles, so that every
//! `dᵢ² − σ²` has all its digits. The iteration is Ren-Cang Li's, from LAPACK Working Note 89.
//!
//! The vectors come from the `z` for which the computed roots are exact. Gu and Eisenstat showed that they
//! are then orthogonal, however close the roots.

use rqrcp_kernels::matvec::scale;
use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{AllocError, Backend, Mat};

/// A root takes about five steps. After so many, bisection takes over, which is sure to end.
const MOST_STEPS: usize = 30;

pub(super) struct Roots {
    /// The singular values, in ascending order.
    pub(super) values: Vec<f64>,
    d: Vec<f64>,
    /// The `z` for which they are exact.
    z: Vec<f64>,
    /// `dᵢ² − σⱼ²`.
    gaps: Mat<f64>,
}

impl Roots {
    /// For `d` and `z` that are at most about one.
    pub(super) fn new(d: Vec<f64>, z: &[f64]) -> Result<Self, AllocError> {
        let (n, weights): (usize, Vec<f64>) = (d.len(), z.iter().map(|z| z * z).collect());
        let mut gaps = Mat::try_zeros(n, n)?;
        let values: Vec<f64> = (0..n).map(|j| find_root(&d, &weights, j, gaps.col_mut(j))).collect();

        // Löwner's formula. Each root is paired with a pole beside it, so that no factor is far from one.
        let mut squares = gaps.col(n - 1).to_vec();
        for j in 0..n - 1 {
            for (i, (square, gap)) in squares.iter_mut().zip(gaps.col(j)).enumerate() {
                *square *= gap / difference_of_squares(d[i], if i <= j { d[j + 1] } else { d[j] });
            }
        }
        let z: Vec<f64> = squares.iter().zip(z).map(|(square, &z)| square.abs().sqrt().copysign(z)).collect();
        Ok(Self { values, d, z, gaps })
    }

    /// The left and the right singular vectors.
    pub(super) fn into_vectors(self, backend: Backend) -> Result<[Mat<f64>; 2], AllocError> {
        let (mut left, mut right) = (Mat::try_zeros(self.d.len(), self.d.len())?, self.gaps);
        for (u, v) in left.as_mut().columns_mut().zip(right.as_mut().columns_mut()) {
            v.iter_mut().zip(&self.z).for_each(|(gap, z)| *gap = z / *gap);
            u.iter_mut().zip(&*v).zip(&self.d).for_each(|((u, v), d)| *u = d * v);
            u[0] = -1.0;
            for vector in [u, v] {
                scale(backend, vector, 1.0 / norm(backend, vector));
            }
        }
        Ok([left, right])
    }
}

fn difference_of_squares(x: f64, y: f64) -> f64 {
    (x - y) * (x + y)
}

/// The root after `d[j]`. It fills in the `gaps` from that root to every pole.
fn find_root(d: &[f64], weights: &[f64], j: usize, gaps: &mut [f64]) -> f64 {
    let is_last = j + 1 == d.len();
    let mut origin = j;
    gaps.iter_mut().zip(d).for_each(|(gap, &pole)| *gap = difference_of_squares(pole, d[j]));
    let mut farthest = if is_last { weights.iter().sum() } else { gaps[j + 1] / 2.0 };
    if !is_last && 1.0 + sums(weights, gaps, farthest)[0] < 0.0 {
        (origin, farthest) = (j + 1, -farthest);
        gaps.iter_mut().zip(d).for_each(|(gap, &pole)| *gap = difference_of_squares(pole, d[j + 1]));
    }
    let equation = Equation { weights, poles: gaps, split: if is_last { j } else { j + 1 }, origin, is_last };
    let shift = if d.len() == 1 { farthest } else { equation.solve(farthest) };
    gaps.iter_mut().for_each(|gap| *gap -= shift);
    (d[origin] * d[origin] + shift).sqrt()
}

/// `1 + Σ weights/(poles − x) = 0`, for one root.
struct Equation<'a> {
    weights: &'a [f64],
    poles: &'a [f64],
    /// The two poles that are nearest to the root are this one and the one before.
    split: usize,
    /// The nearer of them, which is at zero.
    origin: usize,
    /// Whether the root lies beyond both, and not between them.
    is_last: bool,
}

impl Equation<'_> {
    /// The root, which lies between zero and `farthest`.
    ///
    /// Each step solves a model that has only the two nearest poles, and the function's value and slope. It gives
    /// the pole at zero either its true weight, or the slope of all those on its side. Where one model is slow,
    /// the other is fast.
    fn solve(&self, farthest: f64) -> f64 {
        let (mut x, mut bracket) = (farthest, [0.0, farthest]);
        let (mut has_true_weight, mut last_value) = (true, f64::INFINITY);
        for step in 0.. {
            let [before, after] = [0..self.split, self.split..self.poles.len()]
                .map(|side| sums(&self.weights[side.clone()], &self.poles[side], x));
            let (value, slope) = (1.0 + before[0] + after[0], before[1] + after[1]);
            if value.abs() <= f64::EPSILON * (1.0 + before[0].abs() + after[0].abs() + x.abs() * slope) {
                break;
            }
            bracket[usize::from((value > 0.0) == (farthest > 0.0))] = x;
            has_true_weight ^= value * last_value > 0.0 && value.abs() > last_value.abs() / 10.0;
            last_value = value;

            let mut slopes = [before[1], after[1]];
            if has_true_weight {
                let (own, place) = (self.weights[self.origin] / (x * x), self.origin + 1 - self.split);
                (slopes[place], slopes[1 - place]) = (own, (slope - own).max(0.0));
            }
            let is_inside =
                |x: f64| bracket[0].abs() < x / farthest.signum() && x / farthest.signum() < bracket[1].abs();
            let (modelled, halfway) = (self.root_of_model(x, value, slopes), midpoint(bracket));
            match [modelled, halfway][usize::from(step >= MOST_STEPS)..].iter().find(|&&next| is_inside(next))
            {
                Some(&next) => x = next,
                None => break,
            }
        }
        x
    }

    /// The root of the model that has this `value` at `x`, and these `slopes` from the two nearest poles.
    fn root_of_model(&self, x: f64, value: f64, slopes: [f64; 2]) -> f64 {
        let (p, q) = (self.poles[self.split - 1], self.poles[self.split]);
        let (at_p, at_q) = (slopes[0] * (p - x), slopes[1] * (q - x));
        let (weight_p, weight_q, constant) = (at_p * (p - x), at_q * (q - x), value - at_p - at_q);
        // One of the poles is zero, so this is constant·x² − a·x + b = 0.
        let (a, b) = (constant * (p + q) + weight_p + weight_q, weight_p * q + weight_q * p);
        let root = (a * a - 4.0 * b * constant).abs().sqrt() * if self.is_last { 1.0 } else { -1.0 };
        if a * root >= 0.0 { (a + root) / (2.0 * constant) } else { 2.0 * b / (a - root) }
    }
}

/// Halves the floating-point numbers between two of one sign, of which the first may be zero.
fn midpoint([near, far]: [f64; 2]) -> f64 {
    // No shift is below this, so a bisection from zero never meets a term that overflows.
    const LEAST: f64 = 1e-100;
    f64::from_bits(near.abs().max(LEAST).to_bits().midpoint(far.abs().to_bits())).copysign(far)
}

/// `Σ weights/(poles − x)`, and its slope.
fn sums(weights: &[f64], poles: &[f64], x: f64) -> [f64; 2] {
    // Several sums at once, which the compiler turns into vectors.
    const LANES: usize = 4;
    let (mut values, mut slopes) = ([0.0; LANES], [0.0; LANES]);
    let mut add = |weights: &[f64], poles: &[f64]| {
        for (lane, (weight, pole)) in weights.iter().zip(poles).enumerate() {
            let reciprocal = 1.0 / (pole - x);
            values[lane] += weight * reciprocal;
            slopes[lane] += weight * reciprocal * reciprocal;
        }
    };
    let ((weights, last_weights), (poles, last_poles)) =
        (weights.as_chunks::<LANES>(), poles.as_chunks::<LANES>());
    weights.iter().zip(poles).for_each(|(weights, poles)| add(weights, poles));
    add(last_weights, last_poles);
    [values.iter().sum(), slopes.iter().sum()]
}
