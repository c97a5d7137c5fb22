//! A thread's affinity mask: the hardware threads that it may run on. Only Linux's is read or changed.

/// The hardware threads that a mask can name.
const CAPACITY: usize = 1024;

/// A set of hardware threads, laid out as the kernel has it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Mask([usize; CAPACITY / usize::BITS as usize]);

impl Mask {
    /// That of the calling thread. It is empty where the system does not tell.
    pub(super) fn of_caller() -> Self {
        Self::of_thread(0)
    }

    /// That of the program's first thread.
    pub(super) fn of_process() -> Self {
        Self::of_thread(std::process::id())
    }

    pub(super) fn with(mut self, cpus: impl IntoIterator<Item = usize>) -> Self {
        let bits: usize = usize::BITS as usize;
        cpus.into_iter()
            .filter(|&cpu| cpu < CAPACITY)
            .for_each(|cpu| self.0[cpu / bits] |= 1 << (cpu % bits));
        self
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    pub(super) fn covers(self, other: Self) -> bool {
        self.union(other) == self
    }

    /// Gives the calling thread this mask for as long as the result lives, if the system allows it.
    pub(super) fn impose(self) -> Option<Imposed> {
        let before: Self = Self::of_caller();
        (before != Self::default() && self.set()).then(|| Imposed { before })
    }

    #[cfg(target_os = "linux")]
    fn of_thread(id: u32) -> Self {
        let mut mask: Self = Self::default();
        // SAFETY: the call is given the mask's true size, and writes nothing if it fails.
        unsafe {
            libc::sched_getaffinity(id as libc::pid_t, size_of_val(&mask.0), mask.0.as_mut_ptr().cast())
        };
        mask
    }

    #[cfg(target_os = "linux")]
    fn set(self) -> bool {
        // SAFETY: the call only reads the mask, and is given its true size.
        unsafe { libc::sched_setaffinity(0, size_of_val(&self.0), self.0.as_ptr().cast()) == 0 }
    }

    #[cfg(not(target_os = "linux"))]
    fn of_thread(_id: u32) -> Self {
        Self::default()
    }

    #[cfg(not(target_os = "linux"))]
    fn set(self) -> bool {
        false
    }
}

/// Gives the calling thread its own mask back when it is dropped.
pub(super) struct Imposed {
    before: Mask,
}

impl Drop for Imposed {
    fn drop(&mut self) {
        self.before.set();
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;
    use crate::schedule::topology::allowed_cpus;

    #[test]
    fn the_caller_gets_its_affinity_back() {
        let before = allowed_cpus();
        let last = before[before.len() - 1];
        let pinned = Mask::default().with([last.id]).impose().unwrap();
        assert_eq!(allowed_cpus(), [last]);
        drop(pinned);
        assert_eq!(allowed_cpus(), before);
    }
}
