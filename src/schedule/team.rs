//! A team of threads, and how it is described.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};

use super::helpers::Helpers;
use super::host::unbound;
use super::placement::{Pinning, Placement, Seat};
use super::thread_count::Limits;
use super::topology::{MOST_THREADS, allowed_cpus, count_cores, described, hardware_among};
use super::tree;
use crate::Error;

/// A set of worker threads that lives from one call to the next, and sleeps in between.
///
/// Calls use a shared team of [`get_num_threads`](crate::get_num_threads) workers, unless given another with
/// [`Options::team`](crate::Options::team). The calling thread is always worker 0. Clones are
/// handles to the same threads, and calls that share a team take turns, step by step. A small
/// step that finds the team busy runs on its caller. So does every step of a team that is busy with a
/// [batch](crate::Batch), or that a process has inherited through `fork`, which copies no threads.
///
/// ```
/// use rqrcp::{Mat, Options, Pinning, Team};
///
/// let team = Team::builder().threads(3).pinning(Pinning::Off).build()?;
/// let qr = Options::new().team(&team).qr(Mat::<f64>::identity(4, 4))?;
/// assert_eq!(qr.rank(), 4);
/// # Ok::<(), rqrcp::Error>(())
/// ```
#[derive(Clone)]
pub struct Team(Arc<Threads>);

#[derive(Default)]
struct Threads {
    size: usize,
    /// The size that was asked for.
    wanted: usize,
    /// None if the caller works alone or rehearses.
    helpers: Option<Helpers>,
    /// None unless they are pinned.
    placement: Option<Arc<Placement>>,
    /// The shared cache that each worker is taken to have, in a rehearsal or on a described machine.
    assumed_caches: Option<Vec<usize>>,
    /// Whoever holds this may signal the helpers.
    turn: Mutex<()>,
    /// Whether that is for a long turn. Whoever waits for the turn holds this, so no long one can begin meanwhile.
    is_turn_long: Mutex<bool>,
    is_rehearsal: bool,
}

/// One caller's hold on a team.
pub(super) struct Turn<'t> {
    _guard: MutexGuard<'t, ()>,
    /// The flag that keeps others from waiting for it, if it has set that.
    is_long: Option<&'t Mutex<bool>>,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        if let Some(is_long) = self.is_long {
            *is_long.lock().unwrap_or_else(PoisonError::into_inner) = false;
        }
    }
}

/// Describes a [`Team`] before its threads start.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TeamBuilder {
    threads: Option<usize>,
    pinning: Pinning,
    machine: Option<(usize, usize)>,
    is_rehearsal: bool,
    allows_fewer: bool,
}

impl TeamBuilder {
    /// The number of workers, counting the calling thread. The default is
    /// [`get_num_threads`](crate::get_num_threads). Where an OpenMP runtime has bound the caller to
    /// the first of its places, the workers may use them all.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Where the workers run.
    pub fn pinning(self, pinning: Pinning) -> Self {
        Self { pinning, ..self }
    }

    /// Starts no threads: the caller plays every worker's part in turn, and each is metered.
    ///
    /// That shows the schedule of a team larger than the machine, in a [`Trace`](crate::Trace) or in
    /// [`PhaseReport::span_seconds`](crate::PhaseReport::span_seconds). The workers are taken to be where the
    /// [`pinning`](Self::pinning) would put them. The same input and options always give the same tasks.
    pub fn rehearse(self, is_rehearsal: bool) -> Self {
        Self { is_rehearsal, ..self }
    }

    /// Schedules the work as for a machine of so many `sockets`, each with so many `cores` that share a cache. Count each
    /// chiplet that has a cache of its own as a socket. The team then has a worker for each core, unless you give [`threads`](Self::threads).
    ///
    /// It is meant for a [rehearsal](Self::rehearse). Real threads still run on the cores that there are.
    pub fn machine(self, sockets: usize, cores: usize) -> Self {
        Self { machine: Some((sockets, cores)), ..self }
    }

    /// If the system refuses to start a thread, goes on with those that there are, rather than fail.
    /// [`Team::missing_threads`] then says how many are missing. No result depends on that.
    pub fn allow_fewer(self, allows_fewer: bool) -> Self {
        Self { allows_fewer, ..self }
    }

    /// Starts the threads.
    pub fn build(self) -> Result<Team, Error> {
        if self.threads == Some(1) && self.machine.is_none() && !self.pinning.pins_caller() {
            return Ok(Team::alone());
        }
        self.build_within(&Limits::now())
    }

