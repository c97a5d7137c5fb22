//! Choosing pivots by a pass over some columns for each.
//!
//! If all the columns took part in every pass, the team would have to meet for each pivot. So many columns first
//! hold a [tournament](super::tournament). They are cut into groups by their number alone. One worker pivots within each
//! group, by passes since its columns are short, and sends its first pivots on to the next round.

use std::ops::Range;

use rqrcp_kernels::norms::listed_column_norms;
use rqrcp_kernels::product::Rhs;
use rqrcp_kernels::selection::{BATCH, Basis, Candidates};
use rqrcp_kernels::{MatRef, Scalar};

use super::tournament::round;
use crate::meter::{Cost, Phase};
use crate::schedule::partition;
use crate::steps::entrywise::{column_norms, largest};
use crate::steps::{Executor, Slot, Worker};
use crate::tuning;
use crate::tuning::{Route, cache_words};

/// What is to be chosen.
#[derive(Clone, Copy)]
pub(crate) struct Selection<'a, T: Scalar> {
    pub(crate) columns: MatRef<'a, T>,
    /// The norm that each column counts as having, and the largest of those.
    pub(crate) norms: &'a [f64],
    pub(crate) longest: f64,
    /// The columns' own norms, if they are a sample. Otherwise `norms` are only downdated ones, whose errors would
    /// outweigh what a few pivots leave of a column, and they are computed afresh.
    pub(crate) sample_norms: Option<&'a [f64]>,
    /// The most pivots to take.
    pub(crate) count: usize,
    /// It stops before a column of whose squared norm less than this share is left.
    pub(crate) least_share: f64,
    /// The last pivot that is expected, over the first.
    pub(crate) fall: f64,
}

impl<T: Scalar> Selection<'_, T> {
    /// The winners of a tournament among all the columns, in the order of pivoting.
    pub(crate) fn by_tournament(&self, executor: &mut Executor<'_, T>) -> Vec<usize> {
        let (rows, cols) = (self.columns.rows(), self.columns.cols());
        let group = tuning::group_len(rows, self.count);
        let finalists = if executor.machine.holds_sample_tournament(rows, cols, self.count)
            && self.fall >= tuning::STEEP
        {
            executor.meter.record_route(Route::SampleTournament);
            self.finalists(executor, &self.groups(cols), group, &Vec::from_iter)
        } else {
            (0..cols).collect()
        };
        self.among(executor, &finalists)
    }

    /// Holds rounds until about `len` columns or fewer are left. In the first, each of some `stripes` of the
    /// columns enters a `list` of them as a group.
    pub(crate) fn finalists(
        &self,
        executor: &mut Executor<'_, T>,
        stripes: &[Range<usize>],
        len: usize,
        list: &(dyn Fn(Range<usize>) -> Vec<usize> + Sync),
    ) -> Vec<usize> {
        executor.enter(Phase::Select);
        if self.fall < tuning::STEEP {
            return self.among(executor, &Vec::from_iter(stripes.iter().cloned().flat_map(list)));
        }
        // In case the others have no better pivots, the group with the longest column sends a whole block.
        let (sent, is_single) =
            (tuning::group_winners(stripes.len(), self.count), executor.machine.passes_in_single(self.fall));
        let winners = round(executor, executor.threads.workers(), stripes, &|worker, stripe| {
            let listed = list(stripe);
            let has_longest = listed.iter().any(|&j| self.norms[j] >= self.longest);
            Self { count: if has_longest { self.count } else { sent }, ..*self }
                .in_group(worker, &listed, is_single)
        });
        if 2 * winners.len() <= 3 * len || stripes.len() == 1 {
            return winners;
        }
        self.finalists(executor, &self.groups(winners.len()), len, &|places| winners[places].to_vec())
    }

    /// The groups among so many columns.
    fn groups(&self, len: usize) -> Vec<Range<usize>> {
        partition::even(len, len.div_ceil(tuning::group_len(self.columns.rows(), self.count)), BATCH)
    }

    /// The pivots among the `listed` columns, on one worker.
    fn in_group(&self, worker: &mut Worker<T>, listed: &[usize], is_single: bool) -> Vec<usize> {
        let (columns, backend) = (Rhs::gather(self.columns, listed), worker.backend());
        let norms = self.norms_of(listed, &mut || {
            let mut norms = vec![0.0; listed.len()];
            listed_column_norms(backend, columns, &mut norms);
            worker.count(Cost::flops::<T>([2, columns.rows(), columns.cols()]));
            norms
        });
        let mut room = worker.take_scratch(columns.rows(), listed.len().next_multiple_of(BATCH));
        let chosen =
            Self::pivoting(is_single)(self, listed, &norms, room.as_mut_slice(), Workers::One(worker));
        worker.scratch = room;
        chosen
    }

    /// The pivots among the `listed` columns. Only if a pass over them is long does the team share it.
    pub(crate) fn among(&self, executor: &mut Executor<'_, T>, listed: &[usize]) -> Vec<usize> {
        executor.enter(Phase::Select);
        let columns = Rhs::gather(self.columns, listed);
        let words = columns.rows() * columns.cols();
        let workers = executor.workers_for(
            Cost::flops::<T>([words]) + Cost::read(words).if_evicted::<T>(executor.blocking(), words),
        );
        let norms = self.norms_of(listed, &mut || column_norms(executor, columns));
        let mut room = executor.take(Slot::Candidates, columns.rows(), listed.len().next_multiple_of(BATCH));
        let is_single = executor.machine.passes_in_single(self.fall);
        if is_single {
            executor.meter.record_route(Route::SinglePasses);
        }
        let chosen = Self::pivoting(is_single)(
            self,
            listed,
            &norms,
            room.as_mut_slice(),
            Workers::Team(executor, workers),
        );
        executor.give_back(Slot::Candidates, room);
        chosen
    }

    /// The own norms of the `listed` columns, and those that they count as having. It may have to `measure` them.
    fn norms_of(&self, listed: &[usize], measure: &mut dyn FnMut() -> Vec<f64>) -> [Vec<f64>; 2] {
        let Some(sample_norms) = self.sample_norms else {
            let norms = measure();
            return [norms.clone(), norms];
        };
        [sample_norms, self.norms].map(|norms| listed.iter().map(|&j| norms[j]).collect())
    }

    fn pivoting(is_single: bool) -> Pivoting<Self, T> {
        if is_single { Self::pivot_in::<T::Single> } else { Self::pivot_in::<T> }
    }

    /// Column pivoting on the `listed` columns. The passes read a copy of them in the type `P`, which is kept in `room`.
    /// Each worker keeps one slab throughout, so the slab stays in its cache.
    fn pivot_in<P: Scalar>(
        &self,
        listed: &[usize],
        [own_norms, norms]: &[Vec<f64>; 2],
        room: &mut [T],
        mut workers: Workers<'_, '_, T>,
    ) -> Vec<usize> {
        let (rows, count, longest) = (self.columns.rows(), self.count.min(listed.len()), largest(norms));
        let mut rest: &mut [P] = bytemuck::cast_slice_mut(room);
        let slab = |places: Range<usize>| {
            let room = rest.split_off_mut(..rows * places.len().next_multiple_of(BATCH));
            let (listed, own_norms, norms) =
                (&listed[places.clone()], &own_norms[places.clone()], &norms[places]);
            let (columns, room) = (Rhs::gather(self.columns, listed), room.expect("there is room for all"));
            Slab { listed, candidates: Candidates::new(columns, own_norms, norms, longest, room) }
        };
        let parts = if let Workers::Team(_, count) = workers { count } else { 1 };
        let mut slabs: Vec<Slab<'_, T, P>> =
            partition::even(listed.len(), parts, BATCH).into_iter().map(slab).collect();

        let (mut basis, mut chosen) = (Basis::new(rows, count), Vec::with_capacity(count));
        while chosen.len() < count {
            let leader = match &mut workers {
                Workers::One(worker) => {
                    slabs.iter_mut().for_each(|slab| slab.project_out(worker, &basis));
                    worker
                }
                Workers::Team(executor, count) => {
                    executor.run(*count, &mut slabs, |worker, slab| slab.project_out(worker, &basis));
                    executor.leader()
                }
            };
            // A tie goes to the first column, however the slabs were cut.
            let leaders = slabs.iter_mut().filter_map(|slab| Some((slab.candidates.leader()?, slab)));
            let winner = leaders.reduce(|best, next| if next.0.1 > best.0.1 { next } else { best });
            let ((place, _), slab) = winner.expect("there are as many columns as pivots");
            if self.least_share > 0.0 && slab.candidates.has_less_than(place, self.least_share) {
                break;
            }
            slab.candidates.withdraw(place);
            chosen.push(slab.listed[place]);
            if chosen.len() < count {
                basis.push(leader.backend(), self.columns.col(slab.listed[place]));
                leader.count(Cost::flops::<T>([8, rows, chosen.len()]));
            }
        }
        chosen
    }
}

