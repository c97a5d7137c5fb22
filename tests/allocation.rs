//! What the library asks of the allocator. It is a program of its own, since it replaces that.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use rqrcp::{Call, Error, Input, Mat, Method, Options, Scalar, Sparse, Team, Workspace, c64};

/// The allocations so far, the bytes in use, the most that may be, and what the first refusal would have needed.
static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);
static USED: AtomicUsize = AtomicUsize::new(0);
static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);
static NEEDED: AtomicUsize = AtomicUsize::new(0);
/// An allocation below this size is never refused.
static SURE: AtomicUsize = AtomicUsize::new(0);

/// The most bytes that have been in use: without the library's trials, which are plain bytes, and with them.
static HELD: AtomicUsize = AtomicUsize::new(0);
static ASKED: AtomicUsize = AtomicUsize::new(0);
static ON_TRIAL: AtomicUsize = AtomicUsize::new(0);
/// While it has room: the address of each large block as it comes and goes, and the change in the bytes that are written.
static LEDGER: Mutex<Vec<(usize, isize)>> = Mutex::new(Vec::new());
const LARGE: usize = 4096;

fn is_trial(layout: Layout) -> bool {
    layout.align() == 1 && layout.size() >= LARGE
}

/// Enters the end of a `block`, and at its start the bytes up to the last that is not zero.
fn settle(block: &[u8]) {
    let mut ledger = LEDGER.lock().unwrap();
    if let Some(start) = ledger.iter().rposition(|&(address, _)| address == block.as_ptr().addr()) {
        let unwritten = block.rchunks(LARGE).take_while(|page| **page == [0; LARGE][..page.len()]).count();
        let written = block.len().saturating_sub(unwritten * LARGE) as isize;
        ledger[start] = (0, written);
        ledger.push((0, -written));
    }
}

struct Limited;

// SAFETY: it refuses, or passes the call on to the system's allocator.
unsafe impl GlobalAlloc for Limited {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, SeqCst);
        let needed = USED.fetch_add(layout.size(), SeqCst) + layout.size();
        if needed > LIMIT.load(SeqCst) && layout.size() >= SURE.load(SeqCst) {
            USED.fetch_sub(layout.size(), SeqCst);
            let _ = NEEDED.compare_exchange(0, needed, SeqCst, SeqCst);
            return std::ptr::null_mut();
        }
        ASKED.fetch_max(needed, SeqCst);
        if is_trial(layout) {
            ON_TRIAL.fetch_add(layout.size(), SeqCst);
        } else {
            HELD.fetch_max(needed.saturating_sub(ON_TRIAL.load(SeqCst)), SeqCst);
        }
        // SAFETY: the caller's promises are the same.
        let pointer =
            unsafe { if is_trial(layout) { System.alloc(layout) } else { System.alloc_zeroed(layout) } };
        if layout.size() >= LARGE && !is_trial(layout) {
            let mut ledger = LEDGER.lock().unwrap();
            // Each entry keeps room for its end.
            if 2 * ledger.len() < ledger.capacity() {
                ledger.push((pointer.addr(), 0));
            }
        }
        pointer
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the block is new and has this size.
        unsafe {
            let pointer = self.alloc(layout);
            if is_trial(layout) && !pointer.is_null() {
                pointer.write_bytes(0, layout.size());
            }
            pointer
        }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        USED.fetch_sub(layout.size(), SeqCst);
        if is_trial(layout) {
            ON_TRIAL.fetch_sub(layout.size(), SeqCst);
        } else if layout.size() >= LARGE {
            // SAFETY: the block is still allocated, and began as zeros.
            settle(unsafe { std::slice::from_raw_parts(pointer, layout.size()) });
        }
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Limited = Limited;

/// The checks run in turn and with no test harness, since any other thread's allocations would count too.
fn main() {
    a_tiny_factorization_allocates_nothing();
    memory_runs_out_before_the_matrix_is_touched::<f64>();
    memory_runs_out_before_the_matrix_is_touched::<c64>();
    the_footprint_is_a_close_bound();
    the_largest_footprints_do_not_overflow();
    a_solver_fails_cleanly_on_long_lists();
    #[cfg(feature = "svd")]
    an_svd_fails_cleanly_on_a_small_stack();
}

