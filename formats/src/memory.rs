//! Refusing work that cannot fit in memory, before any of it is allocated.
//!
//! Linux grants most requests and kills the process later, when the pages are first written, so a
//! successful allocation proves little. The limits are read from `/proc` and `/sys` instead.

use std::path::Path;
use std::{fmt, fs};

use bytemuck::Zeroable;
use rqrcp_kernels::{Mat, Scalar};

/// Requests up to this size are granted without looking, since looking costs more than they do.
const NEGLIGIBLE: u128 = 1 << 20;

/// Something needs more memory than there is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{what} needs {} of memory, {}", Bytes(self.needed), shortfall(self.available))]
#[non_exhaustive]
pub struct OutOfMemory {
    /// What the memory was for.
    pub what: String,
    /// The bytes that it needs.
    pub needed: u128,
    /// The bytes that were available, if known.
    pub available: Option<u64>,
}

fn shortfall(available: Option<u64>) -> String {
    match available {
        Some(available) => format!("but only {} is available", Bytes(available.into())),
        None => "which the system cannot provide".to_owned(),
    }
}

/// A number of bytes that displays in decimal units, such as `72.0 TB`.
#[derive(Clone, Copy, Debug)]
pub struct Bytes(pub u128);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 < 1000 {
            return write!(f, "{} bytes", self.0);
        }
        let mut amount = self.0 as f64;
        for unit in ["kB", "MB", "GB", "TB", "PB", "EB"] {
            amount /= 1000.0;
            if amount < 999.95 {
                return write!(f, "{amount:.1} {unit}");
            }
        }
        write!(f, "{:.1e} bytes", self.0 as f64)
    }
}

/// The bytes that this process can still allocate and fill, or `None` where the system does not say.
///
/// This is the least that is left of physical memory (swap does not count), of the limits of the
/// process's control groups, and of `ulimit -v` and `ulimit -d`. What the process has allocated
/// counts as spent, even where it has not been written yet.
pub fn available() -> Option<u64> {
    Limits::under(Path::new("/")).least()
}

/// Checks that `bytes` more can be allocated. `what` is the subject of the refusal's sentence.
///
/// ```
/// # #[cfg(target_os = "linux")] {
/// let refusal = rqrcp_formats::memory::require(5_000_000_000_000_000, "the workspace").unwrap_err();
/// assert!(refusal.to_string().starts_with("the workspace needs 5.0 PB of memory"));
/// # }
/// ```
pub fn require(bytes: u128, what: impl fmt::Display) -> Result<(), OutOfMemory> {
    if bytes <= NEGLIGIBLE { Ok(()) } else { compare(bytes, available(), what) }
}

/// The same for the `bytes` of all processes on this machine, which do not share their `ulimit`s.
pub fn require_together(bytes: u128, what: impl fmt::Display) -> Result<(), OutOfMemory> {
    compare(bytes, Limits::under(Path::new("/")).physical, what)
}

fn compare(needed: u128, available: Option<u64>, what: impl fmt::Display) -> Result<(), OutOfMemory> {
    if needed <= available.unwrap_or(isize::MAX as u64).into() {
        return Ok(());
    }
    Err(OutOfMemory { what: what.to_string(), needed, available })
}

/// The size of a matrix's entries.
pub fn matrix_bytes<T: Scalar>(rows: usize, cols: usize) -> u128 {
    (rows as u128 * cols as u128).saturating_mul(size_of::<T>() as u128)
}

/// What `attempt` allocates, if its bytes fit and the system grants them.
fn allocate<V>(
    needed: u128,
    what: impl fmt::Display,
    attempt: impl FnOnce() -> Option<V>,
) -> Result<V, OutOfMemory> {
    require(needed, &what)?;
    attempt().ok_or_else(|| OutOfMemory { what: what.to_string(), needed, available: None })
}

/// A matrix of zeros, if it fits.
pub fn zeros<T: Scalar>(rows: usize, cols: usize) -> Result<Mat<T>, OutOfMemory> {
    let what = format!("a dense {rows}×{cols} matrix of {}", T::NAME);
    allocate(matrix_bytes::<T>(rows, cols), what, || Mat::try_zeros(rows, cols).ok())
}

/// A vector of zeros, if it fits.
pub(crate) fn zeroed<T: Zeroable>(len: usize, what: &str) -> Result<Vec<T>, OutOfMemory> {
    allocate(len as u128 * size_of::<T>() as u128, what, || bytemuck::try_zeroed_vec(len).ok())
}

/// Makes room for `more` items, if they fit. A vector that must grow does so by at least half.
pub(crate) fn reserve<T>(items: &mut Vec<T>, more: usize, what: &str) -> Result<(), OutOfMemory> {
    if items.capacity() - items.len() >= more {
        return Ok(());
    }
    let more = more.max(items.len() / 2);
    let needed = (items.len() as u128 + more as u128) * size_of::<T>() as u128;
    allocate(needed, what, || items.try_reserve_exact(more).ok())
}

/// Adds an item to a list, if it fits. A list that grows as items arrive spends no memory on a header's false count.
pub(crate) fn push<T>(items: &mut Vec<T>, item: T, what: &str) -> Result<(), OutOfMemory> {
    reserve(items, 1, what).map(|()| items.push(item))
}

/// The bytes that are left.
struct Limits {
    /// Of the machine's memory and the control groups'.
    physical: Option<u64>,
    /// Of this process's `ulimit`s.
    addressable: Option<u64>,
}

