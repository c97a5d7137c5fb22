//! Cutting ranges, slices and matrices into the pieces that become tasks.

use std::ops::Range;

use rqrcp_kernels::{MatMut, Scalar};

/// Part `index` of `0..len` cut into `parts` that differ by at most one, the longer ones first.
pub(crate) fn share(len: usize, parts: usize, index: usize) -> Range<usize> {
    let start = |index: usize| index * (len / parts) + index.min(len % parts);
    start(index)..start(index + 1)
}

/// At most `parts` nearly equal pieces, cut at multiples of `unit`. None is empty.
#[inline(never)]
pub(crate) fn even(len: usize, parts: usize, unit: usize) -> Vec<Range<usize>> {
    let units = len.div_ceil(unit);
    let parts = parts.min(units);
    (0..parts)
        .map(|index| share(units, parts, index))
        .map(|run| run.start * unit..len.min(run.end * unit))
        .collect()
}

/// Pieces of `size`, and a last one of what is left.
#[inline(never)]
pub(crate) fn fixed(len: usize, size: usize) -> Vec<Range<usize>> {
    (0..len).step_by(size).map(|start| start..len.min(start + size)).collect()
}

/// An equal share for each worker, cut into a half, a quarter and so on down to about `smallest`.
///
/// The large pieces are efficient, and the small ones let a worker that finishes early take over
/// the end of a slower one's share.
pub(crate) fn tapered(len: usize, workers: usize, unit: usize, smallest: usize) -> Vec<Range<usize>> {
    const MOST_CUTS: u32 = 5;
    let cuts =
        if workers > 1 { (len / workers / smallest.max(unit)).max(1).ilog2().min(MOST_CUTS) } else { 0 };
    let mut pieces = Vec::new();
    for mut rest in even(len, workers, unit) {
        for _ in 0..cuts {
            let middle = rest.end.min(rest.start + (rest.len() / 2).next_multiple_of(unit));
            pieces.push(rest.start..middle);
            rest.start = middle;
        }
        pieces.push(rest);
    }
    pieces
}

/// Sizes that add up to `len`. None is above `most`, and the last ones halve until they are about `least`.
pub(crate) fn shrinking(mut len: usize, least: usize, most: usize) -> Vec<usize> {
    let mut sizes = Vec::new();
    while len > 0 {
        let size = len.div_ceil(len.div_ceil(most).max(if len / 2 >= least.max(1) { 2 } else { 1 }));
        sizes.push(size);
        len -= size;
    }
    sizes
}

/// The rows of `a`, piece by piece. The pieces must follow one another from zero.
pub(crate) fn rows<'a, T: Scalar>(
    a: MatMut<'a, T>,
    pieces: &[Range<usize>],
) -> Vec<(Range<usize>, MatMut<'a, T>)> {
    split(a, pieces, MatMut::split_at_row)
}

/// The columns of `a`, likewise.
pub(crate) fn cols<'a, T: Scalar>(
    a: MatMut<'a, T>,
    pieces: &[Range<usize>],
) -> Vec<(Range<usize>, MatMut<'a, T>)> {
    split(a, pieces, MatMut::split_at_col)
}

/// The elements of a slice, likewise.
pub(crate) fn slice<'a, E>(slice: &'a mut [E], pieces: &[Range<usize>]) -> Vec<(Range<usize>, &'a mut [E])> {
    split(slice, pieces, <[E]>::split_at_mut)
}

fn split<Whole>(
    mut rest: Whole,
    pieces: &[Range<usize>],
    split_at: impl Fn(Whole, usize) -> (Whole, Whole),
) -> Vec<(Range<usize>, Whole)> {
    let mut parts = Vec::with_capacity(pieces.len());
    for piece in pieces {
        let (part, after) = split_at(rest, piece.len());
        parts.push((piece.clone(), part));
        rest = after;
    }
    parts
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn pieces_tile_the_range(len in 0..5000usize, workers in 1..30usize, unit in 1..40usize, smallest in 0..100usize) {
            for pieces in [even(len, workers, unit), fixed(len, unit), tapered(len, workers, unit, smallest)] {
                prop_assert!(pieces.iter().all(|piece| piece.start % unit == 0 || piece.start == len));
                prop_assert!(pieces.into_iter().flatten().eq(0..len));
            }
        }
    }

    #[test]
    fn shares_taper_alike() {
        assert_eq!(
            tapered(160, 2, 2, 10),
            [0..40, 40..60, 60..70, 70..80, 80..120, 120..140, 140..150, 150..160]
        );
    }
}