type Pivoting<S, T> = fn(&S, &[usize], &[Vec<f64>; 2], &mut [T], Workers<'_, '_, T>) -> Vec<usize>;

/// Who makes the passes.
enum Workers<'a, 'e, T> {
    One(&'a mut Worker<T>),
    /// So many of the team.
    Team(&'a mut Executor<'e, T>, usize),
}

/// One worker's columns.
#[repr(align(128))]
struct Slab<'a, T: Scalar, P: Scalar> {
    listed: &'a [usize],
    candidates: Candidates<'a, T, P>,
}

impl<T: Scalar, P: Scalar> Slab<'_, T, P> {
    fn project_out(&mut self, worker: &mut Worker<T>, basis: &Basis<T>) {
        let recomputed = self.candidates.project_out(&mut worker.multiplier, basis);
        let (rows, step) = (basis.as_ref().rows(), basis.as_ref().cols());
        let cache = cache_words::<T>(worker.multiplier.blocking());
        worker.count(self.cost(cache, rows, step) + Cost::flops::<T>([4, rows, step, recomputed]));
    }

    /// That of pass number `step` over so many `rows`. The first makes the copy.
    fn cost(&self, cache: usize, rows: usize, step: usize) -> Cost {
        let cols = self.listed.len();
        let copied = rows * cols * size_of::<P>() / size_of::<T>();
        if step == 0 {
            return Cost::read(rows * cols) + Cost::write(copied);
        }
        // Passes alternate in direction, so each finds the end of the last one in cache.
        let held = copied + 3 * size_of::<f64>() / size_of::<T>() * cols;
        let room = (cache * 15 / 16).saturating_sub(rows * step);
        Cost::flops::<T>([2, rows, cols])
            + Cost::read(if held > room { held - room + rows * step } else { 0 })
    }
}
