//! What macOS and Windows say of the processor. Linux has files for that.

#[cfg(windows)]
pub(super) use windows::read;

/// One of the settings of Apple's kernel, which is a number or a short name. Apple's processors put the low bytes first.
type Setting = u128;

#[cfg(target_vendor = "apple")]
fn setting(name: &std::ffi::CStr) -> Option<Setting> {
    let (mut value, mut size): (Setting, usize) = (0, size_of::<Setting>());
    // SAFETY: the name ends in zero, and `value` has room for `size` bytes. Nothing is set.
    let status = unsafe {
        libc::sysctlbyname(name.as_ptr(), (&raw mut value).cast(), &mut size, std::ptr::null_mut(), 0)
    };
    (status == 0 && value > 0).then_some(value)
}

#[cfg(not(target_vendor = "apple"))]
fn setting(_name: &std::ffi::CStr) -> Option<Setting> {
    None
}

/// The bytes of second-level cache for each of a Mac's fastest cores, which share one in clusters.
pub(super) fn cache_bytes() -> Option<usize> {
    let of_fast_cores =
        || Some(setting(c"hw.perflevel0.l2cachesize")? / setting(c"hw.perflevel0.cpusperl2")?);
    of_fast_cores().or_else(|| setting(c"hw.l2cachesize"))?.try_into().ok()
}

/// A Mac's physical cores, without the efficiency cores, for which the others would wait at every step.
pub(super) fn cores() -> Option<usize> {
    fast_cores(&setting)
}

fn fast_cores(setting: &dyn Fn(&std::ffi::CStr) -> Option<Setting>) -> Option<usize> {
    let first = setting(c"hw.perflevel0.physicalcpu").or_else(|| setting(c"hw.physicalcpu"))?;
    let name = setting(c"hw.perflevel1.name").map(Setting::to_le_bytes);
    let is_fast = name.is_some_and(|name| !name.starts_with(b"Efficiency"));
    (first + setting(c"hw.perflevel1.physicalcpu").filter(|_| is_fast).unwrap_or(0)).try_into().ok()
}

#[cfg(any(windows, test))]
mod windows {
    use crate::schedule::affinity::ones;

    /// A core, or a second-level cache of so many bytes, with the mask of its hardware threads.
    pub(super) type Part = (Option<usize>, usize);

    /// The file that Linux would have for a machine with these `parts`.
    pub(super) fn file(parts: &[Part], path: &str) -> Option<String> {
        let (cpu, name) = path.strip_prefix("cpu/cpu")?.split_once('/')?;
        let (cpu, is_cache) = (cpu.parse().ok()?, name.starts_with("cache/index2/"));
        let &(bytes, mask) = parts
            .iter()
            .find(|(bytes, mask)| bytes.is_some() == is_cache && ones(*mask).any(|id| id == cpu))?;
        match name {
            "cache/index2/level" => Some("2".to_owned()),
            "cache/index2/size" => Some(format!("{}K", bytes? >> 10)),
            "cache/index2/shared_cpu_list" | "topology/thread_siblings_list" => {
                Some(Vec::from_iter(ones(mask).map(|id| id.to_string())).join(","))
            }
            _ => None,
        }
    }

    /// The same for the caller's group of processors.
    #[cfg(windows)]
    pub(in crate::schedule) fn read(path: &str) -> Option<String> {
        use windows_sys::Win32::System::SystemInformation::{
            GetLogicalProcessorInformation, RelationCache, RelationProcessorCore,
            SYSTEM_LOGICAL_PROCESSOR_INFORMATION as Record,
        };

        let mut bytes = 0;
        // SAFETY: given no room, it only says how much it needs.
        unsafe { GetLogicalProcessorInformation(std::ptr::null_mut(), &mut bytes) };
        let mut records = vec![Record::default(); (bytes as usize).div_ceil(size_of::<Record>())];
        // SAFETY: there is room for so many bytes.
        let has_told = unsafe { GetLogicalProcessorInformation(records.as_mut_ptr(), &mut bytes) } != 0;
        records.truncate(if has_told { bytes as usize / size_of::<Record>() } else { 0 });
        let part = |record: &Record| {
            // SAFETY: this is the field that is set for a cache.
            let cache = (record.Relationship == RelationCache).then(|| unsafe { record.Anonymous.Cache });
            let bytes = cache.filter(|cache| cache.Level == 2).map(|cache| cache.Size as usize);
            (bytes.is_some() || record.Relationship == RelationProcessorCore)
                .then_some((bytes, record.ProcessorMask))
        };
        file(&Vec::from_iter(records.iter().filter_map(part)), path)
    }
}

#[cfg(test)]
mod tests {
    use super::super::{cache_share, count_cores, describe};
    use super::*;

    #[test]
    fn a_mac_counts_all_but_its_efficiency_cores() {
        let cores = |levels: &[Setting], second: &str| {
            fast_cores(&|name| match name.to_str().unwrap() {
                "hw.physicalcpu" => Some(12),
                "hw.perflevel0.physicalcpu" => levels.first().copied(),
                "hw.perflevel1.physicalcpu" => levels.get(1).copied(),
                "hw.perflevel1.name" => {
                    second.bytes().rev().map(Setting::from).reduce(|high, low| high << 8 | low)
                }
                _ => None,
            })
        };
        let found =
            [cores(&[8, 4], "Efficiency"), cores(&[8, 4], ""), cores(&[4, 8], "Performance"), cores(&[], "")];
        assert_eq!(found, [8, 8, 12, 12].map(Some));
    }

    #[test]
    fn windows_counts_the_cores_in_a_mask_and_divides_their_caches() {
        let caches = [(Some(1 << 20), 0b11), (Some(2 << 20), 0b11_1100)];
        let parts =
            [&caches[..], &[0b11, 0b100, 0b1000, 0b1_0000, 0b10_0000].map(|mask| (None, mask))].concat();
        let files = |path: &str| windows::file(&parts, path);
        let cores = |ids: &[usize]| count_cores(&describe(ids, &files));
        assert_eq!([cores(&[0, 1, 2, 3, 4, 5]), cores(&[0, 1]), cores(&[1, 2])], [5, 1, 2]);
        assert_eq!([1, 4].map(|cpu| cache_share(cpu, &files)), [Some(1 << 20), Some(512 << 10)]);
    }
}
