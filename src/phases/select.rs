//! Choosing pivots from the sample, in one parallel step for each.

use rqrcp_kernels::sample::{Basis, Contenders};
use rqrcp_kernels::{MatRef, Scalar};

use super::entrywise::largest;
use crate::meter::{Cost, Phase};
use crate::schedule::{Crew, partition};

/// The first `count` columns that column pivoting takes from `sample`, whose column norms are
/// `norms`. Each worker keeps the same slab of it throughout, so the slab stays in its cache.
pub(crate) fn select<T: Scalar>(
    crew: &mut Crew<'_, T>,
    sample: MatRef<'_, T>,
    norms: &[f64],
    count: usize,
) -> Vec<usize> {
    crew.enter(Phase::Select);
    let (backend, rows, words) = (crew.backend(), sample.rows(), sample.rows() * sample.cols());
    let workers = crew.workers_for(Cost::pass::<T>(words));
    let stays_in_cache = crew.fits_in_cache(words, workers);
    let longest = largest(norms);
    let slabs = partition::even(sample.cols(), workers, 8);
    let mut heats: Vec<_> = slabs
        .into_iter()
        .map(|slab| (Contenders::new(sample.block(.., slab.clone()), &norms[slab.clone()], longest), slab))
        .collect();

    let mut basis = Basis::new(rows, count);
    let mut chosen = Vec::with_capacity(count);
    for step in 0..count {
        crew.run(workers, &mut heats, |worker, (contenders, slab)| {
            let recomputed = contenders.project_out(backend, &basis);
            if step > 0 {
                let pass = Cost::pass::<T>(rows * slab.len());
                worker.count(if stays_in_cache && step > 1 { pass.cached() } else { pass });
                worker.count(
                    Cost::flops::<T>(4 * rows * step * recomputed) + Cost::shared(rows * slab.start.min(1)),
                );
            }
        });
        // A tie goes to the first column, however the slabs were cut.
        let finalists =
            heats.iter().enumerate().filter_map(|(heat, (contenders, _))| Some((heat, contenders.leader()?)));
        let (heat, (column, _)) = finalists
            .reduce(|best, next| if next.1.1 > best.1.1 { next } else { best })
            .expect("no more pivots are asked for than there are columns");
        let (contenders, slab) = &mut heats[heat];
        contenders.withdraw(column);
        chosen.push(slab.start + column);
        basis.push(backend, sample.col(slab.start + column));
        crew.leader().count(Cost::flops::<T>(8 * rows * step));
    }
    chosen
}
