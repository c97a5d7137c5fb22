//! The loop that the paper's Algorithms 3 to 6 have in common.

use rqrcp_kernels::{MatRef, Scalar};

use super::block_factors::BlockFactors;
use super::norms::TrailingNorms;
use super::pivoting::{Pivoting, Pivots};
use super::stopping::Stopping;
use super::trailing::{Finished, Trailing};
use super::{Context, Plan};
use crate::phases::entrywise::column_norms;
use crate::phases::reflect::Extras;
use crate::{Departures, Error};

/// Factors `matrix` block by block, with the pivots that `rule` chooses.
///
/// On several workers, `reflect` leaves some of its work for later. That is then done beside the next
/// `choose` and `factor_panel`, which is [look-ahead](crate::phases::look_ahead).
pub(super) fn factor_blocks<T: Scalar, M: Trailing<T>>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    stopping: &mut Stopping<'_>,
    matrix: &mut M,
    rule: &mut dyn Pivoting<T, M>,
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    let panels = plan.panels(stopping.done());
    while let Some(room) = stopping.next_block(context, matrix, rule.norms().map(TrailingNorms::total))? {
        let Pivots { block: chosen, swaps, mut known } = rule.choose(context, matrix, room);
        if chosen.is_empty() {
            break;
        }
        matrix.permute(context, &swaps);

        let processes = context.processes;
        let panel = matrix.factor_panel(context, &chosen, &mut |executor, columns| {
            panels.factor(executor, processes, columns, chosen.start, t.of_mut(&chosen), known.take())
        })?;
        rule.reorder(context, &panel.swaps);

        let (block, r12_norms) = if let Some(norms) =
            rule.norms().filter(|norms| !norms.accepts_all(&chosen, panel.r11.as_ref()))
        {
            let mut r12_norms: Vec<f64> = Vec::new();
            let count = |context: &mut Context<'_, T>, r12: MatRef<'_, T>| {
                r12_norms = column_norms(&mut context.executor, r12.into());
                norms.count_accepted(context, &chosen, panel.r11.as_ref(), r12, &r12_norms)
            };
            let block = matrix.reflect_some(context, &chosen, &panel, t.of(&chosen), count);
            (block.clone(), (block == chosen).then_some(r12_norms))
        } else {
            let looks_ahead = plan.departures == Departures::All && stopping.continues_after(&chosen);
            let extras = Extras {
                measures: rule.norms().is_some(),
                look_ahead: looks_ahead.then(|| rule.look_ahead()),
            };
            (chosen.clone(), matrix.reflect(context, &chosen, &panel, t.of(&chosen), extras))
        };
        t.finish_block(&chosen, block.end);
        context.executor.meter.record_block(block.len());

        let r11 = panel.r11.block(..block.len(), ..block.len());
        let r12 = context.share_rows(matrix.r12(&block), block.start, block.len());
        stopping.record(context, r11, r12.as_ref());
        if stopping.continues_after(&block) {
            rule.downdate(context, &Finished { block: block.clone(), r11, r12: r12.as_ref(), r12_norms });
            rule.refresh(context, matrix, &block);
        }
    }
    matrix.finish_update(context);
    stopping.note_breakdown(rule.breakdown());
    Ok(())
}
