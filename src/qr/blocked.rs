//! The loop that the paper's Algorithms 3 to 6 have in common.

use rqrcp_kernels::{MatRef, Scalar};

use super::light_rows::count_harmless;
use super::panel::{self, Panel};
use super::pivots::norms::TrailingNorms;
use super::pivots::{Pivoting, Pivots};
use super::stopping::Stopping;
use super::update::{Block, Finished, Trailing};
use crate::factors::BlockFactors;
use crate::plan::Context;
use crate::steps::entrywise::column_norms;
use crate::steps::reflect::Extras;
use crate::tuning::Route;
use crate::{Departures, Error};

/// Factors `matrix` block by block, with the pivots that `rule` chooses.
///
/// On several workers, the update leaves some of its work for later. That is then done beside the next
/// block's first two stages, which is [look-ahead](crate::steps::reflect::look_ahead).
pub(crate) fn factor_blocks<T: Scalar, M: Trailing<T>>(
    context: &mut Context<'_, T>,
    stopping: &mut Stopping<'_>,
    matrix: &mut M,
    rule: &mut dyn Pivoting<T, M>,
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    let whole = (context.processes, stopping.plan);
    while let Some(room) = stopping.next_block(context, matrix, rule.norms().map(TrailingNorms::total))? {
        // Choose b pivots, as from the sample B, and bring them to the front.
        let Pivots { block: chosen, swaps, mut known } = rule.choose(context, matrix, room)?;
        if chosen.is_empty() {
            break;
        }
        matrix.permute(context, &swaps);

        // Factor them: A₁ = (I − Y·T·Yᴴ)·[R₁₁; 0].
        let panel = matrix.factor_panel(context, &chosen, &mut |executor, columns| {
            panel::factor(executor, whole, columns, chosen.start, t.of_mut(&chosen), known.take())
        })?;
        rule.reorder(context, &panel.swaps);

        // Reflect the other columns: [R₁₂; Â] = A₂ − Y·Tᴴ·Yᴴ·A₂.
        let (block, r12_norms) = reflect(context, stopping, matrix, rule, &chosen, &panel, t.of(&chosen));
        t.finish_block(&chosen, block.end);
        let r11 = panel.r11.block(..block.len(), ..block.len());
        let r12 = context.share_rows(matrix.r12(&block), block.start, block.len());
        stopping.record(context, r11, r12.as_ref());

        // Take those rows of R out of what the rule goes by, as in B₂ −= B₁·R₁₁⁻¹·R₁₂.
        if stopping.continues_after(&block) {
            rule.downdate(context, &Finished { block: block.clone(), r11, r12: r12.as_ref(), r12_norms });
            rule.refresh(context, matrix, &block);
        }
    }
    matrix.finish_update(context);
    stopping.note_breakdown(rule.breakdown());
    Ok(())
}

/// Applies the reflections of the `chosen` pivots, or of the first few if the rule's norms show the others to be too
/// short, or if they would spoil light rows. Returns the block that is finished, and the column norms of its `R₁₂` if they
/// came by the way.
fn reflect<T: Scalar, M: Trailing<T>>(
    context: &mut Context<'_, T>,
    stopping: &Stopping<'_>,
    matrix: &mut M,
    rule: &dyn Pivoting<T, M>,
    chosen: &Block,
    panel: &Panel<T>,
    t: MatRef<'_, T>,
) -> (Block, Option<Vec<f64>>) {
    let (r11, y) = (panel.r11.as_ref(), rule.norms().and(matrix.panel(chosen)));
    let harmless = y.map_or(chosen.len(), |y| count_harmless(context, chosen, y, r11, t));
    let Some(norms) = rule.norms().filter(|norms| harmless < chosen.len() || !norms.accepts_all(chosen, r11))
    else {
        let looks_ahead = stopping.plan.departures == Departures::All && stopping.continues_after(chosen);
        let extras =
            Extras { measures: rule.norms().is_some(), look_ahead: looks_ahead.then(|| rule.look_ahead()) };
        context.executor.meter.record_block(chosen.len());
        return (chosen.clone(), matrix.reflect(context, chosen, panel, t, extras));
    };
    context.take(Route::JudgedBlock);
    let mut r12_norms = Vec::new();
    let block = matrix.reflect_some(context, chosen, panel, t, &mut |context, r12| {
        r12_norms = column_norms(&mut context.executor, r12.into());
        norms.count_accepted(context, chosen, r11, r12, &r12_norms).min(harmless)
    });
    context.executor.meter.record_block(block.len());
    (block.clone(), (block == *chosen).then_some(r12_norms))
}
