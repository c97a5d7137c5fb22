//! Products with a sparse matrix, spread over the workers.
//!
//! Each is a few dense rows times compressed columns. Tasks take about equal numbers of entries. A column
//! with very many is cut into segments of a fixed length, so that several workers can share it and its sum
//! is still the same whatever their number.

use std::ops::Range;

use rqrcp_kernels::compensated::CompensatedSum;
use rqrcp_kernels::product::Lhs;
use rqrcp_kernels::sparse::{multiply, padded};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use crate::Error;
use crate::meter::Cost;
use crate::schedule::partition;
use crate::sparse::Compressed;
use crate::steps::entrywise::for_blocks;
use crate::steps::{Executor, Slot, Worker};
use crate::tuning;
use crate::tuning::cache_words;

/// `dst = lhs·S[first.., picked]`.
pub(crate) fn multiply_from_left<T: Scalar>(
    executor: &mut Executor<'_, T>,
    dst: MatMut<'_, T>,
    lhs: Lhs<'_, T>,
    s: &Compressed<T>,
    first: usize,
    picked: &[usize],
) -> Result<(), Error> {
    let product = Product::new(executor, lhs, s, first, Some(picked))?;
    let mut tasks = partition::cols(dst, &product.pieces);
    executor.run(product.workers, &mut tasks, |worker, (piece, slab)| {
        product.form(worker, piece, |places, batch| slab.block_mut(.., places).copy_from(batch));
    });
    executor.give_back(Slot::Transposed, product.dense);
    Ok(())
}

/// `dst = factor·Sᴴ·X`, which is the adjoint of `factor·Xᴴ·S`.
pub(crate) fn multiply_adjoint<T: Scalar>(
    executor: &mut Executor<'_, T>,
    dst: MatMut<'_, T>,
    s: &Compressed<T>,
    factor: f64,
    x: MatRef<'_, T>,
) -> Result<(), Error> {
    let product = Product::new(executor, Lhs::new(x).adjoint().scaled(factor), s, 0, None)?;
    let mut tasks = partition::rows(dst, &product.pieces);
    executor.run(product.workers, &mut tasks, |worker, (piece, band)| {
        product.form(worker, piece, |places, batch| band.block_mut(places, ..).copy_adjoint_from(batch));
    });
    executor.give_back(Slot::Transposed, product.dense);
    Ok(())
}

/// The upper triangle of `Sᴴ·S`, given the columns of `S` and of its `adjoint`. The sums are in double precision.
#[cfg(feature = "svd")]
pub(crate) fn gram<T: Scalar>(
    executor: &mut Executor<'_, T>,
    s: &Compressed<T>,
    adjoint: &Compressed<T>,
) -> Result<Mat<T>, Error> {
    let wide = |entry: T| rqrcp_kernels::c64::new(entry.real(), entry.imag());
    let (mut gram, workers) =
        (executor.zeros(s.cols(), s.cols())?, executor.workers_for(Cost::pass::<T>(8 * s.len())));
    let pieces = balanced(s.cols(), workers, |j| s.span(j).len());
    executor.run(workers, &mut partition::cols(gram.as_mut(), &pieces), |worker, (cols, slab)| {
        for (column, j) in slab.columns_mut().zip(cols.clone()) {
            let (mut sums, mut terms) = (vec![wide(T::ZERO); j + 1], 0);
            for (i, entry) in s.column(j, 0..s.rows()) {
                let (places, values) =
                    (&adjoint.entries().rows[adjoint.span(i)], &adjoint.entries().values[adjoint.span(i)]);
                for (&place, &other) in
                    places.iter().zip(values).take_while(|&(&place, _)| place as usize <= j)
                {
                    if T::IS_COMPLEX {
                        sums[place as usize] += wide(other) * wide(entry);
                    } else {
                        sums[place as usize].re += other.real() * entry.real();
                    }
                    terms += 1;
                }
            }
            column.iter_mut().zip(sums).for_each(|(to, sum)| *to = T::from_parts(sum.re, sum.im));
            worker.count(Cost::pass::<T>(terms));
        }
    });
    Ok(gram)
}

/// Cuts `count` columns into pieces with about equal shares of their `entries`.
pub(crate) fn balanced(count: usize, workers: usize, entries: impl Fn(usize) -> usize) -> Vec<Range<usize>> {
    // Even an empty column takes as long as a few entries.
    let weight = |j: usize| entries(j) + 4;
    let share = (0..count).map(weight).sum::<usize>().div_ceil(tuning::SPARSE_TASKS * workers);
    let (mut pieces, mut start, mut sum) = (Vec::new(), 0, 0);
    for j in 0..count {
        sum += weight(j);
        if sum >= share || j + 1 == count {
            pieces.push(start..j + 1);
            (start, sum) = (j + 1, 0);
        }
    }
    pieces
}

/// A product whose long columns have been summed, and whose others are ready to be.
struct Product<'a, T> {
    s: &'a Compressed<T>,
    /// The columns of `s` to multiply, if not all.
    picked: Option<&'a [usize]>,
    /// The left factor, written out with padding below its `height` rows.
    dense: Mat<T>,
    height: usize,
    /// The sum over each segment of a long column, and the place of the column that it belongs to.
    partials: Mat<T>,
    owners: Vec<usize>,
    workers: usize,
    pieces: Vec<Range<usize>>,
}

