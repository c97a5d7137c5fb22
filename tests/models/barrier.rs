//! The workers' signals under the model checker loom, which explores every interleaving with up to a few
//! preemptions.

#![allow(unsafe_code)]

#[path = "../../src/schedule/barrier.rs"]
mod barrier;
#[path = "../../src/schedule/tree.rs"]
mod tree;

use std::time::Duration;

use loom::cell::UnsafeCell;
use loom::sync::atomic::AtomicU8;
use loom::sync::{Arc, Condvar, Mutex};
use tree::{Done, Gate, Job};

#[derive(Clone, Copy, Debug, Default)]
struct Mark;

/// The tree of a team of three is then a chain, so that a helper passes signals on.
const FAN_OUT: usize = 1;

mod tuning {
    pub(crate) const YIELD_AFTER: std::time::Duration = std::time::Duration::ZERO;
}

/// How often each worker's share has been done. It is plain memory, so loom fails the model if the signals
/// leave two accesses unordered.
struct Tallies(Vec<UnsafeCell<u32>>);

// SAFETY: that the signals make this true is what the models check.
unsafe impl Sync for Tallies {}

impl Tallies {
    fn read(&self, owner: usize) -> u32 {
        // SAFETY: as above.
        self.0[owner].with(|count| unsafe { *count })
    }
}

impl Job for Tallies {
    fn work(&self, _: usize, owner: usize) {
        // SAFETY: as above.
        self.0[owner].with_mut(|count| unsafe { *count += 1 });
    }

    fn mark(&self, _: usize) -> Mark {
        Mark
    }

    fn pause(&self, _: usize) -> Done {
        Done { after: Mark, longest: 0.0 }
    }

    fn resume(&self, _: usize, _: Mark) {}
}

/// Lets worker 0 `lead` a team of so many `workers`.
fn check(workers: usize, preemptions: usize, lead: fn(&[Gate], &'static Tallies)) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(preemptions);
    model.check(move || {
        let gates = Arc::new(Vec::from_iter((0..workers).map(|_| Gate::new(Duration::ZERO))));
        let serve = |worker| {
            let gates = Arc::clone(&gates);
            loom::thread::spawn(move || tree::serve(&gates, worker))
        };
        let threads: Vec<_> = (1..workers).map(serve).collect();
        let tallies = Tallies((0..workers).map(|_| UnsafeCell::new(0)).collect());
        // SAFETY: the threads end before it does.
        lead(&gates, unsafe { &*std::ptr::from_ref(&tallies) });
        gates[1..].iter().for_each(Gate::close);
        threads.into_iter().for_each(|thread| thread.join().unwrap());
    });
}

fn two_steps(gates: &[Gate], tallies: &'static Tallies) {
    for step in 1..=2 {
        tree::lead(gates, tallies, 0, 0..gates.len());
        assert!((0..gates.len()).all(|owner| tallies.read(owner) == step));
    }
}

#[test]
fn a_job_is_taken_or_retracted_but_never_both_and_no_wakeup_is_lost() {
    check(2, 4, two_steps);
}

#[test]
fn a_helper_passes_signals_on_or_the_leader_takes_its_place() {
    check(3, 2, two_steps);
}

#[test]
fn a_step_is_left_to_one_helper_while_the_others_go_ahead() {
    check(3, 2, |gates, tallies| {
        tree::post(gates, tallies, 0, 2..3);
        tree::lead(gates, tallies, 0, 0..2);
        assert_eq!([0, 1].map(|owner| tallies.read(owner)), [1, 1]);
        tree::join(gates, tallies, 0, &mut std::iter::once(2..3));
        assert_eq!(tallies.read(2), 1);
    });
}
