//! Replaying a rehearsal's trace as if each worker had a core.

use rqrcp::Task;

/// The seconds until another core sees a signal, and those that it then takes to read each one.
const LATENCY: f64 = 0.35e-6;
const READING: f64 = 0.1e-6;

/// Moves each task to the earliest time at which its worker is free and all that it waits for have ended.
pub fn replay(tasks: &mut [Task]) {
    let mut free = vec![0.0; tasks.iter().map(|task| task.worker + 1).max().unwrap_or(0)];
    for place in 0..tasks.len() {
        let (earlier, [task, ..]) = tasks.split_at_mut(place) else { return };
        let signals =
            task.after.iter().map(|&other| &earlier[other]).filter(|other| other.worker != task.worker);
        let (ready, count): (f64, f64) = signals.fold((free[task.worker], 0.0), |(ready, count), other| {
            (ready.max(end(other) + LATENCY), count + 1.0)
        });
        task.start = ready + count * READING;
        free[task.worker] = end(task);
    }
}

pub fn end(task: &Task) -> f64 {
    task.start + task.seconds
}

/// When the last task ends.
pub fn duration(tasks: &[Task]) -> f64 {
    tasks.iter().map(end).fold(0.0, f64::max)
}

/// Whether each task is on the critical path. That leads back from the last to end, through whichever task each
/// one waited for longest.
pub fn critical_path(tasks: &[Task]) -> Vec<bool> {
    let latest = |places: &mut dyn Iterator<Item = usize>| {
        places.max_by(|&a, &b| end(&tasks[a]).total_cmp(&end(&tasks[b])))
    };
    let (mut is_critical, mut next) = (vec![false; tasks.len()], latest(&mut (0..tasks.len())));
    while let Some(place) = next {
        is_critical[place] = true;
        let own = tasks[..place].iter().rposition(|task| task.worker == tasks[place].worker);
        next = latest(&mut tasks[place].after.iter().copied().chain(own));
    }
    is_critical
}

#[cfg(test)]
mod tests {
    use rqrcp::{Mat, Options};

    use super::*;

    #[test]
    fn a_fork_and_join_lasts_as_long_as_its_slower_branch() {
        let qr = Options::new().trace(true).qr(Mat::<f64>::identity(2, 2)).unwrap();
        let task = |(worker, seconds, after): (usize, f64, &[usize])| {
            let mut task = qr.report().trace.as_ref().unwrap().tasks[0].clone();
            (task.worker, task.seconds, task.after) = (worker, seconds, after.to_vec());
            task
        };
        let mut tasks =
            [(0, 1.0, &[][..]), (0, 2.0, &[]), (1, 5.0, &[0]), (2, 3.0, &[0]), (0, 1.0, &[2, 3])].map(task);
        replay(&mut tasks);
        assert!((duration(&tasks) - (7.0 + 2.0 * LATENCY + 3.0 * READING)).abs() < 1e-12);
        assert_eq!(critical_path(&tasks), [true, false, true, false, true]);
    }
}