impl Limits {
    fn least(self) -> Option<u64> {
        self.physical.into_iter().chain(self.addressable).min()
    }

    /// On the system whose `proc` and `sys` are in `root`.
    fn under(root: &Path) -> Self {
        let [meminfo, status, limits, groups] = ["meminfo", "self/status", "self/limits", "self/cgroup"]
            .map(|name| read(&root.join("proc").join(name)));
        let used = |key| kibibytes(&status, key).unwrap_or(0);

        // gVisor does not say how much of the resident memory is data.
        let written = kibibytes(&status, "RssAnon:").unwrap_or_else(|| used("VmRSS:"));
        let unwritten = used("VmData:").saturating_sub(written);
        let physical = (groups.lines().filter_map(|membership| left_in_group(root, membership)))
            .chain(kibibytes(&meminfo, "MemAvailable:"))
            .map(|left| left.saturating_sub(unwritten));
        let addressable = [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
            .into_iter()
            .filter_map(|(limit, usage)| Some(number_after(&limits, limit)?.saturating_sub(used(usage))));
        Self { physical: physical.min(), addressable: addressable.min() }
    }
}

/// Where one version of control groups keeps its accounts.
struct Controller {
    mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The keys in `memory.stat` of the page cache, which counts as usage but gives way on demand.
    cache: [&'static str; 2],
}

const CGROUP_V1: Controller = Controller {
    mount: "sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    cache: ["total_active_file", "total_inactive_file"],
};

const CGROUP_V2: Controller = Controller {
    mount: "sys/fs/cgroup",
    limit: "memory.max",
    usage: "memory.current",
    cache: ["active_file", "inactive_file"],
};

impl Controller {
    /// What is left of one group's own limit, if it has one.
    fn left(&self, group: &Path) -> Option<u64> {
        let number = |name| number_after(&read(&group.join(name)), "");
        let limit = number(self.limit)?;
        let stat = read(&group.join("memory.stat"));
        let cache = self.cache.iter().filter_map(|key| number_after(&stat, key));
        Some(limit.saturating_sub(cache.fold(number(self.usage).unwrap_or(0), u64::saturating_sub)))
    }
}

/// The least that is left in a control group, named by a line of `/proc/self/cgroup`, and those above it.
fn left_in_group(root: &Path, membership: &str) -> Option<u64> {
    let (_id, rest) = membership.split_once(':')?;
    let (controllers, group) = rest.split_once(":/")?;
    let controller = match controllers {
        "" => CGROUP_V2,
        _ if controllers.split(',').any(|name| name == "memory") => CGROUP_V1,
        _ => return None,
    };
    let mount = root.join(controller.mount);
    Path::new(group).ancestors().filter_map(|group| controller.left(&mount.join(group))).min()
}

/// The text of a file. One that cannot be read is empty, and so sets no limit.
fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

/// The number that follows `key` at the start of a line. A word such as `unlimited` gives `None`.
fn number_after(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

fn kibibytes(text: &str, key: &str) -> Option<u64> {
    number_after(text, key)?.checked_mul(1024)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MEMINFO: (&str, &str) = ("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:    8000 kB\n");

    fn available_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        Limits::under(root.path()).least()
    }

    #[test]
    fn a_silent_system_sets_no_limit() {
        assert_eq!(available_with(&[]), None);
    }

    #[test]
    fn pages_not_yet_written_count_as_spent() {
        assert_eq!(available_with(&[MEMINFO]), Some(8000 * 1024));
        for status in
            ["VmRSS:\t 900 kB\nRssAnon:\t 500 kB\nVmData:\t 3500 kB\n", "VmRSS:\t500 kB\nVmData:\t3500 kB\n"]
        {
            assert_eq!(available_with(&[MEMINFO, ("proc/self/status", status)]), Some(5000 * 1024));
        }
    }

    #[test]
    fn the_soft_limit_on_address_space_applies() {
        let limits = "Max data size  unlimited  unlimited  bytes\nMax address space  5000  9000  bytes\n";
        let files = [MEMINFO, ("proc/self/limits", limits), ("proc/self/status", "VmSize:\t 1 kB\n")];
        assert_eq!(available_with(&files), Some(5000 - 1024));
    }

    #[test]
    fn a_parent_group_limits_its_children_and_cache_is_free() {
        let files = [
            MEMINFO,
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/memory.max", "1000\n"),
            ("sys/fs/cgroup/job/memory.current", "900\n"),
            ("sys/fs/cgroup/job/memory.stat", "anon 400\ninactive_file 300\nactive_file 200\n"),
        ];
        assert_eq!(available_with(&files), Some(600));
    }

    #[test]
    fn a_container_finds_its_group_at_the_mount_point() {
        let files = [
            MEMINFO,
            ("proc/self/cgroup", "5:cpu,cpuacct:/\n4:memory:/docker/0123\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "2000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "500\n"),
        ];
        assert_eq!(available_with(&files), Some(1500));
    }

    #[test]
    fn the_largest_shape_is_refused_without_overflow() {
        let refusal = zeros::<f64>(usize::MAX, usize::MAX).unwrap_err();
        assert!(refusal.needed > u64::MAX.into());
    }

    #[test]
    fn amounts_take_the_nearest_unit() {
        let shown = [999, 1000, 999_999, 72_000_000_000_000, u128::MAX].map(|n| Bytes(n).to_string());
        assert_eq!(shown, ["999 bytes", "1.0 kB", "1.0 MB", "72.0 TB", "3.4e38 bytes"]);
    }
}