/// Random entries, in rows that shrink by a factor of `decay` from the first to the last.
fn matrix<T: Scalar>(rows: usize, cols: usize, decay: f64) -> Mat<T> {
    Mat::from_fn(rows, cols, |i, j| {
        T::from_parts(noise(i, j), noise(j, i)).scaled(decay.powf(i as f64 / rows as f64))
    })
}

fn a_tiny_factorization_allocates_nothing() {
    let (options, mut workspace) = (Options::new(), Workspace::new());
    let mut allocations = |rows: usize, cols: usize| {
        let mut a = matrix::<f64>(rows, cols, 1.0);
        let before = ALLOCATIONS.load(SeqCst);
        assert!(options.qr_in_place(&mut a, &mut workspace).unwrap().rank() > 0);
        ALLOCATIONS.load(SeqCst) - before
    };
    // The first call reads the size of the cache.
    assert!(allocations(200, 200) > 0);
    for (rows, cols) in [(1, 1), (8, 8), (3, 40), (64, 64), (300, 20)] {
        assert_eq!(allocations(rows, cols), 0, "{rows}×{cols}");
    }
}

/// Starts with no memory, and raises the limit just past each refused allocation in turn. The last run so
/// has not a byte more than it has made sure of. An allocation that cannot fail ends this program if it does.
fn under_every_limit<V>(mut call: impl FnMut() -> Result<V, Error>) -> V {
    let mut spare = 0;
    loop {
        let base = USED.load(SeqCst);
        NEEDED.store(0, SeqCst);
        LIMIT.store(base + spare, SeqCst);
        let outcome = call();
        LIMIT.store(usize::MAX, SeqCst);
        match outcome {
            Ok(value) => return (spare > 0).then_some(value).expect("it needs some memory"),
            Err(error) => assert!(matches!(error, Error::OutOfMemory(_)), "{error}"),
        }
        spare = NEEDED.load(SeqCst) - base;
    }
}

fn memory_runs_out_before_the_matrix_is_touched<T: Scalar>() {
    let options = Options::new().team(&Team::new(3).unwrap());
    let mut cases =
        vec![(options.clone(), 600, 600), (options.clone(), 30_000, 70), (options.clone(), 60, 20_000)];
    cases.extend(Method::ALL.iter().map(|&method| (options.clone().method(method), 330, 260)));
    cases.extend([
        (options.clone().block(200), 900, 500),
        (options.clone().tolerance(1e-3).keep(3), 400, 500),
        (options.clone().method(Method::Trqrcp).tolerance(1e-3), 2000, 300),
        (options.clone().method(Method::Rqrcp).as_published(true), 300, 300),
    ]);
    for (options, rows, cols) in cases {
        for decay in [1.0, 1e-40] {
            let original = matrix::<T>(rows, cols, decay);
            let (mut a, expected) = (original.clone(), options.qr(&original).unwrap());
            let agrees = under_every_limit(|| {
                assert!(a == original, "a refusal has changed the matrix");
                Ok(options.qr_in_place(&mut a, &mut Workspace::new())?.diagonal() == expected.diagonal())
            });
            assert!(agrees && under_every_limit(|| expected.thin_q()).cols() == expected.factored());
        }
    }
}

fn a_solver_fails_cleanly_on_long_lists() {
    let (options, b) = (Options::new().team(&Team::new(2).unwrap()), Mat::from_fn(3, 1, |_, _| 1.0));
    let (wide, tall) = (matrix::<f64>(3, 300_000, 1e-4), matrix::<f64>(300_000, 3, 1e-4));
    // The options and the workers take a few small allocations before anything is made sure of.
    SURE.store(LARGE, SeqCst);
    assert!(under_every_limit(|| options.least_squares(&wide)?.solve(&b)).residuals[0] < 1e-12);
    assert_eq!(under_every_limit(|| options.id(&wide)).rank, 3);
    for a in [&wide, &tall] {
        assert!(under_every_limit(|| options.cur(a)).error < 1e-10);
    }
    SURE.store(0, SeqCst);
}

