//! An all-reduce with an operation that MPI does not have.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ptr::NonNull;

use mpi::collective::UnsafeUserOperation;
use mpi::datatype::{MutView, UserDatatype, View};
use mpi::ffi::MPI_Datatype;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{CommunicatorCollectives, Equivalence};

/// Combines a run of elements into another.
pub(crate) type Operation<'a> = &'a dyn Fn(&[u8], &mut [u8]);

/// The operation of a call, and the bytes in each of its elements.
struct Running<'a> {
    operation: Operation<'a>,
    size: usize,
}

thread_local! {
    /// MPI passes its callback no context, so that finds the [`Running`] call here.
    static RUNNING: Cell<Option<NonNull<c_void>>> = const { Cell::new(None) };
}

/// Combines the processes' `own` elements of `size` bytes, into `all`.
pub(crate) fn all_reduce(
    communicator: &SimpleCommunicator,
    own: &[u8],
    all: &mut [u8],
    size: usize,
    operation: Operation<'_>,
) {
    assert!(own.len() == all.len() && own.len().is_multiple_of(size));
    let element = UserDatatype::contiguous(size as mpi::Count, &u8::equivalent_datatype());
    let (count, running) = ((own.len() / size) as mpi::Count, Running { operation, size });
    RUNNING.set(Some(NonNull::from(&running).cast()));
    // SAFETY: both buffers hold `count` elements, and the callback is a commutative operation on those.
    unsafe {
        communicator.all_reduce_into(
            &View::with_count_and_datatype(own, count, &element),
            &mut MutView::with_count_and_datatype(all, count, &element),
            &UnsafeUserOperation::commutative(callback),
        );
    }
    RUNNING.set(None);
}

unsafe extern "C" fn callback(from: *mut c_void, into: *mut c_void, count: *mut c_int, _: *mut MPI_Datatype) {
    let running = RUNNING.get().expect("a blocking collective combines on its caller's thread");
    // SAFETY: `all_reduce` is still running on this thread, and MPI passes two buffers of `count` elements
    // that do not overlap.
    unsafe {
        let Running { operation, size } = running.cast::<Running<'_>>().as_ref();
        let len = *count as usize * size;
        if len > 0 {
            operation(
                std::slice::from_raw_parts(from.cast(), len),
                std::slice::from_raw_parts_mut(into.cast(), len),
            );
        }
    }
}
