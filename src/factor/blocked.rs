//! The loop that the paper's Algorithms 3 to 6 have in common.

use rqrcp_kernels::Scalar;

use super::Plan;
use super::course::Course;
use super::pivoting::Pivoting;
use super::trailing::Trailing;
use crate::Error;
use crate::phases::panel::Panels;
use crate::phases::reflect::BlockFactors;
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
    let mut panels = Panels::new(plan.rows, plan.method.reveals_rank());
    while let Some(block) = course.next_block(crew, matrix, rule.trailing_norm()) {
        let swaps = rule.choose(crew, matrix, &block);
        matrix.permute(crew, &swaps);

        let columns = matrix.panel(crew, &block)?;
        let panel = panels.factor(crew, columns, block.start, t.of_mut(&block));
        matrix.reflect(crew, &block, &panel, t.of(&block));

        let r12 = crew.share_rows(matrix.r12(crew, &block), block.start, block.len());
        course.record(crew, panel.r11.as_ref(), r12.as_ref());
        if course.continues_after(&block) {
            rule.advance(crew, &block, &panel, r12.as_ref());
        }
    }
    Ok(())
}
