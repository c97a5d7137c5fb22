//! What macOS and Windows say of the processor. Linux has files for that.

/// The bytes of second-level cache for each core. Apple's cores share one in clusters, and the fast ones count.
#[cfg(target_vendor = "apple")]
pub(super) fn cache_bytes() -> Option<usize> {
    let of_fast_cores =
        || number(c"hw.perflevel0.l2cachesize")?.checked_div(number(c"hw.perflevel0.cpusperl2")?);
    of_fast_cores().or_else(|| number(c"hw.l2cachesize"))
}

/// The physical cores of the machine.
#[cfg(target_vendor = "apple")]
pub(in crate::schedule) fn cores() -> Option<usize> {
    number(c"hw.physicalcpu")
}

/// One of the kernel's settings, which has 32 or 64 bits. Apple's processors put the low bytes first.
#[cfg(target_vendor = "apple")]
fn number(name: &std::ffi::CStr) -> Option<usize> {
    let (mut value, mut size): (u64, usize) = (0, size_of::<u64>());
    // SAFETY: the name ends in zero, and `value` has room for `size` bytes. Nothing is set.
    let status: libc::c_int = unsafe {
        libc::sysctlbyname(name.as_ptr(), (&raw mut value).cast(), &mut size, std::ptr::null_mut(), 0)
    };
    usize::try_from(value).ok().filter(|&value| status == 0 && value > 0)
}

#[cfg(windows)]
use windows_sys::Win32::System::SystemInformation::{
    GetLogicalProcessorInformation, RelationCache, RelationProcessorCore,
    SYSTEM_LOGICAL_PROCESSOR_INFORMATION as Part,
};

/// The bytes of second-level cache for each of the cores that share the first.
#[cfg(windows)]
pub(super) fn cache_bytes() -> Option<usize> {
    let parts: Vec<Part> = parts();
    parts.iter().filter(|part| part.Relationship == RelationCache).find_map(|part| {
        // SAFETY: the part is a cache, so this is the field that is set.
        let cache = unsafe { part.Anonymous.Cache };
        let shares = |core: &&Part| {
            core.Relationship == RelationProcessorCore && core.ProcessorMask & part.ProcessorMask != 0
        };
        (cache.Level == 2).then(|| cache.Size as usize / parts.iter().filter(shares).count().max(1))
    })
}

/// The physical cores in the caller's group of processors.
#[cfg(windows)]
pub(in crate::schedule) fn cores() -> Option<usize> {
    Some(parts().iter().filter(|part| part.Relationship == RelationProcessorCore).count())
        .filter(|&cores| cores > 0)
}

/// The cores, caches and so on of that group, or none if Windows does not tell.
#[cfg(windows)]
fn parts() -> Vec<Part> {
    let mut bytes: u32 = 0;
    // SAFETY: given no room, it only says how much it needs.
    unsafe { GetLogicalProcessorInformation(std::ptr::null_mut(), &mut bytes) };
    let mut parts: Vec<Part> = vec![Part::default(); (bytes as usize).div_ceil(size_of::<Part>())];
    // SAFETY: there is room for so many bytes.
    let has_told: bool = unsafe { GetLogicalProcessorInformation(parts.as_mut_ptr(), &mut bytes) } != 0;
    parts.truncate(if has_told { bytes as usize / size_of::<Part>() } else { 0 });
    parts
}

#[cfg(not(any(target_vendor = "apple", windows)))]
pub(super) fn cache_bytes() -> Option<usize> {
    None
}

#[cfg(not(any(target_vendor = "apple", windows)))]
pub(in crate::schedule) fn cores() -> Option<usize> {
    None
}
