//! The layout of a packed left factor, on which packing and the tile agree.

use core::ops::Range;

use crate::Scalar;
use crate::element::Element;
use crate::tuning::tile_vectors;
use crate::vector::Isa;

/// How a packed matrix is cut. All figures count real numbers, two to a complex one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Strips {
    pub(super) rows: usize,
    pub(super) depth: usize,
    /// The rows with their padding.
    pub(super) padded: usize,
    /// The rows of each strip but the last.
    pub(super) height: usize,
}

impl Strips {
    /// As few strips as the tile allows, of nearly equal height: nine vectors become three times
    /// three, since a last strip of one vector would run at half speed.
    #[inline(always)]
    pub(super) fn new<T: Scalar, S: Isa>(rows: usize, depth: usize) -> Self {
        let lanes = T::Real::lanes::<S>();
        let vectors = (rows * T::PARTS).div_ceil(lanes);
        let count = vectors.div_ceil(tile_vectors::<S>()).max(1);
        let height = vectors.div_ceil(count).max(1) * lanes;
        Self { rows: rows * T::PARTS, depth: depth * T::PARTS, padded: vectors * lanes, height }
    }

    /// The padded rows of each strip. One that starts at row `i` is stored from `i · depth`.
    #[inline(always)]
    pub(super) fn iter(self) -> impl Iterator<Item = Range<usize>> {
        self.iter_from(0)
    }

    /// The same from the strip that starts at row `start`.
    #[inline(always)]
    pub(super) fn iter_from(self, mut start: usize) -> impl Iterator<Item = Range<usize>> {
        core::iter::from_fn(move || {
            let strip = start..self.padded.min(start + self.height);
            start = strip.end;
            (!strip.is_empty()).then_some(strip)
        })
    }
}
