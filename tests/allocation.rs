//! What the library asks of the allocator. It is a program of its own, since it replaces that.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use rqrcp::{Mat, Options, Workspace};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_tiny_factorization_allocates_nothing() {
    let (options, mut workspace) = (Options::new(), Workspace::new());
    let mut allocations = |rows: usize, cols: usize| {
        let mut a = Mat::from_fn(rows, cols, |i, j| ((1 + 7 * i * i + 3 * j * j * j + i * j) % 101) as f64);
        let before = ALLOCATIONS.get();
        assert!(options.qr_in_place(&mut a, &mut workspace).unwrap().rank() > 0);
        ALLOCATIONS.get() - before
    };
    // The first call reads the size of the cache.
    assert!(allocations(200, 200) > 0);
    for (rows, cols) in [(1, 1), (8, 8), (3, 40), (64, 64), (300, 20)] {
        assert_eq!(allocations(rows, cols), 0, "{rows}×{cols}");
    }
}
