//! A thread's affinity mask: the hardware threads that it may run on. Only Linux's can be read, and so put back.

use crate::platform::process_id;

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
        Self::of_thread(process_id())
    }

    pub(super) fn with(mut self, cpus: impl IntoIterator<Item = usize>) -> Self {
        let bits: usize = usize::BITS as usize;
        cpus.into_iter()
            .filter(|&cpu| cpu < CAPACITY)
            .for_each(|cpu| self.0[cpu / bits] |= 1 << (cpu % bits));
        self
    }

    pub(super) fn cpus(self) -> impl Iterator<Item = usize> {
        let bits: usize = usize::BITS as usize;
        (0..CAPACITY).filter(move |cpu| self.0[cpu / bits] >> (cpu % bits) & 1 == 1)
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
        (before != Self::default() && self.set(0)).then(|| Imposed { before })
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
    fn set(self, thread: u32) -> bool {
        // SAFETY: the call only reads the mask, and is given its true size.
        unsafe {
            libc::sched_setaffinity(thread as libc::pid_t, size_of_val(&self.0), self.0.as_ptr().cast()) == 0
        }
    }

    #[cfg(not(target_os = "linux"))]
    fn of_thread(_id: u32) -> Self {
        Self::default()
    }

    #[cfg(not(target_os = "linux"))]
    fn set(self, _thread: u32) -> bool {
        false
    }
}

/// One of our own threads, which is pinned.
#[derive(Clone, Copy, Debug)]
pub(super) struct Thread(u32);

impl Thread {
    /// Pins the calling thread, if the system allows it. Apple's systems take that only as a hint.
    pub(super) fn pin_for_good(cpu: usize) -> Option<Self> {
        let may: bool = !cfg!(target_vendor = "apple");
        (may && core_affinity::set_for_current(core_affinity::CoreId { id: cpu })).then(|| Self(thread_id()))
    }

    /// Pins it to another hardware thread, if the system allows it.
    pub(super) fn move_to(self, cpu: usize) -> bool {
        Mask::default().with([cpu]).set(self.0)
    }
}

#[cfg(target_os = "linux")]
fn thread_id() -> u32 {
    // SAFETY: the call takes no arguments, and cannot fail.
    unsafe { libc::syscall(libc::SYS_gettid) as u32 }
}

/// The hardware thread that the caller is on, where the system tells.
#[cfg(target_os = "linux")]
pub(super) fn current_cpu() -> Option<usize> {
    // SAFETY: the call takes no arguments.
    usize::try_from(unsafe { libc::sched_getcpu() }).ok()
}

#[cfg(not(target_os = "linux"))]
fn thread_id() -> u32 {
    0
}

#[cfg(not(target_os = "linux"))]
pub(super) fn current_cpu() -> Option<usize> {
    None
}

/// Gives the calling thread its own mask back when it is dropped.
pub(super) struct Imposed {
    before: Mask,
}

impl Drop for Imposed {
    fn drop(&mut self) {
        self.before.set(0);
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
