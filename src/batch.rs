//! Sharing many small calls among the workers of a team.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use rqrcp_kernels::Scalar;

use crate::operand::Operand;
use crate::plan::Setup;
use crate::progress::Callback;
use crate::schedule::Lease;
use crate::steps::entrywise::descending_order;
use crate::tuning;
use crate::{Error, Input, Options, Progress};

/// How often the calling thread goes to the progress callback while it waits for the other workers.
const PATIENCE: Duration = Duration::from_millis(20);

/// What the schedule needs to know of a matrix.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    flops: f64,
    /// The caller's code is run only on the calling thread, and while the team is free.
    is_implicit: bool,
}

impl Size {
    pub(crate) fn of<T: Scalar>(a: &Input<'_, T>) -> Self {
        let (rows, cols) = a.0.as_ref().map_or((0, 0), |a| a.shape());
        let flops = 4.0 * rows as f64 * cols as f64 * (rows.min(cols) + 16) as f64;
        Self { flops: tuning::CALL_FLOPS + flops, is_implicit: matches!(a.0, Ok(Operand::Implicit(_))) }
    }
}

/// Makes the call at one place in the batch, with the options that it is given.
type Call<'c> = dyn Fn(&Options, usize) -> Result<(), Error> + Sync + 'c;

/// Stands between the calls and the progress callback, which only the calling thread runs.
struct Watch {
    callback: Callback,
    caller: ThreadId,
    progress: Mutex<Progress>,
    is_cancelled: AtomicBool,
}

impl Watch {
    /// Whether the batch is to go on.
    fn look(&self) -> ControlFlow<()> {
        if !self.is_cancelled.load(Relaxed) && thread::current().id() == self.caller {
            let progress = *lock(&self.progress);
            self.is_cancelled.store(self.callback.call(progress).is_break(), Relaxed);
        }
        if self.is_cancelled.load(Relaxed) { Break(()) } else { Continue(()) }
    }

    /// The callback for each call. A result that keeps it beyond the batch gets that of a single call.
    fn for_calls(this: &Arc<Self>) -> Option<Callback> {
        let (watch, single) = (Arc::downgrade(this), this.callback.clone());
        let look =
            move |progress| watch.upgrade().map_or_else(|| single.call(progress), |watch| watch.look());
        this.callback.may_cancel().then(|| Callback::cancelling(look))
    }
}

fn lock<V>(value: &Mutex<V>) -> MutexGuard<'_, V> {
    value.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes each call once. After a failure it makes only those before, so the error does not depend on timing.
pub(crate) fn run(options: &Options, sizes: &[Size], call: &Call<'_>) -> Result<(), Error> {
    Setup::new(options)?;
    let total: f64 = sizes.iter().map(|size| size.flops).sum();
    let mut threads = Lease::new(options.team.as_ref(), total);
    let watch = options.progress.clone().map(|callback| {
        let progress = Mutex::new(Progress { factored: 0, total: sizes.len(), fraction: 0.0 });
        Arc::new(Watch { callback, caller: thread::current().id(), progress, is_cancelled: false.into() })
    });
    let options = Options { progress: watch.as_ref().and_then(Watch::for_calls), ..options.clone() };
    let goes_on = || watch.as_ref().is_none_or(|watch| watch.look().is_continue());
    let failure = Mutex::new(None);
    let attempt = |place: usize| {
        if !goes_on() || lock(&failure).as_ref().is_some_and(|&(failed, _)| failed < place) {
            return;
        }
        if let Err(error) = call(&options, place) {
            let mut first = lock(&failure);
            *first = first.take().filter(|&(failed, _)| failed < place).or(Some((place, error)));
        } else if let Some(watch) = &watch {
            let mut progress = lock(&watch.progress);
            progress.factored += 1;
            progress.fraction = (progress.fraction + sizes[place].flops / total).min(1.0);
        }
    };

    let (mut left, mut queue, workers) = (total, Vec::new(), threads.workers());
    for place in descending_order(&Vec::from_iter(sizes.iter().map(|size| size.flops))) {
        let Size { flops, is_implicit } = sizes[place];
        if is_implicit || flops > tuning::LEAST_SHARED_CALL.max(0.999 * left / workers as f64) {
            threads.unpinned(|| attempt(place));
            left -= flops;
        } else {
            queue.push(place);
        }
    }

    // Each worker holds a sender while it takes from the queue, so the channel closes when the last is done.
    let (sender, receiver) = channel::<()>();
    let (sender, receiver, next) = (Mutex::new(Some(sender)), Mutex::new(receiver), AtomicUsize::new(0));
    threads.occupy(queue.len(), &|| {
        let working = lock(&sender).clone();
        while let Some(&place) = queue.get(next.fetch_add(1, Relaxed)) {
            attempt(place);
        }
        drop((working, lock(&sender).take()));
        if workers > 1 && watch.as_ref().is_some_and(|watch| watch.caller == thread::current().id()) {
            while lock(&receiver).recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) && goes_on() {}
        }
    });

    if watch.as_ref().is_some_and(|watch| watch.is_cancelled.load(Relaxed)) {
        return Err(Error::Cancelled);
    }
    if let Some((index, cause)) = lock(&failure).take() {
        return Err(Error::InBatch { index, cause: Box::new(cause) });
    }
    // There is nothing left to cancel.
    let end = Progress { factored: sizes.len(), total: sizes.len(), fraction: 1.0 };
    watch.iter().for_each(|watch| _ = watch.callback.call(end));
    Ok(())
}
