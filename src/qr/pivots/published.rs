//! Pivots from a sample exactly as the paper's Algorithms 3 to 6 list them.
//!
//! A partial pivoted QR turns the sample into `[S₁₁ S₁₂; 0 S₂₂]`, and the update then replaces `S₁₂` by
//! `S₁₂ − S₁₁·R₁₁⁻¹·R₁₂`. Nothing is weighted and nothing is drawn again, so this has none of the
//! safeguards of [`super::sample`]. It only takes note of where the formula breaks down.

use rqrcp_kernels::{Mat, Scalar};

use super::sample::SampleMemory;
use super::update_sample::update_sample;
use super::{Pivoting, Pivots};
use crate::Error;
use crate::meter::Phase;
use crate::method::Renewal;
use crate::plan::{Context, Plan};
use crate::qr::update::{Block, Finished, Trailing};
use crate::steps::permute::Swaps;
use crate::steps::sketch::Gaussian;
use crate::steps::sweep::eliminate_first_columns;

pub(crate) struct PublishedSample<'s, T> {
    renewal: Renewal,
    gaussian: Gaussian,
    /// `Ω` and `B`, and whether `B` is a sample of the current trailing matrix.
    omega: &'s mut Mat<T>,
    b: &'s mut Mat<T>,
    is_current: bool,
    /// For each column, the size below which its entry on the diagonal of `R` is rounding error.
    noise: Vec<f64>,
    breakdown: Option<usize>,
}

impl<'s, T: Scalar> PublishedSample<'s, T> {
    /// `norms` are those of the columns of `A`.
    pub(crate) fn new(
        SampleMemory { omega, b }: &'s mut SampleMemory<T>,
        plan: &Plan,
        renewal: Renewal,
        norms: &[f64],
    ) -> Self {
        let mut noise = Vec::from_iter(norms.iter().map(|norm| norm * plan.rounding_level::<T>()));
        Swaps::bringing_forward(0, &plan.fixed).apply_to(&mut noise);
        Self { renewal, gaussian: plan.gaussian(), omega, b, is_current: false, noise, breakdown: None }
    }
}

impl<T: Scalar, M: Trailing<T>> Pivoting<T, M> for PublishedSample<'_, T> {
    fn choose(
        &mut self,
        context: &mut Context<'_, T>,
        matrix: &mut M,
        block: Block,
    ) -> Result<Pivots<T>, Error> {
        let mut sample = self.b.block_mut(.., block.start..);
        if !std::mem::replace(&mut self.is_current, self.renewal == Renewal::Update) {
            self.gaussian.fill(
                &mut context.executor,
                context.processes,
                self.omega.block_mut(.., block.start..),
            );
            context.enter(Phase::Sketch);
            matrix.sketch(context, self.omega.block(.., block.start..), block.start, sample.as_mut());
        }
        context.enter(Phase::Select);
        let (_, partners) =
            eliminate_first_columns(&mut context.executor, sample.as_mut(), block.len(), true);
        (0..block.len()).for_each(|j| sample.col_mut(j)[j + 1..].fill(T::ZERO));
        let swaps = Swaps::new(block.start, partners);
        swaps.apply_to(&mut self.noise);
        Ok(Pivots { block, swaps, known: None })
    }

    fn reorder(&mut self, context: &mut Context<'_, T>, swaps: &Swaps) {
        swaps.apply(&mut context.executor, self.b.as_mut());
        swaps.apply_to(&mut self.noise);
    }

    /// If `S₁₁·R₁₁⁻¹` is useless, the sample stays as it is, so that the factors are still a valid QR.
    fn downdate(&mut self, context: &mut Context<'_, T>, rows: &Finished<'_, T>) {
        if self.renewal == Renewal::Redraw {
            return;
        }
        let &Finished { ref block, r11, r12, .. } = rows;
        let omega_norm = Gaussian::norm_bound::<T>(self.b.rows(), self.omega.cols());
        let top = self.b.block_mut(..block.len(), block.start..);
        let is_updated =
            update_sample(&mut context.executor, top, &mut vec![0.0; r12.cols()], r11, r12, omega_norm);
        let is_singular = block.clone().enumerate().any(|(i, j)| r11[(i, i)].modulus() <= self.noise[j]);
        if is_singular || !is_updated {
            self.breakdown.get_or_insert(block.end);
        }
    }

    fn breakdown(&self) -> Option<usize> {
        self.breakdown
    }
}