    /// The same for a caller that has these `limits`.
    pub(super) fn build_within(self, limits: &Limits) -> Result<Team, Error> {
        // The cores are counted in the caller's mask, and new threads inherit it.
        let widened =
            Some(unbound(&limits.mask)).filter(|mask| *mask != limits.mask).and_then(|mask| mask.impose());
        let allowed = allowed_cpus();
        let cores = self.machine.map(|(sockets, cores)| sockets.saturating_mul(cores));
        if cores.is_some_and(|cores| !(1..=MOST_THREADS).contains(&cores)) {
            return Err(Error::InvalidOption {
                name: "machine",
                requirement: "between 1 and 4096 cores in all",
            });
        }
        let (size, hardware) = (
            self.threads.or(cores).unwrap_or_else(|| limits.wanted.threads(&allowed, 1)),
            hardware_among(&allowed),
        );
        if !(1..=MOST_THREADS).contains(&size) {
            return Err(Error::InvalidOption { name: "threads", requirement: "between 1 and 4096" });
        }
        let assumed = self.machine.map(|(sockets, cores)| described(sockets, cores));
        let assumed = assumed.or_else(|| self.is_rehearsal.then(|| allowed.clone()));
        let assumed_caches = assumed.map(|cpus| self.pinning.caches(&cpus, size));
        if self.is_rehearsal {
            return Ok(Team(Arc::new(Threads { assumed_caches, ..Threads::none(size, true) })));
        }

        let fills_mask = size == count_cores(&allowed) && size > 1 && widened.is_none();
        let mut placement = Placement::new(self.pinning, fills_mask, allowed, size);
        let mut helpers = Helpers::new(size, size <= hardware);
        for worker in 1..size {
            match helpers.spawn(placement.as_mut().map(|placement| placement.cpu_of(worker))) {
                Ok(pinned) => {
                    placement = placement.zip(pinned).map(|(placement, thread)| placement.with(thread))
                }
                Err(_) if self.allows_fewer => break,
                Err(error) => return Err(error),
            }
        }
        Ok(Team(Arc::new(Threads {
            size: helpers.count() + 1,
            placement: placement
                .filter(|placement| helpers.count() > 0 || placement.pins_caller)
                .map(Arc::new),
            helpers: Some(helpers),
            assumed_caches,
            ..Threads::none(size, false)
        })))
    }
}

impl Team {
    /// Starts a team of `threads` workers, pinned as [`Pinning::Auto`] says.
    pub fn new(threads: usize) -> Result<Self, Error> {
        Self::builder().threads(threads).build()
    }

    /// Describes a team with other settings.
    pub fn builder() -> TeamBuilder {
        TeamBuilder::default()
    }

    /// The number of workers, counting the calling thread.
    pub fn threads(&self) -> usize {
        self.0.size
    }

    /// How many of the workers that were asked for could not be started; see [`TeamBuilder::allow_fewer`].
    pub fn missing_threads(&self) -> usize {
        self.0.wanted - self.0.size
    }

    /// How the team's own threads are pinned. It is never [`Pinning::Auto`], and it is [`Pinning::Off`] unless the
    /// system has pinned them all.
    pub fn pinning(&self) -> Pinning {
        self.0.placement.as_ref().map_or(Pinning::Off, |placement| placement.pinning)
    }

    /// Whether the calling thread is pinned too, for the length of each call that uses the team.
    pub fn pins_caller(&self) -> bool {
        self.0.placement.as_ref().is_some_and(|placement| placement.pins_caller)
    }

    /// Whether it has no threads, and [rehearses](TeamBuilder::rehearse).
    pub fn is_rehearsal(&self) -> bool {
        self.0.is_rehearsal
    }

    pub(super) fn assumed_caches(&self) -> Option<&[usize]> {
        self.0.assumed_caches.as_deref()
    }

    /// The caller, unpinned.
    pub(crate) fn alone() -> Self {
        Self(Arc::new(Threads::none(1, false)))
    }

    /// Gives the calling thread worker 0's core for as long as the result lives, unless another caller has it.
    pub(super) fn seat_caller(&self) -> Option<Seat> {
        self.0.helpers.as_ref().filter(|helpers| !helpers.are_inherited())?;
        Placement::seat_caller(self.0.placement.as_ref()?)
    }

    /// The right to signal any helpers. A step on so few `workers` that it does not need the whole team does not
    /// queue for that, so that many threads can each make small calls. A turn `is_long` if it lasts as long as the user's code takes.
    pub(super) fn take_turn(&self, workers: usize, is_long: bool) -> Option<Turn<'_>> {
        self.0.helpers.as_ref().filter(|helpers| !helpers.are_inherited())?;
        if is_long {
            return Some(Turn { _guard: self.wait_for_turn(true)?, is_long: Some(&self.0.is_turn_long) });
        }
        let guard = match self.0.turn.try_lock() {
            Ok(guard) => guard,
            Err(TryLockError::WouldBlock) if workers < self.threads() => return None,
            Err(TryLockError::WouldBlock) => self.wait_for_turn(false)?,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
        };
        Some(Turn { _guard: guard, is_long: None })
    }

    /// Waits for steps, but not for a long turn.
    fn wait_for_turn(&self, is_long: bool) -> Option<MutexGuard<'_, ()>> {
        let mut is_turn_long = self.0.is_turn_long.lock().unwrap_or_else(PoisonError::into_inner);
        (!*is_turn_long).then(|| {
            *is_turn_long = is_long;
            self.0.turn.lock().unwrap_or_else(PoisonError::into_inner)
        })
    }

    /// The workers' gates, for whoever has the turn.
    pub(super) fn gates(&self) -> &[tree::Gate] {
        self.0.helpers.as_ref().map_or(&[], |helpers| &helpers.gates)
    }
}

impl fmt::Debug for Team {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Team").field("threads", &self.threads()).finish_non_exhaustive()
    }
}

impl Threads {
    fn none(size: usize, is_rehearsal: bool) -> Self {
        Self { size, wanted: size, is_rehearsal, ..Self::default() }
    }
}
