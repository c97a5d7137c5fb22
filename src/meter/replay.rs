//! Laying out the tasks of a trace as if each worker had a core.

use super::{Task, Trace};
use crate::tuning::PATIENCE;

/// The seconds until another core sees a signal, those that it then takes to read each one, and those that it takes to wake.
const LATENCY: f64 = 0.35e-6;
const READING: f64 = 0.1e-6;
const WAKING: f64 = 50e-6;

impl Task {
    /// The seconds from the start of the call to its end.
    pub fn end(&self) -> f64 {
        self.start + self.seconds
    }
}

impl Trace {
    /// Moves each task to the earliest time at which its worker is free and all that it waits for have ended.
    ///
    /// For a [rehearsal](crate::TeamBuilder::rehearse), that estimates the run on a core for each worker, if memory
    /// keeps up. A signal takes 0.35 µs to arrive and 0.1 µs to read. A worker takes 50 µs more if it is asleep, as a helper
    /// is at first, and as any worker is after waiting for 2 ms.
    pub fn replay(&mut self) {
        let mut free: Vec<Option<f64>> = vec![None; self.workers()];
        for place in 0..self.tasks.len() {
            let (earlier, [task, ..]) = self.tasks.split_at_mut(place) else { return };
            let own = free[task.worker].or((task.worker == 0).then_some(0.0));
            let signals = task
                .after
                .iter()
                .filter_map(|&other| earlier.get(other))
                .filter(|other| other.worker != task.worker);
            let (ready, count): (f64, f64) = signals
                .fold((own.unwrap_or(0.0), 0.0), |(ready, count), other| {
                    (ready.max(other.end() + LATENCY), count + 1.0)
                });
            let is_asleep = own.is_none_or(|since| ready - since > PATIENCE.as_secs_f64());
            task.start = ready + count * READING + if is_asleep { WAKING } else { 0.0 };
            free[task.worker] = Some(task.end());
        }
    }

    /// When the last task ends.
    pub fn seconds(&self) -> f64 {
        self.tasks.iter().map(Task::end).fold(0.0, f64::max)
    }

    /// The places of the tasks on the critical path, in order. That leads back from the last task to end, through
    /// whichever task each one waited for longest.
    pub fn critical_path(&self) -> Vec<usize> {
        let mut last: Vec<Option<usize>> = vec![None; self.workers()];
        let own_before = Vec::from_iter(
            self.tasks.iter().enumerate().map(|(place, task)| last[task.worker].replace(place)),
        );
        let latest = |places: &mut dyn Iterator<Item = usize>| {
            places.max_by(|&a, &b| self.tasks[a].end().total_cmp(&self.tasks[b].end()))
        };
        let before = |&place: &usize| {
            latest(
                &mut self.tasks[place]
                    .after
                    .iter()
                    .copied()
                    .filter(|&other| other < place)
                    .chain(own_before[place]),
            )
        };
        let mut path = Vec::from_iter(std::iter::successors(latest(&mut (0..self.tasks.len())), before));
        path.reverse();
        path
    }

    /// Gives each task its time in `other` where that is less, if both have the same tasks, as two rehearsals of one call do.
    /// Returns whether they have. A few runs remove most of a machine's noise in this way.
    pub fn keep_least_times(&mut self, other: &Self) -> bool {
        let key = |task: &Task| (task.phase, task.worker, task.after.clone());
        let are_alike = self.tasks.iter().map(key).eq(other.tasks.iter().map(key));
        for (own, other) in self.tasks.iter_mut().zip(&other.tasks).filter(|_| are_alike) {
            own.seconds = own.seconds.min(other.seconds);
        }
        are_alike
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Phase;

    /// A fork and a join, with the tasks' times in some `unit`.
    fn fork_and_join(unit: f64) -> Trace {
        let tasks = [(0, 1.0, &[][..]), (0, 2.0, &[]), (1, 5.0, &[0]), (2, 3.0, &[0]), (0, 1.0, &[2, 3])];
        Trace::from_iter(
            tasks.map(|(worker, time, after)| Task::new(Phase::Update, worker, unit * time, after.to_vec())),
        )
    }

    #[test]
    fn a_fork_and_join_lasts_as_long_as_its_slower_branch_and_the_waking_of_sleepers() {
        // Only in the slower run does worker 0 wait long enough to fall asleep.
        for (unit, sleepers) in [(1e-4, 1.0), (1.0, 2.0)] {
            let mut trace = fork_and_join(unit);
            trace.replay();
            assert!(
                (trace.seconds() - (7.0 * unit + 2.0 * LATENCY + 3.0 * READING + sleepers * WAKING)).abs()
                    < 1e-12
            );
            assert_eq!(trace.critical_path(), [0, 2, 4]);
        }
    }

    #[test]
    fn only_traces_with_the_same_tasks_share_their_times() {
        let (mut own, mut other) = (fork_and_join(1.0), fork_and_join(2.0));
        other.tasks[2].seconds = 4.0;
        assert!(own.keep_least_times(&other));
        other.tasks[2].seconds = 1.0;
        other.tasks[4].after.pop();
        assert!(!own.keep_least_times(&other));
        assert_eq!(Vec::from_iter(own.tasks.iter().map(|task| task.seconds)), [1.0, 2.0, 4.0, 3.0, 1.0]);
    }
}
