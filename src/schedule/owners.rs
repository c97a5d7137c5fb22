//! Which worker owns which columns.
//!
//! The columns are dealt to the workers once, block-cyclically, so a column stays in one core's cache and in one memory
//! node from the first touch to the end. They are counted from the right, because a trailing matrix, its sample and its rows
//! of `R` all end where the matrix does. Where a step's columns do not divide evenly among their owners, those
//! who have too many lend their leftmost to those who have too few.

use std::ops::Range;

use rqrcp_kernels::product::TILE_COLS;
use rqrcp_kernels::{MatMut, Scalar};

use super::partition;
use crate::tuning;

/// The owners of a matrix's columns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Owners {
    workers: usize,
    /// The columns in a run.
    run: usize,
}

/// The columns of one step, cut into tasks. Each worker has the same number of tasks, and they come worker by worker.
pub(crate) struct Deal {
    cols: usize,
    workers: Range<usize>,
    /// Together they have each column once.
    runs: Vec<Range<usize>>,
    /// Where each task's runs end.
    ends: Vec<usize>,
    /// For each group of columns from the right, the run that starts there if there is one.
    from_the_right: Vec<Option<usize>>,
}

/// The worker that last had each column, counted from the right. It serves only the count of shared words.
#[derive(Default)]
pub(crate) struct Holders(Vec<u16>);

const NOBODY: u16 = u16::MAX;

/// Some adjacent columns of a matrix, and where they lie in it.
pub(crate) type Part<'a, T> = (Range<usize>, MatMut<'a, T>);

/// The columns that one task has of a matrix.
pub(crate) struct Slab<'s, 'a, T>(&'s mut [Option<Part<'a, T>>]);

/// A matrix that is cut into the runs of a deal.
pub(crate) struct Dealt<'d, 'a, T> {
    parts: Vec<Option<Part<'a, T>>>,
    ends: &'d [usize],
}

impl Owners {
    #[inline(never)]
    pub(crate) fn new(cols: usize, workers: usize) -> Self {
        let run = if workers > 1 { cols.div_ceil(tuning::OWNED_RUNS * workers) } else { usize::MAX / 2 };
        Self { workers, run: run.max(1).next_multiple_of(2 * TILE_COLS) }
    }

    /// Deals the last `cols` columns to some `workers`, in equal shares of whole tiles unless they are very few.
    ///
    /// A task has at most `sizes.end` columns. Towards the end of a share, tasks shrink to about `sizes.start`, so
    /// that a worker that finishes early can take over the end of a slower one's.
    pub(crate) fn deal(self, cols: usize, workers: Range<usize>, sizes: Range<usize>) -> Deal {
        let grain = if cols >= TILE_COLS * workers.len() { TILE_COLS } else { 1 };
        let (count, run) = (cols.div_ceil(grain), self.run / grain);
        let share = |index: usize| partition::share(count, workers.len(), index).len();

        // From here on, places count whole grains from the right.
        let mut room: Vec<usize> = (0..workers.len()).map(share).collect();
        let mut lent: Vec<Range<usize>> = Vec::new();
        for (start, owner) in (0..count).step_by(run).zip((0..self.workers).cycle()) {
            let mut rest = start..count.min(start + run);
            if workers.contains(&owner) {
                room[owner - workers.start] -= take(&mut rest, room[owner - workers.start]).len();
            }
            match lent.last_mut() {
                Some(last) if last.end == rest.start => last.end = rest.end,
                _ => lent.extend((!rest.is_empty()).then_some(rest)),
            }
        }

        let least = if workers.end > 1 { sizes.start } else { sizes.end };
        let sizes = partition::shrinking(share(0), least.div_ceil(grain), (sizes.end / grain).max(1));
        let mut deal = Deal {
            cols,
            workers: workers.clone(),
            runs: Vec::with_capacity(count / run + 2 * workers.len() * (sizes.len() + 1)),
            ends: Vec::with_capacity(workers.len() * sizes.len()),
            from_the_right: vec![None; count],
        };
        let (mut lent, mut borrowed) = (lent.into_iter(), 0..0);
        for (index, worker) in workers.clone().enumerate() {
            let mut own_runs = (worker.saturating_mul(run)..).step_by(run.saturating_mul(self.workers));
            let (mut own, mut own_left, mut left) = (0..0, share(index) - room[index], share(index));
            for &size in &sizes {
                let (first, mut wanted) = (deal.runs.len(), size.min(left));
                left -= wanted;
                while wanted > 0 {
                    if own_left > 0 && own.is_empty() {
                        own = own_runs.next().map_or(0..0, |start| start..start + run.min(own_left));
                    } else if own_left == 0 && borrowed.is_empty() {
                        borrowed = lent.next().expect("as many are lent as are borrowed");
                    }
                    let taken = take(if own_left > 0 { &mut own } else { &mut borrowed }, wanted);
                    (own_left, wanted) = (own_left.saturating_sub(taken.len()), wanted - taken.len());
                    deal.runs.push(cols.saturating_sub(taken.end * grain)..cols - taken.start * grain);
                }
                deal.runs[first..].reverse();
                for (index, run) in deal.runs.iter().enumerate().skip(first) {
                    deal.from_the_right[(cols - run.end) / grain] = Some(index);
                }
                deal.ends.push(deal.runs.len());
            }
        }
        deal
    }
}

/// Takes up to `count` places off the start of a `range`.
fn take(range: &mut Range<usize>, count: usize) -> Range<usize> {
    let start = range.start;
    range.start += count.min(range.len());
    start..range.start
}

