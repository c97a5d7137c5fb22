//! Exchanging columns, and reordering rows.

use rqrcp_kernels::reconstruct::swaps_for;
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::Executor;
use crate::Error;
use crate::meter::{Cost, Phase};
use crate::schedule::partition;

/// A permutation as a run of exchanges: column `first + i` with column `first + partners[i]`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Swaps {
    first: usize,
    partners: Vec<usize>,
}

impl Swaps {
    /// The exchanges that a kernel made among the columns from `first`.
    pub(crate) fn new(first: usize, partners: Vec<usize>) -> Self {
        Self { first, partners }
    }

    /// The exchanges that bring the columns `chosen`, counted from `first`, to the front in order.
    pub(crate) fn bringing_forward(first: usize, chosen: &[usize]) -> Self {
        Self { first, partners: swaps_for(chosen) }
    }

    /// The fewest exchanges that bring the columns `chosen`, counted from `first`, to the front in
    /// any order. Each of them is replaced by the place that it then has.
    pub(crate) fn gathering(first: usize, chosen: &mut [usize]) -> Self {
        let count = chosen.len();
        let mut is_chosen = vec![false; count];
        chosen.iter().filter(|&&j| j < count).for_each(|&j| is_chosen[j] = true);
        let mut partners: Vec<usize> = (0..count).collect();
        let vacancies = (0..count).filter(|&place| !is_chosen[place]);
        for (column, place) in chosen.iter_mut().filter(|column| **column >= count).zip(vacancies) {
            partners[place] = std::mem::replace(column, place);
        }
        Self { first, partners }
    }

    pub(crate) fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.partners
            .iter()
            .enumerate()
            .filter(|&(i, &j)| i != j)
            .map(|(i, &j)| (self.first + i, self.first + j))
    }

    /// Permutes something that has an element for each column.
    #[inline(never)]
    pub(crate) fn apply_to<E>(&self, elements: &mut [E]) {
        self.pairs().for_each(|(i, j)| elements.swap(i, j));
    }

    /// Permutes the columns of `a`. Each worker makes every exchange in a band of rows.
    pub(crate) fn apply<T: Scalar>(&self, executor: &mut Executor<'_, T>, a: MatMut<'_, T>) {
        let pairs: Vec<(usize, usize)> = self.pairs().collect();
        let moved = 2 * pairs.len();
        if moved == 0 || a.rows() == 0 {
            return;
        }
        executor.enter(Phase::Permute);
        let workers = executor.workers_for(Cost::write(2 * moved * a.rows()));
        let exchanged = pairs.iter().filter(|&&pair| executor.holders.differ(a.cols(), pair)).count();
        executor.leader().count(Cost::shared(2 * exchanged * a.rows()));
        let bands = partition::even(a.rows(), workers, 16);
        executor.run(workers, &mut partition::rows(a, &bands), |worker, (_, band)| {
            band.swap_each(&pairs);
            worker.count(Cost::write(moved * band.rows()));
        });
    }
}

/// Puts the rows of `a` in this `order`.
pub(crate) fn sort_rows<T: Scalar>(executor: &mut Executor<'_, T>, a: MatMut<'_, T>, order: &[usize]) {
    executor.enter(Phase::Permute);
    executor.for_columns(
        executor.workers_for(Cost::write(a.rows() * a.cols())),
        a,
        &|worker, cols, mut slab| {
            let mut unsorted = worker.take_scratch(order.len(), 1);
            for column in slab.columns_mut() {
                unsorted.as_mut_slice().copy_from_slice(column);
                column.iter_mut().zip(order).for_each(|(entry, &i)| *entry = unsorted.as_slice()[i]);
            }
            worker.count(Cost::write(order.len() * cols.len()));
            worker.scratch = unsorted;
        },
    );
}

/// A matrix with a row for each of `places`, where row `i` of `from` goes to row `places[i]`. The other rows are zero.
pub(crate) fn scatter_rows<T: Scalar>(from: MatRef<'_, T>, places: &[usize]) -> Result<Mat<T>, Error> {
    let mut to = Mat::try_zeros(places.len(), from.cols())?;
    for (to, from) in to.as_mut().columns_mut().zip(from.columns()) {
        from.iter().zip(places).for_each(|(&entry, &place)| to[place] = entry);
    }
    Ok(to)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chosen_columns_come_first_even_if_displaced() {
        for chosen in [&[4, 0, 1][..], &[1, 2, 3, 4, 0], &[0, 1], &[2, 0, 3, 1]] {
            let mut columns = ["done", "a", "b", "c", "d", "e"];
            let expected: Vec<_> = chosen.iter().map(|&j| columns[1 + j]).collect();
            Swaps::bringing_forward(1, chosen).apply_to(&mut columns);
            assert_eq!(columns[1..=chosen.len()], expected);
        }
    }
}
