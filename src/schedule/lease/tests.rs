use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Barrier, OnceLock};
use std::time::Duration;

use rqrcp_kernels::Backend;

use super::*;
use crate::Pinning;
use crate::meter::{Phase, Tally, Trace};
use crate::schedule::topology::{allowed_cpus, count_cores};
use crate::tuning::Machine;

/// A call whose workers each know their number.
struct Call {
    lease: Lease,
    meter: Meter,
    workers: Vec<usize>,
}

impl Leader for Call {
    type State = usize;

    fn parts(&mut self) -> (&mut Lease, &mut Meter, &mut Vec<usize>) {
        (&mut self.lease, &mut self.meter, &mut self.workers)
    }
}

impl Call {
    fn new(team: &Team) -> Self {
        let threads = team.threads();
        Self {
            lease: Lease::new(Some(team), 1e12),
            meter: Meter::start(threads, crate::meter::Instruments { is_traced: true, ..Default::default() }),
            workers: (0..threads).collect(),
        }
    }

    /// A step of `count` tasks, which are given their worker and their number.
    fn step(&mut self, count: usize, work: impl Fn(usize, usize) + Sync) {
        let (workers, tasks) = (self.lease.workers(), &mut Vec::from_iter(0..count));
        self.lease.for_each(&mut self.meter, &mut self.workers[..workers], tasks, |worker, task| {
            work(*worker, *task);
            1
        });
    }

    fn trace(self) -> Trace {
        let tally = Tally::new(false);
        self.meter
            .into_report(
                &vec![&tally; self.workers.len()],
                Machine {
                    backend: Backend::best(),
                    blocking: Default::default(),
                    overrides: Default::default(),
                },
            )
            .trace
            .unwrap()
    }
}

fn teams(threads: usize) -> [Team; 2] {
    [false, true].map(|rehearses| Team::builder().threads(threads).rehearse(rehearses).build().unwrap())
}

fn counters(count: usize) -> Vec<AtomicUsize> {
    (0..count).map(|_| AtomicUsize::new(0)).collect()
}

#[test]
fn every_task_is_done_once() {
    for team in [1, 2, 3, 7, 40].into_iter().flat_map(teams) {
        let mut call = Call::new(&team);
        for count in [0, 1, 4, 5, 6, 1000, 7, 40].repeat(10) {
            let (behind, ahead) = (counters(count), counters(count));
            let work = |_: &mut usize, task: &mut usize| behind[*task].fetch_add(1, Relaxed) as u64;
            overlap(
                &mut call,
                team.threads().div_ceil(3),
                &mut Vec::from_iter(0..count),
                work,
                &mut |call| {
                    call.step(count, |_, task| _ = ahead[task].fetch_add(1, Relaxed));
                },
            );
            call.step(count, |_, task| _ = ahead[task].fetch_add(1, Relaxed));
            assert!(
                behind
                    .iter()
                    .zip(&ahead)
                    .all(|(behind, ahead)| (behind.load(Relaxed), ahead.load(Relaxed)) == (1, 2))
            );
            assert!(call.workers.iter().copied().eq(0..team.threads()));
        }
    }
}

#[test]
fn neither_side_of_an_overlap_waits_for_the_other() {
    let (mut call, meeting) = (Call::new(&Team::new(4).unwrap()), Barrier::new(4));
    let meet = || _ = meeting.wait();
    overlap(
        &mut call,
        2,
        &mut [(); 2],
        |_, ()| {
            meet();
            1
        },
        &mut |call| call.step(2, |_, _| meet()),
    );
    assert_eq!(call.lease.workers(), 4);
}

/// Whether each task must end before each other one starts, by its waits and its worker's order.
fn precedence(trace: &Trace) -> Vec<Vec<bool>> {
    let mut before = Vec::new();
    for (place, task) in trace.tasks.iter().enumerate() {
        let own = (0..place).rfind(|&earlier| trace.tasks[earlier].worker == task.worker);
        let mut all = vec![false; trace.tasks.len()];
        for earlier in task.after.iter().copied().chain(own) {
            all.iter_mut().zip(&before[earlier]).for_each(|(all, &is_before)| *all |= is_before);
            all[earlier] = true;
            let (end, start) = (trace.tasks[earlier].start + trace.tasks[earlier].seconds, task.start);
            assert!(end <= start + 1e-9, "a task has not waited for one that it lists");
        }
        before.push(all);
    }
    before
}

