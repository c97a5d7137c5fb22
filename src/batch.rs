//! Sharing many small calls among the workers of a team.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rqrcp_kernels::Scalar;

use crate::factor::Setup;
use crate::input::Operand;
use crate::meter::{Instruments, Meter};
use crate::phases::entrywise::descending_order;
use crate::platform::Instant;
use crate::schedule::Lease;
use crate::{Error, Input, Options, Progress, Team};

/// Any call takes as long as so many flops.
const OVERHEAD: f64 = 2e5;

/// A call of fewer flops than this gains too little from a team.
const LEAST_SHARED: f64 = 1e8;

/// If there is a progress callback, the workers stop for it after so many seconds.
const PAUSE_AFTER: f64 = 0.1;

/// What the schedule needs to know of a matrix.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    flops: f64,
    /// The caller's code is run only on the calling thread, and while the team is free.
    is_implicit: bool,
}

impl Size {
    pub(crate) fn of<T: Scalar>(a: &Input<'_, T>) -> Self {
        let (rows, cols): (usize, usize) = a.0.as_ref().map_or((0, 0), Operand::shape);
        let flops: f64 = 4.0 * rows as f64 * cols as f64 * (rows.min(cols) + 16) as f64;
        Self { flops: OVERHEAD + flops, is_implicit: matches!(a.0, Ok(Operand::Implicit(_))) }
    }
}

/// Makes the call at one place in the batch, with the options that it is given.
type Call<'c> = dyn Fn(&Options, usize) -> Result<(), Error> + Sync + 'c;

/// Makes each call once. After a failure it makes only those before, so the error does not depend on timing.
pub(crate) fn run(options: &Options, sizes: &[Size], call: &Call<'_>) -> Result<(), Error> {
    let (setup, total): (Setup, f64) = (Setup::new(options)?, sizes.iter().map(|size| size.flops).sum());
    let mut threads: Lease = Lease::new(options.team.as_ref(), total);
    let failure: Mutex<Option<(usize, Error)>> = Mutex::new(None);
    let attempt = |options: &Options, place: usize| {
        let first = || -> MutexGuard<'_, Option<(usize, Error)>> {
            failure.lock().unwrap_or_else(PoisonError::into_inner)
        };
        if first().as_ref().is_none_or(|&(failed, _)| place < failed)
            && let Err(error) = call(options, place)
        {
            let mut first = first();
            *first = first.take().filter(|&(failed, _)| failed < place).or(Some((place, error)));
        }
    };

    let (mut left, mut queue): (f64, Vec<usize>) = (total, Vec::new());
    let shared: Options = Options { progress: setup.cancel, ..options.clone() };
    for place in descending_order(&Vec::from_iter(sizes.iter().map(|size| size.flops))) {
        let Size { flops, is_implicit } = sizes[place];
        if is_implicit || flops > LEAST_SHARED.max(0.999 * left / threads.workers() as f64) {
            threads.unpinned(|| attempt(&shared, place));
            left -= flops;
        } else {
            queue.push(place);
        }
        if let Some((_, Error::Cancelled)) = *failure.lock().unwrap_or_else(PoisonError::into_inner) {
            return Err(Error::Cancelled);
        }
    }

    let (alone, next): (Options, AtomicUsize) =
        (Options { progress: None, ..options.clone().team(&Team::alone()) }, AtomicUsize::new(0));
    let mut meter: Meter = Meter::start(threads.workers(), Instruments::default());
    while next.load(Relaxed) < queue.len() {
        let (start, workers): (Instant, usize) = (Instant::now(), threads.workers());
        let goes_on = || options.progress.is_none() || start.elapsed().as_secs_f64() < PAUSE_AFTER;
        threads.for_each(&mut meter, &mut vec![(); workers], &mut vec![(); workers], |(), ()| {
            while goes_on()
                && let Some(&place) = queue.get(next.fetch_add(1, Relaxed))
            {
                attempt(&alone, place);
            }
        });
        let waiting: &[usize] = queue.get(next.load(Relaxed)..).unwrap_or_default();
        let fraction: f64 = 1.0 - waiting.iter().map(|&place| sizes[place].flops).sum::<f64>() / total;
        let progress: Progress =
            Progress { factored: sizes.len() - waiting.len(), total: sizes.len(), fraction };
        let callback = options.progress.as_ref();
        if callback.is_some_and(|callback| threads.unpinned(|| callback.call(progress)).is_break())
            && !waiting.is_empty()
        {
            return Err(Error::Cancelled);
        }
    }
    let failure: Option<(usize, Error)> = failure.into_inner().unwrap_or_else(PoisonError::into_inner);
    failure.map_or(Ok(()), |(index, cause)| Err(Error::InBatch { index, cause: Box::new(cause) }))
}
