//! A team that all the calls in a process share.

use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Mutex, PoisonError};

use super::affinity::Mask;
use super::{Team, TeamBuilder, thread_count};
use crate::platform::process_id;

/// A team that starts when it is first needed. It starts anew in the child of a `fork`, which has its parent's
/// memory but not its threads, when a caller may use hardware threads that no earlier one could, and when
/// the number of threads has been set anew.
#[derive(Debug, Default)]
pub struct SharedTeam(AtomicPtr<Entry>);

/// Each process has its own, since a child could inherit the lock while it is held.
struct Entry {
    process: u32,
    /// The team, the masks of all its callers so far, and the number of threads that had been set.
    current: Mutex<Option<(Team, Mask, Option<usize>)>>,
}

impl SharedTeam {
    /// Starts nothing.
    pub const fn new() -> Self {
        Self(AtomicPtr::new(std::ptr::null_mut()))
    }

    /// The team. If one is to start, `describe` says what kind.
    pub fn get(&self, describe: impl FnOnce() -> TeamBuilder) -> Team {
        let mut current = self.entry().current.lock().unwrap_or_else(PoisonError::into_inner);
        let (caller, limit): (Mask, Option<usize>) = (Mask::of_caller(), thread_count::limit());
        let seen: Mask = match &*current {
            Some((team, seen, set)) if seen.covers(caller) && *set == limit => return team.clone(),
            Some((_, seen, _)) => seen.union(caller),
            None => Mask::of_process().union(caller),
        };
        let team: Team = describe().allow_fewer(true).build_on(seen).unwrap_or_else(|_| Team::alone());
        *current = Some((team.clone(), seen, limit));
        team
    }

    fn entry(&self) -> &Entry {
        let process: u32 = process_id();
        loop {
            let seen: *mut Entry = self.0.load(Ordering::Acquire);
            // SAFETY: the pointer is null, or came from a box that is never freed once published.
            if let Some(entry) = unsafe { seen.as_ref() }.filter(|entry| entry.process == process) {
                return entry;
            }
            let fresh: *mut Entry = Box::into_raw(Box::new(Entry { process, current: Mutex::new(None) }));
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
    use crate::schedule::topology::allowed_cpus;

    #[test]
    fn a_first_caller_on_one_core_does_not_size_the_team() {
        let (shared, whole) = (SharedTeam::new(), Team::builder().build().unwrap().threads());
        let _pinned = Mask::default().with([allowed_cpus()[0].id]).impose();
        assert_eq!(shared.get(Team::builder).threads(), whole);
        assert_eq!(allowed_cpus().len(), 1);
    }

    #[test]
    fn a_caller_with_a_wider_mask_gets_a_new_team() {
        let shared = SharedTeam::new();
        *shared.entry().current.lock().unwrap() = Some((Team::alone(), Mask::default(), None));
        assert_eq!(shared.get(|| Team::builder().threads(3)).threads(), 3);
        assert_eq!(shared.get(|| Team::builder().threads(4)).threads(), 3);
    }
}
