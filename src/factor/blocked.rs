//! The loop that the paper's Algorithms 3 to 6 have in common.

use rqrcp_kernels::{MatRef, Scalar};

use super::Plan;
use super::course::Course;
use super::norms::TrailingNorms;
use super::pivoting::{Pivoting, Pivots};
use super::trailing::{Finished, Trailing};
use crate::Error;
use crate::phases::block_factors::BlockFactors;
use crate::phases::panel::Panels;
use crate::schedule::Crew;

/// Factors `matrix` block by block, with the pivots that `rule` chooses.
pub(super) fn factor_blocks<T: Scalar, M: Trailing<T>>(
    crew: &mut Crew<'_, T>,
    plan: &Plan,
    course: &mut Course<'_>,
    matrix: &mut M,
    rule: &mut impl Pivoting<T, M>,
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    let mut panels =
        Panels::new(plan.rows, plan.method.reveals_rank() && course.done() >= plan.fixed_count());
    while let Some(room) = course.next_block(crew, matrix, rule.norms().map(TrailingNorms::total))? {
        let Pivots { block: chosen, swaps, cholesky } = rule.choose(crew, matrix, room);
        matrix.permute(crew, &swaps);

        let columns = matrix.panel(crew, &chosen)?;
        let panel = panels.factor(crew, columns, chosen.start, t.of_mut(&chosen), cholesky);
        rule.reorder(crew, &panel.swaps);

        let (block, r12_norms) = if let Some(norms) =
            rule.norms().filter(|norms| !norms.accepts_all(&chosen, panel.r11.as_ref()))
        {
            let count = |r12: MatRef<'_, T>| norms.count_accepted(&chosen, panel.r11.as_ref(), r12);
            (matrix.reflect_some(crew, &chosen, &panel, t.of(&chosen), count), None)
        } else {
            (chosen.clone(), matrix.reflect(crew, &chosen, &panel, t.of(&chosen), rule.norms().is_some()))
        };
        t.finish_block(&chosen, block.end);

        let r11 = panel.r11.block(..block.len(), ..block.len());
        let r12 = crew.share_rows(matrix.r12(crew, &block), block.start, block.len());
        course.record(crew, r11, r12.as_ref());
        if course.continues_after(&block) {
            rule.downdate(crew, &Finished { block: block.clone(), r11, r12: r12.as_ref(), r12_norms });
            rule.refresh(crew, matrix, &block);
        }
    }
    Ok(())
}
