//! Storage that starts on a cache line.

use alloc::vec::Vec;

use super::AllocError;
use crate::Scalar;
use crate::prefetch::CACHE_LINE;

/// A run of elements that only ever grows, so that reusing it costs no allocation.
#[derive(Debug)]
pub(crate) struct Buffer<T> {
    storage: Vec<T>,
    /// The elements skipped to reach a cache line.
    skip: usize,
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self { storage: Vec::new(), skip: 0 }
    }
}

impl<T> Buffer<T> {
    #[inline]
    pub(crate) fn as_slice(&self) -> &[T] {
        // SAFETY: `grow` skips no more than it has allocated.
        unsafe { self.storage.get_unchecked(self.skip..) }
    }

    #[inline]
    pub(crate) fn as_mut_slice(&mut self) -> &mut [T] {
        // SAFETY: as above.
        unsafe { self.storage.get_unchecked_mut(self.skip..) }
    }
}

impl<T: Scalar> Buffer<T> {
    /// Makes room for `rows · cols` elements. If that means growing, all become zero.
    ///
    /// Large zeroed allocations are mapped lazily, so each page lands on the memory node of the
    /// thread that first writes it.
    pub(crate) fn reserve(&mut self, rows: usize, cols: usize) -> Result<(), AllocError> {
        let wanted = rows as u128 * cols as u128;
        if wanted <= self.as_slice().len() as u128 { Ok(()) } else { self.grow(wanted) }
    }

    #[inline(never)]
    fn grow(&mut self, wanted: u128) -> Result<(), AllocError> {
        *self = Self::default();
        let error = AllocError { bytes: wanted.saturating_mul(size_of::<T>() as u128) };
        let padded = wanted + (CACHE_LINE / size_of::<T>()) as u128;
        let len = usize::try_from(padded).map_err(|_| error)?;
        self.storage = bytemuck::try_zeroed_vec(len).map_err(|()| error)?;
        self.skip = self.storage.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<T>();
        #[cfg(all(feature = "huge-pages", target_os = "linux"))]
        advise_huge_pages(&mut self.storage);
        Ok(())
    }
}

/// Every column of a large matrix is on another small page, which overwhelms the TLB.
#[cfg(all(feature = "huge-pages", target_os = "linux"))]
fn advise_huge_pages<T>(storage: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let skip = storage.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
    let bytes = size_of_val(storage).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if bytes > 0 {
        // SAFETY: the range lies inside `storage`, and this advice changes no contents. If the
        // system declines it, the pages stay small.
        unsafe { libc::madvise(storage.as_mut_ptr().byte_add(skip).cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}
