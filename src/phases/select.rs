//! Choosing pivots from the sample, in one parallel step for each.

use std::ops::Range;

use rqrcp_kernels::sample::{Basis, Contenders};
use rqrcp_kernels::{MatMut, MatRef, Scalar};

use super::entrywise::largest;
use crate::meter::{Cost, Phase};
use crate::schedule::{Crew, Slot, partition};

/// One worker's columns. It enters them itself, so that their scores start in its own cache.
#[repr(align(128))]
struct Heat<'a, T: Scalar> {
    slab: Range<usize>,
    /// Until the contenders take it.
    room: Option<MatMut<'a, T>>,
    contenders: Option<Contenders<'a, T>>,
}

/// The first `count` columns that column pivoting takes from `sample`, once its columns have been
/// scaled from their `sample_norms` to `norms`. Each worker keeps the same slab of it throughout, so the slab stays in its cache.
pub(crate) fn select<T: Scalar>(
    crew: &mut Crew<'_, T>,
    sample: MatRef<'_, T>,
    sample_norms: &[f64],
    norms: &[f64],
    count: usize,
) -> Vec<usize> {
    crew.enter(Phase::Select);
    let (backend, rows, words) = (crew.backend(), sample.rows(), sample.rows() * sample.cols());
    let workers = crew.workers_for(Cost::pass::<T>(words));
    let stays_in_cache = crew.fits_in_cache(words, workers);
    let longest = largest(norms);
    let slabs = partition::even(sample.cols(), workers, 8);
    let mut room = crew.take(Slot::Remainders, rows, sample.cols());
    let rooms = partition::cols(room.as_mut(), &slabs).into_iter();
    let mut heats: Vec<_> =
        rooms.map(|(slab, room)| Heat { slab, room: Some(room), contenders: None }).collect();

    let mut basis = Basis::new(rows, count);
    let mut chosen = Vec::with_capacity(count);
    for step in 0..count {
        crew.run(workers, &mut heats, |worker, Heat { slab, room, contenders }| {
            let enter = || {
                let room = room.take().expect("they enter once");
                let (columns, own_norms) = (sample.block(.., slab.clone()), &sample_norms[slab.clone()]);
                Contenders::new(columns, own_norms, &norms[slab.clone()], longest, room)
            };
            let recomputed = contenders.get_or_insert_with(enter).project_out(&mut worker.multiplier, &basis);
            if step > 0 {
                let pass = Cost::pass::<T>(rows * slab.len());
                worker.count(if stays_in_cache && step > 1 { pass.cached() } else { pass });
                worker.count(
                    Cost::flops::<T>(4 * rows * step * recomputed) + Cost::shared(rows * slab.start.min(1)),
                );
            }
        });
        // A tie goes to the first column, however the slabs were cut.
        let finalists = heats.iter_mut().filter_map(|Heat { slab, contenders, .. }| {
            let contenders = contenders.as_mut()?;
            contenders.leader().map(|(column, score)| (score, slab.start, column, contenders))
        });
        let winner = finalists.reduce(|best, next| if next.0 > best.0 { next } else { best });
        let (_, offset, column, contenders) = winner.expect("there are as many columns as pivots");
        contenders.withdraw(column);
        chosen.push(offset + column);
        basis.push(backend, sample.col(offset + column));
        crew.leader().count(Cost::flops::<T>(8 * rows * step));
    }
    crew.give_back(Slot::Remainders, room);
    chosen
}
