//! What the kernels know of particular processors, beyond their instruction sets. It never changes a bit.

/// Whether a tile of four columns beats one of six, if its sums are short.
///
/// AMD's cores from Zen 3 on overlap the 8 stores of the first with the next tile, and stall on the 12 of the
/// second. Older ones need the 12 sums to cover the latency of a multiply-add.
pub(crate) fn hides_stores_of_four_columns() -> bool {
    #[cfg(all(target_arch = "x86_64", not(target_env = "sgx")))]
    {
        use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

        // Asking takes microseconds in a virtual machine.
        static FAMILY: AtomicU32 = AtomicU32::new(0);
        if FAMILY.load(Relaxed) == 0 {
            #[allow(unused_unsafe)]
            // SAFETY: every x86-64 processor has the instruction, and this leaf of it.
            let signature = unsafe { core::arch::x86_64::__cpuid(1) }.eax;
            FAMILY.store(((signature >> 8) & 0xF) + ((signature >> 20) & 0xFF), Relaxed);
        }
        // No other maker's numbers come so high.
        (0x19..=0x1A).contains(&FAMILY.load(Relaxed))
    }
    #[cfg(not(all(target_arch = "x86_64", not(target_env = "sgx"))))]
    false
}
