//! A thread's floating-point mode: its rounding, whether it flushes tiny numbers to zero, and what it traps.
//!
//! A host program can change those at any time, and only for its own threads. Other processors than x86-64 and
//! 64-bit Arm are taken to have one mode.

/// The contents of the control register.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct FloatMode(u64);

impl FloatMode {
    /// The calling thread's.
    pub(super) fn current() -> Self {
        Self(register::read())
    }

    /// Runs `job` in this mode, and then gives the thread its own mode back.
    pub(super) fn during<V>(self, job: impl FnOnce() -> V) -> V {
        /// It restores the mode after a panic too.
        struct Restore(FloatMode);

        impl Drop for Restore {
            fn drop(&mut self) {
                register::write(self.0.0);
            }
        }

        let own = Self::current();
        let _restore = ((own.0 ^ self.0) & !register::FLAGS != 0).then(|| {
            register::write(self.0);
            Restore(own)
        });
        job()
    }
}

/// Runs `job` with no floating-point exception trapped, on the calling thread or its helpers.
///
/// Our kernels may overflow or divide by zero on the way to a right answer. A norm, for one, sums plain squares
/// first, and scales them only if that has failed.
pub fn without_traps<V>(job: impl FnOnce() -> V) -> V {
    FloatMode(register::untrapped(register::read())).during(job)
}

#[cfg(target_arch = "x86_64")]
mod register {
    /// The bits of MXCSR that only record past exceptions.
    pub(super) const FLAGS: u64 = 0x3f;

    pub(super) fn untrapped(mode: u64) -> u64 {
        mode | 0x1f80
    }

    pub(super) fn read() -> u64 {
        let mut mode: u32 = 0;
        // SAFETY: it only stores the register to `mode`.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack, preserves_flags)) };
        mode.into()
    }

    pub(super) fn write(mode: u64) {
        // SAFETY: the mode is one that the host has already given a thread of ours, or that with fewer traps.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &(mode as u32), options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    /// FPCR records no exceptions.
    pub(super) const FLAGS: u64 = 0;

    pub(super) fn untrapped(mode: u64) -> u64 {
        mode & !0x9f00
    }

    pub(super) fn read() -> u64 {
        let mode: u64;
        // SAFETY: it only reads the register.
        unsafe { std::arch::asm!("mrs {}, fpcr", out(reg) mode, options(nostack, preserves_flags)) };
        mode
    }

    pub(super) fn write(mode: u64) {
        // SAFETY: the mode is one that the host has already given a thread of ours, or that with fewer traps.
        unsafe { std::arch::asm!("msr fpcr, {}", in(reg) mode, options(nostack, preserves_flags)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub(super) const FLAGS: u64 = 0;

    pub(super) fn untrapped(mode: u64) -> u64 {
        mode
    }

    pub(super) fn read() -> u64 {
        0
    }

    pub(super) fn write(_mode: u64) {}
}

#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use std::hint::black_box;
    use std::sync::Barrier;

    use super::*;
    use crate::Team;
    use crate::meter::Meter;
    use crate::schedule::Lease;

    #[test]
    fn helpers_flush_to_zero_when_their_caller_does() {
        let flushing =
            FloatMode(register::read() | if cfg!(target_arch = "x86_64") { 1 << 15 } else { 1 << 24 });
        let all_flush = |team: &Team, expected: bool| {
            let meeting = Barrier::new(2);
            Lease::new(Some(team), 1e12).for_each(
                &mut Meter::start(2, Default::default()),
                &mut [(); 2],
                &mut [(); 2],
                |(), ()| {
                    meeting.wait();
                    assert_eq!((black_box(f64::MIN_POSITIVE) / black_box(4.0)).to_bits() == 0, expected);
                    1
                },
            );
        };
        for team in [Team::new(2).unwrap(), flushing.during(|| Team::new(2).unwrap())] {
            flushing.during(|| all_flush(&team, true));
            all_flush(&team, false);
        }
    }
}
