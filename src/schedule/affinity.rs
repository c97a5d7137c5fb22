//! A thread's affinity mask: the hardware threads that it may run on. Only Linux's can be put back once it is changed.

#[cfg(windows)]
use windows_sys::Win32::System::Threading as windows;

use crate::platform::process_id;

/// The most hardware threads that Linux can be built for. It refuses to fill a mask that is shorter than its own.
const CAPACITY: usize = 8192;

const BITS: usize = usize::BITS as usize;

/// A set of hardware threads, laid out as the kernel has it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Mask([usize; CAPACITY / BITS]);

impl Mask {
    pub(super) const EMPTY: Self = Self([0; CAPACITY / BITS]);

    /// That of the calling thread. It is empty where the system does not tell.
    pub(super) fn of_caller() -> Self {
        Self::of_thread(0)
    }

    /// That of the program's first thread.
    pub(super) fn of_process() -> Self {
        Self::of_thread(process_id())
    }

    pub(super) fn of(cpus: impl IntoIterator<Item = usize>) -> Self {
        let mut mask = Self::EMPTY;
        cpus.into_iter()
            .filter(|&cpu| cpu < CAPACITY)
            .for_each(|cpu| mask.0[cpu / BITS] |= 1 << (cpu % BITS));
        mask
    }

    pub(super) fn cpus(&self) -> impl Iterator<Item = usize> {
        let words = self.0.iter().enumerate().filter(|&(_, &word)| word != 0);
        words.flat_map(|(place, &word)| ones(word).map(move |bit| place * BITS + bit))
    }

    pub(super) fn covers(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(ours, theirs)| theirs & !ours == 0)
    }

    /// Gives the calling thread this mask for as long as the result lives, if the system allows it.
    pub(super) fn impose(&self) -> Option<Imposed> {
        let before = Box::new(Self::of_caller());
        (*before != Self::EMPTY && self.set(0)).then(|| Imposed { before })
    }

    #[cfg(target_os = "linux")]
    pub(super) fn of_thread(id: u32) -> Self {
        let mut mask = Self::EMPTY;
        // SAFETY: the call is given the mask's true size, and writes nothing if it fails.
        unsafe {
            libc::sched_getaffinity(id as libc::pid_t, size_of_val(&mask.0), mask.0.as_mut_ptr().cast())
        };
        mask
    }

    #[cfg(target_os = "linux")]
    fn set(&self, thread: u32) -> bool {
        // SAFETY: the call only reads the mask, and is given its true size.
        unsafe {
            libc::sched_setaffinity(thread as libc::pid_t, size_of_val(&self.0), self.0.as_ptr().cast()) == 0
        }
    }

    /// A new thread gets the mask of its process, so that is the one that counts.
    #[cfg(windows)]
    fn of_thread(_id: u32) -> Self {
        let (mut mask, mut whole) = (Self::EMPTY, 0);
        // SAFETY: the handle is always valid, and each pointer has room for its word.
        unsafe { windows::GetProcessAffinityMask(windows::GetCurrentProcess(), &mut mask.0[0], &mut whole) };
        mask
    }

    #[cfg(not(any(target_os = "linux", windows)))]
    fn of_thread(_id: u32) -> Self {
        Self::EMPTY
    }

    #[cfg(not(target_os = "linux"))]
    fn set(&self, _thread: u32) -> bool {
        false
    }
}

/// The places of the bits that are set.
pub(super) fn ones(word: usize) -> impl Iterator<Item = usize> {
    (0..BITS).filter(move |bit| word >> bit & 1 == 1)
}

/// One of our own threads, which is pinned.
#[derive(Clone, Copy, Debug)]
pub(super) struct Thread(u32);

impl Thread {
    /// Pins the calling thread, if the system allows it.
    pub(super) fn pin_for_good(cpu: usize) -> Option<Self> {
        let mask = Mask::of([cpu]);
        #[cfg(windows)]
        // SAFETY: the handle is always valid.
        let is_pinned =
            unsafe { windows::SetThreadAffinityMask(windows::GetCurrentThread(), mask.0[0]) } != 0;
        #[cfg(not(windows))]
        let is_pinned = mask.set(0);
        is_pinned.then(|| Self(thread_id()))
    }

    /// Pins it to another hardware thread, if the system allows it.
    pub(super) fn move_to(self, cpu: usize) -> bool {
        Mask::of([cpu]).set(self.0)
    }
}

#[cfg(target_os = "linux")]
pub(super) fn thread_id() -> u32 {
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
pub(super) fn thread_id() -> u32 {
    0
}

#[cfg(not(target_os = "linux"))]
pub(super) fn current_cpu() -> Option<usize> {
    None
}

/// Gives the calling thread its own mask back when it is dropped.
pub(super) struct Imposed {
    before: Box<Mask>,
}

impl Drop for Imposed {
    fn drop(&mut self) {
        self.before.set(0);
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_mask_names_the_hardware_threads_of_the_largest_machines() {
        let cpus = [0, 63, 64, 1024, 8191];
        assert_eq!(Vec::from_iter(Mask::of(cpus).cpus()), cpus);
        assert!(Mask::of(cpus).covers(&Mask::of([1024])) && !Mask::of(cpus).covers(&Mask::of([0, 1025])));
    }

    #[test]
    fn the_caller_gets_its_affinity_back() {
        let before = Mask::of_caller();
        let last = Mask::of(before.cpus().last());
        let pinned = last.impose().unwrap();
        assert_eq!(Mask::of_caller(), last);
        drop(pinned);
        assert_eq!(Mask::of_caller(), before);
    }
}
