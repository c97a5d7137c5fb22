//! Algorithm 7: `A ≈ U·X·Vᴴ` with a small triangular `X`.
//!
//! TRQRCP gives a basis for the columns of `A`, and with `R` one for its rows. Each iteration
//! multiplies one basis by `A` or `Aᴴ` and takes a QR, which improves the other. The approximation
//! is always a projection of `A` that contains the previous one, so its error never grows.

use rqrcp_kernels::norms::column_norms;
use rqrcp_kernels::{Mat, Scalar};

use super::dense::{mapped, require_finite};
use super::orthonormal::orthonormalize;
use crate::factors::{Factors, Residual};
use crate::limits::ScaledNorm;
use crate::meter::Phase;
use crate::operand::Operand;
use crate::plan::{Context, Plan};
use crate::processes::Processes;
use crate::qr::factor_input;
use crate::steps::sketch::Gaussian;
use crate::{Error, Tuxv, Workspace};

pub(crate) fn tuxv<T: Scalar>(
    processes: Processes<'_>,
    plan: &Plan,
    a: &Operand<'_, T>,
) -> Result<Tuxv<T>, Error> {
    let mut workspace = Workspace::new();
    let mut context = plan.context(processes, &mut workspace);
    a.check_adjoint(&mut context)?;
    let bases = Bases::find(&mut context, plan, a, 0.0)?;

    // Dropping the last column of an upper triangle, or row of a lower one, leaves a triangle.
    let adjoint = (!bases.is_upper).then(|| context.adjoint(bases.x.as_ref())).transpose()?;
    let mut weights = vec![0.0; bases.x.cols()];
    column_norms(context.backend(), adjoint.as_ref().unwrap_or(&bases.x).as_ref(), &mut weights);
    let (kept, error) = bases.cut(&mut context, plan, a, &weights, plan.rank)?;

    let Bases { mut u, x, mut v, size, .. } = bases;
    u.truncate_cols(kept);
    v.truncate_cols(kept);
    let x = require_finite(mapped(x.block(..kept, ..kept), |entry| entry.scaled(1.0 / size.factor))?)?;
    let warnings = Vec::from_iter(plan.check_tolerance::<T>(size, kept, error));
    Ok(Tuxv { u, x, v, error, warnings, report: context.executor.finish() })
}

/// `factor·A ≈ U·X·Vᴴ`. Each process has its own rows of `U`, and all of `X` and `V`.
pub(super) struct Bases<T> {
    pub(super) u: Mat<T>,
    pub(super) x: Mat<T>,
    pub(super) v: Mat<T>,
    pub(super) size: ScaledNorm,
    /// The norm of the difference, if it is known.
    pub(super) remainder: Option<f64>,
    pub(super) is_upper: bool,
}

impl<T: Scalar> Bases<T> {
    /// Algorithm 7. Before two or more iterations, it adds a random vector of size `noise` to each
    /// column of `V`, which the second iteration takes out again.
    pub(super) fn find(
        context: &mut Context<'_, T>,
        plan: &Plan,
        a: &Operand<'_, T>,
        noise: f64,
    ) -> Result<Self, Error> {
        let qr = factor_input(context, plan, a.borrowed())?;
        Self::from_qr(context, plan, a, qr, noise)
    }

    /// The same after its first step, which gave this `qr`.
    pub(super) fn from_qr(
        context: &mut Context<'_, T>,
        plan: &Plan,
        a: &Operand<'_, T>,
        qr: Factors<'_, T>,
        noise: f64,
    ) -> Result<Self, Error> {
        let iterations = plan.iterations;
        let (rank, factor, size) = (qr.factored(), qr.record.factor, qr.record.size());
        let mut u = if iterations == 0 { qr.q(context, rank)? } else { context.zeros(a.shape().0, rank)? };

        // V·Xᴴ = (R·Pᵀ)ᴴ
        context.enter(Phase::Multiply);
        let mut v = qr.row_space(context)?;
        drop(qr);
        let mut triangle =
            context.replicated(|context| orthonormalize(context, plan, plan.cols, v.as_mut()))?;

        if noise > 0.0 && iterations > 1 {
            let mut gaussian = Gaussian::new(!plan.setup.seed);
            let shaken =
                gaussian.perturb(&mut context.executor, Processes::ALONE, v.as_mut(), plan.cols, noise);
            context.agree(shaken)?;
        }
        for iteration in 1..=iterations {
            context.enter(Phase::Multiply);
            triangle = if iteration % 2 == 1 {
                a.multiply(context, u.as_mut(), factor, v.as_ref())?;
                orthonormalize(context, plan, plan.rows, u.as_mut())?
            } else {
                a.multiply_adjoint(context, v.as_mut(), factor, u.as_ref())?;
                context.replicated(|context| orthonormalize(context, plan, plan.cols, v.as_mut()))?
            };
        }
        let is_upper = iterations % 2 == 1;
        let x = if is_upper { triangle } else { context.adjoint(triangle.as_ref())? };
        Ok(Self { u, x, v, size, remainder: None, is_upper })
    }

    /// How many of the orthogonal terms to keep, whose norms are `weights`, and the relative error.
    pub(super) fn cut(
        &self,
        context: &mut Context<'_, T>,
        plan: &Plan,
        a: &Operand<'_, T>,
        weights: &[f64],
        limit: usize,
    ) -> Result<(usize, f64), Error> {
        let mut residual = residual_of::<T>(plan, self.size, weights, self.remainder);
        if residual.is_in_doubt() {
            residual.set(self.residual_norm(context, a)?);
        }
        Ok(residual.finish(limit))
    }

    fn residual_norm(&self, context: &mut Context<'_, T>, a: &Operand<'_, T>) -> Result<f64, Error> {
        context.enter(Phase::Residual);
        let v_adjoint = context.adjoint(self.v.as_ref())?;
        let w = context.product(self.x.as_ref(), v_adjoint.as_ref())?;
        a.distance(context, self.size.factor, self.u.as_ref(), w.as_ref())
    }
}

/// What orthogonal terms with these `weights` leave of a matrix of some `size`, whose `remainder` may be known.
pub(super) fn residual_of<T: Scalar>(
    plan: &Plan,
    size: ScaledNorm,
    weights: &[f64],
    remainder: Option<f64>,
) -> Residual {
    // Both bases have rounding errors, and each has been through more steps than a QR's.
    let mut residual = Residual::new::<T>(plan, size, 1.5 * plan.rounding_error::<T>());
    residual.take(weights.iter().copied());
    remainder.into_iter().for_each(|remainder| residual.set(remainder));
    residual
}
