//! How many threads a call takes if it names no number.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::affinity::Mask;
use super::host::openmp_cpus;
use super::topology::{Cpu, count_cores, cpus_in, system};
use crate::Error;

/// More threads than this are surely a mistake.
pub(super) const MOST_THREADS: usize = 4096;

/// The variables that give the number. The first that is set counts.
const VARIABLES: [&str; 2] = ["RQRCP_NUM_THREADS", "OMP_NUM_THREADS"];

/// What [`set_num_threads`] was given.
static GIVEN: AtomicUsize = AtomicUsize::new(0);

/// Sets the number of threads for every later call in this process that names no team of its own. Zero takes the
/// setting back.
///
/// ```
/// rqrcp::set_num_threads(2)?;
/// assert_eq!((rqrcp::get_num_threads(), rqrcp::Team::shared().threads()), (2, 2));
/// # Ok::<(), rqrcp::Error>(())
/// ```
pub fn set_num_threads(threads: usize) -> Result<(), Error> {
    if threads > MOST_THREADS {
        return Err(Error::InvalidOption { name: "threads", requirement: "at most 4096" });
    }
    GIVEN.store(threads, Relaxed);
    Ok(())
}

/// The number of threads that a call takes if it names no team of its own.
///
/// It is the first of these that is set: the number given to [`set_num_threads`], the variable `RQRCP_NUM_THREADS`,
/// the variable `OMP_NUM_THREADS`, and the physical cores that the affinity mask and the CPU quota allow. A variable
/// that is not a number from 1 to 4096 is passed over.
pub fn get_num_threads() -> usize {
    limit().unwrap_or_else(|| {
        let mask: Mask = Mask::of_process().union(Mask::of_caller()).with(openmp_cpus());
        let _widened = (mask != Mask::of_caller()).then(|| mask.impose());
        cores_among(&cpus_in(mask))
    })
}

/// The same for a caller that may use these hardware threads.
pub(super) fn default_among(allowed: &[Cpu]) -> usize {
    limit().unwrap_or_else(|| cores_among(allowed))
}

/// The physical cores among the hardware threads that the caller is `allowed`, as far as its quota lets it use them.
pub(super) fn cores_among(allowed: &[Cpu]) -> usize {
    let quota: usize = std::thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS);
    system::cores()
        .or((!allowed.is_empty()).then(|| count_cores(allowed)))
        .map_or(quota, |cores| cores.min(quota))
}

/// The number that the program or its environment has asked for, if any.
pub fn limit() -> Option<usize> {
    NonZero::new(GIVEN.load(Relaxed)).map(NonZero::get).or_else(|| variables().find_map(Result::ok))
}

/// A sentence about a variable that [`limit`] has passed over, if there is one.
pub fn warning() -> Option<String> {
    let ignored: String = variables().next().filter(|_| GIVEN.load(Relaxed) == 0)?.err()?;
    Some(format!("ignoring {ignored}, which is not a number of threads"))
}

/// The number in each variable that is set, or else its name and text.
fn variables() -> impl Iterator<Item = Result<usize, String>> {
    VARIABLES.into_iter().filter_map(|name| {
        let text: String = std::env::var_os(name)?.to_string_lossy().into_owned();
        (!text.trim().is_empty()).then(|| parse(&text).ok_or_else(|| format!("{name}={text}")))
    })
}

/// OpenMP allows a number for each level of nesting.
fn parse(text: &str) -> Option<usize> {
    text.split(',').next()?.trim().parse().ok().filter(|count| (1..=MOST_THREADS).contains(count))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_variable_is_read_as_openmp_reads_it() {
        let texts = ["4", " 3 ,2", "0", "-1", "many", "2.5", "4097"];
        assert_eq!(texts.map(super::parse), [Some(4), Some(3), None, None, None, None, None]);
    }
}
