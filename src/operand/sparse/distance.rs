//! The column norms of `S − Y·W` for a sparse `S`, in O((m + n)·k² + entries·k) flops.
//!
//! Forming the columns would take O(m·n·k). [`DoubledGram`] gets their norms as accurately without that. It
//! works on real numbers near one, so a complex row of `Y` becomes two real ones, and everything is scaled
//! by powers of two.

use std::ops::Range;

use rqrcp_kernels::distance::DoubledGram;
use rqrcp_kernels::product::Rhs;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::product::balanced;
use crate::Error;
use crate::meter::Cost;
use crate::operand::Part;
use crate::schedule::partition;
use crate::sparse::Compressed;
use crate::steps::Executor;
use crate::steps::entrywise::{column_norms, power_of_two_below};
use crate::tuning;

/// A product and a sum in twice the precision take so many flops.
const DOUBLED_FLOPS: usize = 24;

/// The most partial Gram matrices. They depend on the shape alone, and are together no larger than `Y`.
const MOST_BANDS: usize = 64;

/// The column norms of `factor·S[first.., picked] − Y·W`.
pub(crate) fn difference_norms<T: Scalar>(
    executor: &mut Executor<'_, T>,
    s: &Compressed<T>,
    Part { first, picked, factor }: Part<'_>,
    y: MatRef<'_, T>,
    w: Rhs<'_, T>,
) -> Result<Vec<f64>, Error> {
    let parts: usize = if T::IS_COMPLEX { 2 } else { 1 };
    let sizes: Vec<f64> = column_norms(executor, y.into()).into_iter().map(unit_of).collect();
    // The real and the imaginary part of y·w are (Re y, −Im y) and (Im y, Re y) times (Re w, Im w).
    let rows = Mat::try_from_fn(parts * y.cols(), parts * y.rows(), |p, i| {
        let entry = y[(i / parts, p / parts)];
        [[entry.real(), -entry.imag()], [entry.imag(), entry.real()]][i % parts][p % parts] / sizes[p / parts]
    })?;
    let gram = gram(executor, rows.as_ref());

    let order = rows.rows();
    let cost = |cols: usize, entries: usize| {
        Cost::flops::<f64>([DOUBLED_FLOPS, order, cols.saturating_mul(order).saturating_add(parts * entries)])
            + Cost::read((cols + entries) * y.cols())
    };
    let workers = executor.workers_for(cost(picked.len(), 0));
    let pieces = balanced(picked.len(), workers, |place| order + s.span(picked[place]).len());
    let mut norms = vec![0.0; picked.len()];
    executor.run(workers, &mut partition::slice(&mut norms, &pieces), |worker, (places, norms)| {
        for (place, norm) in places.clone().zip(norms.iter_mut()) {
            let (mut a, mut weights) = (Vec::new(), Vec::new());
            for (i, value) in s.column(picked[place], first..s.rows()) {
                let value = value.scaled(factor);
                a.extend_from_slice(&[(parts * i, value.real()), (parts * i + 1, value.imag())][..parts]);
            }
            for (weight, size) in w.col(place).iter().zip(&sizes) {
                weights.extend_from_slice(&[weight.real() * size, weight.imag() * size][..parts]);
            }
            let terms = a.iter().map(|(_, value)| value).chain(&weights);
            let unit = unit_of(terms.fold(0.0, |largest: f64, term| largest.max(term.abs())));
            a.iter_mut().map(|(_, value)| value).chain(&mut weights).for_each(|term| *term /= unit);
            *norm = unit * gram.distance(worker.backend(), rows.as_ref(), &a, &weights);
            worker.count(cost(1, a.len() / parts));
        }
    });
    Ok(norms)
}

/// A power of two that is about `size`.
fn unit_of(size: f64) -> f64 {
    power_of_two_below(size.max(f64::MIN_POSITIVE))
}

/// The Gram matrix of the `Y` whose rows are the columns of `rows`.
fn gram<T: Scalar>(executor: &mut Executor<'_, T>, rows: MatRef<'_, f64>) -> DoubledGram {
    let cost = |count: usize| {
        Cost::flops::<f64>([DOUBLED_FLOPS / 2, count, rows.rows(), rows.rows()])
            + Cost::read(count * rows.rows())
    };
    let size = rows.cols().div_ceil(MOST_BANDS).max(2 * rows.rows()).max(tuning::PASSED_LINES);
    let mut bands: Vec<(Range<usize>, Option<DoubledGram>)> =
        partition::fixed(rows.cols(), size).into_iter().map(|band| (band, None)).collect();
    executor.run(executor.workers_for(cost(rows.cols())), &mut bands, |worker, (band, part)| {
        *part = Some(DoubledGram::new(worker.backend(), rows.block(.., band.clone())));
        worker.count(cost(band.len()));
    });
    let mut gram = DoubledGram::new(executor.backend(), rows.block(.., ..0));
    bands.iter().filter_map(|(_, part)| part.as_ref()).for_each(|part| gram.add(part));
    gram
}
