//! Collective operations built from point-to-point messages, which are a [`Link`]'s defaults.

use std::ops::Range;

use bytemuck::{Pod, bytes_of, cast_slice_mut, pod_read_unaligned};

use super::Link;
use crate::meter::Traffic;
use crate::tuning;

/// A link that counts what this process sends.
struct Counted<'a, L: ?Sized> {
    link: &'a L,
    sent: Traffic,
}

impl<L: Link + ?Sized> Counted<'_, L> {
    fn exchange(&mut self, peer: usize, outgoing: &[u8], incoming: &mut [u8]) {
        self.sent.messages += u64::from(!outgoing.is_empty());
        self.sent.bytes += outgoing.len() as u64;
        self.link.exchange(peer, outgoing, incoming);
    }
}

/// Applies an `operation` on the elements of `data` through the link's own `all_reduce`, which knows only bytes.
pub(super) fn combine<E: Pod>(
    link: &(impl Link + ?Sized),
    data: &mut [E],
    operation: impl Fn(E, E) -> E,
) -> Traffic {
    link.all_reduce(cast_slice_mut(data), size_of::<E>(), &|from, into| {
        for (from, into) in from.chunks_exact(size_of::<E>()).zip(into.chunks_exact_mut(size_of::<E>())) {
            let combined = operation(pod_read_unaligned(from), pod_read_unaligned(into));
            into.copy_from_slice(bytes_of(&combined));
        }
    })
}

/// Sends `data` from `root` to all, along a binomial tree.
pub(super) fn broadcast(link: &(impl Link + ?Sized), root: usize, data: &mut [u8]) -> Traffic {
    let count = link.processes();
    let place = (link.index() + count - root) % count;
    let mut link = Counted { link, sent: Traffic::default() };
    for reach in doublings(count) {
        if place < reach && place + reach < count {
            link.exchange((root + place + reach) % count, data, &mut []);
        } else if (reach..2 * reach).contains(&place) {
            link.exchange((root + place - reach) % count, &[], data);
        }
    }
    link.sent
}

/// Combines the processes' `data`, element by element, and leaves the result with all.
///
/// The processes beyond a power of two hand their data to a partner and wait for the answer.
pub(super) fn all_reduce<L: Link + ?Sized>(
    link: &L,
    data: &mut [u8],
    size: usize,
    operation: &dyn Fn(&[u8], &mut [u8]),
) -> Traffic {
    let (count, index) = (link.processes(), link.index());
    let cube = 1 << count.ilog2();
    let mut link = Counted { link, sent: Traffic::default() };
    if index >= cube {
        link.exchange(index - cube, data, &mut []);
        link.exchange(index - cube, &[], data);
        return link.sent;
    }

    let mut incoming = Vec::new();
    // Sends one part of the data and combines what arrives into another, the lower process's
    // operand first, so that two processes that combine the same pair get the same bits.
    let mut trade =
        |link: &mut Counted<'_, L>, data: &mut [u8], peer: usize, given: Range<usize>, kept: Range<usize>| {
            incoming.resize(kept.len(), 0);
            link.exchange(peer, &data[given], &mut incoming);
            if index < peer {
                incoming.swap_with_slice(&mut data[kept.clone()]);
            }
            operation(&incoming, &mut data[kept]);
        };
    let (all, extra) = (0..data.len(), index + cube);
    if extra < count {
        trade(&mut link, data, extra, 0..0, all.clone());
    }

    // Rabenseifner's scheme: keep half at each exchange, so that the volume stays under twice the
    // data, and gather the halves in reverse. Once the part is short, exchange all of it.
    let (mut kept, mut given_away, mut part_len) = (all, Vec::new(), data.len());
    for peer in doublings(cube).map(|bit| index ^ bit) {
        if part_len <= tuning::SHORT_MESSAGE {
            trade(&mut link, data, peer, kept.clone(), kept.clone());
            continue;
        }
        let middle = kept.start + kept.len() / size / 2 * size;
        let (low, high) = (kept.start..middle, middle..kept.end);
        let (keep, give) = if index < peer { (low, high) } else { (high, low) };
        trade(&mut link, data, peer, give.clone(), keep.clone());
        given_away.push((peer, keep.clone(), give));
        (kept, part_len) = (keep, part_len / size / 2 * size);
    }
    for (peer, keep, give) in given_away.into_iter().rev() {
        let [have, lack] = data.get_disjoint_mut([keep, give]).expect("halves are disjoint");
        link.exchange(peer, have, lack);
    }

    if extra < count {
        link.exchange(extra, data, &mut []);
    }
    link.sent
}

/// The powers of two below `limit`.
fn doublings(limit: usize) -> impl Iterator<Item = usize> {
    (0..usize::BITS).map(|bit| 1 << bit).take_while(move |&power| power < limit)
}
