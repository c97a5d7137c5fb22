//! A team that all the calls in a process share.

use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Mutex, PoisonError};

use super::affinity::thread_id;
use super::thread_count::Limits;
use super::{Team, TeamBuilder};
use crate::platform::process_id;

/// A team for all callers with the same [`Limits`], which starts when it is first needed. It starts anew in the child
/// of a `fork`, which has its parent's memory but not its threads.
#[derive(Debug, Default)]
pub struct SharedTeam(AtomicPtr<Entry>);

/// Each process has its own, since a child could inherit the lock while it is held.
struct Entry {
    process: u32,
    started: Mutex<Vec<Started>>,
}

struct Started {
    limits: Limits,
    /// The thread that started it.
    by: u32,
    team: Team,
}

impl Team {
    /// The team of calls that name none. It starts when it is first needed.
    pub fn shared() -> Self {
        static SHARED: SharedTeam = SharedTeam::new();
        SHARED.get(Limits::now(), Self::builder)
    }
}

impl SharedTeam {
    /// Starts nothing.
    pub const fn new() -> Self {
        Self(AtomicPtr::new(std::ptr::null_mut()))
    }

    /// The team for a caller that has these `limits`. If one is to start, `describe` says what kind.
    pub fn get(&self, limits: Limits, describe: impl FnOnce() -> TeamBuilder) -> Team {
        let mut started = self.entry().started.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = started.iter().find(|started| started.limits == limits) {
            return found.team.clone();
        }
        // Other threads may still have their masks, but the rest of the limits is the same for all.
        let by = thread_id();
        started.retain(|started| started.by != by && started.limits.wanted == limits.wanted);
        let team = describe().allow_fewer(true).build_within(&limits).unwrap_or_else(|_| Team::alone());
        started.push(Started { limits, by, team: team.clone() });
        team
    }

    fn entry(&self) -> &Entry {
        let process = process_id();
        loop {
            let seen: *mut Entry = self.0.load(Ordering::Acquire);
            // SAFETY: the pointer is null, or came from a box that is never freed once published.
            if let Some(entry) = unsafe { seen.as_ref() }.filter(|entry| entry.process == process) {
                return entry;
            }
            let fresh: *mut Entry = Box::into_raw(Box::new(Entry { process, started: Mutex::default() }));
            if self.0.compare_exchange(seen, fresh, Ordering::AcqRel, Ordering::Acquire).is_err() {
                // SAFETY: another thread was first, so this box was never published.
                drop(unsafe { Box::from_raw(fresh) });
            }
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;
    use crate::schedule::affinity::Mask;
    use crate::schedule::thread_count::Wanted;
    use crate::schedule::topology::{allowed_cpus, cores};

    #[test]
    fn each_caller_gets_the_team_of_its_mask_as_it_now_is() {
        let (shared, wanted) = (SharedTeam::new(), Wanted::Capped { number: None, most: usize::MAX });
        let threads = |describe: fn() -> TeamBuilder| {
            shared.get(Limits { wanted, ..Limits::now() }, describe).threads()
        };
        let confined = || {
            let _pinned = Mask::of([allowed_cpus()[0].id]).impose();
            threads(Team::builder)
        };
        assert_eq!([confined(), threads(Team::builder), confined()], [1, cores(), 1]);

        // Another thread's mask does not end the team of this one.
        threads(Team::builder);
        assert_eq!(std::thread::scope(|scope| scope.spawn(confined).join().unwrap()), 1);
        assert_eq!(threads(|| panic!("a team starts again")), cores());
    }
}
