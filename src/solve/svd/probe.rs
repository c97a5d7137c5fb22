//! Whether the iteration would have found a singular value that it has not seen.
//!
//! Small residuals show that the values found are close to some singular values, but not that these
//! are the largest. One that stands a little above a long plateau leaves no trace for many passes.
//!
//! So suppose that `A` had one more singular value `τ`. Its vector would have Gaussian inner products
//! with the random start, and its inner products with each later block would follow from the
//! recurrence that made the block. Replaying the recurrence on a few such vectors costs O(ℓ²) for each
//! pass. A true vector's inner products have a norm of at most one. If these grow far beyond that,
//! a true one would have been drawn into the basis by now.

use rqrcp_kernels::norms::column_norms;
use rqrcp_kernels::product::{Lhs, Mode, Multiplier};
use rqrcp_kernels::triangular::solve_upper_adjoint;
use rqrcp_kernels::{Mat, Scalar};

use crate::plan::Context;
use crate::processes::Processes;
use crate::steps::sketch::Gaussian;

/// The supposed vectors, of which the median counts.
const PROBES: usize = 5;

/// Growth stops being followed here, long before it could overflow.
const PLENTY: f64 = 1e12;

/// The recurrence so far.
pub(super) struct Probe<T> {
    /// The inner products with the first block, one column for each supposed vector.
    start: Mat<T>,
    pub(super) steps: Vec<Step<T>>,
}

pub(super) enum Step<T> {
    /// A product gave the next block times this triangle, and the block before last.
    Pass(Mat<T>),
    /// The bases shrank to singular vectors with these values, whose residuals are the last block
    /// times `coupling`.
    Restart { values: Vec<f64>, coupling: Mat<T> },
}

impl<T: Scalar> Probe<T> {
    /// For a Gaussian start that is the first block times `r`.
    pub(super) fn new(context: &mut Context<'_, T>, gaussian: &mut Gaussian, r: &Mat<T>) -> Self {
        let mut start = Mat::zeros(r.rows(), PROBES);
        gaussian.fill(&mut context.executor, Processes::ALONE, start.as_mut());
        solve_upper_adjoint(&mut context.executor.leader().multiplier, r.as_ref(), start.as_mut());
        Self { start, steps: Vec::new() }
    }

    /// The norm of the inner products for a supposed singular value `tau`: with the last block that
    /// has been multiplied on both sides, and with the newest, which is two passes later.
    pub(super) fn growth(&self, multiplier: &mut Multiplier<T>, tau: f64) -> [f64; 2] {
        // The recurrence is divided by τ, so `carry` is what the next pass subtracts from `last`.
        let (mut last, mut carry) = (self.start.clone(), Mat::zeros(self.start.rows(), PROBES));
        let (mut norms, unit) = ([0.0; PROBES], 1.0 / tau);
        let mut growth = [0.0f64; 3];
        for step in &self.steps {
            match step {
                Step::Pass(r) => {
                    let r = Mat::from_fn(r.rows(), r.cols(), |i, j| r[(i, j)].scaled(unit));
                    let mut next = Mat::from_fn(last.rows(), PROBES, |i, j| last[(i, j)] - carry[(i, j)]);
                    solve_upper_adjoint(multiplier, r.as_ref(), next.as_mut());
                    multiplier.multiply(carry.as_mut(), Mode::Set, r.as_ref(), last.as_ref());
                    last = next;

                    column_norms(multiplier.backend(), last.as_ref(), &mut norms);
                    // A singular triangle means that the start had no more directions to give.
                    let is_plenty =
                        growth[2] == PLENTY || norms.iter().any(|norm| norm.is_nan() || *norm > PLENTY);
                    norms.sort_by(f64::total_cmp);
                    growth = [growth[1], growth[2], if is_plenty { PLENTY } else { norms[PROBES / 2] }];
                }
                Step::Restart { values, coupling } => {
                    let coupling = Lhs::new(coupling.as_ref()).scaled(unit);
                    let mut kept = Mat::zeros(values.len(), PROBES);
                    multiplier.multiply(kept.as_mut(), Mode::Set, coupling.adjoint(), last.as_ref());
                    for column in kept.as_mut().columns_mut() {
                        for (entry, value) in column.iter_mut().zip(values) {
                            *entry = entry.scaled(1.0 / (1.0 - (unit * value).powi(2)));
                        }
                    }
                    multiplier.multiply(carry.as_mut(), Mode::Set, coupling, kept.as_ref());
                }
            }
        }
        [growth[0], growth[2]]
    }
}