/// The most bytes that a call has written, held, and asked for in its trials too, at any one time.
fn peaks(call: impl FnOnce()) -> [usize; 3] {
    let ledger = Vec::with_capacity(1 << 20);
    *LEDGER.lock().unwrap() = ledger;
    let base = USED.load(SeqCst);
    [&HELD, &ASKED].iter().for_each(|peak| peak.store(base, SeqCst));
    call();
    let [held, asked] = [&HELD, &ASKED].map(|peak| peak.load(SeqCst) - base);
    let ledger = std::mem::take(&mut *LEDGER.lock().unwrap());
    let (_, written) =
        ledger.iter().fold((0, 0), |(now, most), (_, change)| (now + change, most.max(now + change)));
    [written as usize, held, asked]
}

fn run<T: Scalar>(
    options: &Options,
    call: Call,
    a: Input<'_, T>,
    own: &mut Mat<T>,
    b: &Mat<T>,
) -> Result<(), Error> {
    match call {
        Call::Qr => options.qr(a).map(drop),
        Call::QrInPlace => options.qr_in_place(own, &mut Workspace::new()).map(drop),
        Call::LeastSquares(_) => options.least_squares(a)?.solve(b).map(drop),
        Call::Id => options.id(a).map(drop),
        Call::Cur => options.cur(a).map(drop),
        Call::Tuxv => options.tuxv(a).map(drop),
        #[cfg(feature = "svd")]
        Call::Svd => options.svd(a).map(drop),
    }
}

