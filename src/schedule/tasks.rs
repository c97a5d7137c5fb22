//! Handing the tasks of one step to the workers.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Team, partition};

/// Calls `work` once for each task, with the state of the worker that does it.
///
/// Each worker has an equal run of the tasks as its own, so that the same data tends to meet the
/// same core step after step. One that finishes early helps with the others' runs.
pub(super) fn for_each<State: Send, Task: Send>(
    team: &Team,
    states: &mut [State],
    tasks: &mut [Task],
    work: impl Fn(&mut State, &mut dyn Iterator<Item = &mut Task>) + Sync,
) {
    let (workers, count) = (states.len(), tasks.len());
    let (states, tasks) = (Disjoint::new(states), Disjoint::new(tasks));
    let shares_out = count > workers && !team.is_rehearsal();
    let cursors: Vec<Cursor> = (0..if shares_out { workers } else { 0 }).map(|_| Cursor::default()).collect();

    team.run(workers, &|worker| {
        // SAFETY: the team passes each index once.
        let state = unsafe { states.get(worker) };
        if shares_out {
            let claims = (worker..workers).chain(0..worker).flat_map(|owner| {
                let (run, cursor) = (partition::share(count, workers, owner), &cursors[owner].0);
                std::iter::from_fn(move || run.clone().nth(cursor.fetch_add(1, Relaxed)))
            });
            // SAFETY: the runs are disjoint, and a cursor yields each place in its run once.
            work(state, &mut claims.map(|index| unsafe { tasks.get(index) }));
        } else {
            // SAFETY: the runs are disjoint, and each worker keeps to its own.
            work(
                state,
                &mut partition::share(count, workers, worker).map(|index| unsafe { tasks.get(index) }),
            );
        }
    });
}

/// How many tasks of a run have been claimed, on a cache line of its own.
#[derive(Default)]
#[repr(align(128))]
struct Cursor(AtomicUsize);

/// A slice whose elements go to different threads.
struct Disjoint<'a, E> {
    first: *mut E,
    len: usize,
    borrow: PhantomData<&'a mut [E]>,
}

// SAFETY: sharing it lets other threads have `&mut E`, for which `E: Send` is enough.
unsafe impl<E: Send> Sync for Disjoint<'_, E> {}

impl<'a, E> Disjoint<'a, E> {
    fn new(slice: &'a mut [E]) -> Self {
        Self { first: slice.as_mut_ptr(), len: slice.len(), borrow: PhantomData }
    }

    /// # Safety
    /// No index may be asked for twice.
    unsafe fn get(&self, index: usize) -> &'a mut E {
        assert!(index < self.len);
        // SAFETY: the element is in bounds, and the caller promises that this is its only borrow.
        unsafe { &mut *self.first.add(index) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_task_is_done_once() {
        for rehearsal in [false, true] {
            let team = Team::builder().threads(5).rehearsal(rehearsal).build().unwrap();
            for count in [0, 1, 4, 5, 6, 1000] {
                let (mut done_by, mut tasks) = ([0; 5], vec![0; count]);
                for_each(&team, &mut done_by, &mut tasks, |done, tasks| {
                    for task in tasks {
                        *task += 1;
                        *done += 1;
                    }
                });
                assert_eq!((tasks, done_by.iter().sum::<usize>()), (vec![1; count], count));
            }
        }
    }
}