impl Holders {
    /// How many columns a `deal` gives to another worker than the last. If it is `for_good`, they pass to that worker.
    pub(crate) fn changes(&mut self, deal: &Deal, for_good: bool) -> usize {
        self.0.resize(deal.cols.max(self.0.len()), NOBODY);
        let mut changes = 0;
        for (worker, places) in deal.places() {
            // A narrow sum takes many holders at a time.
            for held in self.0[places].chunks_mut(u16::MAX.into()) {
                changes += usize::from(
                    held.iter().map(|&holder| u16::from(holder != worker && holder != NOBODY)).sum::<u16>(),
                );
                if for_good {
                    held.fill(worker);
                }
            }
        }
        changes
    }

    /// Whether different workers have the columns `i` and `j` of so many `cols`.
    pub(crate) fn differ(&self, cols: usize, (i, j): (usize, usize)) -> bool {
        self.0.get(cols - 1 - i) != self.0.get(cols - 1 - j)
    }
}

impl Deal {
    /// Each run's worker, and its columns counted from the right.
    fn places(&self) -> impl Iterator<Item = (u16, Range<usize>)> {
        let tasks = self.ends.len() / self.workers.len();
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).enumerate().flat_map(move |(task, (&start, &end))| {
            let worker = (self.workers.start + task / tasks) as u16;
            self.runs[start..end].iter().map(move |run| (worker, self.cols - run.end..self.cols - run.start))
        })
    }

    /// Cuts `a` into the runs, from left to right.
    pub(crate) fn cut<'a, T: Scalar>(&self, mut a: MatMut<'a, T>) -> Dealt<'_, 'a, T> {
        assert_eq!(a.cols(), self.cols, "shapes must agree");
        let mut parts = Vec::from_iter(self.runs.iter().map(|_| None));
        for &index in self.from_the_right.iter().rev().flatten() {
            let (run, part) = (self.runs[index].clone(), a.split_at_col(self.runs[index].len()));
            (parts[index], a) = (Some((run, part.0)), part.1);
        }
        Dealt { parts, ends: &self.ends }
    }
}

impl<'a, T> Dealt<'_, 'a, T> {
    pub(crate) fn slabs(&mut self) -> impl Iterator<Item = Slab<'_, 'a, T>> {
        let (mut rest, starts) = (&mut self.parts[..], std::iter::once(&0).chain(self.ends));
        starts.zip(self.ends).filter_map(move |(start, end)| rest.split_off_mut(..end - start).map(Slab))
    }
}

impl<T: Scalar> Slab<'_, '_, T> {
    pub(crate) fn cols(&self) -> usize {
        self.0.iter().flatten().map(|(run, _)| run.len()).sum()
    }

    pub(crate) fn parts(&mut self) -> impl Iterator<Item = Part<'_, T>> {
        self.0.iter_mut().flatten().map(|(run, part)| (run.clone(), part.as_mut()))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The worker that has each column.
    fn holders(deal: &Deal, workers: Range<usize>) -> Vec<usize> {
        let (mut holders, tasks) = (vec![usize::MAX; deal.cols], deal.ends.len() / workers.len());
        for (task, (&start, &end)) in [0].iter().chain(&deal.ends).zip(&deal.ends).enumerate() {
            for j in deal.runs[start..end].iter().cloned().flatten() {
                assert_eq!(std::mem::replace(&mut holders[j], workers.start + task / tasks), usize::MAX);
            }
        }
        holders
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

        #[test]
        fn every_column_is_dealt_once_and_shares_are_even(
            whole in 0..3000usize, cols in 0..3000usize, all in 1..40usize, first in 0..40usize, count in 1..40usize,
            least in 0..60usize, most in 1..200usize,
        ) {
            let workers = first % all..all.min(first % all + count);
            let holders = holders(&Owners::new(whole, all).deal(cols, workers.clone(), least..most), workers.clone());
            prop_assert!(holders.iter().all(|worker| workers.contains(worker)));
            let shares: Vec<usize> = workers.map(|worker| holders.iter().filter(|&&holder| holder == worker).count()).collect();
            prop_assert!(shares.iter().max().unwrap() - shares.iter().min().unwrap() < 2 * TILE_COLS);
        }
    }

    #[test]
    fn a_column_that_changes_hands_is_counted() {
        let (owners, mut last) = (Owners::new(1000, 7), Holders::default());
        let [first, second] = [1000, 700].map(|cols| owners.deal(cols, 0..7, 48..144));
        assert_eq!(last.changes(&first, true), 0);
        let changed =
            holders(&first, 0..7)[300..].iter().zip(holders(&second, 0..7)).filter(|(a, b)| *a != b).count();
        assert!(changed > 0);
        assert_eq!([last.changes(&second, false), last.changes(&first, true)], [changed, 0]);
    }

    #[test]
    fn columns_stay_with_the_worker_that_first_touched_them() {
        for (order, workers) in [(12000, 24), (6000, 96), (1000, 2)] {
            let dealt =
                |cols| holders(&Owners::new(order, workers).deal(cols, 0..workers, 48..144), 0..workers);
            let (first, mut work, mut lent) = (dealt(order), 0, 0);
            for cols in (1..order).step_by(64) {
                work += cols * cols;
                lent += cols
                    * dealt(cols)
                        .iter()
                        .zip(&first[order - cols..])
                        .filter(|(now, then)| now != then)
                        .count();
            }
            assert!(10 * lent < work, "order {order} on {workers}: {lent} of {work}");
        }
    }
}
