//! Asking whether memory is to be had, ahead of allocations that cannot fail gracefully.

use rqrcp_kernels::AllocError;

/// Whether so many `bytes` can be allocated now.
pub fn require_room(bytes: usize) -> Result<(), AllocError> {
    require_room_in_parts::<1>(bytes)
}

/// The same for bytes that `N` allocations will share. Linux refuses a single one that exceeds its memory, even if
/// most of that would never be touched.
pub(crate) fn require_room_in_parts<const N: usize>(bytes: usize) -> Result<(), AllocError> {
    let mut trials: [Vec<u8>; N] = [const { Vec::new() }; N];
    for trial in &mut trials {
        trial.try_reserve_exact(bytes / N).map_err(|_| AllocError::of::<u8>(bytes))?;
    }
    // The compiler would otherwise leave unused allocations out.
    std::hint::black_box(&mut trials);
    Ok(())
}

/// Whether other threads can allocate so many `bytes` too. Room that the caller has freed may stay in its own heap,
/// which they do not share, so the system must have as much still to give.
pub(crate) fn require_shared_room(bytes: usize) -> Result<(), AllocError> {
    require_room(bytes)?;
    #[cfg(target_os = "linux")]
    if bytes > 0 {
        let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: the system chooses the address, so no memory in use is affected.
        let trial: *mut libc::c_void =
            unsafe { libc::mmap(std::ptr::null_mut(), bytes, access, kind, -1, 0) };
        if trial == libc::MAP_FAILED {
            return Err(AllocError::of::<u8>(bytes));
        }
        // SAFETY: this is the mapping that was just made, and nothing refers to it.
        unsafe { libc::munmap(trial, bytes) };
    }
    Ok(())
}