/// Each piece of work notes the traced task that it is in. If `after` missed a wait, it would allow an order in
/// which a step comes before one that it needs.
#[test]
fn a_trace_orders_the_work_exactly_as_the_program_does() {
    for team in [2, 9, 33].into_iter().flat_map(teams) {
        let (mut call, notes) = (Call::new(&team), Mutex::new(Vec::new()));
        let (timelines, count) = (call.meter.timelines.clone(), 2 * team.threads());
        let note = |step: usize, worker: usize| {
            notes.lock().unwrap().push((step, worker, timelines.of(worker).ended_tasks()));
            std::thread::yield_now();
        };
        call.step(count, |worker, _| note(0, worker));
        let mut tasks = vec![(); count];
        overlap(
            &mut call,
            team.threads().div_ceil(3),
            &mut tasks,
            |worker, ()| {
                note(1, *worker);
                1
            },
            &mut |call| {
                call.step(count, |worker, _| note(2, worker));
                call.meter.enter(Phase::Panel);
                call.step(count, |worker, _| note(3, worker));
            },
        );
        call.step(count, |worker, _| note(4, worker));

        let trace = call.trace();
        let place = |worker, index| {
            (0..).zip(&trace.tasks).filter(|(_, task)| task.worker == worker).nth(index).unwrap().0
        };
        let work: Vec<(usize, usize)> = notes
            .into_inner()
            .unwrap()
            .into_iter()
            .map(|(step, worker, index)| (step, place(worker, index)))
            .collect();
        let before = precedence(&trace);
        for (&(early, first), &(late, second)) in
            work.iter().flat_map(|first| work.iter().map(move |second| (first, second)))
        {
            if (early, late) == (1, 2) || (early, late) == (1, 3) {
                assert!(!before[second][first], "those ahead wait for the step behind");
            } else if early < late {
                assert!(first == second || before[second][first], "step {late} could pass step {early}");
            }
        }
    }
}

#[test]
fn a_panic_reaches_the_caller_and_the_team_survives() {
    let (team, meeting) = (Team::new(8).unwrap(), Barrier::new(8));
    for (culprit, overlaps) in (0..8).flat_map(|culprit| [(culprit, false), (culprit, true)]) {
        // Meeting proves that each task is on a thread of its own.
        let work = |worker: usize| {
            meeting.wait();
            if worker == culprit {
                resume_unwind(Box::new(worker));
            }
        };
        let mut call = Call::new(&team);
        let run = || match overlaps {
            true => overlap(
                &mut call,
                2,
                &mut [(); 6],
                |worker, ()| {
                    work(*worker);
                    1
                },
                &mut |call| call.step(2, |worker, _| work(worker)),
            ),
            false => call.step(8, |worker, _| work(worker)),
        };
        assert_eq!(catch_unwind(AssertUnwindSafe(run)).unwrap_err().downcast_ref(), Some(&culprit));
    }
}

#[test]
fn a_small_step_does_not_wait_for_a_busy_team() {
    let (team, count) = (Team::new(3).unwrap(), AtomicUsize::new(0));
    Call::new(&team).step(3, |_, _| Call::new(&team).step(2, |_, _| _ = count.fetch_add(1, Relaxed)));
    assert_eq!(count.into_inner(), 6);
}

#[cfg(target_os = "linux")]
#[test]
fn the_caller_is_pinned_only_when_asked_and_the_helpers_also_when_they_fill_the_mask() {
    let (allowed, cores) = (allowed_cpus().len(), count_cores(&allowed_cpus()));
    let filling = if cores > 1 { Pinning::Spread } else { Pinning::Off };
    for (pinning, threads, done, pins_caller) in [
        (Pinning::Spread, 2, Pinning::Spread, true),
        (Pinning::Off, 2, Pinning::Off, false),
        (Pinning::Compact, allowed + 1, Pinning::Compact, true),
        (Pinning::Auto, cores.max(2), filling, false),
        (Pinning::Auto, allowed + 1, Pinning::Off, false),
    ] {
        let team = Team::builder().threads(threads).pinning(pinning).build().unwrap();
        assert_eq!((team.pinning(), team.pins_caller()), (done, pins_caller));
        let meeting = Barrier::new(2);
        Call::new(&team).step(2, |worker, _| {
            meeting.wait();
            let is_pinned = if worker == 0 { pins_caller } else { done != Pinning::Off };
            assert_eq!(allowed_cpus().len(), if is_pinned { 1 } else { allowed });
        });
        assert_eq!(allowed_cpus().len(), allowed);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_idle_helper_falls_asleep() {
    let (team, meeting, task) = (Team::new(2).unwrap(), Barrier::new(2), OnceLock::new());
    Call::new(&team).step(2, |worker, _| {
        meeting.wait();
        if worker == 1 {
            task.set(std::fs::canonicalize("/proc/thread-self").unwrap()).unwrap();
        }
    });
    let is_asleep = || {
        std::thread::sleep(Duration::from_millis(5));
        std::fs::read_to_string(task.get().unwrap().join("status")).unwrap().contains("S (sleeping)")
    };
    assert!((0..2000).any(|_| is_asleep()));
}
