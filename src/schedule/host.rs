//! What the program around the library has set up: its OpenMP runtime, and its other libraries.

use std::ffi::{CStr, c_void};
use std::ptr::NonNull;

use super::affinity::Mask;

/// The address of a symbol, if there is one.
type Symbol = Option<NonNull<c_void>>;

/// The address of a symbol in the first loaded object that has it, which then stays loaded. Unlike the linker, this also
/// sees libraries that `dlopen` has loaded later, or for private use. Only Linux is searched.
pub fn find_symbol(name: &CStr) -> Symbol {
    search(&|symbol| symbol(name))
}

/// The hardware threads for the helpers of a caller that has this `mask`.
///
/// An OpenMP runtime binds the program's first thread to the first of its places. That is not meant to confine the program,
/// so such a caller may use them all.
#[cfg(target_os = "linux")]
pub(super) fn unbound(mask: &Mask) -> Mask {
    let places = openmp_places().filter(|places| places.first() == Some(mask));
    let all = places.map(|places| Mask::of(places.iter().flat_map(Mask::cpus)));
    // A forked worker that has confined itself to the first place looks just like one that has inherited its mask.
    let has_bound_parent =
        |all: &Mask| is_forked() && !Mask::of_thread(std::os::unix::process::parent_id()).covers(all);
    all.filter(|all| !has_bound_parent(all)).unwrap_or_else(|| mask.clone())
}

#[cfg(not(target_os = "linux"))]
pub(super) fn unbound(mask: &Mask) -> Mask {
    mask.clone()
}

/// The places of an OpenMP runtime that binds its threads and has started.
#[cfg(target_os = "linux")]
fn openmp_places() -> Option<Vec<Mask>> {
    use std::ffi::c_int;
    use std::mem::transmute;

    let variables = ["OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"];
    variables.into_iter().find_map(std::env::var_os)?;
    // SAFETY: these are the signatures in the OpenMP standard and in LLVM's runtime, and each list has room for its place.
    let (count, size, list) = search(&|symbol| unsafe {
        // LLVM's and Intel's runtimes start at any question but this, and take the asker's mask for the program's.
        if let Some(threads) = symbol(c"__kmpc_global_num_threads")
            && transmute::<NonNull<c_void>, extern "C" fn(usize) -> c_int>(threads)(0) == 0
        {
            return None;
        }
        let count: extern "C" fn() -> c_int = transmute(symbol(c"omp_get_num_places")?);
        let size: extern "C" fn(c_int) -> c_int = transmute(symbol(c"omp_get_place_num_procs")?);
        let list: unsafe extern "C" fn(c_int, *mut c_int) = transmute(symbol(c"omp_get_place_proc_ids")?);
        Some((count, size, list))
    })?;
    let mask_of = move |place: c_int| {
        let mut cpus = vec![0; size(place).max(0) as usize];
        // SAFETY: as above.
        unsafe { list(place, cpus.as_mut_ptr()) };
        Mask::of(cpus.into_iter().map(|cpu| cpu as usize))
    };
    // They also bind whichever thread asks, so that must be none of the program's.
    crate::memory::require_shared_room(super::helpers::THREAD_BYTES).ok()?;
    std::thread::Builder::new().spawn(move || (0..count()).map(mask_of).collect()).ok()?.join().ok()
}

/// Whether this process is the child of a `fork`, and has not started a program of its own.
#[cfg(target_os = "linux")]
fn is_forked() -> bool {
    let status = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let flags = || status.rsplit_once(')')?.1.split_whitespace().nth(6)?.parse::<u32>().ok();
    flags().is_some_and(|flags| flags & libc::PF_FORKNOEXEC as u32 != 0)
}

/// Looks up the symbols of one loaded object.
type Symbols<'s> = &'s dyn Fn(&CStr) -> Symbol;

/// What `find` makes of the first loaded object that suits it, which then stays loaded.
#[cfg(target_os = "linux")]
fn search<V>(find: &dyn Fn(Symbols<'_>) -> Option<V>) -> Option<V> {
    use std::ffi::{CString, c_int};

    unsafe extern "C" fn note_path(object: *mut libc::dl_phdr_info, _: usize, paths: *mut c_void) -> c_int {
        // SAFETY: the loader passes a valid object, and `paths` is the list below.
        unsafe {
            if !(*object).dlpi_name.is_null() {
                (*paths.cast::<Vec<CString>>()).push(CStr::from_ptr((*object).dlpi_name).to_owned());
            }
        }
        0
    }
    let mut paths: Vec<CString> = Vec::new();
    // SAFETY: the callback only fills the list.
    unsafe { libc::dl_iterate_phdr(Some(note_path), (&raw mut paths).cast()) };
    paths.iter().find_map(|path| {
        // SAFETY: the strings end in zero. With `RTLD_NOLOAD` nothing is loaded, so no code runs, and
        // closing only drops the count that opening added.
        unsafe {
            let object = NonNull::new(libc::dlopen(path.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD))?;
            let found = find(&|name| NonNull::new(libc::dlsym(object.as_ptr(), name.as_ptr())));
            if found.is_none() {
                libc::dlclose(object.as_ptr());
            }
            found
        }
    })
}

#[cfg(not(target_os = "linux"))]
fn search<V>(_find: &dyn Fn(Symbols<'_>) -> Option<V>) -> Option<V> {
    None
}
