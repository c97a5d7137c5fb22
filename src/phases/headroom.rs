//! Making sure of memory before it is needed.
//!
//! A factorization allocates many small things as it goes: lists of tasks, b×b matrices, packed blocks. Those
//! cannot fail gracefully, and by then the matrix is half overwritten. So before it starts, it allocates
//! a bound on all of them at once and frees that again, untouched. If there is no room it returns an error.

use rqrcp_kernels::Scalar;

/// What the allocator itself may want, as it grows the heap in steps.
const SLACK_BYTES: usize = 1 << 20;

/// A bound on the bytes that blocked steps on a `rows × cols` matrix allocate, beyond the workspace's slots.
/// No block or sample is wider than `width`, and a worker may need `scratch` entries besides. The reflections are packed in
/// so many `copies`. `tests/allocation.rs` holds every method to it.
pub(super) fn bound<T: Scalar>(
    rows: usize,
    cols: usize,
    width: usize,
    scratch: usize,
    [workers, copies]: [usize; 2],
    cache_bytes: usize,
) -> usize {
    let (m, n, b): (f64, f64, f64) = (rows as f64, cols as f64, width.next_multiple_of(16) as f64);
    // A complex factor doubles as it is packed.
    let (entry, packed): (f64, f64) =
        (size_of::<T>() as f64, (size_of::<T>() << u8::from(T::IS_COMPLEX)) as f64);
    // Y and Yᴴ are packed whole only while the matrix is not tall, in blocks that may be cut anew each time.
    let reflections: f64 = if workers > 1 { 6.0 } else { 4.0 } * m.min(8.0 * n) * b * packed;
    // Two workers may each have a small copy.
    let second: f64 =
        if workers > 1 { reflections.min(3.0 * cache_bytes as f64 * packed / entry) } else { 0.0 };
    let reflections: f64 = copies as f64 * reflections + second;
    // TSQR keeps two triangles for each band of a panel, and no band is short.
    let triangles: f64 = m * width as f64 * (width as f64 / 128.0).min(1.0 / 3.0) * entry;
    // The small square matrices, and the rows that processes send each other.
    let panels: f64 = triangles + (32.0 * b + 3.0 * n) * b * entry;
    let lists: f64 = 256.0 * n + 2.0 * m * n.min(1.0);
    let block: f64 =
        (cache_bytes as f64 / 2.0).min((m + 64.0) * (n + b) * packed).max(256.0 * b.max(64.0) * packed);
    // A worker copies a band of a panel, or of a shortlist.
    let scratch: f64 = ((m.min(4700.0 + 32.0 * b).max(1024.0 + 16.0 * b)) * b).max(scratch as f64) * entry;
    ((reflections + panels + lists + workers as f64 * (block + scratch)) as usize).saturating_add(SLACK_BYTES)
}
