//! What the program around the library has set up: its OpenMP runtime, and its other libraries.

use std::ffi::{CStr, c_int, c_void};
use std::ptr::NonNull;

/// With any of these set, an OpenMP runtime binds each of its threads, the first included, to one place.
const BINDING_VARIABLES: [&str; 4] = ["OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"];

/// The hardware threads of all the places to which the program's OpenMP runtime binds its threads. They
/// are what the process was allowed before the runtime narrowed the caller's mask.
pub(super) fn openmp_cpus() -> Vec<usize> {
    if BINDING_VARIABLES.iter().all(|name| std::env::var_os(name).is_none()) {
        return Vec::new();
    }
    let names: [&CStr; 3] = [c"omp_get_num_places", c"omp_get_place_num_procs", c"omp_get_place_proc_ids"];
    let [Some(places), Some(size), Some(list)] = names.map(find_symbol) else { return Vec::new() };
    // SAFETY: these are the signatures in the OpenMP standard, and each list has room for its place.
    unsafe {
        let places: unsafe extern "C" fn() -> c_int = std::mem::transmute(places);
        let size: unsafe extern "C" fn(c_int) -> c_int = std::mem::transmute(size);
        let list: unsafe extern "C" fn(c_int, *mut c_int) = std::mem::transmute(list);
        let cpus_of = |place: c_int| {
            let mut cpus: Vec<c_int> = vec![0; size(place).max(0) as usize];
            list(place, cpus.as_mut_ptr());
            cpus
        };
        (0..places()).flat_map(cpus_of).filter_map(|cpu| usize::try_from(cpu).ok()).collect()
    }
}

/// The address of a symbol in the first loaded object that has it. Unlike the linker, this also sees
/// libraries that `dlopen` has loaded later, or for private use.
#[cfg(target_os = "linux")]
pub fn find_symbol(name: &CStr) -> Option<NonNull<c_void>> {
    use std::ffi::CString;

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
            let object: NonNull<c_void> =
                NonNull::new(libc::dlopen(path.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD))?;
            let symbol: *mut c_void = libc::dlsym(object.as_ptr(), name.as_ptr());
            libc::dlclose(object.as_ptr());
            NonNull::new(symbol)
        }
    })
}

/// Other systems are not searched.
#[cfg(not(target_os = "linux"))]
pub fn find_symbol(_name: &CStr) -> Option<NonNull<c_void>> {
    None
}
