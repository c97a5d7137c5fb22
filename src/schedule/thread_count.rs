//! How many threads a call takes if it names no number.

use std::num::NonZero;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::affinity::Mask;
use super::host::unbound;
use super::topology::{Cpu, MOST_THREADS, cores_among, cpus_in, hardware_among};
use crate::Error;

const OURS: &str = "RQRCP_NUM_THREADS";
const OPENMP: &str = "OMP_NUM_THREADS";

/// What [`set_num_threads`] was given.
static GIVEN: AtomicUsize = AtomicUsize::new(0);

static IS_BLAS: AtomicBool = AtomicBool::new(false);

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
/// the variable `OMP_NUM_THREADS`, and the physical cores. The last two are capped by `OMP_THREAD_LIMIT`, by the CPU
/// quota, and by the calling thread's affinity mask as it now is. A variable that is not a number from 1 to 4096 is
/// passed over.
pub fn get_num_threads() -> usize {
    Limits::now().threads_among(1)
}

/// From now on, the variables of OpenBLAS and MKL rank between ours and OpenMP's.
pub fn stand_in_for_blas() {
    IS_BLAS.store(true, Relaxed);
}

/// All that can change the default team from one call to the next. It is cheap to read, unlike the number that follows from it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limits {
    pub(super) wanted: Wanted,
    /// The caller's.
    pub(super) mask: Mask,
}

/// The number of threads that the program or its environment asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    /// Of this library in particular.
    Exactly(usize),
    /// A `number` that is meant for any library, or else one for each core.
    Capped { number: Option<usize>, most: usize },
}

impl Limits {
    /// Those of the calling thread.
    pub fn now() -> Self {
        let number = |name: &str| parse(&text(name)?);
        let wanted = match NonZero::new(GIVEN.load(Relaxed)).map(NonZero::get).or_else(|| number(OURS)) {
            Some(threads) => Wanted::Exactly(threads),
            None => {
                let names: &[&str] = match IS_BLAS.load(Relaxed) {
                    true => &["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", OPENMP],
                    false => &[OPENMP],
                };
                let most = number("OMP_THREAD_LIMIT").unwrap_or(MOST_THREADS);
                Wanted::Capped { number: names.iter().copied().find_map(number), most }
            }
        };
        Self { wanted, mask: Mask::of_caller() }
    }

    /// The same with one more cap.
    pub fn at_most(mut self, threads: usize) -> Self {
        if let Wanted::Capped { most, .. } = &mut self.wanted {
            *most = threads.clamp(1, *most);
        }
        self
    }

    /// The threads for each of so many `sharers` of the cores.
    pub fn threads_among(&self, sharers: usize) -> usize {
        let mask = unbound(&self.mask);
        let _widened = (mask != self.mask).then(|| mask.impose());
        self.wanted.threads(&cpus_in(&mask), sharers)
    }
}

impl Wanted {
    /// What it comes to for each of so many `sharers` of the hardware threads that the caller is `allowed`.
    pub(super) fn threads(self, allowed: &[Cpu], sharers: usize) -> usize {
        match self {
            Self::Exactly(threads) => threads,
            Self::Capped { number: Some(number), most } => number.min(most).min(hardware_among(allowed)),
            Self::Capped { number: None, most } => (cores_among(allowed) / sharers).clamp(1, most),
        }
    }
}

/// A sentence about our variable or OpenMP's, if it has been passed over.
pub fn warning() -> Option<String> {
    let (name, text) = [OURS, OPENMP].into_iter().find_map(|name| Some((name, text(name)?)))?;
    (GIVEN.load(Relaxed) == 0 && parse(&text).is_none())
        .then(|| format!("ignoring {name}={text}, which is not a number of threads"))
}

/// That of a variable, unless it is blank.
fn text(name: &str) -> Option<String> {
    Some(std::env::var_os(name)?.to_string_lossy().into_owned()).filter(|text| !text.trim().is_empty())
}

/// OpenMP allows a number for each level of nesting.
fn parse(text: &str) -> Option<usize> {
    text.split(',').next()?.trim().parse().ok().filter(|count| (1..=MOST_THREADS).contains(count))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schedule::topology::recorded::DELL_R710;

    #[test]
    fn only_our_own_settings_can_exceed_the_mask_or_a_cap() {
        let cpus = DELL_R710.cpus();
        assert_eq!(Wanted::Exactly(5).threads(&cpus[..1], 1), 5);
        for number in [None, Some(5)] {
            assert_eq!(Wanted::Capped { number, most: 9 }.threads(&cpus[..1], 1), 1);
            assert_eq!(Wanted::Capped { number, most: 1 }.threads(&cpus, 1), 1);
        }
    }

    #[test]
    fn a_variable_is_read_as_openmp_reads_it() {
        let texts = ["4", " 3 ,2", "0", "-1", "many", "2.5", "4097"];
        assert_eq!(texts.map(parse), [Some(4), Some(3), None, None, None, None, None]);
    }
}
