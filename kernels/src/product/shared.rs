//! A left factor of any size that is packed once, and then multiplied by many threads.

use alloc::vec::Vec;
use core::ops::Range;

use super::{Blocking, Lhs, Mode, Packed, Rhs, multiply_packed};
use crate::{Backend, MatMut, Scalar};

/// A whole left factor, packed block by block. Packing another in its place reuses the memory.
#[derive(Debug)]
pub struct PackedLhs<T> {
    /// The rows and columns of each block. There may be spare blocks after the last.
    places: Vec<(Range<usize>, Range<usize>)>,
    blocks: Vec<Packed<T>>,
}

impl<T> Default for PackedLhs<T> {
    fn default() -> Self {
        Self { places: Vec::new(), blocks: Vec::new() }
    }
}

impl<T: Scalar> PackedLhs<T> {
    /// Packs `lhs`, in place of what was packed before.
    pub fn pack(&mut self, backend: Backend, blocking: Blocking, lhs: Lhs<'_, T>) {
        self.blocks_to_pack(blocking, lhs, 1).for_each(|(packed, source)| packed.pack(backend, source));
    }

    /// The same work as tasks for so many `packers`: each block, and what must be packed into it.
    #[doc(hidden)]
    pub fn blocks_to_pack<'a>(
        &mut self,
        blocking: Blocking,
        lhs: Lhs<'a, T>,
        packers: usize,
    ) -> impl Iterator<Item = (&mut Packed<T>, Lhs<'a, T>)> {
        self.places.clear();
        self.places.extend(blocking.blocks::<T>(lhs.rows(), lhs.cols(), packers));
        self.blocks.resize_with(self.blocks.len().max(self.places.len()), Packed::default);
        self.blocks
            .iter_mut()
            .zip(self.places.iter().map(move |(rows, terms)| lhs.block(rows.clone(), terms.clone())))
    }

    /// Multiplies it by `rhs`, into `dst`.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn multiply(&self, dst: MatMut<'_, T>, mode: Mode, rhs: Rhs<'_, T>) {
        self.multiply_each(mode, &mut [(dst, rhs)]);
    }

    /// The same for several destinations, each with its right factor. A block meets them all while it is in cache.
    #[doc(hidden)]
    pub fn multiply_each(&self, mode: Mode, products: &mut [(MatMut<'_, T>, Rhs<'_, T>)]) {
        for (dst, rhs) in &*products {
            let terms = self.places.last().map_or(rhs.rows(), |(_, terms)| terms.end);
            assert_eq!((self.rows(), terms), (dst.rows(), rhs.rows()), "shapes must agree");
        }
        for (packed, (rows, terms)) in self.blocks.iter().zip(&self.places) {
            for (dst, rhs) in &mut *products {
                let rhs = rhs.block(terms.clone(), 0..rhs.cols());
                multiply_packed(
                    dst.block_mut(rows.clone(), ..),
                    mode.for_terms_from(terms.start),
                    packed,
                    rhs,
                );
            }
        }
    }

    /// The rows of the factor.
    #[doc(hidden)]
    pub fn rows(&self) -> usize {
        self.places.last().map_or(0, |(rows, _)| rows.end)
    }
}