/// Uniform in (−1, 1).
fn noise(i: usize, j: usize) -> f64 {
    let mixed = (0..3).fold((i as u64) << 32 | j as u64, |x, _| {
        (x ^ x >> 29).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    mixed as i64 as f64 / i64::MAX as f64
}

/// Matrices that take different routes: a random one, and a huge one whose singular values fall fast.
fn inputs<T: Scalar>(rows: usize, cols: usize) -> [Mat<T>; 2] {
    let random = |i: usize, j: usize| T::from_parts(noise(i, j), noise(j + rows, i));
    let sizes = Vec::from_iter(
        (0..rows.min(cols)).map(|place| T::EPSILON.powf(0.1 + 0.6 * place as f64 / rows.min(cols) as f64)),
    );
    let graded = |i: usize, j: usize| {
        let common = random(i, cols) * random(rows, j);
        (common + random(i, j).scaled(sizes[if rows < cols { i } else { j }])).scaled(T::MAX / 1e6)
    };
    [Mat::from_fn(rows, cols, random), Mat::from_fn(rows, cols, graded)]
}

/// Some diagonals of `a`, which leave about four entries in each short row or column.
fn thinned<T: Scalar>(a: &Mat<T>) -> Sparse<T> {
    let (step, mut starts, mut rows, mut values) =
        (a.rows().min(a.cols()) / 4, vec![0], Vec::new(), Vec::new());
    for (j, column) in a.as_ref().columns().enumerate() {
        rows.extend((j % step..a.rows()).step_by(step));
        values.extend(column[j % step..].iter().step_by(step));
        starts.push(rows.len());
    }
    Sparse::from_columns((a.rows(), a.cols()), &starts, &rows, &values).unwrap()
}

/// Holds some calls on one shape to their footprints. None may hold more, and on one of the inputs each must write
/// a good share of it, and of all that it asks for, unless that is small beside the matrix.
fn check_footprints<T: Scalar>(
    (rows, cols): (usize, usize),
    is_sparse: bool,
    threads: usize,
    cases: &[(Call, Options)],
) {
    const FACTOR: usize = 4;
    const BYTES_PER_THREAD: usize = 4 << 20;
    let (team, inputs) = (Team::new(threads).unwrap(), inputs::<T>(rows, cols));
    let sparse = inputs.each_ref().map(|a| is_sparse.then(|| thinned(a)));
    for (call, options) in cases {
        let options = options.clone().team(&team).cache_bytes(1 << 20);
        let footprint = options.footprint::<T>(*call, (rows, cols), is_sparse).unwrap() as usize;
        let b = Mat::from_fn(rows, if let Call::LeastSquares(sides) = call { *sides } else { 0 }, |i, j| {
            T::from_real(noise(j, i))
        });
        let mut most = [0; 3];
        for (dense, sparse) in inputs.iter().zip(&sparse) {
            let (a, mut own) = (
                sparse.as_ref().map_or(dense.into(), Input::from),
                if *call == Call::QrInPlace { dense.clone() } else { Mat::default() },
            );
            let peaks = peaks(|| run(&options, *call, a, &mut own, &b).unwrap());
            most = std::array::from_fn(|i| most[i].max(peaks[i]));
        }
        let [written, held, asked] = most;
        let slack =
            if is_sparse { 0 } else { size_of_val(inputs[0].as_slice()) } + (threads + 1) * BYTES_PER_THREAD;
        assert!(
            held <= footprint && footprint.max(asked) <= FACTOR * written + slack,
            "{call:?} of {rows}×{cols}: footprint {footprint}, written, held and asked {most:?}, {options:?}"
        );
    }
}

fn the_largest_footprints_do_not_overflow() {
    let footprint =
        |options: Options, order: usize| options.footprint::<c64>(Call::Cur, (order, order), false).unwrap();
    assert!(footprint(Options::new().strong(true), 1 << 30) > 1 << 65);
    assert!(footprint(Options::new().method(Method::Trqrcp).padding(usize::MAX), 50) > 1 << 70);
}

fn the_footprint_is_a_close_bound() {
    let new = Options::new;
    let methods =
        || Vec::from_iter(Method::ALL.iter().map(|&method| (Call::QrInPlace, new().method(method))));
    let calls = |rank: usize| {
        vec![
            (Call::Qr, new().rank(rank)),
            (Call::Id, new().rank(rank)),
            (Call::Cur, new().rank(rank)),
            (Call::Tuxv, new().rank(rank)),
            // Iteration gives up on a random matrix at this accuracy, and leaves it to the largest route.
            #[cfg(feature = "svd")]
            (Call::Svd, new().rank(rank).accuracy(1e-11)),
        ]
    };
    let variants = |rank: usize| {
        vec![
            (Call::LeastSquares(1), new()),
            (Call::LeastSquares(5), new().keep(1)),
            (Call::Id, new().rank(rank).refine(true)),
            (Call::Qr, new().strong(true).keep(1)),
            (Call::QrInPlace, new().method(Method::QrcpUnblocked).keep(2)),
            (Call::QrInPlace, new().method(Method::Rqrcp).as_published(true).padding(40)),
        ]
    };
    for (shape, threads) in [
        ((3, 200_000), 2),
        ((30, 20_000), 3),
        ((400, 400), 1),
        ((20_000, 30), 2),
        ((200_000, 3), 1),
        ((1, 1), 2),
        ((40, 30), 1),
    ] {
        let order = shape.0.min(shape.1);
        let cases = [methods(), calls(order), calls(order.div_ceil(10)), variants(order.div_ceil(5))];
        check_footprints::<f64>(shape, false, threads, &cases.concat());
    }
    for shape in [(1, 400_000), (400_000, 1), (100, 4000)] {
        check_footprints::<f32>(shape, false, 2, &[calls(shape.0), variants(1)].concat());
    }
    for shape in [(3, 100_000), (8000, 30), (250, 250)] {
        check_footprints::<c64>(shape, false, 8, &[methods(), calls(8)].concat());
    }
    for shape in [(30, 30_000), (30_000, 30), (2000, 2000)] {
        check_footprints::<f64>(shape, true, 2, &[calls(4), calls(30)].concat());
    }
}

/// The stack is musl's default. Lists of a few kilobytes are allocated in the ordinary way.
#[cfg(feature = "svd")]
fn an_svd_fails_cleanly_on_a_small_stack() {
    let check = || {
        let (a, options) = (matrix::<c64>(300, 260, 1e-3), Options::new().team(&Team::new(1).unwrap()));
        SURE.store(32 << 10, SeqCst);
        for options in [options.clone().rank(20), options.clone().rank(200), options.tolerance(0.1)] {
            let expected = options.svd(&a).unwrap().s;
            assert_eq!(under_every_limit(|| options.svd(&a)).s, expected);
        }
        SURE.store(0, SeqCst);
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(check).unwrap().join().unwrap();
}