impl<'a, T: Scalar> Product<'a, T> {
    /// `lhs` multiplies the rows of `s` from `first` on.
    fn new(
        executor: &mut Executor<'_, T>,
        lhs: Lhs<'_, T>,
        s: &'a Compressed<T>,
        first: usize,
        picked: Option<&'a [usize]>,
    ) -> Result<Self, Error> {
        let (height, count) = (lhs.rows(), picked.map_or(s.cols(), <[usize]>::len));
        let workers = executor.workers_for(Cost::pass::<T>(height * (s.len() + count)));
        let span = |place: usize| s.span(picked.map_or(place, |picked| picked[place]));
        let (owners, segments): (Vec<usize>, Vec<Range<usize>>) = (0..count)
            .filter(|&place| span(place).len() > tuning::SPARSE_SEGMENT)
            .flat_map(|place| {
                span(place)
                    .step_by(tuning::SPARSE_SEGMENT)
                    .map(move |start| (place, start..span(place).end.min(start + tuning::SPARSE_SEGMENT)))
            })
            .unzip();
        let mut partials = Mat::try_zeros(padded::<T>(height), segments.len())?;

        executor.reserve(Slot::Transposed, padded::<T>(height), s.rows())?;
        let mut dense = executor.take(Slot::Transposed, padded::<T>(height), s.rows());
        dense.block_mut(.., ..first).fill(T::ZERO);
        for_blocks(executor, dense.block_mut(.., first..), 1, &|rows, cols, mut block| {
            let used = rows.start.min(height)..rows.end.min(height);
            for places in partition::fixed(cols.len(), tuning::SPARSE_BATCH) {
                let (top, mut padding) = block.block_mut(.., places.clone()).split_at_row(used.len());
                lhs.block(used.clone(), cols.start + places.start..cols.start + places.end).copy_to(top);
                padding.fill(T::ZERO);
            }
        });

        let groups = partition::even(segments.len(), tuning::SPARSE_TASKS * workers, 1);
        executor.run(workers, &mut partition::cols(partials.as_mut(), &groups), |worker, (group, sums)| {
            sum_spans(worker, sums.as_mut(), dense.as_ref(), s, &segments[group.clone()]);
        });
        let pieces = balanced(count, workers, |place| unless_long(span(place)).len());
        Ok(Self { s, picked, dense, height, partials, owners, workers, pieces })
    }

    /// Forms a `piece` of the columns, and hands each batch to `store` with its places in the piece.
    fn form(
        &self,
        worker: &mut Worker<T>,
        piece: &Range<usize>,
        mut store: impl FnMut(Range<usize>, MatRef<'_, T>),
    ) {
        let mut spans = Vec::with_capacity(tuning::SPARSE_BATCH);
        for places in partition::fixed(piece.len(), tuning::SPARSE_BATCH) {
            let batch = piece.start + places.start..piece.start + places.end;
            let columns = batch.clone().map(|place| self.picked.map_or(place, |picked| picked[place]));
            spans.clear();
            spans.extend(columns.map(|j| unless_long(self.s.span(j))));
            let mut sums = worker.take_scratch(self.dense.rows(), batch.len());
            sum_spans(worker, sums.as_mut(), self.dense.as_ref(), self.s, &spans);

            let [mut segment, end] =
                [batch.start, batch.end].map(|place| self.owners.partition_point(|&j| j < place));
            for run in self.owners[segment..end].chunk_by(usize::eq) {
                let parts = self.partials.block(.., segment..segment + run.len());
                for (i, entry) in sums.col_mut(run[0] - batch.start).iter_mut().enumerate() {
                    let mut sum = CompensatedSum::new(T::ZERO);
                    parts.columns().for_each(|part| sum.add(part[i]));
                    *entry = sum.get();
                }
                segment += run.len();
            }
            store(places, sums.block(..self.height, ..));
            worker.count(Cost::write(self.height * batch.len()));
            worker.scratch = sums;
        }
    }
}

/// The entries of a column, or none if it is summed in segments.
fn unless_long(span: Range<usize>) -> Range<usize> {
    if span.len() > tuning::SPARSE_SEGMENT { 0..0 } else { span }
}

/// The kernel, counted as if the entries named the columns of `dense` at random.
fn sum_spans<T: Scalar>(
    worker: &mut Worker<T>,
    sums: MatMut<'_, T>,
    dense: MatRef<'_, T>,
    s: &Compressed<T>,
    spans: &[Range<usize>],
) {
    multiply(worker.backend(), sums, dense, s.entries(), spans);
    let entries: usize = spans.iter().map(Range::len).sum();
    let cached = cache_words::<T>(worker.multiplier.blocking()) as f64 / (dense.rows() * dense.cols()) as f64;
    let missed = ((1.0 - cached).max(0.0) * (entries * dense.rows()) as f64) as usize;
    let stored = entries + entries * size_of::<u32>() / size_of::<T>();
    worker.count(Cost::flops::<T>([2, entries, dense.rows()]) + Cost::read(stored + missed));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_have_equal_shares_of_the_entries() {
        let entries = |j: usize| if j < 100 { 996 } else { 6 };
        let pieces = balanced(10_100, 2, entries);
        let weights = pieces.iter().map(|piece| piece.clone().map(|j| entries(j) + 4).sum::<usize>());
        assert!(weights.max().unwrap() < 200_000 / 16 + 1000);
        assert!(pieces.into_iter().flatten().eq(0..10_100));
    }
}
