//! The few columns among which a block's pivots are sought.
//!
//! The longest columns are the obvious candidates, but they may all be nearly parallel, as neighbours in
//! a photograph are. So some candidates are drawn from the other columns, with chances in proportion to their
//! squared norms. The draws are evenly spaced along the running sum of those, which is systematic sampling.

use std::cmp::Reverse;
use std::sync::OnceLock;

use rqrcp_kernels::Scalar;

use super::select::Selection;
use crate::schedule::partition;
use crate::steps::Executor;
use crate::tuning;

pub(crate) struct Shortlist {
    /// The longest columns and then the drawn ones.
    pub(crate) columns: Vec<usize>,
    /// How many are listed for their length.
    pub(crate) longest: usize,
    /// No column that is not among those is longer.
    pub(crate) rival: f64,
}

impl Shortlist {
    /// About `len` columns, of which a `share` are drawn unless all can be listed. `offset` is uniform below one.
    pub(crate) fn new(norms: &[f64], len: usize, share: f64, offset: f64) -> Self {
        let drawn = if len < norms.len() { (share * len as f64) as usize } else { 0 };
        let mut list = Self::of_longest(norms, len - drawn);
        list.draw(norms, drawn, offset);
        list
    }

    /// About `len` winners of a tournament with so many `entrants`. Each stripe of the columns lists one group of those.
    pub(crate) fn of_winners<T: Scalar>(
        executor: &mut Executor<'_, T>,
        selection: &Selection<'_, T>,
        [entrants, len]: [usize; 2],
        share: f64,
        offset: f64,
    ) -> Self {
        let norms = selection.norms;
        let group = tuning::group_len(selection.columns.rows(), selection.count).min(entrants);
        let stripes = partition::even(norms.len(), entrants.div_ceil(group), 1);
        let lists: Vec<OnceLock<Self>> = stripes.iter().map(|_| OnceLock::new()).collect();
        let list_with = |j: usize| {
            let index = stripes.partition_point(|stripe| stripe.end <= j);
            lists[index].get_or_init(|| Self::new(&norms[stripes[index].clone()], group, share, offset))
        };
        let winners = selection.finalists(executor, &stripes, len, &|stripe| {
            list_with(stripe.start).columns.iter().map(|place| stripe.start + place).collect()
        });
        let (mut columns, drawn): (Vec<usize>, Vec<usize>) =
            winners.into_iter().partition(|&j| norms[j] >= list_with(j).rival);
        // The rows that decided the rounds may hide the longest column. If no pivot can be told from rounding error, it is taken.
        let longest = norms.iter().position(|&norm| norm >= selection.longest).unwrap_or(0);
        let place = columns.iter().position(|&j| j == longest).unwrap_or_else(|| {
            columns.push(longest);
            columns.len() - 1
        });
        columns.swap(0, place);
        let drawn = drawn.into_iter().filter(|&j| j != longest).collect();
        Self { longest: columns.len(), columns: [columns, drawn].concat(), rival: selection.longest }
    }

    /// The `count` columns with the largest `norms`. A tie goes to the first.
    pub(crate) fn of_longest(norms: &[f64], count: usize) -> Self {
        // Norms are not negative, so their bits order as they do.
        let key = |j: usize| (Reverse(norms[j].to_bits()), j);
        let mut columns = contenders(norms, count + 1);
        let mut rival = 0.0;
        if columns.len() > count {
            let mut keys: Vec<(Reverse<u64>, usize)> = columns.iter().map(|&j| key(j)).collect();
            let first_out = *keys.select_nth_unstable(count).1;
            columns.retain(|&j| key(j) < first_out);
            rival = norms[first_out.1];
        }
        Self { longest: columns.len(), columns, rival }
    }

    /// Makes `count` draws from the other columns, and adds each that is hit. `offset` is uniform below one.
    fn draw(&mut self, norms: &[f64], count: usize, offset: f64) {
        if count == 0 || self.rival < f64::MIN_POSITIVE {
            return;
        }
        const RUN: usize = 8;
        let unit = 1.0 / self.rival;
        let mut chances: Vec<f64> = norms.iter().map(|norm| (unit * norm).powi(2)).collect();
        self.columns.iter().for_each(|&j| chances[j] = 0.0);
        // Most runs of columns are not hit, and their sums do not wait for one another.
        let sums: Vec<f64> = chances.chunks(RUN).map(|run| run.iter().sum()).collect();
        let spacing = sums.iter().sum::<f64>() / count as f64;
        let (mut before, mut next, most) = (0.0, offset * spacing, self.longest + count);
        for ((run, sum), first) in chances.chunks(RUN).zip(sums).zip((0..).step_by(RUN)) {
            if before + sum > next {
                let mut so_far = before;
                for (&chance, j) in run.iter().zip(first..) {
                    so_far += chance;
                    if so_far > next && chance > 0.0 && self.columns.len() < most {
                        self.columns.push(j);
                        while next < so_far {
                            next += spacing;
                        }
                    }
                }
            }
            before += sum;
        }
    }
}

/// Few columns, in order, among which are the `count` with the largest `norms`.
///
/// The columns are dealt into some piles. If `count` piles each have a norm of some size, no smaller one can be wanted.
fn contenders(norms: &[f64], count: usize) -> Vec<usize> {
    let piles = 2 * count;
    if norms.len() < 2 * piles {
        return (0..norms.len()).collect();
    }
    let mut maxima = vec![0.0; piles];
    for round in norms.chunks(piles) {
        maxima
            .iter_mut()
            .zip(round)
            .for_each(|(most, &norm)| *most = if norm > *most { norm } else { *most });
    }
    let least = *maxima.select_nth_unstable_by_key(piles - count, |most| most.to_bits()).1;
    let mut columns = Vec::with_capacity(piles);
    for (run, first) in norms.chunks(64).zip((0..).step_by(64)) {
        let mut bits = run.iter().rev().fold(0, |bits, &norm| 2 * bits + u64::from(norm >= least));
        while bits != 0 {
            columns.push(first + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
    columns
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_list_has_the_longest_and_the_first_of_equals() {
        let norms: Vec<f64> = (0..100).map(|j| f64::from(j * 37 % 50)).collect();
        let [some, all] = [Shortlist::of_longest(&norms, 3), Shortlist::of_longest(&norms[..2], 2)];
        assert_eq!((some.columns, some.rival), (vec![4, 27, 77], 48.0));
        assert_eq!((all.columns, all.rival), (vec![0, 1], 0.0));
    }

    #[test]
    fn draws_go_by_squared_norms_and_skip_the_listed() {
        let norms = [9.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 2.0, 9.0];
        for (offset, drawn) in [(0.0, [2, 7]), (0.3, [3, 7]), (0.99, [5, 7])] {
            let mut list = Shortlist::of_longest(&norms, 2);
            list.draw(&norms, 2, offset);
            assert_eq!(list.columns, [[0, 8], drawn].concat());
        }
    }
}
